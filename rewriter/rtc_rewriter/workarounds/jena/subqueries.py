"""Works around the faults of Jena's bind joins with sub-queries."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.workarounds.common import Fresh, has_subquery, with_hash_salt


def wrap_distinct_subquery(select: t.Select, fresh: Fresh) -> t.Select:
    """Puts a sub-query that has DISTINCT or REDUCED inside a plain one.

    Jena passes the rows on the left of a join through the sub-query's DISTINCT, which removes their duplicates
    too. It evaluates a plain sub-query separately for each of those rows, so the duplicates stay. The outer
    projection also hides the column that `with_hash_salt` adds to a materialized sub-query.

        { SELECT DISTINCT ?a { A } }  →  { SELECT ?a { SELECT DISTINCT ?a { A } } }

    Evidence: `test_a_distinct_sub_query_removes_duplicates_from_the_rows_before_it`.
    """
    if not select.modifier:
        return select
    inner = with_hash_salt(select, fresh) if select.limit == b.ALL_ROWS else select
    return t.Select(t.Group((inner,)), b.columns(in_scope(select)))


def keep_values_after_subqueries(group: t.Group) -> t.Group:
    """Keeps a VALUES of several rows behind the sub-queries that come before it.

    Jena moves a VALUES to the front of its join, and then runs the sub-queries again for each of its rows,
    which costs time. It leaves a sub-query with a LIMIT in its place, so we make the VALUES into one.

        VALUES ?v { 1 2 }  →  { SELECT ?v { VALUES ?v { 1 2 } } LIMIT 1000000000000000000 }

    Evidence: `test_a_sub_query_runs_again_for_each_row_of_a_later_values`.
    """
    block: b.Block = []
    for element in group.elements:
        if (
            isinstance(element, t.Values)
            and len(element.rows) > 1
            and element.variables
            and has_subquery(t.Group(tuple(block)))
        ):
            element = t.Select(t.Group((element,)), b.columns(element.variables), limit=b.ALL_ROWS)
        block.append(element)
    return t.Group(tuple(block))
