"""DATE_FORMAT, TIME_FORMAT and STR_TO_DATE, with all of MySQL's codes and its English names."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache

from rtc_proxy.sql.column_types import DATE, DATETIME, TIME, time_of_day
from rtc_proxy.sql.errors import unsupported
from rtc_proxy.sql.functions.registry import function
from rtc_proxy.sql.functions.weeks import first_week, year_and_week
from rtc_proxy.sql.values.conversions import as_datetime, as_text, as_time
from rtc_proxy.sql.values.python_functions import Micros, in_python
from rtc_proxy.sql.values.temporal_text import HOUR, PUNCTUATION, SECOND, ZeroDate, full_year
from rtc_proxy.sql.values.value import Value, bounded, cast

_MONTHS = "January February March April May June July August September October November December".split()
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()
_SUFFIXES = {1: "st", 2: "nd", 3: "rd", 21: "st", 22: "nd", 23: "rd", 31: "st"}
_WEEK_MODES = {"U": 0, "u": 1, "V": 2, "v": 3}
_OF_A_DAY: dict[str, Callable[[date], object]] = {
    "Y": lambda x: f"{x.year:04}",
    "y": lambda x: f"{x.year % 100:02}",
    "m": lambda x: f"{x.month:02}",
    "c": lambda x: x.month,
    "M": lambda x: _MONTHS[x.month - 1],
    "b": lambda x: _MONTHS[x.month - 1][:3],
    "d": lambda x: f"{x.day:02}",
    "e": lambda x: x.day,
    "D": lambda x: f"{x.day}{_SUFFIXES.get(x.day, 'th')}",
    "j": lambda x: f"{x.timetuple().tm_yday:03}",
    "W": lambda x: _DAYS[x.weekday()],
    "a": lambda x: _DAYS[x.weekday()][:3],
    "w": lambda x: x.isoweekday() % 7,
    "U": lambda x: f"{year_and_week(x, 0)[1]:02}",
    "u": lambda x: f"{year_and_week(x, 1)[1]:02}",
    "V": lambda x: f"{year_and_week(x, 2)[1]:02}",
    "v": lambda x: f"{year_and_week(x, 3)[1]:02}",
    "X": lambda x: f"{year_and_week(x, 2)[0]:04}",
    "x": lambda x: f"{year_and_week(x, 3)[0]:04}",
}
_OF_A_TIME: dict[str, Callable[[int], object]] = {
    "H": lambda x: f"{x // HOUR:02}",
    "k": lambda x: x // HOUR,
    **dict.fromkeys("hI", lambda x: f"{x // HOUR % 12 or 12:02}"),
    "l": lambda x: x // HOUR % 12 or 12,
    "i": lambda x: f"{x // SECOND // 60 % 60:02}",
    **dict.fromkeys("sS", lambda x: f"{x // SECOND % 60:02}"),
    "f": lambda x: f"{x % SECOND:06}",
    "p": lambda x: "AM" if x // HOUR % 24 < 12 else "PM",
}
_SHORTHANDS = {"%T": "%H:%i:%s", "%r": "%h:%i:%s %p"}
_WITHOUT_A_DAY = {"Y": "0000", "y": "00", "m": "00", "c": "0", "d": "00", "e": "0"}
_GROWTH = 6
"""No format code gives more than this many times its own length."""


@lru_cache(64)
def _parts(pattern: str) -> list[str]:
    """Splits a pattern into parts, each of which is a code with its %, or one plain character."""
    spelled = re.sub("%.", lambda match: _SHORTHANDS.get(match[0], match[0]), pattern, flags=re.DOTALL)
    return re.findall("%?.", spelled, re.DOTALL)


def _written(day: date | None, micros: int, pattern: str) -> str | None:
    written: list[object] = []
    for part in _parts(pattern):
        code = part[1:]
        if code in _OF_A_TIME:
            written.append(_OF_A_TIME[code](micros))
        elif code not in _OF_A_DAY:
            written.append(part[-1])
        elif day or code in _WITHOUT_A_DAY:
            written.append(_OF_A_DAY[code](day) if day else _WITHOUT_A_DAY[code])
        else:
            return None
    return "".join(map(str, written)) or None


@in_python
def _date_format(moment: datetime, pattern: str) -> str | None:
    return _written(moment, time_of_day(moment), pattern)


@in_python
def _time_format(micros: Micros, pattern: str) -> str | None:
    text = _written(None, abs(micros), pattern)
    return f"-{text}" if text and micros < 0 else text


@function("date_format")
def date_format(value: Value, pattern: Value) -> Value:
    moment = as_datetime(value, zero_is_null=False)
    return bounded(f"{_GROWTH} * strlen({{1}})", f"{_date_format.name}({{0}}, {{1}})", moment, as_text(pattern))


@function("time_format")
def time_format(value: Value, pattern: Value) -> Value:
    sql = f"{_time_format.name}({{0}}, {{1}})"
    return bounded(f"{_GROWTH} * strlen({{1}})", sql, as_time(value), as_text(pattern))


_DIGITS = {"Y": 4, "X": 4, "x": 4, "j": 3, "f": 6, "w": 1, **dict.fromkeys("ymcdeDHkhIlisSUuVv", 2)}
_NAMES = {
    "M": _MONTHS,
    "b": [x[:3] for x in _MONTHS],
    "W": _DAYS,
    "a": [x[:3] for x in _DAYS],
    "p": ["AM", "PM"],
}
_SAME_FIELD = {
    "y": "Y", **dict.fromkeys("cMb", "m"), **dict.fromkeys("eD", "d"), **dict.fromkeys("aw", "W"),
    "k": "H", **dict.fromkeys("Il", "h"), "S": "s",
}  # fmt: skip
_SKIPPED = {".": f"[{PUNCTUATION}]*", "@": "[A-Za-z]*", "#": "[0-9]*"}


def _fields_in(text: str, pattern: str) -> dict[str, int] | None:
    """Returns the fields that `text` has by `pattern`, or None if it doesn't match.

    MySQL skips spaces before each part, stops where the text ends, and ignores what follows the pattern.
    """
    fields: dict[str, int] = {}
    for part in _parts(pattern):
        code, text = part[1:], text.lstrip(" \t\r\n")
        if not text:
            break
        if code in _DIGITS and (match := re.match(f"[0-9]{{1,{_DIGITS[code]}}}", text)):
            number = int(match[0].ljust(6, "0") if code == "f" else match[0])
            if code in "Yy" and len(match[0]) <= 2:
                number = full_year(number)
            if code == "w" and number > 6:
                return None
            text = text[match.end() + (2 if code == "D" else 0) :]
            fields[_SAME_FIELD.get(code, code)] = (number or 7) if code == "w" else number
        elif code in _NAMES and (match := re.match("[A-Za-z]{2}" if code == "p" else "[A-Za-z]+", text)):
            found = [n for n, name in enumerate(_NAMES[code], 1) if name.lower().startswith(match[0].lower())]
            if len(found) != 1 or (code == "p" and "h" not in fields):
                return None
            fields[_SAME_FIELD.get(code, code)], text = found[0], text[match.end() :]
        elif code in _SKIPPED:
            text = re.sub(f"^{_SKIPPED[code]}", "", text)
        elif code or not (part.isspace() or text.startswith(part)):
            return None
        elif not part.isspace():
            text = text[1:]
    return fields


def _day_from(fields: dict[str, int]) -> date:
    """Returns the day that the fields name. Raises ValueError if they name none."""
    week = next((code for code in _WEEK_MODES if code in fields), None)
    if week and "W" in fields:
        mode, year_code = _WEEK_MODES[week], {"V": "X", "v": "x"}.get(week, "Y")
        if year_code not in fields or fields[week] > 53 or (mode & 2 and not fields[week]):
            raise ValueError
        days = (fields[week] - 1) * 7 + (fields["W"] - mode % 2) % 7
        return date.fromordinal(first_week(fields[year_code], mode) + days)
    if fields.get("j"):
        return date(fields.get("Y", 0), 1, 1) + timedelta(fields["j"] - 1)
    if not fields.get("Y") and fields.get("m") and fields.get("d"):
        raise ZeroDate("A day with no year")
    return date(fields.get("Y", 0), fields.get("m", 0), fields.get("d", 0))


@in_python
def _str_to_date(text: str, pattern: str, has_day: bool) -> datetime | None:
    if (fields := _fields_in(text, pattern)) is None or not 1 <= fields.get("h", 1) <= 12:
        return None
    hour = fields["h"] % 12 + (12 if fields.get("p") == 2 else 0) if "h" in fields else fields.get("H", 0)
    try:
        day = _day_from(fields) if has_day else date(2000, 1, 1)
        return datetime(day.year, day.month, day.day, hour, *[fields.get(code, 0) for code in "isf"])  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        return None


@function("str_to_date")
def str_to_date(text: Value, pattern: Value) -> Value:
    """Compiles STR_TO_DATE. The codes in the pattern decide whether the result is a date, a time or both."""
    pattern = as_text(pattern)
    if not pattern.is_constant or (constant := pattern.constant()) is None:
        return _str_to_date(as_text(text), pattern, True)
    codes = {part[1:] for part in _parts(constant)}
    has_day, has_time = not codes.isdisjoint(_OF_A_DAY), not codes.isdisjoint(_OF_A_TIME)
    if has_time and has_day and codes & _OF_A_DAY.keys() <= set("deD"):
        raise unsupported("STR_TO_DATE of a day and a time with no month")
    digits = 6 if "f" in codes else 0
    moment = _str_to_date(
        as_text(text), pattern, has_day or not has_time, result=replace(DATETIME, scale=digits)
    )
    if not has_time:
        return cast("{0}", DATE, moment)
    return moment if has_day else as_time(moment).typed(replace(TIME, scale=digits))
