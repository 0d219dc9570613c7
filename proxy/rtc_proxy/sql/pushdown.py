"""Works out how little of each table a statement needs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlglot import exp

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.scans import Scan

_ROW_BY_ROW = {"expressions", "from_", "where", "limit", "offset"}
"""The clauses of a SELECT whose first rows come from its table's first rows."""
_NUMBERS = ("integer", "decimal")


class Listing(NamedTuple):
    """A statement that only lists rows of one table, and so needs no engine."""

    scan: Scan
    columns: list[Column]
    offset: int


def scan_for(table: exp.Table, columns: Sequence[Column], statement: exp.Expr) -> Scan:
    """It has every row and column that can matter to this mention of the table."""
    scan, _ = _rows_for(table, columns)
    stars = [x for x in statement.find_all(exp.Star) if not isinstance(x.parent, exp.Count)]
    if not stars and not any(join.method for join in statement.find_all(exp.Join)):
        names = {identifier.name.lower() for identifier in statement.find_all(exp.Identifier)}
        scan.columns = [column for column in columns if column.name.lower() in names]
    return scan


def listing(table: exp.Table, columns: Sequence[Column], statement: exp.Expr) -> Listing | None:
    scan, complete = _rows_for(table, columns)
    if not complete or table.parent_select is not statement or not _clauses(table) <= {"this", "db", "alias"}:
        return None
    read: list[Column] = []
    shown: list[Column] = []
    for item in statement.expressions:
        inner = item.unalias()
        if item.is_star and not any((item if isinstance(item, exp.Star) else item.this).args.values()):
            if item.text("table").lower() not in ("", table.alias_or_name.lower()):
                return None
            read += columns
            shown += columns
        elif column := _column(inner, table, columns):
            read.append(column)
            shown.append(replace(column, name=item.alias_or_name))
        else:
            return None
    scan.columns = read
    return Listing(scan, shown, _count(statement, "offset") or 0)


def _rows_for(table: exp.Table, columns: Sequence[Column]) -> tuple[Scan, bool]:
    """And whether its SELECT does nothing else to the rows than skip some first ones, and work out columns."""
    scan, source = Scan(columns), table.parent
    select = source.parent if source else None
    if (
        not isinstance(source, exp.From | exp.Join)
        or not isinstance(select, exp.Select)
        or table.alias_column_names
    ):
        return scan, False
    where = select.args.get("where")
    conditions = [(x, False) for x in _conjuncts(where.this if where else None)]
    for join in select.args.get("joins") or ():
        if join.kind in ("", "INNER", "OUTER") and (not join.side or (join.side == "LEFT" and join is source)):
            conditions += [(x, True) for x in _conjuncts(join.args.get("on"))]
    wanted: dict[Column, frozenset[Any]] = {}
    complete = _clauses(select) <= _ROW_BY_ROW
    for condition, in_join in conditions:
        truth = _constant(condition)
        if truth is False and not in_join:
            scan.limit = 0
        elif found := _equality(condition, table, columns, in_join):
            wanted[found[0]] = wanted.get(found[0], found[1]) & found[1]
        elif truth is not True:
            complete = False
    scan.wanted = wanted
    limit, offset = _count(select, "limit"), _count(select, "offset")
    complete &= not any(select.args.get(key) and _count(select, key) is None for key in ("limit", "offset"))
    complete &= not any(x.find(exp.AggFunc, exp.Window) for x in select.expressions)
    if limit == 0 or (complete and limit and scan.limit is None):
        scan.limit = limit and limit + (offset or 0)
    return scan, complete


def _clauses(node: exp.Expr) -> set[str]:
    return {key for key, value in node.args.items() if value}


def _count(select: exp.Expr, clause: str) -> int | None:
    node = select.args.get(clause)
    plain = isinstance(node, exp.Limit | exp.Offset) and not node.args.get("limit_options")
    number = _value(node.expression) if node and plain else None
    return number if type(number) is int and number >= 0 else None


def _conjuncts(condition: exp.Expr | None) -> Iterator[exp.Expr]:
    pending = [condition] if condition else []
    while pending:
        node = pending.pop()
        if isinstance(node, exp.And):
            pending += [node.expression, node.this]
        elif isinstance(node, exp.Paren):
            pending.append(node.this)
        else:
            yield node


def _value(node: exp.Expr) -> str | int | None:
    if isinstance(node, exp.Boolean):
        return int(node.this)
    if isinstance(node, exp.Literal) and (node.is_string or (node.name.isdecimal() and len(node.name) < 30)):
        return node.name if node.is_string else int(node.name)
    return None


def _constant(condition: exp.Expr) -> bool | None:
    """Tools learn a table's columns by `WHERE 1 = 0`."""
    if isinstance(condition, exp.EQ | exp.NEQ):
        left, right = _value(condition.this), _value(condition.expression)
        if isinstance(left, int) and isinstance(right, int):
            return (left == right) == isinstance(condition, exp.EQ)
    return bool(condition.this) if isinstance(condition, exp.Boolean) else None


def _column(node: exp.Expr, table: exp.Table, columns: Sequence[Column]) -> Column | None:
    if (
        not isinstance(node, exp.Column)
        or node.is_star
        or node.table.lower() not in ("", table.alias_or_name.lower())
    ):
        return None
    return next((column for column in columns if column.name.lower() == node.name.lower()), None)


def _equality(
    condition: exp.Expr, table: exp.Table, columns: Sequence[Column], in_join: bool
) -> tuple[Column, frozenset[Any]] | None:
    if isinstance(condition, exp.EQ):
        sides = [condition.this, condition.expression]
        named, *others = sides if isinstance(sides[0], exp.Column) else reversed(sides)
    elif isinstance(condition, exp.In) and condition.expressions:
        named, others = condition.this, condition.expressions
    else:
        return None
    column = _column(named, table, columns)
    # In an ON, a bare name may be that of a table which comes earlier.
    if column is None or (in_join and not named.table):
        return None
    kind = str if column.type.is_text else int if column.type.name in (*_NUMBERS, "boolean") else None
    values = [_value(other) for other in others]
    if not all(type(value) is kind for value in values):
        return None
    if column.type.name == "boolean":
        return column, frozenset([bool(value) for value in values if value in (0, 1)])
    return column, frozenset(values)
