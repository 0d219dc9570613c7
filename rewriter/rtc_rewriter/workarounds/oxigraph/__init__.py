"""Lists the workarounds for Oxigraph, in the order in which they apply."""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.oxigraph.optional import prevent_bind_join_into_optional
from rtc_rewriter.workarounds.oxigraph.subqueries import (
    block_filter_pushdown,
    keep_aggregate_row,
    keep_variables_after_lateral,
)
from rtc_rewriter.workarounds.oxigraph.triple_terms import TripleTermGuards


class Workarounds:
    """Applies the workarounds to the nodes of one query."""

    def __init__(self, select: t.Select, rdf_star: bool) -> None:
        # Oxigraph 0.4 speaks RDF-star and 0.5 speaks RDF 1.2, so the dialect tells the version.
        self._is_version_0_4 = rdf_star
        self._guards = TripleTermGuards(select, rdf_star)

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        match node:
            case t.Select() if self._is_version_0_4:
                select = keep_aggregate_row(node)
                return select if parent is None else block_filter_pushdown(select)
            case t.Lateral() if self._is_version_0_4:
                return keep_variables_after_lateral(node)
            case t.Exists():
                return self._guards.guard_exists(node)
            case t.Group():
                group = prevent_bind_join_into_optional(node, fresh)
                return self._guards.guard_group(group)
        return node
