"""Works around the faults of GraphDB's planner on the right side of an OPTIONAL or a MINUS."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.workarounds.common import Fresh, has_minus, has_subquery, one_row_subquery


def with_right_sides_left_to_rdf4j(group: t.Group, fresh: Fresh) -> t.Group:
    """Joins the right side of an OPTIONAL or a MINUS with a sub-query of one row, where the planner would err.

    GraphDB's planner loses values, repeats rows or tests a filter too early where a shared variable is
    possibly unbound. It also loses the rows of a MINUS that is nested on the right. But it leaves a pattern
    with a sub-query to RDF4J's evaluation.

    OPTIONAL { B }  →  OPTIONAL { { SELECT (true AS ?row) {} } { B } }

    Evidence: `test_an_optional_loses_values_where_its_right_side_leaves_them_unbound`.
    Evidence: `test_an_optional_repeats_rows_where_a_shared_variable_may_be_unbound`.
    Evidence: `test_a_filter_is_tested_before_an_optional_that_fills_in_an_undef`.
    Evidence: `test_an_optional_loses_the_rows_of_a_minus_in_it`.
    """
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional | t.Minus) and _planner_may_err(block, element.pattern):
            filters, rest = split_filters(element.pattern)
            element = type(element)(t.Group((one_row_subquery(fresh), t.Group(tuple(rest)), *filters)))
        block.append(element)
    return t.Group(tuple(block))


def _planner_may_err(before: b.Block, right: t.Group) -> bool:
    if has_subquery(right):
        return False
    left = t.Group(tuple(before))
    shared = in_scope(left).keys() & in_scope(right).keys()
    return has_minus(right) or not shared <= surely_bound(left) & surely_bound(right)
