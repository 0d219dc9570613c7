"""The string functions. Positions count characters from 1, and text is compared exactly."""

import base64
import hashlib
import re
import zlib
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from rtc_proxy.sql.column_types import TEXT
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions.registry import computed, function, template
from rtc_proxy.sql.values.arithmetic import unsigned
from rtc_proxy.sql.values.conversions import as_double, as_integer, as_number, as_text, as_type, common_type
from rtc_proxy.sql.values.number_text import rounded
from rtc_proxy.sql.values.python_functions import in_python
from rtc_proxy.sql.values.value import Value, bounded, build, cast, failure, integer_type, literal, slots

_COUNT = integer_type(10)
_MOST = 2**31
_NUMERALS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


def _count(value: Value) -> Value:
    """Clamps a count. DuckDB would count from the other end for a negative one, and refuses a huge one."""
    count = as_integer(value)
    if type(count.literal) is int:
        return literal(max(0, min(count.literal, _MOST)))
    return build(
        f"CASE WHEN {{0}} < 0 THEN 0 WHEN {{0}} > {_MOST} THEN {_MOST} ELSE {{0}} END", count.type, count
    )


def _within_limit(value: Value) -> Value:
    """Checks the length of a string after it is built.

    That is enough for a function whose result is at most a few times as long as its arguments.
    """
    return bounded("strlen({0})", "{0}", value)


template("length octet_length", "strlen({0})", _COUNT, as_text)
template("bit_length", "8 * strlen({0})", _COUNT, as_text)
template("char_length character_length", "length({0})", _COUNT, as_text)
template("ltrim", "ltrim({0}, ' ')", TEXT, as_text)
template("rtrim", "rtrim({0}, ' ')", TEXT, as_text)
template("left", "left({0}, {1})", TEXT, as_text, _count)
template("right", "right({0}, {1})", TEXT, as_text, _count)
template("instr", "strpos({0}, {1})", _COUNT, as_text, as_text)
template("md5", "md5({0})", TEXT, as_text)
template("sha sha1", "sha1({0})", TEXT, as_text)
template("strcmp", "CAST({0} > {1} AS BIGINT) - CAST({0} < {1} AS BIGINT)", integer_type(1), as_text, as_text)


def _each_character(change: Callable[[str], str], text: str) -> str:
    """Changes the case of a text. MySQL maps one character to one, so ß has no capital."""
    return "".join([changed if len(changed := change(x)) == 1 else x for x in text])


@in_python
def _upper(text: str) -> str:
    return _each_character(lambda x: x.upper() if len(x.upper()) == 1 else x.title(), text)


@in_python
def _lower(text: str) -> str:
    return _each_character(lambda x: x.lower()[0], text)


def _in_case(name: str, value: Value) -> Value:
    sql = f"CASE WHEN strlen({{0}}) = length({{0}}) THEN {name}({{0}}) ELSE mysql_{name}({{0}}) END"
    return build(sql, TEXT, as_text(value))


function("upper ucase")(partial(_in_case, "upper"))
function("lower lcase")(partial(_in_case, "lower"))


@function("concat")
def concat(first: Value, *others: Value) -> Value:
    places = slots(1 + len(others))
    return bounded(_total_length(places), " || ".join(places), *map(as_text, (first, *others)))


@function("concat_ws")
def concat_with_separator(separator: Value, first: Value, *others: Value) -> Value:
    places = slots(1 + len(others), 1)
    length = f"{_total_length(places)} + {len(others)} * strlen({{0}})"
    return bounded(length, f"concat_ws({{0}}, {', '.join(places)})", *map(as_text, (separator, first, *others)))


def _total_length(places: list[str]) -> str:
    return " + ".join(f"coalesce(strlen({x}), 0)" for x in places)


@function("replace")
def replace_all(text: Value, old: Value, new: Value) -> Value:
    matches = "(strlen({0}) - strlen(replace({0}, {1}, ''))) // nullif(strlen({1}), 0)"
    growth = "strlen({2}) - strlen({1})"
    length = f"CASE WHEN {growth} > 0 THEN strlen({{0}}) + {matches} * ({growth}) END"
    return bounded(length, "replace({0}, {1}, {2})", *map(as_text, (text, old, new)))


@function("repeat")
def repeat(text: Value, count: Value) -> Value:
    return bounded("strlen({0}) * {1}", "repeat({0}, {1})", as_text(text), _count(count))


@function("space")
def space(count: Value) -> Value:
    return repeat(literal(" "), count)


def _padded(name: str, text: Value, length: Value, fill: Value) -> Value:
    sql = f"""CASE WHEN {{1}} < 0 OR {{0}} IS NULL OR {{2}} IS NULL THEN NULL
        WHEN {{1}} <= length({{0}}) THEN left({{0}}, {{1}}) WHEN {{2}} = '' THEN ''
        ELSE {name}({{0}}, CAST({{1}} AS INTEGER), {{2}}) END"""
    size = "{1} * (strlen({2}) / nullif(length({2}), 0))"
    return bounded(size, sql, as_text(text), as_integer(length), as_text(fill))


function("lpad")(partial(_padded, "lpad"))
function("rpad")(partial(_padded, "rpad"))


@function("substring substr mid")
def substring(text: Value, start: Value, length: Value | None = None) -> Value:
    text, start = as_text(text), as_integer(start)
    if type(start.literal) is int and 0 < start.literal < _MOST:
        rest = build("substring({0}, {1})", TEXT, text, start)
    else:
        sql = "CASE WHEN {1} = 0 OR abs({1}) > length({0}) THEN left({0}, 0) ELSE substring({0}, {1}) END"
        rest = build(sql, TEXT, text, start)
    return build("left({0}, {1})", TEXT, rest, _count(length)) if length else rest


@computed("locate")
def _locate(part: str, text: str, start: int = 1) -> int:
    return text.find(part, start - 1) + 1 if start > 0 else 0


@computed("substring_index")
def _substring_index(text: str, delimiter: str, count: int) -> str:
    if not delimiter or not count:
        return ""
    if count > 0:
        return delimiter.join(text.split(delimiter)[:count])
    return delimiter.join(text.split(delimiter)[count:])


@in_python
def _insert(text: str, start: int, length: int, new: str) -> str:
    if len(text) < start <= len(text.encode()):
        raise SqlError(Code.BAD_VALUE, "The position of INSERT lies past the text, but not past its bytes.")
    if not 1 <= start <= len(text):
        return text
    return text[: start - 1] + new + (text[start - 1 + length :] if length >= 0 else "")


@function("insert")
def insert(text: Value, start: Value, length: Value, new: Value) -> Value:
    return _within_limit(_insert(as_text(text), as_integer(start), as_integer(length), as_text(new)))


@in_python
def _trim(text: str, cut: str, leading: bool, trailing: bool) -> str:
    start, end = 0, len(text)
    while cut and leading and text.startswith(cut, start):
        start += len(cut)
    while cut and trailing and text.endswith(cut, start, end):
        end -= len(cut)
    return text[start:end]


def trim(text: Value, cut: Value | None, side: str) -> Value:
    """Compiles TRIM. `side` is LEADING, TRAILING or BOTH."""
    if cut:
        return _trim(as_text(text), as_text(cut), side != "TRAILING", side != "LEADING")
    name = {"LEADING": "ltrim", "TRAILING": "rtrim"}.get(side, "trim")
    return build(f"{name}({{0}}, ' ')", TEXT, as_text(text))


@computed("reverse")
def _reverse(text: str) -> str:
    return text[::-1]


@computed("ascii")
def _first_byte(text: str) -> int:
    return text[0].encode()[0] if text else 0


@computed("ord")
def _first_character(text: str) -> int:
    return int.from_bytes(text[:1].encode())


@function("char")
def characters(first: Value, *others: Value) -> Value:
    """Compiles CHAR. In MySQL it gives bytes, which are a text only as far as they are ASCII."""
    not_ascii = failure(Code.UNSUPPORTED, "CHAR takes the codes 0 to 127.")
    sql = f"""CASE WHEN {{0}} IS NULL THEN '' WHEN {{0}} BETWEEN 0 AND 127 THEN chr(CAST({{0}} AS INTEGER))
        ELSE {not_ascii} END"""
    return concat(*[build(sql, TEXT, as_integer(x)) for x in (first, *others)])


@function("field")
def position_among(value: Value, first: Value, *others: Value) -> Value:
    values = [value, first, *others]
    kind = common_type([x.type for x in values])
    if any(x.type.is_temporal for x in values):
        raise unsupported("FIELD of dates or times")
    mixed = kind.is_text and any(x.type.is_number for x in values)
    branches = " ".join(f"WHEN {{0}} = {x} THEN {n}" for n, x in enumerate(slots(len(values) - 1, 1), 1))
    return cast(
        f"CASE {branches} ELSE 0 END", _COUNT, *[as_double(x) if mixed else as_type(x, kind) for x in values]
    )


@computed("find_in_set")
def _find_in_set(text: str, items: str) -> int:
    listed = items.split(",") if items else []
    return listed.index(text) + 1 if text in listed else 0


@in_python
def _quote(text: str) -> str:
    escapes = {"\\": "\\\\", "'": "\\'", "\0": "\\0", "\x1a": "\\Z"}
    return "'" + text.translate(str.maketrans(escapes)) + "'"


@function("quote")
def quote(text: Value) -> Value:
    return _within_limit(build("coalesce({0}, 'NULL')", TEXT, _quote(as_text(text))))


@in_python
def _grouped(digits: str, places: int) -> str:
    return f"{rounded(Decimal(digits), max(0, min(places, 30))):,f}"


@in_python
def _grouped_double(number: float, places: int) -> str:
    places = max(0, min(places, 30))
    scaled = number * 10.0**places
    nearest = round(scaled, 0) / 10.0**places if abs(scaled) < 1e300 else number
    return f"{Decimal(repr(nearest)):,.{places}f}"


@function("format")
def format_number(value: Value, places: Value) -> Value:
    if value.type.is_exact:
        return _grouped(cast("{0}", TEXT, as_number(value)), as_integer(places))
    return _grouped_double(as_double(value), as_integer(places))


@function("hex")
def hexadecimal(value: Value) -> Value:
    if value.type.is_number:
        return build("hex({0})", TEXT, unsigned(value))
    return bounded("2 * strlen({0})", "hex({0})", as_text(value))


@computed("conv")
def _convert_base(text: str, old: int, new: int) -> str | None:
    """Computes CONV. The number has 64 bits, and a negative base means that it is signed."""
    if not text or not (2 <= abs(old) <= 36 and 2 <= abs(new) <= 36):
        return None
    match = re.match(rf"\s*([+-]?)0*([{_NUMERALS[: abs(old)]}]{{0,70}})", text, re.IGNORECASE | re.ASCII)
    assert match
    size, sign = int(match[2] or "0", abs(old)), -1 if match[1] == "-" else 1
    if old < 0:
        number = max(-(2**63), min(sign * size, 2**63 - 1)) % 2**64
    else:
        number = sign * size % 2**64 if size < 2**64 else 2**64 - 1
    prefix, number = ("-", 2**64 - number) if new < 0 and number >= 2**63 else ("", number)
    digits = ""
    while number or not digits:
        number, digit = divmod(number, abs(new))
        digits = _NUMERALS[digit] + digits
    return prefix + digits


function("bin")(lambda x: _convert_base(as_text(x), 10, 2))
function("oct")(lambda x: _convert_base(as_text(x), 10, 8))


@computed("crc32")
def _crc32(text: str) -> int:
    return zlib.crc32(text.encode())


@computed("sha2")
def _sha2(text: str, bits: int) -> str | None:
    return (
        hashlib.new(f"sha{bits or 256}", text.encode()).hexdigest() if bits in (0, 224, 256, 384, 512) else None
    )


@in_python
def _base64(text: str) -> str:
    return base64.encodebytes(text.encode()).decode().rstrip("\n")


function("to_base64")(lambda x: _within_limit(_base64(as_text(x))))
