"""Steers a finished query around the faults of its engine. None of this changes what the query means."""

from collections.abc import Callable
from typing import Any

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.repairs import jena, oxigraph, rdf4j
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import map_children

Fresh = Callable[[str], t.Var]
Repair = Callable[[Any, Any, Fresh], Any]
"""From a node, whose children are repaired already, and its parent (None at the top) to the node to use."""

_LEAVES = frozenset({t.Triples, t.Values, t.Var, t.Iri, t.Literal, t.Service})


def avoid_engine_faults(select: t.Select, dialect: Dialect, fresh: Fresh) -> t.Select:
    repairs: dict[str, Repair] = {"jena": jena.repair, "rdf4j": rdf4j.Repairs(select)}
    if dialect.engine == "oxigraph":
        repairs["oxigraph"] = oxigraph.Repairs(select, dialect.star)
    if dialect.engine not in repairs:
        return select
    repair = repairs[dialect.engine]

    def visit(node: Any, parent: Any) -> Any:
        if type(node) in _LEAVES:
            return node
        return repair(map_children(node, lambda child: visit(child, node)), parent, fresh)

    result: t.Select = visit(select, None)
    return result
