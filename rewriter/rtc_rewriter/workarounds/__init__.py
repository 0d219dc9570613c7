"""Steers a finished request around the faults of its engine. None of this changes what it means."""

from collections.abc import Callable
from typing import Any

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.extensions import ON_RDF4J
from rtc_rewriter.syntax.walk import map_children
from rtc_rewriter.workarounds import graphdb, jena, oxigraph, rdf4j
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.oxigraph.triple_terms import doubtful_parts
from rtc_rewriter.workarounds.rdf4j.minus import with_keyed_minus

Workaround = Callable[[Any, Any, Fresh], Any]
"""From a node, whose children are repaired already, and its parent (None at the top) to the node to use."""

_LEAVES = frozenset({t.Triples, t.Values, t.Var, t.Iri, t.Literal, t.Service})


def avoid_engine_faults(select: t.Select, dialect: Dialect, fresh: Fresh) -> t.Select:
    repair: Workaround
    if dialect.engine in ON_RDF4J:
        select = with_keyed_minus(select, fresh)
    match dialect.engine:
        case "jena":
            repair = jena.work_around
        case "graphdb":
            repair = graphdb.Workarounds(select)
        case "rdf4j":
            repair = rdf4j.Workarounds(select)
        case "oxigraph":
            repair = oxigraph.Workarounds(select, dialect.star)
        case _:
            return select

    def visit(node: Any, parent: Any) -> Any:
        if type(node) in _LEAVES:
            return node
        return repair(map_children(node, lambda child: visit(child, node)), parent, fresh)

    result: t.Select = visit(select, None)
    return result


def guard_triple_terms(written: t.Select, planned: t.Select, dialect: Dialect) -> t.Select:
    """Makes Oxigraph test that the request's own triple terms are valid triples before it matches them.

    They are looked for in `written`, because in `planned` they can't be told from those that the plans added.
    """
    if dialect.engine == "oxigraph" and (doubtful := doubtful_parts(written)):
        guarded: t.Select = oxigraph.with_parts_tested(planned, doubtful, dialect.star)
        return guarded
    return planned


def avoid_update_faults(
    steps: list[t.Declaration | t.UpdateOperation], dialect: Dialect
) -> list[t.Declaration | t.UpdateOperation]:
    return rdf4j.allow_blank_nodes(steps) if dialect.engine in ON_RDF4J else steps
