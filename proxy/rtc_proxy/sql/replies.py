"""A result as packets, a batch at a time."""

import asyncio
from contextlib import AsyncExitStack

from mysql_mimic import packets
from mysql_mimic.types import uint_len

from rtc_proxy.sql import encoding
from rtc_proxy.sql.scans import Result
from rtc_proxy.sql.variables import Variables


class Reply:
    def __init__(self, result: Result, stack: AsyncExitStack, variables: Variables, binary: bool) -> None:
        """It takes over `stack`, which holds what the result is read from."""
        charset, codec = variables.charset("results")
        self.header = [
            uint_len(len(result.columns)),
            *[encoding.definition(x, charset) for x in result.columns],
        ]
        self._encoders = [encoding.encoder(column, codec) for column in result.columns]
        self._encode = packets.make_binary_resultrow if binary else packets.make_text_resultset_row
        self._batches = result.batches
        self._ready: list[bytes] = []
        self._stack = stack.pop_all()
        self._stack.push_async_callback(result.batches.aclose)

    async def take(self, seconds: float | None, most: int | None = None) -> list[bytes]:
        """Empty at the end."""
        while not self._ready:
            async with asyncio.timeout(seconds):
                rows = await anext(self._batches, None)
            if rows is None:
                return []
            self._ready = [self._encode(row, self._encoders) for row in rows]
        taken = self._ready[:most]
        del self._ready[:most]
        return taken

    async def aclose(self) -> None:
        await self._stack.aclose()
