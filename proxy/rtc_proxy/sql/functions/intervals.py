"""Compiles INTERVAL, and the addition of an interval to a date or a time."""

import calendar
import re
from dataclasses import replace
from datetime import datetime, timedelta

from rtc_proxy.sql.column_types import DATE, DATETIME, INTEGER, TIME, SqlType
from rtc_proxy.sql.errors import Code, unsupported
from rtc_proxy.sql.values.conversions import as_datetime, as_decimal, as_integer, as_number, as_text, not_a_time
from rtc_proxy.sql.values.python_functions import in_python
from rtc_proxy.sql.values.temporal_text import (
    DAY,
    HOUR,
    LONGEST_TIME,
    SECOND,
    ZeroDate,
    datetime_text,
    parse_datetime,
)
from rtc_proxy.sql.values.value import Value, build, cast, failure

MONTHS = {"YEAR": 12, "QUARTER": 3, "MONTH": 1}
MICROSECONDS = {
    "WEEK": 7 * DAY,
    "DAY": DAY,
    "HOUR": HOUR,
    "MINUTE": 60 * SECOND,
    "SECOND": SECOND,
    "MICROSECOND": 1,
}
_SIZES = MONTHS | MICROSECONDS
_CLOCK = ["DAY", "HOUR", "MINUTE", "SECOND", "MICROSECOND"]
_FIELDS = {
    **{unit: [unit] for unit in _SIZES},
    "YEAR_MONTH": ["YEAR", "MONTH"],
    **{f"{_CLOCK[x]}_{_CLOCK[y]}": _CLOCK[x : y + 1] for y in range(len(_CLOCK)) for x in range(y)},
}
_ALL_YEARS = 10_000


def fields_of(unit: str) -> list[str]:
    if unit not in _FIELDS:
        raise unsupported(f"the unit of time {unit!r}")
    return _FIELDS[unit]


def as_microseconds(seconds: Value, truncate: bool = False) -> tuple[Value, int]:
    """Returns `seconds` in microseconds, and the number of digits after the point that MySQL expects."""
    number = seconds if seconds.type.is_text else as_number(seconds)
    if number.type.is_whole:
        return build(f"{{0}} * {SECOND}", INTEGER, number), 0
    digits = min(number.type.scale, 6) if number.type.is_exact else 6
    sql = f"trunc({{0}} * {SECOND})" if truncate else f"{{0}} * {SECOND}"
    return cast(sql, INTEGER, as_decimal(number, 12, 18)), digits


@in_python
def _interval_in(text: str, unit: str) -> int | None:
    """Parses an interval into months or microseconds.

    The fields that are missing are the largest ones, so '1 2' DAY_SECOND is 1:02.
    """
    fields, numbers = _FIELDS[unit], re.findall("[0-9]+", text)
    if len(numbers) > len(fields) or any(len(x) > 18 for x in numbers):
        return None
    if numbers and fields[-1] == "MICROSECOND":
        numbers[-1] = numbers[-1].ljust(6, "0")
    total = sum(int(x) * _SIZES[name] for x, name in zip(reversed(numbers), reversed(fields), strict=False))
    return None if total > _ALL_YEARS * 366 * DAY else -total if text.lstrip().startswith("-") else total


@in_python
def _later_text(text: str, months: int, micros: int, has_time: bool, may_be_time: bool) -> str | None:
    """Adds an interval to a date that is given as a text. The sum is a text, with as many parts as it needs."""
    try:
        parsed = parse_datetime(text)
    except ZeroDate as error:
        if error.only_year:
            raise
        return None
    if may_be_time and "-" not in text[1:]:
        raise unsupported("an INTERVAL after a time that is calculated from a text. Cast the text to TIME")
    if not parsed:
        return None
    year, month = divmod(parsed.moment.year * 12 + parsed.moment.month - 1 + months, 12)
    moment: datetime | None = None
    if 1 <= year < _ALL_YEARS:
        day = min(parsed.moment.day, calendar.monthrange(year, month + 1)[1])
        moment = parsed.moment.replace(year, month + 1, day)
    if year == 0 or (moment and -366 * DAY <= (moment - datetime.min) // timedelta.resolution + micros < 0):
        raise ZeroDate("The sum")
    try:
        moment = moment and moment + timedelta(microseconds=micros)
    except OverflowError:
        return None
    if not moment:
        return None
    return (
        datetime_text(moment, 6 if moment.microsecond else 0)
        if has_time or parsed.has_time
        else str(moment.date())
    )


def _amount(amount: Value, unit: str) -> tuple[Value, int]:
    """Returns the amount in months or microseconds, and the fractional digits of seconds that the sum needs."""
    fields = fields_of(unit)
    digits = 6 if fields[-1] == "MICROSECOND" else 0
    if len(fields) > 1:
        return _interval_in(as_text(amount), unit), digits
    if unit == "SECOND":
        return as_microseconds(amount, truncate=True)
    most = _ALL_YEARS * (12 if unit in MONTHS else 366 * DAY) // _SIZES[unit]
    return build(
        f"CASE WHEN abs({{0}}) <= {most} THEN {{0}} * {_SIZES[unit]} END", INTEGER, as_integer(amount)
    ), digits


def later(value: Value, amount: Value, unit: str, sign: int = 1) -> Value:
    count, digits = _amount(amount, unit)
    count = count if sign > 0 else build("-{0}", INTEGER, count)
    fields, kind = fields_of(unit), value.type
    in_months, has_time = fields[0] in MONTHS, fields[-1] not in (*MONTHS, "WEEK", "DAY")
    digits = max(digits, kind.scale)
    if not kind.is_temporal:
        if kind.is_text and value.converter:
            # This call only checks each branch of an IF or a CASE, so its result is not used.
            value.converter(_date_or_text)
        text = as_text(value) if not kind.is_number else _number_as_text(value)
        moved = _later_text(
            text, count if in_months else 0, 0 if in_months else count, has_time, value.is_temporal_text
        )
        return replace(moved, is_temporal_text=True)
    if kind.name == "time" and has_time and (fields[0] != "DAY" or fields[-1] == "MICROSECOND"):
        total = build("{0} + {1}", INTEGER, value, count)
        return build(
            f"CASE WHEN abs({{0}}) <= {LONGEST_TIME} THEN {{0}} END", replace(TIME, scale=digits), total
        )
    span = "to_months(CAST({1} AS INTEGER))" if in_months else "to_microseconds({1})"
    moment = build(f"{{0}} + {span}", DATETIME, as_datetime(value), count)
    return within_calendar(moment, DATE if kind == DATE and not has_time else replace(DATETIME, scale=digits))


def _date_or_text(branch: Value) -> Value:
    """Refuses a number or a time as a branch of a choice that an interval is added to.

    MySQL reads different dates from a number and from its text.
    """
    if branch.type.is_number:
        raise unsupported("an INTERVAL after a choice between a number and a text. Cast them to one type")
    return not_a_time(branch)


def _number_as_text(value: Value) -> Value:
    return build("replace({0}, ' 00:00:00', '')", as_text(value).type, as_text(as_datetime(value)))


def within_calendar(moment: Value, kind: SqlType) -> Value:
    """Casts `moment` to `kind`. As in MySQL, it is NULL after the year 9999 and before the year 0."""
    year_zero = failure(Code.BAD_VALUE, ZeroDate("The sum").msg)
    return cast(
        f"CASE WHEN year({{0}}) = 0 THEN {year_zero} WHEN year({{0}}) BETWEEN 1 AND 9999 THEN {{0}} END",
        kind,
        moment,
    )
