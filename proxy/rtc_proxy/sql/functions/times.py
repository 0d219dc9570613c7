"""The functions of times, which in MySQL are also durations of up to 838 hours either way."""

from dataclasses import replace
from datetime import timedelta
from functools import partial

from rtc_proxy.sql.column_types import DATETIME, INTEGER, TIME
from rtc_proxy.sql.errors import Code, SqlError, incorrect
from rtc_proxy.sql.functions.intervals import as_microseconds, within_calendar
from rtc_proxy.sql.functions.registry import function, template
from rtc_proxy.sql.values.conversions import (
    as_datetime,
    as_integer,
    as_text,
    as_time,
    fraction_digits,
    with_fraction_digits,
)
from rtc_proxy.sql.values.python_functions import Micros, in_python
from rtc_proxy.sql.values.temporal_text import (
    HOUR,
    LONGEST_TIME,
    SECOND,
    datetime_in_time,
    datetime_text,
    parse_time,
    time_text,
)
from rtc_proxy.sql.values.value import Value, build, integer_type

template("hour", f"abs({{0}}) // {HOUR}", integer_type(3), as_time)
template("minute", f"abs({{0}}) // {60 * SECOND} % 60", integer_type(2), as_time)
template("second", f"abs({{0}}) // {SECOND} % 60", integer_type(2), as_time)
template("microsecond", f"abs({{0}}) % {SECOND}", integer_type(6), as_time)
template("time_to_sec", f"{{0}} // {SECOND}", integer_type(9), as_time)


def _limited(micros: Value, digits: int) -> Value:
    sql = f"CASE WHEN abs({{0}}) > {LONGEST_TIME} THEN sign({{0}}) * {LONGEST_TIME} ELSE {{0}} END"
    return build(sql, replace(TIME, scale=digits), micros)


def _digits(*times: Value) -> int:
    return max(fraction_digits(x, of_time=True) for x in times)


@function("time")
def time_part(value: Value) -> Value:
    digits = _digits(value)
    return build("{0}", replace(TIME, scale=digits), with_fraction_digits(as_time(value), digits))


@function("sec_to_time")
def seconds_as_time(seconds: Value) -> Value:
    return _limited(*as_microseconds(seconds))


@function("maketime")
def make_time(hours: Value, minutes: Value, seconds: Value) -> Value:
    micros, digits = as_microseconds(seconds)
    sql = f"""CASE WHEN {{1}} BETWEEN 0 AND 59 AND {{2}} BETWEEN 0 AND {60 * SECOND - 1}
        THEN (abs({{0}}) * {HOUR} + {{1}} * {60 * SECOND} + {{2}})
            * CASE WHEN {{0}} < 0 THEN -1 ELSE 1 END END"""
    return _limited(build(sql, INTEGER, as_integer(hours), as_integer(minutes), micros), digits)


@in_python
def _duration_in(text: str) -> Micros | None:
    """Parses a duration that is to be added. It must be a time, so a datetime gives NULL."""
    parsed = None if datetime_in_time(text) else parse_time(text)
    return Micros(parsed[0]) if parsed else None


def _duration(value: Value) -> Value:
    if value.type.name in ("date", "datetime"):
        raise SqlError(Code.BAD_VALUE, "Only a time can be added to a date or a time.")
    return _duration_in(value) if value.type.is_text else as_time(value)


@in_python
def _add_to_text(text: str, micros: Micros) -> str:
    """Adds a duration to a datetime or a time that is given as a text. The sum is a text too."""
    if parsed := datetime_in_time(text):
        try:
            moment = parsed.moment + timedelta(microseconds=micros)
        except OverflowError:
            raise SqlError(Code.OUT_OF_RANGE, "The sum lies outside the years 1 to 9999.") from None
        return datetime_text(moment, 6 if moment.microsecond else 0)
    if not (time := parse_time(text)):
        raise incorrect("TIME", text)
    total = max(-LONGEST_TIME, min(time[0] + micros, LONGEST_TIME))
    return time_text(total, 6 if total % SECOND else 0)


def _add_time(sign: str, value: Value, duration: Value) -> Value:
    micros = build(f"{sign}{{0}}", TIME, _duration(duration))
    if not value.type.is_temporal:
        return replace(_add_to_text(as_text(value), micros), is_temporal_text=True)
    digits = _digits(value, duration)
    if value.type.name == "time":
        return _limited(build("{0} + {1}", TIME, value, micros), digits)
    return _after(value, micros, digits)


def _after(value: Value, micros: Value, digits: int) -> Value:
    moment = build("{0} + to_microseconds({1})", DATETIME, as_datetime(value), micros)
    return within_calendar(moment, replace(DATETIME, scale=digits))


function("addtime")(partial(_add_time, ""))
function("subtime")(partial(_add_time, "-"))


@function("timestamp")
def timestamp(value: Value, duration: Value | None = None) -> Value:
    digits = fraction_digits(value)
    if duration:
        return _after(value, _duration(duration), max(digits, _digits(duration)))
    return build("{0}", replace(DATETIME, scale=digits), with_fraction_digits(as_datetime(value), digits))


@in_python
def _difference_of_texts(later: str, earlier: str) -> Micros | None:
    first, second = datetime_in_time(later), datetime_in_time(earlier)
    if first and second:
        return Micros((first.moment - second.moment) // timedelta.resolution)
    start, end = parse_time(earlier), parse_time(later)
    return Micros(end[0] - start[0]) if start and end and not first and not second else None


@function("timediff")
def time_difference(later: Value, earlier: Value) -> Value:
    """Compiles TIMEDIFF. MySQL gives NULL unless both values are times, or datetimes, or dates."""
    names = {later.type.name, earlier.type.name}
    if names == {"time"}:
        micros = build("{0} - {1}", TIME, later, earlier)
    elif names in ({"date"}, {"datetime"}):
        micros = build("date_diff('microsecond', {1}, {0})", TIME, as_datetime(later), as_datetime(earlier))
    elif "date" in names or later.type.is_number or earlier.type.is_number:
        raise SqlError(Code.BAD_VALUE, "TIMEDIFF takes two times, two datetimes or two dates.")
    else:
        micros = _difference_of_texts(as_text(later), as_text(earlier))
    return _limited(micros, _digits(later, earlier))
