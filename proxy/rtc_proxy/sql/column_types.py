"""The SQL types of columns: which RDF terms fit each type, and how a column's type is declared or inferred."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Context, Decimal, Inexact, InvalidOperation
from typing import Any, NamedTuple

from rtc_proxy.errors import Problem
from rtc_proxy.results.reading import Term
from rtc_proxy.results.terms import XSD

DIGITS = 38
_MOST_SCALE = 30
_USUAL_SCALE = 6
_EXACT = Context(prec=DIGITS, traps=[Inexact, InvalidOperation])
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_DAY, _ZONE = r"([0-9]{4}-[0-9]{2}-[0-9]{2})", r"(Z|[+-][0-9]{2}:[0-9]{2})?"
_CLOCK = r"([0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{1,6})?)(?:(?<=\.[0-9]{6})0+)?"
_DATE, _MOMENT = re.compile(_DAY + _ZONE), re.compile(f"{_DAY}(?:[T ]{_CLOCK})?{_ZONE}")
_INTEGERS = """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger
    unsignedLong unsignedInt unsignedShort unsignedByte"""
_KINDS = {
    **{XSD + name: "integer" for name in _INTEGERS.split()},
    **{XSD + name: name.lower() for name in ("decimal", "double", "boolean", "date", "dateTime", "time")},
    XSD + "float": "double",
    XSD + "dateTimeStamp": "datetime",
}
_HOLDS = {
    "integer": {"integer"},
    "decimal": {"integer", "decimal"},
    "double": {"integer", "decimal", "double"},
    "boolean": {"boolean"},
    "date": {"date"},
    "datetime": {"date", "datetime"},
    "time": {"time"},
}
"""This maps each type to the kinds of literal that it is inferred for. The narrowest type comes first."""
_DECLARATIONS = re.compile(r"^[ \t]*#[ \t]*sql:(.*)", re.MULTILINE | re.IGNORECASE)
_DECLARATION = re.compile(r"\s*[?$]?(\w+)\s+([a-z]+)\s*(?:\(\s*(\d\d?)\s*,\s*(\d\d?)\s*\))?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class SqlType:
    name: str
    precision: int = 0
    """An integer or a decimal has at most this many digits."""
    scale: int = 0
    """A decimal, or the seconds of a time or a datetime, has this many digits after the point."""
    hidden: int = 0
    """MySQL keeps this many further digits of a quotient while it calculates, and doesn't show them."""

    def __str__(self) -> str:
        return f"decimal({self.precision},{self.scale})" if self.name == "decimal" else self.name

    @property
    def is_text(self) -> bool:
        return self.name in ("text", "iri")

    @property
    def is_whole(self) -> bool:
        return self.name in ("integer", "boolean")

    @property
    def is_exact(self) -> bool:
        return self.is_whole or self.name == "decimal"

    @property
    def is_number(self) -> bool:
        return self.is_exact or self.name == "double"

    @property
    def is_temporal(self) -> bool:
        return self.name in ("date", "datetime", "time")

    @property
    def held_scale(self) -> int:
        return self.scale + self.hidden

    @property
    def in_duckdb(self) -> str:
        """Returns the type in DuckDB.

        A time is a count of microseconds, since it may be negative or over a day.
        """
        if self.name == "decimal":
            return f"DECIMAL({DIGITS}, {self.held_scale})"
        names = {"integer": "BIGINT", "time": "BIGINT", "datetime": "TIMESTAMP", "null": "VARCHAR"}
        return "VARCHAR" if self.is_text else names.get(self.name, self.name.upper())

    @property
    def in_mysql(self) -> str:
        names = {"integer": "bigint", "boolean": "tinyint(1)", "datetime": "datetime(6)", "time": "time(6)"}
        return "text" if self.is_text else names.get(self.name, str(self))

    def value(self, term: Term, inferred: bool) -> Any:
        """Converts a term to a Python value of this type, which must not be a text type.

        Raises ValueError if the term doesn't fit. A declared type, unlike an inferred one, also reads strings.
        """
        if term["type"] in ("uri", "bnode", "triple"):
            raise ValueError
        if inferred and _KINDS.get(term.get("datatype", "")) not in _HOLDS[self.name]:
            raise ValueError
        text = term["value"].strip(" \t\r\n")
        try:
            return self._decimal(text) if self.name == "decimal" else _READERS[self.name](text)
        except ArithmeticError:
            raise ValueError from None

    def _decimal(self, text: str) -> Decimal:
        number = _EXACT.quantize(Decimal(_whole(_NUMBER, text)[0]), Decimal(1).scaleb(-self.scale))
        if number and number.adjusted() >= self.precision - self.scale:
            raise ValueError
        return number if number else number.copy_abs()


TEXT, INTEGER, DOUBLE = SqlType("text"), SqlType("integer", 19), SqlType("double")
BOOLEAN, DATE = SqlType("boolean", 1), SqlType("date")
DATETIME, TIME = SqlType("datetime", scale=6), SqlType("time", scale=6)
NULL = SqlType("null")
"""The literal NULL has this type, which takes on the type of whatever it is combined with."""
_NAMED = {each.name: each for each in (TEXT, SqlType("iri"), INTEGER, DOUBLE, BOOLEAN, DATE, DATETIME, TIME)}


class Source(NamedTuple):
    """The origin of a result's column. Drivers use it to tell columns of the same name apart."""

    schema: str = ""
    alias: str = ""
    table: str = ""
    column: str = ""


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType = TEXT
    inferred: bool = False
    source: Source = field(default_factory=Source, compare=False)


def _whole(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    if match := pattern.fullmatch(text):
        return match
    raise ValueError


def _integer(text: str) -> int:
    number = int(text) if text.isascii() and text.isdigit() else Decimal(_whole(_NUMBER, text)[0])
    if not -(2**63) <= number < 2**63 or number != int(number):
        raise ValueError
    return int(number)


def _double(text: str) -> float:
    if not math.isfinite(number := float(_whole(_NUMBER, text)[0])):
        raise ValueError
    return number


def _boolean(text: str) -> bool:
    return ("false", "true", "0", "1").index(text) % 2 == 1


def _datetime(text: str) -> datetime:
    """Parses a date or a datetime. One that has both a time and a zone is converted to UTC."""
    day, clock, zone = _whole(_MOMENT, text).groups("")
    if re.fullmatch(r"24:00:00[.0]*", clock):
        moment = datetime.fromisoformat(f"{day}T00:00:00{zone}") + timedelta(days=1)
    else:
        moment = datetime.fromisoformat(f"{day}T{clock}{zone}" if clock else day)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _time(text: str) -> int:
    return time_of_day(_datetime(f"2000-01-01T{text}"))


def time_of_day(moment: datetime) -> int:
    """Returns the microseconds since midnight."""
    return ((moment.hour * 60 + moment.minute) * 60 + moment.second) * 10**6 + moment.microsecond


_READERS: dict[str, Callable[[str], Any]] = {
    "integer": _integer,
    "double": _double,
    "boolean": _boolean,
    "date": lambda text: date.fromisoformat(_whole(_DATE, text)[1]),
    "datetime": _datetime,
    "time": _time,
}


def inferred_from(terms: list[Term]) -> SqlType:
    """Returns the narrowest type that all the terms fit. Every term fits text."""
    kinds = {_KINDS.get(term.get("datatype", "")) for term in terms}
    for name in [name for name, held in _HOLDS.items() if kinds and kinds <= held]:
        if name == "double" and name not in kinds:
            break  # The numbers have too many digits for a decimal, and text loses none.
        found = SqlType(name, DIGITS, _scale(terms)) if name == "decimal" else _NAMED[name]
        with suppress(ValueError):
            for term in terms:
                found.value(term, inferred=True)
            return found
    return TEXT


def _scale(terms: Iterable[Term]) -> int:
    longest = max(len(term["value"].partition(".")[2].rstrip("0")) for term in terms)
    return min(max(longest, _USUAL_SCALE), _MOST_SCALE)


def declared_in(query: str, variables: list[str]) -> dict[str, SqlType]:
    """Returns the types declared in comments such as `# sql: ?pairs integer, ?price decimal(10,2)`."""
    types = {}
    for line in _DECLARATIONS.findall(query):
        for item in re.split(r",(?![^(]*\))", line):
            match = _DECLARATION.fullmatch(item)
            name = match[2].lower() if match else ""
            if not match or name not in (*_HOLDS, "text", "iri") or (match[3] and name != "decimal"):
                raise Problem(
                    400,
                    f"Its comment '# sql:' has {item.strip()[:60]!r} where a variable and its type should be. "
                    f"The types are {', '.join(_HOLDS)}, text and iri.",
                )
            if match[1] not in variables:
                raise Problem(
                    400, f"Its comment '# sql:' gives a type to ?{match[1]}, which is no column of it."
                )
            precision, scale = (int(match[3]), int(match[4])) if match[3] else (DIGITS, _USUAL_SCALE)
            if not (0 < precision <= DIGITS and scale <= min(precision, _MOST_SCALE)):
                raise Problem(
                    400, f"A decimal has up to {DIGITS} digits, and {_MOST_SCALE} of them after the point."
                )
            types[match[1]] = SqlType(name, precision, scale) if name == "decimal" else _NAMED[name]
    return types
