"""MySQL's implicit conversions: what a value of any type is as a text, a number, a date or a condition."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from rtc_proxy.sql.column_types import BOOLEAN, DATE, DATETIME, DOUBLE, INTEGER, NULL, TEXT, TIME, SqlType
from rtc_proxy.sql.errors import Code, SqlError, incorrect, unsupported
from rtc_proxy.sql.values import number_text, temporal_text
from rtc_proxy.sql.values.context import CURRENT
from rtc_proxy.sql.values.python_functions import Micros, in_python
from rtc_proxy.sql.values.temporal_text import ZeroDate, parse_datetime, parse_time
from rtc_proxy.sql.values.value import Value, build, cast, decimal_type, failure, integer_type, literal

_double_in = in_python(number_text.double_in)
_integer_in = in_python(number_text.integer_in)
_time_text = in_python(temporal_text.time_text)


@in_python
def _double_text(number: float) -> str:
    return number_text.double_text(number)


@in_python
def _decimal_in(text: str, whole_digits: int, scale: int) -> str:
    number = number_text.rounded(number_text.decimal_in(text), scale)
    if number.copy_abs() >= 10**whole_digits:
        raise SqlError(
            Code.OUT_OF_RANGE,
            f"The value {number} is out of range for DECIMAL({whole_digits + scale}, {scale}).",
        )
    return f"{number:f}"


@in_python
def _datetime_in(text: str, zero_is_null: bool, must_be_date: bool) -> datetime | None:
    try:
        parsed = parse_datetime(text)
    except ZeroDate as error:
        if zero_is_null and not error.only_year:
            return None
        raise
    if must_be_date and not (parsed and ("-" in text[1:] or ":" not in text)):
        raise incorrect("DATETIME", text)
    return parsed.moment if parsed else None


@in_python
def _date_digits(number: int) -> str | None:
    """Pads a number to a date's digits.

    MySQL reads it as YYMMDD or YYYYMMDD, with or without HHMMSS after it.
    """
    width = next((x for x in (6, 8, 12, 14) if len(str(number)) <= x), None)
    return str(number).zfill(width) if width and number >= 0 else None


@in_python
def _time_in(text: str, may_be_date: bool) -> Micros | None:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII):
        # MySQL reads the year of a date in a plain text as minutes and seconds.
        text = "00:00:00" if may_be_date else text[:4]
    parsed = parse_time(text)
    return Micros(parsed[0]) if parsed else None


def shown(value: Value) -> Value:
    """Rounds off a quotient's hidden digits, as MySQL does when it shows, stores, groups or sorts the value."""
    return cast("{0}", replace(value.type, hidden=0), value) if value.type.hidden else value


def as_text(value: Value) -> Value:
    kind = value.type
    if kind.is_text:
        return value
    if value.converter and kind.is_number:
        return value.converter(as_text)
    match kind.name:
        case "boolean":
            return cast("{0}", TEXT, as_integer(value))
        case "double":
            return _double_text(value)
        case "datetime":
            length = 19 + kind.scale + bool(kind.scale)
            return build(f"left(strftime({{0}}, '%Y-%m-%d %H:%M:%S.%f'), {length})", TEXT, value)
        case "time":
            return _time_text(value, kind.scale)
    return cast("{0}", TEXT, shown(value))


def as_number(value: Value) -> Value:
    """Converts to an integer, a decimal or a double. A date or a time becomes its digits, as 20240229."""
    kind = value.type
    if kind.is_temporal and value.converter:
        return value.converter(as_number)
    if kind.is_temporal:
        digits = {"date": 8, "datetime": 14, "time": 7}[kind.name]
        if 0 < kind.scale < 6:
            value = with_fraction_digits(value, kind.scale)
        marks = ":" if kind.name == "time" else "[-: ]"
        result = decimal_type(digits, kind.scale) if kind.scale else integer_type(digits)
        return cast(f"regexp_replace({{0}}, '{marks}', '', 'g')", result, as_text(value))
    if kind.name == "boolean":
        return (
            literal(int(value.literal)) if type(value.literal) is bool else cast("{0}", integer_type(1), value)
        )
    return value if kind.is_number else as_double(value)


def number_text_of(value: Value) -> Value:
    """Returns the text from which the value is read as a number."""
    if value.is_temporal_text:
        raise unsupported("numbers from a date that is calculated from a text. Cast the text to DATETIME")
    if value.type.is_text:
        return value.converter(number_text_of) if value.converter else value
    return cast("{0}", TEXT, as_number(value))


def as_double(value: Value) -> Value:
    if value.converter:
        return value.converter(as_double)
    if value.type.is_text:
        return _double_in(number_text_of(value))
    if value.type.is_temporal:
        value = as_number(value)
    if value.type.name == "decimal":
        # DuckDB's direct cast divides by a power of ten, and so can miss the nearest double.
        return cast("CAST({0} AS VARCHAR)", DOUBLE, value)
    return value if value.type == DOUBLE else cast("{0}", DOUBLE, value)


def as_integer(value: Value) -> Value:
    """Converts to an integer.

    A decimal's half rounds away from zero, a double's to even. A text is truncated.
    """
    if value.converter:
        return value.converter(as_integer)
    if value.type.is_text:
        return _integer_in(number_text_of(value))
    if value.type.is_temporal and value.type.scale:
        # MySQL may or may not carry a rounded second into the minutes.
        unclear = failure(Code.BAD_VALUE, "A time just before a full minute has no clear value as an integer.")
        digits = cast("{0}", INTEGER, as_number(value))
        return build(f"CASE WHEN abs({{0}}) % 100 = 60 THEN {unclear} ELSE {{0}} END", INTEGER, digits)
    number = as_number(value)
    return number if number.type.name == "integer" else cast("{0}", INTEGER, number)


def with_own_integer(value: Value, whole: Value) -> Value:
    """Returns `value`, but `as_integer` reads `whole` from it, since MySQL doesn't round every number."""
    return replace(value, converter=lambda convert: convert(whole if convert is as_integer else value))


def as_decimal(value: Value, whole_digits: int, scale: int) -> Value:
    """Converts to a decimal, rounded to `scale`.

    More than `whole_digits` digits before the point are an error.
    """
    text = number_text_of(value)
    return cast("{0}", decimal_type(whole_digits, scale), _decimal_in(text, whole_digits, scale))


def as_truth(value: Value) -> Value:
    return value if value.type == BOOLEAN else build("{0} <> 0", BOOLEAN, as_number(value))


def fraction_digits(value: Value, of_time: bool = False) -> int:
    """Returns the number of digits after the seconds that MySQL expects of the value as a date or a time."""
    if value.type.is_text and value.is_constant and (text := value.constant()) is not None:
        parsed = (
            parse_time(text if ":" in text else text.partition("-")[0] or text)
            if of_time
            else parse_datetime(text)
        )
        return parsed[-1] if parsed else 6
    return 6 if value.type.is_text or value.type == DOUBLE else min(value.type.scale, 6)


def not_a_time(branch: Value) -> Value:
    """Refuses a time as a branch of a choice that is read as a date. MySQL would add today's date to it."""
    if branch.type.name == "time":
        raise unsupported("dates from a choice between a time and other types")
    return branch


def as_datetime(value: Value, zero_is_null: bool = True, must_be_date: bool = False) -> Value:
    """Converts to a datetime.

    Most of MySQL's functions give NULL for '2024-00-00'. The others pass `zero_is_null=False`, which makes such
    a date an error.
    """
    kind = value.type
    if kind.name == "datetime":
        return value
    if kind.name == "time":
        context = CURRENT.get()
        context.repeatable = False
        today = literal(datetime.combine(context.now, datetime.min.time()))
        return build("{0} + to_microseconds({1})", replace(DATETIME, scale=kind.scale), today, value)
    if kind.is_text and value.converter:
        return value.converter(lambda x: as_datetime(not_a_time(x), zero_is_null, must_be_date)).typed(DATETIME)
    if kind.is_text:
        return _datetime_in(value, zero_is_null, must_be_date or value.is_temporal_text)
    if kind.is_whole:
        return _datetime_in(
            _date_digits(as_integer(value)), zero_is_null, False, result=replace(DATETIME, scale=0)
        )
    if kind.is_number:
        raise unsupported("dates from numbers with a fraction. Cast the number to SIGNED")
    return cast("{0}", replace(DATETIME, scale=0), value)


def as_date(value: Value) -> Value:
    return value if value.type == DATE else cast("{0}", DATE, as_datetime(value))


def as_time(value: Value) -> Value:
    kind = value.type
    if kind.name == "time":
        return value
    if kind.is_temporal and value.converter:
        return value.converter(as_time)
    if kind.is_temporal:
        micros = "date_diff('microsecond', date_trunc('day', {0}), {0})"
        return build(micros, replace(TIME, scale=kind.scale), as_datetime(value))
    if kind.is_number:
        raise unsupported("times from numbers. Use SEC_TO_TIME or MAKETIME")
    if value.converter:
        return value.converter(as_time).typed(TIME)
    return _time_in(as_text(value), value.is_temporal_text)


def with_fraction_digits(value: Value, digits: int) -> Value:
    """Rounds the seconds of a time or a datetime to this many digits after the point."""
    kind, step = replace(value.type, scale=digits), 10 ** (6 - digits)
    # A time from a quotient may hold more digits than it shows, so any fraction is rounded.
    if digits == 6 or not value.type.scale:
        return value.typed(kind)
    if kind.name == "time":
        return build(f"sign({{0}}) * ((abs({{0}}) + {step // 2}) // {step} * {step})", kind, value)
    later = build(f"{{0}} + to_microseconds({step // 2})", kind, value)
    return build(
        f"CASE WHEN year({{0}}) <= 9999 THEN {{0}} - to_microseconds(microsecond({{0}}) % {step}) END",
        kind,
        later,
    )


def common_type(kinds: Sequence[SqlType]) -> SqlType:
    """Returns the type of a CASE, a COALESCE or a UNION whose branches have these types."""
    kinds = [kind for kind in kinds if kind != NULL]
    if len(set(kinds)) < 2:
        return kinds[0] if kinds else NULL
    scale = max(kind.scale for kind in kinds)
    if all(kind.is_exact for kind in kinds):
        whole_digits = max(kind.precision - kind.scale for kind in kinds)
        if all(kind.is_whole for kind in kinds):
            return integer_type(whole_digits)
        return decimal_type(whole_digits, scale, max(kind.held_scale for kind in kinds) - scale)
    if all(kind.is_number for kind in kinds):
        return DOUBLE
    if all(kind.is_temporal for kind in kinds):
        return SqlType("time" if all(kind.name == "time" for kind in kinds) else "datetime", scale=scale)
    return TEXT


def as_type(value: Value, kind: SqlType) -> Value:
    if kind.is_text:
        return as_text(value)
    if value.type.name == kind.name and value.type.in_duckdb == kind.in_duckdb:
        return value.typed(kind)
    if value.type == NULL:
        return cast("{0}", kind, value)
    if kind.name == "decimal":
        exact = value.type.is_exact
        return cast("{0}", kind, value) if exact else as_decimal(value, kind.precision - kind.scale, kind.scale)
    conversions = {
        "integer": as_integer, "double": as_double, "boolean": as_truth,
        "date": as_date, "datetime": as_datetime, "time": as_time,
    }  # fmt: skip
    return conversions[kind.name](value).typed(kind)
