"""Which graph patterns can go to the index as they were written. Engines get the others wrong in GRAPH."""

from collections.abc import Set

from rtc_rewriter.plans.inference import has_nullable_part, is_nullable
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned
from rtc_rewriter.syntax.walk import walk


def needs_a_triple(pattern: t.Pattern) -> bool:
    """Whether `pattern` has no solution in an empty graph, so that it needn't ask whether the graph exists."""
    if isinstance(pattern, t.Group):
        return any(map(needs_a_triple, pattern.elements))
    if isinstance(pattern, t.Union):
        return all(map(needs_a_triple, pattern.branches))
    return isinstance(pattern, t.Triples) and not all(is_nullable(x.predicate) for x in pattern.triples)


def goes_whole(pattern: t.Group, for_each_graph: bool) -> bool:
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


def may_bind_join(pattern: t.Group, outside: Set[t.Var]) -> bool:
    """Whether it means the same with the values of `outside` written into it as when it is joined with them."""
    _, (first, *rest) = split_filters(pattern)
    for node in walk(pattern, skip=(t.Values,)):
        quoted = isinstance(node, t.TripleTerm | t.Repeat)
        if quoted or isinstance(node, t.Select | t.Minus | t.Bind | t.Values):
            return False
    if not isinstance(first, t.Triples):
        return False
    first_bound = in_scope(first).keys()
    plain = [
        x
        for x in rest
        if isinstance(x, t.Optional) and all(isinstance(y, t.Triples | t.Filter) for y in x.pattern.elements)
    ]
    others = tuple([x for x in rest if not isinstance(x, t.Triples) and x not in plain])
    return outside.isdisjoint(mentioned(others)) and outside.isdisjoint(mentioned(pattern).keys() - first_bound)


def _may_lack_graph(node: t.Node) -> bool:
    """Oxigraph gives the graph's variable to triple patterns alone, so each group must start with one."""
    if not isinstance(node, t.Group):
        return False
    _, rest = split_filters(node)
    return not (rest and needs_a_triple(rest[0]))


def _is_safe(triple: t.Triple, block: t.Triples, for_each_graph: bool) -> bool:
    path = triple.predicate
    if isinstance(path, t.Var | t.Iri):
        return True
    if t.TripleTerm in (type(triple.subject), type(triple.object)):
        return False
    for step in walk(path, skip=(t.Repeat,)):
        if isinstance(step, t.Alternative | t.Negated):
            return False  # Oxigraph drops their repeats.
        if isinstance(step, t.Repeat) and (for_each_graph or has_nullable_part(step.path)):
            return False
    if not is_nullable(path):
        return True
    # With no step, engines agree only about the nodes of the graph.
    nodes = {end for x in block.triples if not is_nullable(x.predicate) for end in (x.subject, x.object)}
    return any(isinstance(end, t.Var) and end in nodes for end in (triple.subject, triple.object))
