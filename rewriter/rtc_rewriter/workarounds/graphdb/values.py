"""Works around GraphDB's faults in VALUES."""

from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh, has_subquery
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery


def with_rows_numbered(values: t.Values, fresh: Fresh) -> t.Values:
    """GraphDB counts a repeated row of VALUES once, in a join with a sub-query and under OPTIONAL.

    Two rows can also become equal when the join fills in an UNDEF. A column of row numbers keeps them apart.

    VALUES ?x { :a :a }  →  VALUES (?x ?row) { (:a 0) (:a 1) }

    Evidence: `test_a_repeated_row_of_values_counts_once`.
    Evidence: `test_rows_of_values_that_agree_through_undef_count_once`.
    """
    has_repeats = len(set(values.rows)) < len(values.rows)
    may_become_equal = len(values.rows) > 1 and not all(map(all, values.rows))
    if not has_repeats and not may_become_equal:
        return values
    rows = tuple([(*row, b.integer(number)) for number, row in enumerate(values.rows)])
    return t.Values((*values.variables, fresh("row")), rows)


def with_values_in_subquery(query: t.Select, fresh: Fresh) -> t.Select:
    """In the outermost SELECT, GraphDB joins a sub-query twice with a VALUES, which multiplies equal rows.

    It doesn't do that inside a sub-query, so the whole pattern is put into one.

    SELECT … { VALUES … { SELECT … } }  →  SELECT … { SELECT … { VALUES … { SELECT … } } }

    Evidence: `test_the_outermost_select_joins_a_subquery_twice_with_values`.
    """
    outermost = walk(query.where, skip=(t.Triples, t.Values, t.Select))
    if any(isinstance(x, t.Values) and len(x.rows) > 1 for x in outermost) and has_subquery(query.where):
        return replace(query, where=t.Group((as_subquery(query.where, fresh),)))
    return query
