"""Rewrites a finished request so that it avoids the known faults of its engine.

A workaround never changes what the request means by the standard. Each engine has a folder, whose
`__init__.py` lists its workarounds in the order in which they apply. The files beside those folders serve
several engines. A workaround's docstring names the tests in `tests/engine_faults/` that show the fault on the
bare engine.
"""

from collections.abc import Callable
from typing import Any

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.extensions import ON_RDF4J
from rtc_rewriter.syntax.walk import map_children
from rtc_rewriter.workarounds import graphdb, jena, oxigraph, rdf4j
from rtc_rewriter.workarounds.common import Fresh, Step
from rtc_rewriter.workarounds.disjunctions import hide_overlapping_disjunctions
from rtc_rewriter.workarounds.graphdb import paths as graphdb_paths
from rtc_rewriter.workarounds.oxigraph.triple_terms import guard_written_triple_terms
from rtc_rewriter.workarounds.oxigraph.updates import with_solutions_found_first
from rtc_rewriter.workarounds.rdf4j import paths as rdf4j_paths
from rtc_rewriter.workarounds.rdf4j.minus import with_keyed_minus
from rtc_rewriter.workarounds.rdf4j.updates import allow_blank_nodes, with_outer_projection
from rtc_rewriter.workarounds.trailing_values import with_values_in_pattern

Workaround = Callable[[Any, Any, Fresh], Any]
"""An engine's entry point takes a node and its parent (None at the top), and returns the node to use.

The node's children have had their workarounds already. The parent is still as it was.
"""

_LEAVES = frozenset({t.Triples, t.Values, t.Var, t.Iri, t.Literal, t.Service})
"""These nodes are left as they are. A workaround that concerns one of them changes the group around it."""


def avoid_engine_faults(select: t.Select, dialect: Dialect, fresh: Fresh) -> t.Select:
    """Applies the engine's workarounds to a query, from the innermost nodes outwards."""
    work_around: Workaround
    if dialect.engine in ON_RDF4J:
        paths = graphdb_paths if dialect.engine == "graphdb" else rdf4j_paths
        select = with_keyed_minus(paths.with_path_faults_avoided(select, fresh), fresh)
    match dialect.engine:
        case "jena":
            work_around = jena.work_around
        case "graphdb":
            work_around = graphdb.Workarounds(select)
        case "rdf4j":
            work_around = rdf4j.Workarounds(select)
        case "oxigraph":
            work_around = oxigraph.Workarounds(select, rdf_star=dialect.star)
        case _:
            return select
    splits_disjunctions = dialect.engine in ("jena", "rdf4j")
    moves_trailing_values = dialect.engine in ("jena", *ON_RDF4J)

    def visit(node: Any, parent: Any) -> Any:
        if type(node) in _LEAVES:
            return node
        if moves_trailing_values and isinstance(node, t.Select):
            node = with_values_in_pattern(node, fresh)
        visited = map_children(node, lambda child: visit(child, node))
        if splits_disjunctions:
            visited = hide_overlapping_disjunctions(visited)
        return work_around(visited, parent, fresh)

    result: t.Select = visit(select, None)
    return result


def avoid_faults_in_where(where: t.Group, dialect: Dialect, fresh: Fresh) -> t.Group:
    """Applies the engine's workarounds to the WHERE of an update."""
    where = avoid_engine_faults(t.Select(where), dialect, fresh).where
    return with_outer_projection(where, fresh) if dialect.engine in ON_RDF4J else where


def guard_triple_terms(written: t.Select, planned: t.Select, dialect: Dialect) -> t.Select:
    """Applies the one workaround that needs the query both as it was `written` and as it was `planned`."""
    if dialect.engine == "oxigraph":
        return guard_written_triple_terms(written, planned, rdf_star=dialect.star)
    return planned


def avoid_update_faults(steps: list[Step], dialect: Dialect, fresh: Fresh) -> list[Step]:
    """Applies the workarounds that concern an update's operations as a whole."""
    if dialect.engine == "oxigraph" and dialect.star:
        return [with_solutions_found_first(step, fresh) for step in steps]
    return allow_blank_nodes(steps) if dialect.engine in ON_RDF4J else steps
