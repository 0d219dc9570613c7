"""Works around GraphDB's fault in VALUES."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds.common import Fresh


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
