"""Parses and formats dates and times as MySQL does."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from rtc_proxy.sql.column_types import time_of_day
from rtc_proxy.sql.errors import Code, SqlError, incorrect

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
LONGEST_TIME = 839 * HOUR - SECOND
PUNCTUATION = r"!-/:-@\[-`{-~"
_MARKS, _GAP = f"[{PUNCTUATION}]", rf"[\s{PUNCTUATION}]"
_DELIMITED = re.compile(
    rf"(\d+){_MARKS}+(\d+){_MARKS}+(\d+)(?:(?:T|{_GAP}+)(\d+)(?:{_MARKS}+(\d+)(?:{_MARKS}+(\d+)(?:\.(\d*))?)?)?)?",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d[\dT]*)(?:\.|\Z)", re.ASCII)
"""A text that starts with this pattern has fields of a fixed width, as 20240229 has."""
_FIXED_WIDTH = {
    width: re.compile(
        rf"(\d{{1,{width}}}+){_MARKS}*(\d\d?+){_MARKS}*(\d\d?+)"
        rf"(?:(?:T|{_GAP}*)(\d\d?+)(?:{_MARKS}*(\d\d?+)(?:{_MARKS}*(\d\d?+)(?:\.(\d*))?)?)?)?",
        re.ASCII,
    )
    for width in (2, 4)
}
_ZONE = re.compile(r"(?!-00:00|-14|\+14:(?!00))([+-])(0\d|1[0-4]):([0-5]\d)\s*", re.ASCII)
"""MySQL's manual allows the offsets from -13:59 to +14:00, except -00:00."""
_CLOCK = re.compile(r"(?:(\d+)\s+(?=\d.)|(?=\d+:\d))(\d+)(?::(\d+)(?::(\d+))?)?(?:\.(\d*))?", re.ASCII)
_PACKED_CLOCK = re.compile(r"(?=[\d.])(\d*)(?:\.(\d*))?", re.ASCII)
_DATE_AND_TIME = re.compile(
    r"(\d\d){1,2}[-/]\d\d?[-/]\d\d?[ T]\d\d?(:\d\d?(:\d\d?(\.\d*)?(Z|[+-]\d\d:\d\d)?)?)?|(\d\d){6,7}(\.\d*)?",
    re.ASCII,
)
"""This matches a datetime with delimiters, as 2024-02-29 10:30 is, or with digits alone, as 20240229103000."""
_LONGEST_FIELD = 18


class ZeroDate(SqlError):
    """MySQL has dates with a year, a month or a day of 0, which no calendar and few clients can hold."""

    def __init__(self, shown: str, only_year: bool = False) -> None:
        self.only_year = only_year
        super().__init__(
            Code.BAD_VALUE, f"{shown[:100]} would be a date with a year, a month or a day of 0. There are none."
        )


class Parsed(NamedTuple):
    moment: datetime
    has_time: bool
    digits: int
    """The text has this many digits after the point, counted up to 6."""


def full_year(year: int) -> int:
    """Expands a year of two digits, which MySQL takes to lie between 1970 and 2069."""
    return year + (2000 if year < 70 else 1900)


def microseconds_in(fraction: str) -> int:
    return (int(fraction[:7].ljust(7, "0")) + 5) // 10


def parse_datetime(text: str) -> Parsed | None:
    """Parses the date that a text starts with, or returns None if it has no valid one.

    What follows a date is ignored, but other text than a zone after the seconds is an error.
    """
    text, offset = text.lstrip(" \t\r\n"), timedelta()
    compact = _COMPACT.match(text)
    width = compact and (4 if len(compact[1]) in (4, 8) or len(compact[1]) >= 14 else 2)
    if not (match := (_FIXED_WIDTH[width] if width else _DELIMITED).match(text)):
        return None
    fields, fraction = [x for x in match.groups()[:6] if x], match[7] or ""
    if max(map(len, fields)) > _LONGEST_FIELD:
        return None
    if len(fields) == 6 and (zone := _ZONE.fullmatch(text, match.end())):
        offset = int(zone[1] + "1") * timedelta(hours=int(zone[2]), minutes=int(zone[3]))
    elif len(fields) == 6 and text[match.end() :].strip() not in ("", "Z"):
        raise incorrect("DATETIME", text)
    elif len(fields) in (4, 5) and re.match(rf"{_MARKS}*\s", text[match.end() :], re.ASCII):
        # MySQL allows no space after the hours or the minutes.
        return None
    year, month, day, hour, minute, second = [*map(int, fields), 0, 0, 0][:6]
    year = full_year(year) if (width or len(fields[0])) == 2 else year
    if year > 9999 or month > 12 or day > 31 or hour > 23 or minute > 59 or second > 59:
        return None
    if not (year and month and day):
        raise ZeroDate(repr(text), only_year=bool(month and day))
    try:
        moment = datetime(year, month, day, hour, minute, second)
        moment += timedelta(microseconds=microseconds_in(fraction)) - offset
    except (ValueError, OverflowError):
        return None
    return Parsed(moment, len(fields) > 3, min(len(fraction), 6))


def parse_time(text: str) -> tuple[int, int] | None:
    """Parses a time into its microseconds and its number of digits after the point, or returns None."""
    if whole := datetime_in_time(text):
        return time_of_day(whole.moment), whole.digits
    text = text.strip(" \t\r\n")
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    if match := _CLOCK.match(text):
        *fields, fraction = match.groups("")
    elif match := _PACKED_CLOCK.match(text):
        packed, fraction = match.groups("")
        fields = ["", packed[:-4], packed[-4:-2], packed[-2:]]
    elif not re.match(r"[:\s]", text):
        return None
    # MySQL's guesses vary where a space follows the sign, other text follows a number, or a number is long.
    if not match or match.end() < len(text) or len(fraction) > 7 or max(map(len, fields)) > 5:
        raise incorrect("TIME", text)
    days, hours, minutes, seconds = [int(x or 0) for x in fields]
    if minutes > 59 or seconds > 59:
        return None
    total = days * DAY + hours * HOUR + (minutes * 60 + seconds) * SECOND + microseconds_in(fraction)
    return sign * min(total, LONGEST_TIME), min(len(fraction), 6)


def datetime_in_time(text: str) -> Parsed | None:
    """Parses a text of 12 or more characters with a date and a time, which MySQL also takes as a time.

    Only the regular forms count, since MySQL reads some irregular ones as a datetime and others as a number.
    """
    return parse_datetime(text) if len(text) >= 12 and _DATE_AND_TIME.fullmatch(text) else None


def time_text(micros: int, digits: int) -> str:
    seconds, fraction = divmod(abs(micros), SECOND)
    clock = f"{'-' if micros < 0 else ''}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{clock}.{fraction:06}"[: len(clock) + digits + bool(digits)]


def datetime_text(moment: datetime, digits: int) -> str:
    return moment.isoformat(" ", "microseconds")[: 19 + digits + bool(digits)]
