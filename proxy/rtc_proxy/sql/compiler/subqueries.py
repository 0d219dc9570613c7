"""Compiles a sub-query that stands as a value, after EXISTS, or after IN, ANY or ALL."""

from dataclasses import replace

from sqlglot import exp

from rtc_proxy.sql.column_types import BOOLEAN
from rtc_proxy.sql.compiler.scopes import Query, Scope
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.values.comparisons import all_of, comparable, compare
from rtc_proxy.sql.values.value import Value


def _compiled(node: exp.Expr, scope: Scope, width: int) -> tuple[str, list[Value], Query]:
    """Returns a FROM clause that reads the sub-query, the columns that this clause gives, and the query."""
    query, alias = scope.statement.compile_query(node, scope), scope.statement.new_alias()
    if len(query.fields) != width:
        raise SqlError(Code.COLUMN_COUNT, f"Operand should contain {width} column(s)")
    scope.statement.used += query.fields
    columns = [Value(f"{alias}.c{n}", x.value.type) for n, x in enumerate(query.fields)]
    return f"FROM ({query.sql}) AS {alias}", columns, query


def scalar(node: exp.Subquery, scope: Scope) -> Value:
    source, (column,), _ = _compiled(node, scope, 1)
    return Value(f"(SELECT {column.sql} {source})", column.type)


def exists(node: exp.Exists, scope: Scope) -> Value:
    return Value(f"(EXISTS ({scope.statement.compile_query(node.this, scope).sql}))", BOOLEAN)


def quantified(row: list[Value], operator: str, quantifier: str, node: exp.Expr, scope: Scope) -> Value:
    """Compiles the comparison of `row` with a sub-query's rows. `quantifier` is ANY or ALL."""
    source, columns, query = _compiled(node, scope, len(row))
    if len(row) > 1:
        # DuckDB treats NULL in a row like any other value, so the three outcomes are spelled out.
        equal = all_of([compare(x, "=", y) for x, y in zip(row, columns, strict=True)]).sql
        some = f"EXISTS (SELECT 1 {source} WHERE {equal})"
        unknown = f"EXISTS (SELECT 1 {source} WHERE {equal} IS NULL)"
        return Value(f"(CASE WHEN {some} THEN true WHEN {unknown} THEN NULL ELSE false END)", BOOLEAN)
    left, right = comparable([row[0], columns[0]])
    result = Value(f"({left.sql} {operator} {quantifier} (SELECT {right.sql} {source}))", BOOLEAN)
    if (operator, quantifier) == ("=", "ANY"):
        # The column is not marked as constant, because the sub-query may have no row.
        listed = replace(columns[0], origin=query.fields[0].value.origin)
        return replace(result, equality=(row[0], (listed,)))
    return result
