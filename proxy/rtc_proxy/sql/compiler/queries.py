"""Compiles a whole query: WITH, set operations, and the statement that holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sqlglot import exp

from rtc_proxy.sql.column_types import BOOLEAN, INTEGER, NULL, TEXT, Column, SqlType
from rtc_proxy.sql.compiler.joins import renamed
from rtc_proxy.sql.compiler.scopes import Field, Query, Relation, Scope, Statement, check_parts
from rtc_proxy.sql.compiler.selects import Select, limit_and_offset, order_by
from rtc_proxy.sql.compiler.user_variables import assigned_in
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.references import Reference
from rtc_proxy.sql.scans import Table
from rtc_proxy.sql.values.conversions import as_type, common_type, shown
from rtc_proxy.sql.values.value import Value
from rtc_proxy.sql.variables import Variables

_MODIFIERS = ("with_", "order", "limit", "offset")


@dataclass
class Compiled:
    sql: str
    columns: list[Column]
    """The SQL gives these columns first. Any further column that it gives is ignored."""
    assigned: list[str]
    """The last of `columns` hold the values of these user variables, and are not shown."""
    references: list[Reference]
    listed: list[Column] | None
    """If the statement only lists the wanted rows of its one table, these are the columns that it lists."""
    offset: int


def compile_statement(
    node: exp.Expr, tables: Mapping[tuple[str, str], Table], variables: Variables
) -> Compiled:
    statement = Statement(tables, variables, compile_query, assigned=assigned_in(node))
    statement.has_one_row = isinstance(node, exp.Select) and not node.args.get("from_")
    try:
        query = compile_query(node, Scope(statement))
    except RecursionError:
        raise unsupported("statements with so many operators inside each other") from None
    for field in statement.used + query.fields:
        for reference, column in field.reads:
            reference.used.add(column)
    listed = [x.value.origin.column for x in query.fields if x.value.origin]
    is_listing = query.rows.is_listing and len(statement.references) == 1 and len(listed) == len(query.fields)
    return Compiled(
        query.sql,
        [Column(x.name, _result_type(x), source=x.source) for x in query.fields],
        list(statement.assigned),
        statement.references,
        listed if is_listing else None,
        query.offset,
    )


def _result_type(field: Field) -> SqlType:
    """Returns the type that the client sees.

    Only a stored column is TINYINT(1), which drivers read as a Boolean. A comparison is an integer.
    """
    kind = field.value.type
    return INTEGER if kind == BOOLEAN and not field.value.origin else kind


def compile_query(node: exp.Expr, outer: Scope) -> Query:
    scope = Scope(outer.statement, outer)
    definitions = _define_common_tables(node.args["with_"], scope) if node.args.get("with_") else []
    if isinstance(node, exp.Select):
        query = Select(node, scope).compile()
    elif isinstance(node, exp.SetOperation):
        query = _sorted_and_cut(_set_operation(node, scope), node, scope)
    elif isinstance(node, exp.Subquery):
        check_parts(node, "this", *_MODIFIERS)
        query = compile_query(node.this, scope)
        if not node.parent or node.args.get("order") or node.args.get("limit"):
            query = _sorted_and_cut(query, node, scope)
    else:
        raise unsupported(f"{node.key.upper()} as a query")
    if definitions:
        query.sql = f"WITH RECURSIVE {', '.join(definitions)} {query.sql}"
    return query


def _columns(query: Query, alias: str) -> list[Value]:
    return [Value(f"{alias}.c{n}", x.value.type) for n, x in enumerate(query.fields)]


def _selected(query: Query, kinds: Sequence[SqlType], statement: Statement) -> str:
    """Returns a SELECT that gives the query's columns in these types."""
    if len(kinds) != len(query.fields):
        raise SqlError(Code.COLUMN_COUNT, "The used SELECT statements have a different number of columns")
    statement.used += query.fields
    alias = statement.new_alias()
    values = [as_type(shown(x), kind).sql for x, kind in zip(_columns(query, alias), kinds, strict=True)]
    return f"SELECT {', '.join(f'{x} AS c{n}' for n, x in enumerate(values))} FROM ({query.sql}) AS {alias}"


def _operands(node: exp.SetOperation) -> tuple[list[exp.Expr], list[str]]:
    """Returns the queries of a chain of set operations from left to right, and the operators between them."""
    queries, words = [], []
    rest: exp.Expr = node
    while isinstance(rest, exp.SetOperation) and (rest is node or not any(map(rest.args.get, _MODIFIERS))):
        check_parts(rest, "this", "expression", "distinct", *_MODIFIERS)
        queries.append(rest.expression)
        words.append(rest.key.upper() + ("" if rest.args.get("distinct") else " ALL"))
        rest = rest.this
    return [rest, *reversed(queries)], words[::-1]


def _chained(selects: Sequence[str], words: Sequence[str]) -> str:
    sql = selects[0]
    for number, (word, select) in enumerate(zip(words, selects[1:], strict=True)):
        sql = (
            f"{sql} {word} {select}" if not number or word == words[number - 1] else f"({sql}) {word} {select}"
        )
    return sql


def _opaque(sql: str, fields: Sequence[Field], kinds: Sequence[SqlType]) -> Query:
    """Returns a query through which no condition is pushed down to a table."""
    return Query(sql, [Field(x.name, Value("", kind)) for x, kind in zip(fields, kinds, strict=True)])


def _column_type(fields: Sequence[Field]) -> SqlType:
    """Returns the type of one column of a set operation.

    A time among dates is refused, since MySQL puts some such times on today's date and zeroes others.
    """
    kinds = [shown(x.value).type for x in fields]
    result = common_type(kinds)
    if result.name == "datetime" and any(x.name == "time" for x in kinds):
        raise unsupported("times and dates in one column of a set operation. Cast them to one type")
    return result


def _set_operation(node: exp.SetOperation, scope: Scope) -> Query:
    operands, words = _operands(node)
    queries = [compile_query(x, scope) for x in operands]
    by_column = zip(*[query.fields for query in queries], strict=False)
    kinds = [_column_type(column) for column in by_column]
    selects = [_selected(query, kinds, scope.statement) for query in queries]
    return _opaque(_chained(selects, words), queries[0].fields, kinds)


def _sorted_and_cut(query: Query, node: exp.Expr, scope: Scope) -> Query:
    scope.statement.used += query.fields
    alias = scope.statement.new_alias()
    fields = [
        Field(x.name, shown(value)) for x, value in zip(query.fields, _columns(query, alias), strict=True)
    ]
    scope.relation, scope.items = Relation(fields=fields), fields
    order, (limit, offset) = order_by(node, scope), limit_and_offset(node)
    columns = ", ".join(f"{x.value.sql} AS c{n}" for n, x in enumerate(fields))
    sql = f"SELECT {columns} FROM ({query.sql}) AS {alias}"
    if order:
        sql += f" ORDER BY {order}"
    if limit is not None:
        sql += f" LIMIT {limit} OFFSET {offset}"
    return Query(sql, fields)


def _define_common_tables(clause: exp.With, scope: Scope) -> list[str]:
    """Adds the tables of a WITH to the scope, and returns the definitions that the SQL must begin with."""
    statement, definitions = scope.statement, []
    for table in clause.expressions:
        name, alias = table.alias.lower(), statement.new_alias()
        uses = [x for x in (clause.parent or clause).find_all(exp.Table) if not x.db and x.name.lower() == name]
        if clause.recursive and any(x is y for x in table.find_all(exp.Table) for y in uses):
            definitions.append(f"{alias} AS ({_recursive(table, alias, scope)})")
            continue
        query = compile_query(table.this, scope)
        query.fields = renamed(query.fields, table.alias_column_names)
        if len(uses) > 1:
            kinds = [x.value.type for x in query.fields]
            statement.used += query.fields
            definitions.append(f"{alias} AS ({query.sql})")
            query = _opaque(f"SELECT * FROM {alias}", query.fields, kinds)
        scope.common_tables[name] = query
    return definitions


def _recursive(table: exp.CTE, alias: str, scope: Scope) -> str:
    """Compiles a recursive common table. As in MySQL, the first SELECT alone gives the columns their types."""
    union = table.this
    if not isinstance(union, exp.Union) or any(map(union.args.get, _MODIFIERS)):
        raise unsupported("a recursive WITH that is not a plain UNION")
    start = compile_query(union.this, scope)
    kinds = [TEXT if x.value.type == NULL else replace(x.value.type, hidden=0) for x in start.fields]
    kinds = [INTEGER if kind.is_whole else kind for kind in kinds]
    fields = renamed(start.fields, table.alias_column_names)
    scope.common_tables[table.alias.lower()] = _opaque(f"SELECT * FROM {alias}", fields, kinds)
    selects = [_selected(x, kinds, scope.statement) for x in (start, compile_query(union.expression, scope))]
    return _chained(selects, ["UNION" if union.args.get("distinct") else "UNION ALL"])
