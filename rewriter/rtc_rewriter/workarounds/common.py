"""Holds the tests on patterns and the rewritings that the workarounds of several engines share."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk

Fresh = Callable[[str], t.Var]
"""Such a function takes a hint for a name, and returns a variable that the request doesn't use."""
Step = t.Declaration | t.UpdateOperation


def has_subquery(pattern: t.Pattern) -> bool:
    """Says whether the pattern is or contains a sub-query, not counting those in its filters."""
    return any(isinstance(node, t.Select) for node in walk(pattern, skip=(t.Triples, t.Values, t.Filter)))


def has_minus(pattern: t.Pattern) -> bool:
    """Says whether the pattern is or contains a MINUS outside its filters, sub-queries and SERVICEs."""
    skipped = (t.Triples, t.Values, t.Filter, t.Select, t.Service)
    return any(isinstance(node, t.Minus) for node in walk(pattern, skip=skipped))


def one_row_subquery(fresh: Fresh) -> t.Select:
    """Builds a sub-query of one row. A join with it keeps every row, but changes the engine's plan."""
    return t.Select(t.Group(()), (t.Column(fresh("row"), b.TRUE),))


def hide_equalities_in(condition: t.Expression, constants: bool = False) -> t.Expression:
    """Hides a filter's comparisons of two variables from the engine's optimizer.

    Jena and RDF4J optimize `sameTerm(?a, ?b)` by replacing one variable with the other. They overlook
    sub-queries and unbound values when they do. Neither looks inside COALESCE, and a filter treats an error as
    false anyway. With `constants`, a `sameTerm` of a variable and any other expression is hidden too.

        sameTerm(?a, ?b)  →  COALESCE(sameTerm(?a, ?b), false)
    """
    match condition:
        case t.Call("SAMETERM", (t.Var(), _) | (_, t.Var())) if constants:
            return b.call("COALESCE", condition, b.FALSE)
        case t.Call("SAMETERM", (t.Var(), t.Var())) | t.Operation((t.Var(), t.Var()), ("=",)):
            return b.call("COALESCE", condition, b.FALSE)
        case t.Operation(operands, operators) if operators[0] in ("&&", "||"):
            return t.Operation(
                tuple([hide_equalities_in(operand, constants) for operand in operands]), operators
            )
    return condition


def with_hash_salt(select: t.Select, fresh: Fresh) -> t.Select:
    """Adds a column to a SELECT DISTINCT that spreads its rows over the engine's hash table.

    Jena and RDF4J hash a row by the XOR of its values' hashes. Rows of similar IRIs therefore collide, and a
    large DISTINCT takes quadratic time. The new column is computed from the others, so equal rows stay equal.
    The caller must project it away. This fault is only about speed, and has no test.

        SELECT DISTINCT ?a ?b  →  SELECT DISTINCT ?a ?b (CONCAT(STR(?a), STR(?b)) AS ?salt)
    """
    columns = select.columns or ()
    if select.modifier != "DISTINCT" or len(columns) < 2:
        return select
    if select.group_by or any(column.expression for column in columns):
        return select
    return replace(select, columns=(*columns, t.Column(fresh("salt"), salt(in_scope(select)))))


def salt(variables: Iterable[t.Var]) -> t.Expression:
    """Builds the concatenation of the variables' values. `with_hash_salt` explains what it is for."""
    return b.call("CONCAT", *[b.call("STR", variable) for variable in variables])
