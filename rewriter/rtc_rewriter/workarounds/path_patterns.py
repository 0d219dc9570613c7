"""Finds and replaces triple patterns with paths, as several workarounds for RDF4J and GraphDB do."""

from collections.abc import Callable
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import map_children, walk

InGraph = Callable[..., t.Pattern]
"""Such a function takes triple patterns, and puts them in the graph of the pattern that is being replaced."""


def modifiers_in(triple: t.Triple) -> tuple[str, ...]:
    """Returns each `?`, `*` and `+` of the pattern's path, in reading order."""
    return tuple([node.modifier for node in walk(triple.predicate) if isinstance(node, t.Repeat)])


def paths_in(root: t.Node, skip: tuple[type[t.Node], ...] = ()) -> list[t.Triple]:
    """Returns the triple patterns whose path has a `?`, `*` or `+`, except below the classes in `skip`."""
    nodes = walk(root, skip=(t.Triple, t.Values, *skip))
    return [node for node in nodes if isinstance(node, t.Triple) and modifiers_in(node)]


def with_paths_replaced(
    root: Any,
    is_chosen: Callable[[t.Triple], bool],
    replacement: Callable[[t.Triple, InGraph], b.Block],
    skip: tuple[type[t.Node], ...] = (),
) -> Any:
    """Replaces each chosen pattern under `root`, except below the nodes whose class is in `skip`.

    The replacement stands outside the pattern's GRAPH, because engines disagree about a sub-query inside
    `GRAPH ?g`. The planner leaves nothing but triple patterns in a GRAPH.

    GRAPH ?g { A . B }  →  GRAPH ?g { A } { SELECT … { GRAPH ?g { B } } }
    """

    def split(triples: tuple[t.Triple, ...], in_graph: InGraph) -> b.Block:
        others = [triple for triple in triples if not is_chosen(triple)]
        block: b.Block = [in_graph(*others)] if others else []
        for triple in filter(is_chosen, triples):
            block += replacement(triple, in_graph)
        return block

    def replaced(element: t.Pattern) -> b.Block:
        match element:
            case t.Triples(triples) if any(map(is_chosen, triples)):
                return split(triples, lambda *part: t.Triples(part))
            case t.Graph(name, t.Group((t.Triples(triples),))) if any(map(is_chosen, triples)):
                return split(triples, lambda *part: t.Graph(name, t.Group((t.Triples(part),))))
        return [visit(element)]

    def visit(node: Any) -> Any:
        if isinstance(node, (t.Triples, t.Values, t.Service, t.Graph, *skip)):
            return node
        if isinstance(node, t.Group):
            return t.Group(tuple([new for element in node.elements for new in replaced(element)]))
        return map_children(node, visit)

    return visit(root)
