"""Encodes columns and their values for MySQL's packets."""

import struct
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from mysql_mimic.charset import CharacterSet
from mysql_mimic.results import ResultColumn
from mysql_mimic.types import ColumnType, str_len

from rtc_proxy.sql.column_types import Column, Source
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.scans import DATABASE
from rtc_proxy.sql.values.number_text import double_text
from rtc_proxy.sql.values.temporal_text import datetime_text, time_text

_ON_THE_WIRE = {
    "integer": (ColumnType.LONGLONG, 20),
    "double": (ColumnType.DOUBLE, 22),
    "boolean": (ColumnType.TINY, 1),
    "date": (ColumnType.DATE, 10),
    "datetime": (ColumnType.DATETIME, 19),
    "time": (ColumnType.TIME, 10),
    "null": (ColumnType.NULL, 0),
}
"""This maps each type to its code in the protocol, and to its width without any digits after the seconds."""
_TEXT = (ColumnType.VAR_STRING, 4 * 65_535)
_FLOATING_POINT = 31
_Encoder = Callable[[Any, Any], bytes]


def _layout(column: Column) -> tuple[ColumnType, int, int]:
    """Returns the column's type in the protocol, its width, and its digits after the point."""
    kind = column.type
    if kind.name == "decimal":
        return ColumnType.NEWDECIMAL, kind.precision + 1 + bool(kind.scale), kind.scale
    code, width = _ON_THE_WIRE.get(kind.name, _TEXT)
    return code, width + kind.scale + bool(kind.scale), _FLOATING_POINT if kind.name == "double" else kind.scale


def definition(column: Column, charset: CharacterSet, listed_for: str | None = None) -> bytes:
    """Returns a column definition packet. `listed_for` is the table that COM_FIELD_LIST asks about."""
    kind, width, decimals = _layout(column)
    source = Source(DATABASE, listed_for, listed_for, column.name) if listed_for else column.source
    names = ["def", source.schema, source.alias, source.table, column.name, source.column]
    collation = charset if column.type.is_text else CharacterSet.binary
    fixed = struct.pack("<HIBHBxx", collation, width, kind, 0, decimals)
    parts = [*[name.encode(charset.codec, "replace") for name in names], fixed]
    if listed_for:
        parts.append(b"")  # The reply to COM_FIELD_LIST also has the column's default value.
    return b"".join(map(str_len, parts))


def encoder(column: Column, codec: str) -> ResultColumn:
    def in_codec(_: object, value: str) -> bytes:
        try:
            return value.encode(codec)
        except UnicodeEncodeError:
            raise SqlError(
                Code.MISFIT,
                f"The value {value[:100]!a} of {column.name} needs a connection in utf8mb4.",
            ) from None

    def counted(encode: _Encoder) -> tuple[_Encoder, _Encoder]:
        return encode, lambda column, value: str_len(encode(column, value))

    digits = column.type.scale
    own: dict[str, tuple[Any, Any]] = {
        "integer": (lambda _, value: b"%d" % value, None),
        "decimal": counted(lambda _, value: f"{value:f}".encode()),
        "double": (lambda _, x: double_text(x, width=34).encode(), lambda _, x: struct.pack("<d", x)),
        "datetime": (lambda _, x: datetime_text(x, digits).encode(), None),
        "time": (lambda _, x: time_text(x, digits).encode(), _binary_time),
    }
    as_text, as_binary = (
        counted(in_codec)
        if column.type.is_text and codec != "utf-8"
        else own.get(column.type.name, (None, None))
    )
    return ResultColumn(column.name, _layout(column)[0], text_encoder=as_text, binary_encoder=as_binary)


def _binary_time(_: object, value: int) -> bytes:
    span = timedelta(microseconds=abs(value))
    clock = span.seconds // 3600, span.seconds // 60 % 60, span.seconds % 60
    return struct.pack("<BBIBBBI", 12, value < 0, span.days, *clock, span.microseconds)
