"""The mathematical functions."""

import math
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from functools import partial

from rtc_proxy.sql.column_types import DOUBLE, INTEGER
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions.registry import function, template
from rtc_proxy.sql.values.arithmetic import finite, remainder, unsigned
from rtc_proxy.sql.values.context import CURRENT
from rtc_proxy.sql.values.conversions import as_double, as_integer, as_number, number_text_of
from rtc_proxy.sql.values.number_text import rounded
from rtc_proxy.sql.values.python_functions import in_python
from rtc_proxy.sql.values.value import Value, build, cast, decimal_type, integer_type, literal

_LN = "ln(CASE WHEN {0} > 0 THEN {0} END)"
_FITS_BIGINT = 18

template("sign", "sign({0})", integer_type(1), as_double)
template("sqrt", "sqrt(CASE WHEN {0} >= 0 THEN {0} END)", DOUBLE, as_double)
template("ln", _LN, DOUBLE, as_double)
template("log2", "log2(CASE WHEN {0} > 0 THEN {0} END)", DOUBLE, as_double)
template("log10", "log10(CASE WHEN {0} > 0 THEN {0} END)", DOUBLE, as_double)
template("sin", "sin({0})", DOUBLE, as_double)
template("cos", "cos({0})", DOUBLE, as_double)
template("tan", "tan({0})", DOUBLE, as_double)
template("asin", "asin(CASE WHEN abs({0}) <= 1 THEN {0} END)", DOUBLE, as_double)
template("acos", "acos(CASE WHEN abs({0}) <= 1 THEN {0} END)", DOUBLE, as_double)
template("radians", "{0} * (pi() / 180) + 0", DOUBLE, as_double)
template("bit_count", "bit_count({0})", integer_type(2), unsigned)
function("mod")(remainder)
function("pi")(lambda: literal(math.pi))
function("exp")(lambda x: finite("exp({0})", x))
function("cot")(lambda x: finite("1 / tan({0})", x))
function("degrees")(lambda x: finite("{0} * (180 / pi()) + 0", x))
function("pow power")(lambda x, y: finite("pow({0}, {1})", x, y))


def _operand(value: Value) -> Value:
    """Converts a function's argument to a number.

    Unlike operators, functions read a date or time as a double.
    """
    return as_double(value) if value.type.is_temporal else as_number(value)


@function("atan atan2")
def arc_tangent(y: Value, x: Value | None = None) -> Value:
    return finite("atan2({0}, {1})", y, x) if x else finite("atan({0})", y)


@function("log")
def logarithm(first: Value, second: Value | None = None) -> Value:
    """Compiles LOG. With two arguments, the first is the base."""
    logarithms = [build(_LN, DOUBLE, as_double(x)) for x in (second, first) if x]
    return build("{0} / nullif({1}, 0)", DOUBLE, *logarithms) if second else logarithms[0]


@function("abs")
def absolute(value: Value) -> Value:
    number = _operand(value)
    return build("abs({0})", number.type, number)


def _to_whole(name: str, value: Value) -> Value:
    number = _operand(value)
    if number.type.is_whole:
        return build("{0}", number.type, number)
    digits = number.type.precision - number.type.scale + 1
    exact = integer_type(digits) if digits <= _FITS_BIGINT else decimal_type(digits, 0)
    return cast(f"{name}({{0}})", DOUBLE if number.type == DOUBLE else exact, number)


function("floor")(partial(_to_whole, "floor"))
function("ceil ceiling")(partial(_to_whole, "ceil"))


@in_python
def _round_exact(digits: str, places: int, scale: int, truncate: bool) -> str:
    return (
        f"{rounded(Decimal(digits), max(-80, min(places, scale)), ROUND_DOWN if truncate else ROUND_HALF_UP):f}"
    )


@in_python
def _round_double(number: float, places: int, truncate: bool) -> float:
    """Rounds a double as MySQL does: it scales the number and rounds half to even, so ROUND(2.5e0) is 2."""
    if abs(places) > 308:
        return number if places > 0 else 0.0
    factor = float(f"1e{abs(places)}")
    scaled = number / factor if places < 0 else number * factor
    if math.isinf(scaled):
        return number
    whole = math.copysign(math.trunc(scaled) if truncate else round(scaled), scaled)
    result = whole * factor if places < 0 else whole / factor
    if math.isinf(result):
        raise SqlError(Code.OUT_OF_RANGE, "A rounded number is out of range for a DOUBLE.")
    return result


def _rounded(value: Value, places: Value, truncate: bool) -> Value:
    number, places = _operand(value), as_integer(places)
    kind = number.type
    if kind == DOUBLE:
        return _round_double(number, places, truncate)
    known = (places.constant() or 0) if places.is_constant else None
    if kind.is_whole:
        return cast("{0}", INTEGER, _round_exact(number_text_of(number), places, 0, truncate))
    # MySQL never gives more digits than the number shows.
    scale = kind.scale if known is None else max(0, min(known, kind.scale))
    kind = decimal_type(kind.precision - kind.scale + (not truncate), scale)
    if places.is_literal and places.literal is not None and places.literal >= 0 and not truncate:
        return cast("{0}", kind, number)
    return cast("{0}", kind, _round_exact(number_text_of(number), places, scale, truncate))


@function("round")
def round_to(value: Value, places: Value | None = None) -> Value:
    return _rounded(value, places or literal(0), truncate=False)


@function("truncate")
def truncate_to(value: Value, places: Value) -> Value:
    return _rounded(value, places, truncate=True)


@function("rand")
def random(seed: Value | None = None) -> Value:
    if seed:
        raise unsupported("RAND with a seed. For an order that repeats, use ORDER BY MD5(column)")
    context = CURRENT.get()
    context.repeatable, context.random = False, True
    return Value("random()", DOUBLE)
