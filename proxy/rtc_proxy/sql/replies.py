"""Encodes a result as packets, a batch at a time."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack

from mysql_mimic import packets
from mysql_mimic.types import uint_len

from rtc_proxy.sql import encoding
from rtc_proxy.sql.scans import Result
from rtc_proxy.sql.variables import Variables

RowPackets = AsyncGenerator[list[bytes], None]


def encoded(result: Result, variables: Variables, binary: bool) -> tuple[list[bytes], RowPackets]:
    """Returns the packets that describe the columns, and a generator of the rows' packets."""
    charset, codec = variables.charset("results")
    encoders = [encoding.encoder(column, codec) for column in result.columns]
    encode = packets.make_binary_resultrow if binary else packets.make_text_resultset_row
    header = [uint_len(len(result.columns)), *[encoding.definition(x, charset) for x in result.columns]]
    return header, ([encode(row, encoders) for row in rows] async for rows in result.batches)


async def all_at_once(rows: list[bytes]) -> RowPackets:
    yield rows


class Reply:
    def __init__(self, header: list[bytes], rows: RowPackets, stack: AsyncExitStack) -> None:
        """The reply takes over `stack`, which holds the resources that the rows are read from."""
        self.header = header
        self._rows = rows
        self._ready: list[bytes] = []
        self._stack = stack.pop_all()
        self._stack.push_async_callback(rows.aclose)

    async def take(self, seconds: float | None, most: int | None = None) -> list[bytes]:
        """Returns up to `most` row packets, or an empty list at the end.

        `seconds` limits each wait for rows.
        """
        while not self._ready:
            async with asyncio.timeout(seconds):
                rows = await anext(self._rows, None)
            if rows is None:
                return []
            self._ready = list(rows)
        taken = self._ready[:most]
        del self._ready[:most]
        return taken

    async def aclose(self) -> None:
        await self._stack.aclose()
