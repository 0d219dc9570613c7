"""Tells whether a request that drops a graph goes on to fill it, which is how clients replace a graph."""

from collections.abc import Iterable

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk


def fills_graph(operations: Iterable[t.Node], name: t.Iri) -> bool:
    """Tells whether one of `operations` creates `GRAPH name`, or inserts into it.

    An insertion into `GRAPH ?g` counts if its operation mentions `name`, as in `VALUES ?g { name }`.
    """
    for operation in operations:
        for target in _filled(operation):
            if target.kind != "GRAPH":
                continue
            if target.name == name or (isinstance(target.name, t.Var) and name in walk(operation)):
                return True
    return False


def _filled(operation: t.Node) -> list[t.Target]:
    match operation:
        case t.Data("INSERT DATA", blocks):
            return [block.target for block in blocks]
        case t.Modify(insert=blocks, graph=graph) if blocks:
            return [block.target if block.target.name else t.Target("GRAPH", graph) for block in blocks]
        case t.Manage("CREATE", target) | t.Transfer(target=target) | t.Load(target=t.Target() as target):
            return [target]
    return []
