"""Works around RDF4J's faults in VALUES."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.rdf4j.filters import with_equalities_hidden


def with_undef_columns_renamed(element: t.Pattern, fresh: Fresh) -> t.Pattern:
    """RDF4J's MINUS takes a column of VALUES that is all UNDEF for a shared variable that matches.

    Such a column binds nothing, so it gets a name that nothing shares.

    VALUES ?x { UNDEF UNDEF }  →  VALUES ?none { UNDEF UNDEF }

    Evidence: `test_a_minus_takes_a_column_of_undef_for_a_match`.
    """
    if not isinstance(element, t.Values) or not element.rows:
        return element
    names = [
        name if any(row[column] for row in element.rows) else fresh("none")
        for column, name in enumerate(element.variables)
    ]
    return t.Values(tuple(names), element.rows)


def with_single_row_as_binds(element: t.Pattern) -> t.Pattern:
    """RDF4J copies the values of a one-row VALUES into variables of the same name, even in other scopes.

    So the row is written as BINDs, each with a filter in case the variable has a value from outside.

    VALUES ?x { :a }  →  { BIND(COALESCE(?x, :a) AS ?x) FILTER(COALESCE(sameTerm(?x, :a), false)) }

    Evidence: `test_one_row_of_values_is_copied_into_another_scope`.
    """
    if not isinstance(element, t.Values) or len(element.rows) != 1:
        return element
    block: b.Block = []
    for name, cell in zip(element.variables, element.rows[0], strict=True):
        if cell:
            block += b.assign(b.built_by(v.STATEMENT, cell), name)
    return t.Group(tuple([with_equalities_hidden(x) if isinstance(x, t.Filter) else x for x in block]))
