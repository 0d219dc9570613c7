"""Reads the parameter values of a prepared statement. mysql-mimic would paste them into its text, unescaped."""

import io
import math
import re
import struct
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from mysql_mimic.results import NullBitmap
from mysql_mimic.types import ColumnType, read_str_len

from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.parsing import LONGEST, Parameter

_T = ColumnType
_PACKED = {
    _T.TINY: "b",
    _T.SHORT: "h",
    _T.YEAR: "h",
    _T.LONG: "i",
    _T.INT24: "i",
    _T.LONGLONG: "q",
    _T.FLOAT: "f",
    _T.DOUBLE: "d",
}
_UNSIGNED = 0x80


@dataclass
class Prepared:
    text: str
    count: int
    types: list[tuple[int, int]] = field(default_factory=list)
    """The parameters' types are remembered, because a client sends them again only when they change."""
    long: dict[int, bytes] = field(default_factory=dict)
    """This holds the values that were sent ahead in pieces, by the number of their parameter."""
    too_long: bool = False

    @property
    def size(self) -> int:
        return len(self.text) + sum(map(len, self.long.values()))

    def add(self, number: int, piece: bytes, bytes_left: int) -> None:
        self.too_long |= len(piece) > min(bytes_left, LONGEST - self.size) or number >= self.count
        if not self.too_long:
            self.long[number] = self.long.get(number, b"") + piece

    def forget(self) -> None:
        self.long, self.too_long = {}, False

    def values(self, packet: io.BytesIO, codec: str) -> list[Parameter]:
        """Returns the values for one execution. `packet` is what follows the header of COM_STMT_EXECUTE."""
        long, too_long = self.long, self.too_long
        self.forget()
        if too_long:
            raise SqlError(Code.BAD_PARAMETERS, f"A statement with its values may have {LONGEST:,} bytes.")
        if not self.count:
            return []
        try:
            nulls = NullBitmap.from_buffer(packet, self.count)
            if packet.read(1)[0]:
                self.types = [struct.unpack("BB", packet.read(2)) for _ in range(self.count)]
            return [
                long[n].decode(codec)
                if n in long
                else None
                if nulls.is_flipped(n)
                else _value(packet, *self.types[n], codec)
                for n in range(self.count)
            ]
        except (IndexError, ValueError, struct.error):
            raise SqlError(Code.BAD_PARAMETERS, "A value for the prepared statement can't be read.") from None


def _value(packet: io.BytesIO, code: int, flags: int, codec: str) -> Parameter:
    kind = ColumnType(code)
    if letter := _PACKED.get(kind):
        layout = struct.Struct("<" + (letter.upper() if flags & _UNSIGNED and letter not in "fd" else letter))
        number: int | float = layout.unpack(packet.read(layout.size))[0]
        if not math.isfinite(number):
            raise ValueError
        return number
    if kind == _T.NULL:
        return None
    data: bytes = read_str_len(packet)
    if kind in (_T.DATE, _T.DATETIME, _T.TIMESTAMP):
        moment = datetime(*struct.unpack("<HBBBBBI", data[:11].ljust(11, b"\0")))
        return str(moment.date() if kind == _T.DATE else moment)
    if kind == _T.TIME:
        negative, days, hours, minutes, seconds, micro = struct.unpack("<BIBBBI", data[:12].ljust(12, b"\0"))
        sign = "-" if negative else ""
        return f"{sign}{days * 24 + hours:02}:{minutes:02}:{seconds:02}.{micro:06}"
    if kind in (_T.DECIMAL, _T.NEWDECIMAL):
        if not re.fullmatch(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", data):
            raise ValueError
        return Decimal(data.decode())
    return data.decode(codec)
