"""MySQL's intervals and date formats, in DuckDB's terms."""

import re

from sqlglot import exp

from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions import PREFIX

_MONTHS = {"MONTH": 1, "QUARTER": 3, "YEAR": 12}
_DAYS = {"DAY": 1, "WEEK": 7}
_MICROSECONDS = {"MICROSECOND": 1, "SECOND": 10**6, "MINUTE": 60 * 10**6, "HOUR": 3600 * 10**6}
_DAY_PARTS = {
    "Y": "%Y", "y": "%y", "m": "%m", "c": "%-m", "M": "%B", "b": "%b", "d": "%d", "e": "%-d", "j": "%j",
    "W": "%A", "a": "%a", "w": "%w", "U": "%U", "x": "%G", "v": "%V", "%": "%%",
}  # fmt: skip
_TIME_PARTS = {
    "H": "%H", "k": "%-H", "h": "%I", "I": "%I", "l": "%-I", "i": "%M", "s": "%S", "S": "%S", "f": "%f",
    "p": "%p", "T": "%H:%M:%S", "r": "%I:%M:%S %p",
}  # fmt: skip
_ONLY_READ = {"X": "%Y", "V": "%U"}


def call(name: str, *arguments: exp.Expr) -> exp.Expr:
    """Of a function of DuckDB's, or of a macro."""
    return exp.Anonymous(this=name, expressions=list(arguments))


def cast(value: exp.Expr, to: str) -> exp.Expr:
    return exp.Cast(this=value, to=exp.DataType.build(to, dialect="duckdb"))


def unit_of(node: exp.Expr | None) -> str:
    unit = node.name.upper().removeprefix("SQL_TSI_") if node else ""
    if unit not in (*_MONTHS, *_DAYS, *_MICROSECONDS):
        raise unsupported(f"the unit of time {unit!r}")
    return unit


def later(moment: exp.Expr, amount: exp.Expr, unit: str, sign: int = 1) -> exp.Expr:
    counted = cast(amount, "DECIMAL(24, 6)" if unit == "SECOND" else "BIGINT")
    factor = sign * (_MONTHS | _DAYS | _MICROSECONDS)[unit]
    total = cast(exp.Mul(this=counted, expression=exp.Literal.number(factor)), "BIGINT")
    if unit in _MICROSECONDS:
        return call(f"{PREFIX}_later_in_day", moment, call("to_microseconds", total))
    return call(
        f"{PREFIX}_later", moment, call("to_months" if unit in _MONTHS else "to_days", cast(total, "INTEGER"))
    )


def between(unit: str, start: exp.Expr, end: exp.Expr) -> exp.Expr:
    """In whole units."""
    start, end = cast(start, "TIMESTAMP"), cast(end, "TIMESTAMP")
    if unit in _MONTHS:
        span, size = call(f"{PREFIX}_months", start, end), _MONTHS[unit]
    else:
        span = call("date_diff", exp.Literal.string("microsecond"), start, end)
        size = _MICROSECONDS.get(unit) or _DAYS[unit] * 24 * _MICROSECONDS["HOUR"]
    return exp.Paren(this=exp.IntDiv(this=span, expression=exp.Literal.number(size)))


def formatted(moment: exp.Expr, pattern: exp.Expr) -> exp.Expr:
    return call("strftime", cast(moment, "TIMESTAMP"), _pattern(pattern, _DAY_PARTS | _TIME_PARTS))


def read(text: exp.Expr, pattern: exp.Expr) -> exp.Expr:
    moment = call("strptime", text, _pattern(pattern, _DAY_PARTS | _TIME_PARTS | _ONLY_READ))
    parts = set(re.findall("%(.)", pattern.name))
    if parts.isdisjoint(_TIME_PARTS):
        return cast(moment, "DATE")
    return cast(moment, "TIME") if parts <= _TIME_PARTS.keys() else moment


def _pattern(pattern: exp.Expr, parts: dict[str, str]) -> exp.Expr:
    if not pattern.is_string:
        raise SqlError(Code.UNSUPPORTED, "A date's format must be a constant.")
    if unknown := set(re.findall("%(.?)", pattern.name, re.DOTALL)) - parts.keys():
        raise unsupported(f"%{min(unknown)} in a date's format")
    return exp.Literal.string(re.sub("%(.)", lambda match: parts[match[1]], pattern.name))
