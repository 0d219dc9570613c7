"""Parses and formats numbers as MySQL does."""

import re
import sys
from decimal import ROUND_HALF_UP, Context, Decimal

from rtc_proxy.sql.errors import Code, SqlError

WIDE = Context(prec=700, rounding=ROUND_HALF_UP)
"""This context has enough digits for every double, so arithmetic in it is exact."""
NUMBER = re.compile(r"[ \t\r\n]*([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)")
_INTEGER = re.compile(r"[ \t]*([+-]?)0*([0-9]{1,20})")
_DOUBLE_WIDTH = 22


def double_in(text: str) -> float:
    """Returns the number that a text starts with, or 0 if there is none, as MySQL does."""
    match = NUMBER.match(text)
    return max(-sys.float_info.max, min(float(match[1]), sys.float_info.max)) if match else 0.0


def integer_in(text: str) -> int:
    match = _INTEGER.match(text)
    return in_bigint(int(match[1] + match[2])) if match else 0


def decimal_in(text: str) -> Decimal:
    match = NUMBER.match(text)
    if not match or not float(match[1]):
        return Decimal(0)
    if abs(float(match[1])) > 1e80:
        raise SqlError(Code.OUT_OF_RANGE, f"The value {match[1][:100]} is out of range for a decimal.")
    return Decimal(match[1])


def in_bigint(number: int) -> int:
    if not -(2**63) <= number < 2**63:
        raise SqlError(Code.OUT_OF_RANGE, f"The value {number} is out of range for a BIGINT.")
    return number


def rounded(number: Decimal, scale: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    result = number.quantize(Decimal(1).scaleb(-scale), rounding, WIDE)
    return result if result else result.copy_abs()


def double_text(number: float, width: int = _DOUBLE_WIDTH) -> str:
    """Returns the fewest digits that identify the double, with an exponent if they would be long without."""
    shortest = Decimal(repr(number)).normalize(WIDE)
    plain, digits, before_point = f"{shortest:f}", len(shortest.as_tuple().digits), shortest.adjusted() + 1
    if len(plain) <= width and before_point >= -14 and (before_point <= 15 or digits > before_point):
        return plain
    text = f"{shortest:e}".replace("e+", "e")
    if len(text) > width:
        text = f"{Context(digits - len(text) + width).normalize(Decimal(number)):e}".replace("e+", "e")
    return text
