"""The functions that take dates apart, make them, and measure between them."""

import calendar
import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache, partial
from zoneinfo import ZoneInfo, available_timezones

from rtc_proxy.sql.column_types import DATE, DATETIME, INTEGER, TEXT
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions.date_formats import date_format
from rtc_proxy.sql.functions.information import unix_time
from rtc_proxy.sql.functions.intervals import MICROSECONDS, MONTHS, as_microseconds, fields_of
from rtc_proxy.sql.functions.registry import call, computed, function, template
from rtc_proxy.sql.functions.weeks import year_and_week
from rtc_proxy.sql.values.conversions import (
    as_date,
    as_datetime,
    as_integer,
    as_text,
    as_time,
    fraction_digits,
    with_own_integer,
)
from rtc_proxy.sql.values.python_functions import in_python
from rtc_proxy.sql.values.temporal_text import HOUR, SECOND, ZeroDate, full_year
from rtc_proxy.sql.values.value import Value, build, cast, decimal_type, integer_type, literal

_YEAR_ZERO = 365
"""TO_DAYS counts from the year 0, and Python's ordinals from the year 1."""
_LAST_UNIX_TIME = datetime(3001, 1, 19)
_LAST_UNIX_MICROS = int(_LAST_UNIX_TIME.replace(tzinfo=UTC).timestamp()) * SECOND
_DAYS = "(CAST({0} AS DATE) - DATE '0001-01-01' + 366)"
_with_parts = partial(as_datetime, zero_is_null=False)

function("date")(lambda x: build("{0}", DATE, as_date(x)))
template("year", "year({0})", integer_type(4), _with_parts)
template("quarter", "quarter({0})", integer_type(1), _with_parts)
template("month", "month({0})", integer_type(2), _with_parts)
template("day dayofmonth", "day({0})", integer_type(2), _with_parts)
template("dayofyear", "dayofyear({0})", integer_type(3), as_datetime)
template("dayofweek", "dayofweek({0}) + 1", integer_type(1), as_datetime)
template("weekday", "isodow({0}) - 1", integer_type(1), as_datetime)
template("weekofyear", "week({0})", integer_type(2), as_datetime)
template("dayname", "dayname({0})", TEXT, as_datetime)
template("monthname", "monthname({0})", TEXT, _with_parts)
template("last_day", "last_day({0})", DATE, _with_parts)
template("to_days", _DAYS, integer_type(7), as_datetime)
template("to_seconds", "date_diff('second', TIMESTAMP '0001-01-01', {0}) + 366 * 86400", INTEGER, as_datetime)
template("datediff", "{0} - {1}", integer_type(8), as_date, as_date)


@in_python
def _week(day: date, mode: int, with_year: bool) -> int:
    if not with_year:
        return year_and_week(day, mode)[1]
    year, week = year_and_week(day, {0: 2, 1: 3, 4: 6, 5: 7}.get(mode % 8, mode))
    return year * 100 + week


def _numbered_week(with_year: bool, value: Value, mode: Value | None = None) -> Value:
    number = build("coalesce({0}, 0)", INTEGER, as_integer(mode or literal(0)))
    return _week(as_date(value), number, with_year, result=integer_type(6))


function("week")(partial(_numbered_week, False))
function("yearweek")(partial(_numbered_week, True))


def _day_at(ordinal: int) -> date | None:
    return date.fromordinal(ordinal) if ordinal <= date.max.toordinal() else None


@computed("from_days")
def _from_days(days: int) -> date | None:
    if days <= _YEAR_ZERO or days > date.max.toordinal() + _YEAR_ZERO:
        raise ZeroDate(f"FROM_DAYS({days})")
    return _day_at(days - _YEAR_ZERO)


@computed("makedate")
def _make_date(year: int, day: int) -> date | None:
    if not 0 <= year <= 9999 or day < 1:
        return None
    return _day_at(date(full_year(year) if year < 100 else year, 1, 1).toordinal() + day - 1)


def _months_in(period: int) -> int:
    year, month = divmod(period, 100)
    if period <= 0 or not 1 <= month <= 12 or year > 9999:
        raise SqlError(Code.BAD_PARAMETERS, f"{period} is not a period, which is written YYMM or YYYYMM.")
    return (full_year(year) if year < 100 else year) * 12 + month - 1


@computed("period_add")
def _period_add(period: int, months: int) -> int:
    year, month = divmod(_months_in(period) + months, 12)
    if not 100 <= year <= 9999:
        raise SqlError(Code.OUT_OF_RANGE, "The result of PERIOD_ADD is out of range.")
    return year * 100 + month + 1


@computed("period_diff")
def _period_diff(later: int, earlier: int) -> int:
    return _months_in(later) - _months_in(earlier)


@function("unix_timestamp")
def unix_timestamp(value: Value | None = None) -> Value:
    """Compiles UNIX_TIMESTAMP.

    MySQL gives 0 for a date that its TIMESTAMP can't hold, and for a plain text that is no date.
    """
    if value is None:
        return unix_time()
    is_calculated = not (value.is_column or value.is_literal)
    digits, moment = fraction_digits(value), as_datetime(value, must_be_date=is_calculated)
    in_range = f"epoch_us({{1}}) BETWEEN {SECOND} AND {_LAST_UNIX_MICROS - 1}"
    micros = f"CASE WHEN {in_range} THEN epoch_us({{1}}) WHEN {{0}} IS NOT NULL THEN 0 END"
    kind = decimal_type(12, digits) if digits else integer_type(12)
    seconds = cast(f"CAST({micros} AS DECIMAL(20, 0)) * 0.000001", kind, value, moment)
    if not digits:
        return seconds
    # Where MySQL needs this decimal as an integer, it cuts the fraction off, though it rounds other decimals.
    return with_own_integer(seconds, cast("floor({0})", integer_type(12), seconds))


@function("from_unixtime")
def from_unix_time(seconds: Value, pattern: Value | None = None) -> Value:
    micros, digits = as_microseconds(seconds)
    sql = f"CASE WHEN {{0}} BETWEEN 0 AND {_LAST_UNIX_MICROS - 1} THEN make_timestamp({{0}}) END"
    moment = build(sql, replace(DATETIME, scale=digits), micros)
    return date_format(moment, pattern) if pattern else moment


@lru_cache(1)
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


@lru_cache(64)
def _zone(name: str) -> tzinfo | None:
    if match := re.fullmatch(r"([+-])([0-9]{1,2}):([0-5]?[0-9])", name):
        minutes = int(match[1] + "1") * (int(match[2]) * 60 + int(match[3]))
        return timezone(timedelta(minutes=minutes)) if -14 * 60 < minutes <= 14 * 60 else None
    if name.upper() in ("SYSTEM", "UTC"):
        return UTC
    return ZoneInfo(_zone_names()[name.lower()]) if name.lower() in _zone_names() else None


@in_python
def _convert_zone(moment: datetime, old_name: str, new_name: str) -> datetime | None:
    """Converts between time zones. MySQL leaves a time as it is if its TIMESTAMP can't hold that time."""
    old, new = _zone(old_name), _zone(new_name)
    if not old or not new:
        return None
    if not 1969 <= moment.year <= _LAST_UNIX_TIME.year:
        return moment
    instant = moment.replace(tzinfo=old).astimezone(UTC)
    if instant.astimezone(old).replace(tzinfo=None) != moment:
        raise SqlError(Code.BAD_VALUE, f"The clocks of {old_name} skip the time {moment}.")
    if not SECOND <= calendar.timegm(instant.timetuple()) * SECOND < _LAST_UNIX_MICROS:
        return moment
    return instant.astimezone(new).replace(tzinfo=None)


@function("convert_tz")
def convert_zone(value: Value, old: Value, new: Value) -> Value:
    kind = replace(DATETIME, scale=fraction_digits(value))
    return _convert_zone(as_datetime(value), as_text(old), as_text(new), result=kind)


def difference_in(unit: str, start: Value, end: Value) -> Value:
    """Compiles TIMESTAMPDIFF, which counts whole units."""
    if unit in MICROSECONDS:
        sql = f"date_diff('microsecond', {{0}}, {{1}}) // {MICROSECONDS[unit]}"
    elif unit in MONTHS:
        first, second = "(day({0}), CAST({0} AS TIME))", "(day({1}), CAST({1} AS TIME))"
        unfinished = f"""CASE WHEN {{1}} >= {{0}} AND {second} < {first} THEN 1
            WHEN {{1}} < {{0}} AND {second} > {first} THEN -1 ELSE 0 END"""
        sql = f"(date_diff('month', {{0}}, {{1}}) - {unfinished}) // {MONTHS[unit]}"
    else:
        raise unsupported(f"the unit {unit} in TIMESTAMPDIFF")
    return cast(sql, INTEGER, as_datetime(start), as_datetime(end))


def extract(unit: str, value: Value) -> Value:
    """Compiles EXTRACT.

    A unit such as HOUR_MINUTE gives the digits of its fields in a row, with the time's sign.
    """
    fields = fields_of(unit)
    if len(fields) == 1 and unit in (*MONTHS, "WEEK", "DAY"):
        return call(unit, [value])
    if unit == "YEAR_MONTH":
        return cast("year({0}) * 100 + month({0})", integer_type(6), _with_parts(value))
    parts = {
        "DAY": "{1}",
        "HOUR": f"abs({{0}}) // {HOUR}",
        "MINUTE": f"abs({{0}}) // {60 * SECOND} % 60",
        "SECOND": f"abs({{0}}) // {SECOND} % 60",
        "MICROSECOND": f"abs({{0}}) % {SECOND}",
    }
    sql = "0"
    for name in fields:
        sql = f"({sql}) * {SECOND if name == 'MICROSECOND' else 100} + {parts[name]}"
    arguments = [as_time(value)]
    if "DAY" in fields:
        if value.type.name not in ("date", "datetime"):
            raise unsupported(f"EXTRACT({unit} FROM …) of anything but a date. Cast the value to DATETIME")
        arguments.append(call("day", [value]))
    return cast(f"({sql}) * CASE WHEN {{0}} < 0 THEN -1 ELSE 1 END", integer_type(14), *arguments)
