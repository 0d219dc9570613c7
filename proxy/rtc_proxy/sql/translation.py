"""From MySQL's SELECT to DuckDB's. What isn't known to mean the same in both is refused."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any

from sqlglot import ErrorLevel, exp
from sqlglot.errors import SqlglotError

from rtc_proxy.sql import dates
from rtc_proxy.sql.dates import call, cast
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions import MACROS, PREFIX, WITH_FORMATS, WITH_UNITS

_AS_THEY_ARE = frozenset(
    getattr(exp, name)
    for name in """
    Select From Join Where Group Having Order Ordered Limit Offset Distinct With CTE Subquery
    Union Except Intersect Table TableAlias Alias Column Identifier Star Literal Boolean Null
    Paren Tuple DataType DataTypeParam Rollup And Or Not Xor EQ NEQ NullSafeEQ GT GTE LT LTE Is
    In Between Exists Any All Like Escape RegexpLike Add Sub Mul Div Mod Neg Case If Coalesce
    Nullif Greatest Least Cast Count Sum Avg Min Max GroupConcat StddevPop StddevSamp
    VariancePop Variance Window WindowSpec RowNumber Rank DenseRank PercentRank CumeDist Ntile
    Lag Lead FirstValue LastValue NthValue
    """.split()
)
_COMPARISONS = (exp.EQ, exp.NEQ, exp.NullSafeEQ, exp.GT, exp.GTE, exp.LT, exp.LTE)
_MOMENT = re.compile(r"\d{4}-\d\d?-\d\d?[ T]\d.*")
_FRACTION = re.compile(r"\s*[+-]?(?:\d*\.\d+|\d+(?=[eE]))(?:[eE][+-]?\d+)?\s*")
_LARGEST = 1_000_000
"""Nodes, once the macros are spelled out."""
_MOST_COPIED = 20
_T = exp.DataType.Type


def to_duckdb(statement: exp.Expr) -> str:
    """It takes the tree apart. Its tables must have the engine's names by now."""
    for select in list(statement.find_all(exp.Select)):
        _having_as_where(select)
    sizes: dict[int, int] = {}
    for node in reversed(list(statement.walk())):
        size = 1 + sum(sizes.pop(id(child), 1) for child in node.iter_expressions())
        size *= MACROS.get(node.name, 1) if isinstance(node, exp.Anonymous) else _COPIES.get(type(node), 1)
        if size > _LARGEST:
            raise SqlError(Code.UNSUPPORTED, "The statement has too many functions inside each other.")
        parent, key, index = node.parent, node.arg_key, node.index
        new = _translated(node)
        if new is not node and parent is not None and key is not None:
            parent.set(key, new, index)
        sizes[id(new)] = size
    if left := statement.find(exp.Interval, exp.Var):
        raise unsupported(f"{left.sql('mysql')} in this place")
    try:
        return statement.sql(
            "duckdb", copy=False, identify=True, comments=False, unsupported_level=ErrorLevel.RAISE
        )
    except (SqlglotError, RecursionError) as error:
        raise unsupported(f"this: {error}") from None


def _translated(node: exp.Expr) -> Any:
    if rule := _RULES.get(type(node)):
        return rule(node)
    if isinstance(node, _COMPARISONS):
        _compare(node.this, [node.expression])
        _compare(node.expression, [node.this])
    if type(node) in _AS_THEY_ARE or isinstance(node, exp.Interval | exp.Var):
        return node
    if isinstance(node, exp.Func):
        raise _no_function(node.meta.get("name") or node.sql_name())
    raise unsupported(node.sql("mysql") or node.key.upper())


def _no_function(name: str) -> SqlError:
    return SqlError(
        Code.NO_FUNCTION, f"rtc-proxy's SQL has no function {name[:100].upper()} with these arguments."
    )


def _macro(name: str, *arguments: exp.Expr) -> exp.Expr:
    return call(PREFIX + name, *arguments)


def _function(node: exp.Anonymous) -> exp.Expr:
    name = node.name.removeprefix(PREFIX)
    if node.name not in MACROS:
        raise _no_function(name)
    sign = -1 if "sub" in name else 1
    match name, node.expressions:
        case "date_add" | "date_sub" | "adddate" | "subdate", [moment, exp.Interval() as span]:
            return dates.later(moment, span.this, dates.unit_of(span.unit), sign)
        case "adddate" | "subdate", [moment, days]:
            return dates.later(moment, days, "DAY", sign)
        case "timestampadd", [unit, amount, moment]:
            return dates.later(moment, amount, dates.unit_of(unit))
        case "timestampdiff", [unit, start, end]:
            return dates.between(dates.unit_of(unit), start, end)
        case "date_format", [moment, pattern]:
            return dates.formatted(moment, pattern)
        case "str_to_date", [text, pattern]:
            return dates.read(text, pattern)
    if name in (*WITH_UNITS, *WITH_FORMATS):
        raise _no_function(name)
    return node


def _sum(node: exp.Add | exp.Sub) -> exp.Expr:
    left, right = node.this, node.expression
    if isinstance(right, exp.Interval):
        return dates.later(left, right.this, dates.unit_of(right.unit), -1 if isinstance(node, exp.Sub) else 1)
    if isinstance(left, exp.Interval) and isinstance(node, exp.Add):
        return dates.later(right, left.this, dates.unit_of(left.unit))
    return node


def _compare(other: exp.Expr, constants: list[exp.Expr]) -> None:
    if isinstance(other, exp.Literal | exp.Any | exp.All | exp.Tuple) or len(constants) > 1000:
        return
    for constant in constants:
        if not isinstance(constant, exp.Literal):
            continue
        if not constant.is_string:
            kind = "number" if isinstance(other, exp.Column) else None
        else:
            kind = (
                "moment"
                if _MOMENT.fullmatch(constant.name)
                else _FRACTION.fullmatch(constant.name) and "fraction"
            )
        if kind and not other.find(exp.Query):
            constant.replace(_macro(f"_{kind}_beside", other.copy(), constant.copy()))


def _among(node: exp.In | exp.Between) -> exp.Expr:
    _compare(
        node.this, list(node.expressions) if isinstance(node, exp.In) else [node.args["low"], node.args["high"]]
    )
    return node


def _cast(node: exp.Cast) -> exp.Expr:
    value, to = node.this, node.to
    sizes = [int(size.name) for size in to.expressions if size.name.isdecimal()]
    if to.this in (_T.CHAR, _T.NCHAR, _T.VARCHAR, _T.TEXT, _T.BINARY, _T.CHARACTER_SET):
        text = _macro("_text", value)
        return _macro("left", text, exp.Literal.number(sizes[0])) if sizes else text
    if to.this in (_T.BIGINT, _T.INT, _T.UBIGINT):
        return cast(_macro("_whole", value), "UBIGINT" if to.this == _T.UBIGINT else "BIGINT")
    if to.this == _T.DECIMAL:
        precision, scale = [*sizes, 0][:2] if sizes else (10, 0)
        return cast(value, f"DECIMAL({min(precision, 38)}, {scale})")
    if to.this in (_T.DATETIME, _T.TIMESTAMP, _T.TIMESTAMPTZ, _T.TIME):
        moment = cast(value, "TIME" if to.this == _T.TIME else "TIMESTAMP")
        # TIMESTAMP '…' is read as a cast, and keeps its digits.
        digits = sizes[0] if sizes else 0 if to.this in (_T.DATETIME, _T.TIME) and not value.is_string else 6
        return _macro("_coarser", moment, exp.Literal.number(10 ** (6 - digits))) if digits < 6 else moment
    if to.this in (_T.DATE, _T.DOUBLE):
        return cast(value, to.this.name)
    raise unsupported(f"the type {to.sql('mysql')}")


def _concatenation(node: exp.Concat) -> exp.Expr:
    parts = [_macro("_text", part) for part in node.expressions]
    return exp.Paren(this=reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts))


def _substring(node: exp.Substring) -> exp.Expr:
    text, start, length = node.this, node.args.get("start"), node.args.get("length")
    if start is None:
        raise _no_function("substring")
    if start.is_int and start.to_py() > 0:  # The usual case, which needs no copies of the text.
        rest = call("substring", cast(text, "VARCHAR"), start)
        return _macro("left", rest, length) if length else rest
    return _macro("mid", text, start, *[length] if length else [])


def _bytes(node: exp.HexString) -> exp.Expr:
    """MySQL's JDBC driver sends a stream of characters so. Anywhere else, it may be meant as a number."""
    with suppress(ValueError):
        if isinstance(node.parent, (*_COMPARISONS, exp.In, exp.Like)):
            return exp.Literal.string(bytes.fromhex(node.name).decode())
    raise unsupported("binary strings")


def _trim(node: exp.Trim) -> exp.Expr:
    cut = node.expression or exp.Literal.string(" ")
    if not cut.is_string or len(cut.name) != 1:
        raise unsupported("TRIM of anything but one constant character")
    return call(
        {"LEADING": "ltrim", "TRAILING": "rtrim"}.get(node.args.get("position") or "", "trim"), node.this, cut
    )


def _like(node: exp.Like) -> exp.Expr:
    node.set("this", _macro("_text", node.this))
    if isinstance(node.parent, exp.Escape):
        return node
    return exp.Paren(this=exp.Escape(this=node, expression=exp.Literal.string("\\")))


def _collated(node: exp.Collate) -> exp.Expr:
    if not node.expression.name.lower().endswith("_bin"):
        raise unsupported(f"the collation {node.expression.name}. Text is compared exactly; use LOWER")
    return exp.Paren(this=node.this)


def _select(node: exp.Select) -> exp.Expr:
    node.set("operation_modifiers", None)
    return node


def _having_as_where(select: exp.Select) -> None:
    """In MySQL, a HAVING without any grouping is a filter that may use the result's own names."""
    having = select.args.get("having")
    if not having or select.args.get("group") or having.find(exp.Query):
        return
    named = {item.alias.lower(): item.this for item in select.expressions if isinstance(item, exp.Alias)}
    uses = [x for x in having.find_all(exp.Column) if not x.table and x.name.lower() in named]
    if len(uses) <= _MOST_COPIED and not any(
        x.find(exp.AggFunc, exp.Window) for x in (*select.expressions, having)
    ):
        for use in uses:
            use.replace(exp.Paren(this=named[use.name.lower()].copy()))
        select.where(having.pop().this, copy=False)


def _group(node: exp.Group) -> exp.Expr:
    if any(not rollup.expressions for rollup in node.args.get("rollup") or ()):
        return exp.Group(expressions=[exp.Rollup(expressions=node.expressions)])
    return node


def _column(node: exp.Column) -> exp.Expr:
    node.set("db", None)
    return node


_RULES: dict[type[exp.Expr], Callable[[Any], exp.Expr | None]] = {
    exp.Anonymous: _function,
    exp.Add: _sum,
    exp.Sub: _sum,
    exp.IntDiv: lambda node: _macro("_div", node.this, node.expression),
    exp.In: _among,
    exp.Between: _among,
    exp.Cast: _cast,
    exp.Concat: _concatenation,
    exp.ConcatWs: lambda node: call("concat_ws", *[_macro("_text", part) for part in node.expressions]),
    exp.Substring: _substring,
    exp.HexString: _bytes,
    exp.StrPosition: lambda node: _macro(
        "locate", *filter(None, map(node.args.get, ("substr", "this", "position")))
    ),
    exp.Trim: _trim,
    exp.Extract: lambda node: _macro(dates.unit_of(node.this).lower(), node.expression),
    exp.Like: _like,
    exp.Collate: _collated,
    exp.Introducer: lambda node: node.expression,
    exp.National: lambda node: exp.Literal.string(node.name),
    exp.CharacterSet: lambda node: node,
    exp.Select: _select,
    exp.Group: _group,
    exp.Column: _column,
    exp.IndexTableHint: lambda node: None,
}
_COPIES: dict[type[exp.Expr], int] = {
    **dict.fromkeys(
        [exp.Xor, exp.Greatest, exp.Least, exp.Nullif, exp.IntDiv, exp.Between, exp.Extract, exp.Cast], 2
    ),
    **dict.fromkeys([exp.Substring, exp.StrPosition], 4),
}
"""How many copies of an operand the translation of each may make."""
