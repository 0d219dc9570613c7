"""Lists and orders the workarounds for Eclipse RDF4J. GraphDB is built on RDF4J, and gets them too.

Others are called separately: those in `paths.py` and `minus.with_keyed_minus` before these, and those in
`updates.py` on an update.
"""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.walk import map_children
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.rdf4j.binds import drop_null_of_failed_bind
from rtc_rewriter.workarounds.rdf4j.empty_solutions import (
    keep_empty_solutions,
    may_aggregate_empty_solutions,
    with_empty_solutions_counted,
)
from rtc_rewriter.workarounds.rdf4j.exists import with_values_compared
from rtc_rewriter.workarounds.rdf4j.filters import (
    with_equalities_hidden,
    with_filters_above_minus,
    with_filters_above_optional,
    with_filters_in_own_scope,
)
from rtc_rewriter.workarounds.rdf4j.joins import add_join
from rtc_rewriter.workarounds.rdf4j.left_side import LeftSide
from rtc_rewriter.workarounds.rdf4j.minus import (
    removes_nothing,
    with_unshared_variables_renamed,
    wrap_minus_before_subquery,
)
from rtc_rewriter.workarounds.rdf4j.optional import add_left_join
from rtc_rewriter.workarounds.rdf4j.subqueries import (
    with_equal_subqueries_told_apart,
    with_projection_kept,
    with_salted_distinct,
)
from rtc_rewriter.workarounds.rdf4j.values import with_single_row_as_binds, with_undef_columns_renamed
from rtc_rewriter.workarounds.rdf4j.variable_uses import Uses


class Workarounds:
    """An instance serves one query, and is called on each of its nodes, children first."""

    def __init__(self, query: t.Select, own_planner: bool = False) -> None:
        """GraphDB has its `own_planner`, which lacks one of RDF4J's faults in placing filters."""
        self._uses = Uses(query)
        self._own_planner = own_planner

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        match node:
            case t.Exists():
                return with_values_compared(node, fresh)
            case t.Filter():
                return with_equalities_hidden(node)
            case t.Select() if may_aggregate_empty_solutions(node):
                return with_empty_solutions_counted(node, fresh)
            case t.Select():
                return with_projection_kept(with_salted_distinct(node, parent, fresh), fresh)
            case t.Group():
                group = map_children(node, lambda element: with_undef_columns_renamed(element, fresh))
                group = with_equal_subqueries_told_apart(group, fresh)
                group = self._element_by_element(group, fresh)
                group = with_filters_above_minus(group, fresh)
                if not self._own_planner:
                    group = with_filters_above_optional(group, fresh)
                return with_filters_in_own_scope(group, parent, self._uses, fresh)
        return node

    def _element_by_element(self, group: t.Group, fresh: Fresh) -> t.Group:
        """Applies the workarounds that depend on what stands to the left of an element."""
        filters, elements = split_filters(group)
        left = LeftSide()
        for position, element in enumerate(elements):
            if removes_nothing(left, element):
                continue
            element = with_unshared_variables_renamed(left, element, self._uses, fresh)
            element = with_single_row_as_binds(element)
            keep_empty_solutions(left, element, fresh)
            if isinstance(element, t.Optional):
                add_left_join(left, element, self._uses, fresh)
            else:
                add_join(left, element, fresh)
            wrap_minus_before_subquery(left, element, elements[position + 1 :], fresh)
            drop_null_of_failed_bind(left, element, self._uses)
            left.note_variables_of(element)
        return t.Group((*left.block, *filters))
