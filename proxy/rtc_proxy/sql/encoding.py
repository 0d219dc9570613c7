"""Columns and their values, as MySQL's packets have them."""

import math
import struct
from collections.abc import Callable
from datetime import time
from decimal import Decimal
from typing import Any

from mysql_mimic.charset import CharacterSet
from mysql_mimic.packets import make_column_definition_41
from mysql_mimic.results import ResultColumn
from mysql_mimic.types import ColumnType, str_len

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.errors import Code, SqlError

_ON_THE_WIRE = {
    "integer": (ColumnType.LONGLONG, 20, 0),
    "double": (ColumnType.DOUBLE, 22, 31),
    "boolean": (ColumnType.TINY, 1, 0),
    "date": (ColumnType.DATE, 10, 0),
    "datetime": (ColumnType.DATETIME, 26, 6),
    "time": (ColumnType.TIME, 17, 6),
}
"""The type, the width, and the digits after the point."""
_TEXT = (ColumnType.VAR_STRING, 4 * 65_535, 0)
_Encoder = Callable[[Any, Any], bytes]


def _layout(column: Column) -> tuple[ColumnType, int, int]:
    kind = column.type
    if kind.name == "decimal":
        return ColumnType.NEWDECIMAL, kind.precision + 1 + bool(kind.scale), kind.scale
    return _ON_THE_WIRE.get(kind.name, _TEXT)


def definition(column: Column, charset: CharacterSet, table: str | None = None) -> bytes:
    """With `table`, for COM_FIELD_LIST."""
    kind, width, decimals = _layout(column)
    packet: bytes = make_column_definition_41(
        server_charset=charset,
        table=table,
        name=column.name.encode(charset.codec, "replace").decode(charset.codec),
        character_set=charset if column.type.is_text else CharacterSet.binary,
        column_length=width,
        column_type=kind,
        decimals=decimals,
        is_com_field_list=table is not None,
    )
    return packet


def encoder(column: Column, codec: str) -> ResultColumn:
    def in_codec(_: object, value: str) -> bytes:
        try:
            return value.encode(codec)
        except UnicodeEncodeError:
            raise SqlError(
                Code.MISFIT,
                f"The value {value[:100]!a} of {column.name} needs a connection in utf8mb4.",
            ) from None

    def finite(value: float) -> float:
        if not math.isfinite(value):
            raise SqlError(Code.MISFIT, f"The value {value} of {column.name} is out of range for a double.")
        return value

    def counted(encode: _Encoder) -> tuple[_Encoder, _Encoder]:
        return encode, lambda column, value: str_len(encode(column, value))

    own: dict[str, tuple[Any, Any]] = {
        "decimal": counted(lambda _, value: f"{Decimal(value):f}".encode()),
        "double": (lambda _, x: repr(finite(x)).encode(), lambda _, x: struct.pack("<d", finite(x))),
        "time": (None, _binary_time),
    }
    as_text, as_binary = (
        counted(in_codec)
        if column.type.is_text and codec != "utf-8"
        else own.get(column.type.name, (None, None))
    )
    return ResultColumn(column.name, _layout(column)[0], text_encoder=as_text, binary_encoder=as_binary)


def _binary_time(_: object, value: time) -> bytes:
    return struct.pack("<BBIBBBI", 12, 0, 0, value.hour, value.minute, value.second, value.microsecond)
