"""MySQL's arithmetic, which is exact unless an operand is a double or a text."""

from decimal import ROUND_DOWN, Decimal

from rtc_proxy.sql.column_types import DOUBLE, INTEGER, SqlType
from rtc_proxy.sql.errors import Code
from rtc_proxy.sql.values.conversions import (
    as_double,
    as_integer,
    as_number,
    as_type,
    common_type,
    number_text_of,
)
from rtc_proxy.sql.values.number_text import WIDE, decimal_in, in_bigint, rounded
from rtc_proxy.sql.values.python_functions import in_python
from rtc_proxy.sql.values.value import (
    MOST_SCALE,
    Value,
    build,
    cast,
    decimal_type,
    failure,
    integer_type,
    literal,
)

_QUOTIENT_DIGITS = 4
"""A quotient shows this many more digits than its dividend, as with MySQL's `div_precision_increment`."""
_WORD = 9
"""MySQL calculates with groups of nine digits, and keeps a quotient's last group whole."""
_MOST_HELD = 24
"""Hidden digits end at this scale, so that 14 of DuckDB's 38 digits are left before the point."""


@in_python
def _decimal_product(left: str, right: str, scale: int) -> str:
    return f"{rounded(WIDE.multiply(Decimal(left), Decimal(right)), scale):f}"


@in_python
def _decimal_quotient(left: str, right: str, scale: int, is_cut: bool) -> str | None:
    if not Decimal(right):
        return None
    quotient = WIDE.divide(Decimal(left), Decimal(right))
    return f"{rounded(quotient, scale, ROUND_DOWN) if is_cut else rounded(quotient, scale):f}"


@in_python
def _whole_quotient(left: str, right: str) -> int | None:
    divisor = decimal_in(right)
    return in_bigint(int(WIDE.divide_int(decimal_in(left), divisor))) if divisor else None


def finite(template: str, *arguments: Value) -> Value:
    """Fills a template that gives a double.

    The result is an error where DuckDB would give an infinity or NaN.
    """
    out_of_range = failure(Code.OUT_OF_RANGE, "A result is out of range for a DOUBLE.")
    result = build(template, DOUBLE, *map(as_double, arguments))
    return build(f"CASE WHEN NOT isfinite({{0}}) THEN {out_of_range} ELSE {{0}} END", DOUBLE, result)


def _whole_digits(kind: SqlType) -> int:
    return kind.precision - kind.scale


def negative(value: Value) -> Value:
    if type(number := value.literal) in (int, float, Decimal):
        return literal(number.copy_negate() if isinstance(number, Decimal) else -number)
    number = as_double(value) if value.type.is_temporal else as_number(value)
    return build("-{0}", number.type, number)


def add(left: Value, operator: str, right: Value) -> Value:
    """Compiles a sum or a difference. `operator` is + or -."""
    left, right = as_number(left), as_number(right)
    kind, template = common_type([left.type, right.type]), f"{{0}} {operator} {{1}}"
    if kind == DOUBLE:
        return finite(template, left, right)
    digits = _whole_digits(kind) + 1
    result = integer_type(digits) if kind.is_whole else decimal_type(digits, kind.scale, kind.hidden)
    return build(template, result, as_type(left, kind), as_type(right, kind))


def multiply(left: Value, right: Value) -> Value:
    left, right = as_number(left), as_number(right)
    if DOUBLE in (left.type, right.type):
        return finite("{0} * {1}", left, right)
    digits = _whole_digits(left.type) + _whole_digits(right.type)
    if left.type.is_whole and right.type.is_whole:
        return build("{0} * {1}", integer_type(digits), left, right)
    scale, exact = (
        min(left.type.scale + right.type.scale, MOST_SCALE),
        left.type.held_scale + right.type.held_scale,
    )
    held = min(exact, max(scale, _MOST_HELD))
    kind = decimal_type(digits, scale, held - scale)
    if held == exact:
        return cast("{0} * {1}", kind, left, right)
    return cast("{0}", kind, _decimal_product(number_text_of(left), number_text_of(right), held))


def divide(left: Value, right: Value) -> Value:
    left, right = as_number(left), as_number(right)
    if DOUBLE in (left.type, right.type):
        return finite("{0} / nullif({1}, 0)", left, right)
    scales = left.type.held_scale, right.type.held_scale
    exact = _in_words(max(sum(map(_in_words, scales)), sum(scales) + _QUOTIENT_DIGITS))
    scale = min(left.type.scale + _QUOTIENT_DIGITS, MOST_SCALE)
    held = max(scale, min(exact, _MOST_HELD))
    kind = decimal_type(_whole_digits(left.type) + right.type.scale, scale, held - scale)
    return cast(
        "{0}", kind, _decimal_quotient(number_text_of(left), number_text_of(right), held, held == exact)
    )


def _in_words(digits: int) -> int:
    return -(-digits // _WORD) * _WORD


def divide_whole(left: Value, right: Value) -> Value:
    if left.type.is_whole and right.type.is_whole:
        return build("{0} // nullif({1}, 0)", as_number(left).type, as_number(left), as_number(right))
    return _whole_quotient(number_text_of(left), number_text_of(right))


def remainder(left: Value, right: Value) -> Value:
    left, right = as_number(left), as_number(right)
    kind = common_type([left.type, right.type])
    return cast("{0} % nullif({1}, 0)", kind, as_type(left, kind), as_type(right, kind))


def unsigned(value: Value) -> Value:
    """Converts to an integer, and fails on a negative one.

    MySQL would wrap that to above 2^63, past a BIGINT.
    """
    negative = failure(Code.OUT_OF_RANGE, "A negative number is out of range where an unsigned one is needed.")
    return build(f"CASE WHEN {{0}} < 0 THEN {negative} ELSE {{0}} END", INTEGER, as_integer(value))


def bitwise(template: str, left: Value, right: Value) -> Value:
    return build(template, INTEGER, unsigned(left), unsigned(right))
