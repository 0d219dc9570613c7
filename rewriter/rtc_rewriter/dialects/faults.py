"""Steers a finished query around the faults of its engine. None of this changes what the query means."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rtc_rewriter import build as b
from rtc_rewriter.dialects import Dialect, jena, rdf4j
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import map_children

Fresh = Callable[[str], t.Var]
Repair = Callable[[Any, Any, Fresh], Any]
"""From a node, whose children are repaired already, and its parent (None at the top) to the node to use."""

_LEAVES = frozenset({t.Triples, t.Values, t.Var, t.Iri, t.Literal, t.Service})


def avoid_engine_faults(select: t.Select, dialect: Dialect, fresh: Fresh) -> t.Select:
    repairs: dict[str, Repair] = {"jena": jena.repair, "rdf4j": rdf4j.Repairs(select)}
    if dialect.star:
        repairs["oxigraph"] = _fence_filters
    if dialect.engine not in repairs:
        return select
    repair = repairs[dialect.engine]

    def visit(node: Any, parent: Any) -> Any:
        if type(node) in _LEAVES:
            return node
        return repair(map_children(node, lambda child: visit(child, node)), parent, fresh)

    result: t.Select = visit(select, None)
    return result


def _fence_filters(node: Any, parent: Any, fresh: Fresh) -> Any:
    """Oxigraph 0.4 moves a FILTER into a sub-query that can't see its variables, unless that has a LIMIT."""
    if parent and isinstance(node, t.Select) and node.limit is None:
        return replace(node, limit=b.ALL_ROWS)
    return node
