"""Tells which graph patterns can go to a graph of the index as they were written.

Engines evaluate some operators wrongly inside GRAPH. A pattern with one of those is planned part by part.
"""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.paths import has_nullable_part, is_nullable, needs_a_triple
from rtc_rewriter.syntax.walk import walk


def may_push_down(pattern: t.Group, for_each_graph: bool) -> bool:
    """`for_each_graph` says that the graph is a variable, under which fewer operators are safe."""
    for node in walk(pattern, skip=(t.Triples, t.Values)):
        if isinstance(node, t.Graph | t.Compound | t.Service | t.Lateral):
            return False
        if isinstance(node, t.Call) and node.function in t.VOLATILE:
            return False
        if isinstance(node, t.Triples) and not all(_is_safe(x, node, for_each_graph) for x in node.triples):
            return False
        if for_each_graph and (isinstance(node, t.Select | t.Minus) or _may_lack_graph(node)):
            return False
    return needs_a_triple(pattern)


def _may_lack_graph(node: t.Node) -> bool:
    """Oxigraph may bind the graph's variable only in triple patterns, so each group must start with one.

    Evidence: `test_values_inside_graph_leave_the_graphs_name_unbound`.
    """
    if not isinstance(node, t.Group):
        return False
    _, rest = split_filters(node)
    return not (rest and needs_a_triple(rest[0]))


def _is_safe(triple: t.Triple, block: t.Triples, for_each_graph: bool) -> bool:
    """Tells whether every engine evaluates this triple pattern or path of `block` correctly inside GRAPH.

    Evidence: `test_an_alternative_path_gives_a_repeated_row_once`.
    """
    path = triple.predicate
    if isinstance(path, t.Var | t.Iri):
        return True
    if t.TripleTerm in (type(triple.subject), type(triple.object)):
        return False
    for step in walk(path, skip=(t.Repeat,)):
        if isinstance(step, t.Alternative | t.Negated):
            return False  # Oxigraph drops the duplicate solutions of these paths.
        if isinstance(step, t.Repeat) and (for_each_graph or has_nullable_part(step.path)):
            return False
    if not is_nullable(path):
        return True
    # Engines agree about a path of length zero only if one of its ends is known to be a node of the graph.
    nodes = {end for x in block.triples if not is_nullable(x.predicate) for end in (x.subject, x.object)}
    return any(isinstance(end, t.Var) and end in nodes for end in (triple.subject, triple.object))
