"""Compiles aggregates and window functions."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from sqlglot import exp

from rtc_proxy.sql.column_types import BOOLEAN, DOUBLE, INTEGER, TEXT, SqlType
from rtc_proxy.sql.compiler.scopes import Scope, check_parts
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions.registry import no_function, wrong_arguments
from rtc_proxy.sql.functions.text import concat
from rtc_proxy.sql.values.arithmetic import divide, finite
from rtc_proxy.sql.values.conversions import (
    as_double,
    as_integer,
    as_number,
    as_text,
    as_type,
    common_type,
    shown,
)
from rtc_proxy.sql.values.value import Value, decimal_type, literal, quoted

Compile = Callable[[exp.Expr, Scope], Value]
_SPREADS = {
    **dict.fromkeys(["std", "stddev", "stddev_pop"], "stddev_pop"),
    **dict.fromkeys(["variance", "var_pop"], "var_pop"),
    "stddev_samp": "stddev_samp",
    "var_samp": "var_samp",
}
_RANKS = {
    **dict.fromkeys(["row_number", "rank", "dense_rank"], INTEGER),
    **dict.fromkeys(["percent_rank", "cume_dist"], DOUBLE),
}
_OF_A_ROW = ("ntile", "lag", "lead", "first_value", "last_value", "nth_value")
NAMES = ("count", "sum", "avg", "min", "max", "any_value", "grouping", *_SPREADS, *_RANKS, *_OF_A_ROW)
_SUM_DIGITS = 22
"""MySQL gives a sum this many more digits than its terms."""


def sort_key(value: Value, ordered: exp.Expr) -> str:
    """Returns one key of an ORDER BY. The parser has noted where NULL sorts: in MySQL, below every value."""
    direction = "DESC" if ordered.args.get("desc") else "ASC"
    return f"{shown(value).sql} {direction} NULLS {'FIRST' if ordered.args.get('nulls_first') else 'LAST'}"


@contextmanager
def _inside_aggregate(scope: Scope, name: str) -> Iterator[None]:
    if scope.in_aggregate or scope.clause not in ("field list", "having clause", "order clause"):
        raise SqlError(Code.MISPLACED, f"Invalid use of the group function {name.upper()}")
    scope.in_aggregate = scope.is_aggregated = True
    before = len(scope.statement.used)
    yield
    scope.in_aggregate = False
    outer = [
        x for each in list(scope.outwards())[1:] for fields in each.relation.tables.values() for x in fields
    ]
    if (used := scope.statement.used[before:]) and all(x in outer for x in used):
        raise unsupported(f"{name.upper()} in a sub-query over nothing but columns of the outer query")


def _arguments(node: exp.Anonymous, scope: Scope, value_of: Compile) -> tuple[list[Value], bool]:
    """Returns the call's arguments, and whether DISTINCT precedes them."""
    match node.expressions:
        case [exp.Star()] if node.name.lower() == "count":
            return [literal(1)], False
        case [exp.Distinct(expressions=nodes)]:
            return [shown(value_of(x, scope)) for x in nodes], True
    return [value_of(x, scope) for x in node.expressions], False


def aggregate(node: exp.Anonymous, scope: Scope, value_of: Compile) -> Value:
    name = node.name.lower()
    if name in _RANKS or name in _OF_A_ROW:
        raise SqlError(Code.SYNTAX, f"{name.upper()} needs OVER.")
    if name == "any_value" and len(node.expressions) == 1 and not _is_grouped(node):
        return value_of(node.expressions[0], scope)
    with _inside_aggregate(scope, name):
        values, distinct = _arguments(node, scope, value_of)
    return _aggregated(name, values, distinct, scope, over="")


def _is_grouped(node: exp.Expr) -> bool:
    select = node.parent_select
    others = (
        [x.name.lower() for x in select.find_all(exp.Anonymous) if x.parent_select is select] if select else []
    )
    return bool(select and select.args.get("group")) or any(x in NAMES and x != "any_value" for x in others)


def _aggregated(name: str, values: Sequence[Value], distinct: bool, scope: Scope, over: str) -> Value:
    if not values or (len(values) > 1 and name != "grouping" and not (name == "count" and distinct)):
        raise wrong_arguments(name)
    weight = "" if distinct or over else " * ".join(scope.relation.weights)

    def call(function: str, argument: str, kind: SqlType) -> Value:
        return Value(
            f"CAST({function}({'DISTINCT ' if distinct else ''}{argument}){over} AS {kind.in_duckdb})", kind
        )

    def count() -> Value:
        present = " AND ".join(f"{x.sql} IS NOT NULL" for x in values)
        if weight:
            return Value(
                f"coalesce({call('sum', f'CASE WHEN {present} THEN {weight} END', INTEGER).sql}, 0)", INTEGER
            )
        row = f"CASE WHEN {present} THEN row({', '.join(x.sql for x in values)}) END"
        return call("count", row if len(values) > 1 else values[0].sql, INTEGER)

    value = values[0]
    if name == "count":
        return count()
    if name in ("min", "max"):
        return call(name, value.sql, value.type)
    if name == "any_value" and not over:
        return call("first", value.sql, value.type)
    if name == "grouping" and not over:
        return call(name, ", ".join(x.sql for x in values), INTEGER)
    if name in _SPREADS and not distinct:
        scope.needs_each_row = True
        return call(_SPREADS[name], as_double(value).sql, DOUBLE)
    if name not in ("sum", "avg"):
        raise wrong_arguments(name)
    number = as_number(value)
    if number.type == DOUBLE:
        scope.needs_each_row = True
        return finite("{0}", call(name, number.sql, DOUBLE))
    terms = number.type
    kind = decimal_type(terms.precision - terms.scale + _SUM_DIGITS, terms.scale, terms.hidden)
    total = call("sum", f"{as_type(number, kind).sql} * {weight}" if weight else number.sql, kind)
    if name == "sum":
        return total
    mean = divide(total, count())
    mean = mean.typed(decimal_type(terms.precision - terms.scale, mean.type.scale, mean.type.hidden))
    # Where MySQL needs a mean as a double or an integer, it divides doubles.
    as_quotient = divide(as_double(total), count())
    return replace(
        mean, converter=lambda convert: convert(as_quotient if convert in (as_double, as_integer) else mean)
    )


def _as_stored(value: Value) -> Value:
    """Returns an operand of GROUP_CONCAT, which MySQL converts to its own result type unless it is a constant.

    So GROUP_CONCAT(IF(paid, price, 100)) has '100.00', where CONCAT of the same has '100'.
    """
    return value if value.is_constant else replace(value, converter=None)


def group_concat(node: exp.GroupConcat, scope: Scope, value_of: Compile) -> Value:
    inner, order = node.this, []
    if isinstance(inner, exp.Order):
        inner, order = inner.this, inner.expressions
    distinct = isinstance(inner, exp.Distinct)
    inner = inner.expressions[0] if distinct and inner.expressions else inner
    separator = node.args.get("separator") or exp.Literal.string(",")
    if inner is None or not separator.is_string:
        raise wrong_arguments("group_concat")
    scope.needs_each_row = True
    with _inside_aggregate(scope, "group_concat"):
        operands = inner.expressions if isinstance(inner, exp.Concat) else [inner]
        values = [_as_stored(value_of(x, scope)) for x in operands]
        value = concat(*values) if len(values) > 1 else values[0]
        if any(x.this.is_number and (x.this.name != "1" or isinstance(inner, exp.Concat)) for x in order):
            raise unsupported("positions in the ORDER BY of GROUP_CONCAT")
        keys = [value if x.this.is_number else value_of(x.this, scope) for x in order]
    text, between = as_text(value).sql, quoted(separator.name)
    sort = [sort_key(key, x) for key, x in zip(keys, order, strict=True) if not key.is_constant]
    order_by = f" ORDER BY {', '.join(sort)}" if sort else ""
    if not distinct:
        return Value(f"string_agg({text}, {between}{order_by})", TEXT)
    if any(not key.is_constant and key.sql != value.sql for key in keys):
        raise unsupported("GROUP_CONCAT with DISTINCT and an ORDER BY of something else")
    # DuckDB would sort distinct values only as texts, so each is listed together with its key.
    pairs = f"list(DISTINCT {{'key': {shown(value).sql}, 'text': {text}}}) FILTER ({text} IS NOT NULL)"
    descending = any(x.args.get("desc") for key, x in zip(keys, order, strict=True) if not key.is_constant)
    pairs = f"list_sort({pairs}, '{'DESC' if descending else 'ASC'}')"
    return Value(f"array_to_string(list_transform({pairs}, lambda x: x['text']), {between})", TEXT)


def window(node: exp.Window, scope: Scope, value_of: Compile) -> Value:
    call = node.this
    if not isinstance(call, exp.Anonymous):
        raise unsupported(f"{call.key.upper()} over a window")
    name = call.name.lower()
    if name not in NAMES:
        raise no_function(f"{name} over a window")
    if scope.in_aggregate or scope.clause not in ("field list", "order clause"):
        raise SqlError(Code.MISPLACED, f"You cannot use the window function '{name}' in this context.")
    scope.has_window = True
    values, distinct = _arguments(call, scope, value_of)
    if distinct:
        raise unsupported("DISTINCT in a window function")
    values, over = [shown(x) for x in values], f" OVER ({_window_sql(node, scope, value_of)})"
    counts = [x.literal for x in values if type(x.literal) is int and x.literal >= 0]
    match name, values:
        case _, [] if name in _RANKS:
            return Value(f"({name}(){over})", _RANKS[name])
        case "ntile", [_] if counts:
            return Value(f"(ntile({counts[0]}){over})", INTEGER)
        case "first_value" | "last_value" | "lag" | "lead", [value]:
            return Value(f"({name}({value.sql}){over})", value.type)
        case "lag" | "lead" | "nth_value", [value, Value(literal=int(n))] if n >= (name == "nth_value"):
            return Value(f"({name}({value.sql}, {n}){over})", value.type)
        case "lag" | "lead", [value, Value(literal=int(n)), default] if n >= 0:
            kind = common_type([value.type, default.type])
            if kind.name == "datetime" and "time" in (value.type.name, default.type.name):
                raise unsupported(f"{name.upper()} of a time beside a date")
            return Value(f"({name}({as_type(value, kind).sql}, {n}, {as_type(default, kind).sql}){over})", kind)
    return shown(_aggregated(name, values, False, scope, over))


def _window_sql(node: exp.Window, scope: Scope, value_of: Compile) -> str:
    check_parts(node, "this", "over", "alias", "partition_by", "order", "spec")
    parts, seen = dict(node.args), set[str]()
    while name := parts.pop("alias", None):
        if name.name.lower() not in scope.windows.keys() - seen:
            raise SqlError(Code.SYNTAX, f"Window name '{name.name[:100]}' is not defined.")
        seen.add(name.name.lower())
        parts = scope.windows[name.name.lower()].args | {key: x for key, x in parts.items() if x}
    partition = [shown(value_of(x, scope)).sql for x in parts.get("partition_by") or ()]
    ordered = parts["order"].expressions if parts.get("order") else []
    keys = [value_of(x.this, scope) for x in ordered]
    keys = [as_number(x) if x.type == BOOLEAN else x for x in keys]
    clauses = [f"PARTITION BY {', '.join(partition)}"] if partition else []
    if keys:
        clauses.append(f"ORDER BY {', '.join(map(sort_key, keys, ordered))}")
    if frame := parts.get("spec"):
        check_parts(frame, "kind", "start", "start_side", "end", "end_side")
        if (unit := frame.text("kind").upper()) not in ("ROWS", "RANGE"):
            raise unsupported(f"{unit} in a window")
        by_number = unit == "ROWS" or (len(keys) == 1 and keys[0].type.is_number)
        by_day = unit == "RANGE" and len(keys) == 1 and keys[0].type.name in ("date", "datetime")
        start, end = [_frame_end(frame, side, by_number, by_day) for side in ("start", "end")]
        clauses.append(f"{unit} BETWEEN {start} AND {end}")
    return " ".join(clauses)


def _frame_end(frame: exp.WindowSpec, side: str, by_number: bool, by_day: bool) -> str:
    distance, direction = frame.args.get(side) or "CURRENT ROW", frame.text(f"{side}_side").upper()
    if isinstance(distance, str):
        return f"{distance} {direction}"
    if isinstance(distance, exp.Literal) and distance.is_int and by_number:
        return f"{int(distance.name)} {direction}"
    if isinstance(distance, exp.Interval) and by_day and distance.this.name.isdecimal():
        unit = distance.text("unit")
        if unit in ("SECOND", "MINUTE", "HOUR", "DAY", "WEEK", "MONTH", "YEAR"):
            return f"INTERVAL {int(distance.this.name)} {unit} {direction}"
    raise unsupported("this bound of a window's frame")
