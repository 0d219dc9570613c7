"""Compiles CAST, CONVERT and the literals of dates and times."""

from collections.abc import Sequence
from dataclasses import replace

from rtc_proxy.sql.column_types import DIGITS, DOUBLE, INTEGER
from rtc_proxy.sql.errors import Code, SqlError, incorrect, unsupported
from rtc_proxy.sql.functions.registry import call
from rtc_proxy.sql.values import conversions
from rtc_proxy.sql.values.arithmetic import unsigned
from rtc_proxy.sql.values.temporal_text import parse_datetime, parse_time
from rtc_proxy.sql.values.value import MOST_SCALE, Value, build, literal


def cast_to(value: Value, name: str, sizes: Sequence[int]) -> Value:
    """Compiles a cast.

    `name` is MySQL's name for the type, and `sizes` are the numbers in brackets after it.
    """
    match name:
        case "CHAR":
            result = call("left", [value, literal(sizes[0])]) if sizes else conversions.as_text(value)
        case "SIGNED":
            result = conversions.as_integer(value).typed(INTEGER)
        case "UNSIGNED":
            # MySQL rounds every decimal here, even one that it would cut off in a cast to SIGNED.
            result = unsigned(replace(value, converter=None) if value.type.name == "decimal" else value)
        case "DECIMAL":
            precision, scale = [*sizes, 0][:2] if sizes else (10, 0)
            if not scale <= min(precision, MOST_SCALE):
                raise SqlError(
                    Code.SYNTAX, f"DECIMAL({precision}, {scale}) has too many digits after the point."
                )
            result = conversions.as_decimal(value, min(precision, DIGITS) - scale, scale)
        case "DOUBLE":
            return _cast_to_double(value)
        case "DATE":
            result = conversions.as_date(value)
        case "DATETIME" | "TIME" if not sizes or sizes[0] <= 6:
            full = conversions.as_time(value) if name == "TIME" else conversions.as_datetime(value)
            result = conversions.with_fraction_digits(full, sizes[0] if sizes else 0)
        case _:
            raise unsupported(f"casts to {name}{tuple(sizes) or ''}")
    return build("{0}", result.type, result)


def _cast_to_double(value: Value) -> Value:
    """Casts to DOUBLE. Where an integer is needed, MySQL truncates this double, though it rounds any other."""
    double = build("{0}", DOUBLE, conversions.as_double(value))
    return conversions.with_own_integer(double, build("trunc({0})", DOUBLE, double))


def temporal_literal(name: str, text: str) -> Value:
    """Compiles DATE '…', TIME '…' or TIMESTAMP '…', which has as many fractional digits as are written."""
    if name == "TIME" and (time := parse_time(text)):
        return cast_to(literal(text), "TIME", [time[1]])
    if name != "TIME" and (parsed := parse_datetime(text)) and parsed.has_time == (name == "TIMESTAMP"):
        return (
            cast_to(literal(text), "DATETIME", [parsed.digits])
            if parsed.has_time
            else literal(parsed.moment.date())
        )
    raise incorrect(name, text)
