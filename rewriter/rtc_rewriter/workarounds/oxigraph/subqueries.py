"""Works around the faults of Oxigraph 0.4's optimizer with sub-queries and aggregates. 0.5 has none of them."""

from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import aggregates
from rtc_rewriter.workarounds.common import has_subquery


def keep_aggregate_row(select: t.Select) -> t.Select:
    """Makes an aggregate without GROUP BY return its one row even if nothing matches.

    Oxigraph 0.4 drops that row if its optimizer can tell that the pattern has no match. We add a branch that
    has no match either, which the optimizer can't know without reading the data.

        SELECT (COUNT(*) AS ?n) { A }  →  SELECT (COUNT(*) AS ?n) { { A } UNION { nothing } }

    Evidence: `test_an_aggregate_over_nothing_loses_its_row`.
    """
    if aggregates(select) and not select.group_by:
        return replace(select, where=_with_empty_branch(select.where))
    return select


def block_filter_pushdown(subquery: t.Select) -> t.Select:
    """Keeps the filters around a sub-query out of it.

    Oxigraph 0.4 pushes a filter into a sub-query that doesn't project the filter's variables. There the filter
    misses their values, or sees those of the sub-query's own variables of the same names. No filter is pushed
    below a LIMIT, so we add one that cuts nothing off.

        { SELECT ?a { A } }  →  { SELECT ?a { A } LIMIT 1000000000000000000 }

    Evidence: `test_a_filter_is_pushed_into_a_sub_query_that_lacks_its_variable`.
    Evidence: `test_a_filter_is_pushed_into_a_sub_query_that_hides_its_variable`.
    """
    return replace(subquery, limit=b.ALL_ROWS) if subquery.limit is None else subquery


def keep_variables_after_lateral(lateral: t.Lateral) -> t.Lateral:
    """Keeps the variables from before a LATERAL sub-query usable after it.

    After such a sub-query, Oxigraph 0.4 takes each variable that it doesn't project for one that is never
    bound, and simplifies BIND and BOUND accordingly. We add a branch without a sub-query, through which the
    optimizer sees that the variables may be bound.

        LATERAL { SELECT … }  →  LATERAL { { SELECT … } UNION { nothing } }

    Evidence: `test_a_variable_counts_as_unbound_after_a_lateral_sub_query`.
    """
    return t.Lateral(_with_empty_branch(lateral.pattern)) if has_subquery(lateral.pattern) else lateral


def _with_empty_branch(group: t.Group) -> t.Group:
    return t.Group((t.Union((group, b.group(b.nothing()))),))
