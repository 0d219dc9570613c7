"""Reads and writes MySQL's packets on a connection that may switch to TLS, and then to compression."""

import asyncio
import ssl
import zlib
from collections.abc import Iterable
from contextlib import suppress

from mysql_mimic.stream import ConnectionClosed

from rtc_proxy.sql.errors import Code, SqlError

_FULL_PACKET = 0xFFFFFF
_PIECE = 2**16
_WORTH_COMPRESSING = 50


class Stream:
    """Replaces mysql-mimic's `MysqlStream`, which is compiled and can't be extended."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, longest: int) -> None:
        """A packet from the client may have at most `longest` bytes."""
        self.reader, self.writer = reader, writer
        self.compressed = False
        self._longest = longest
        self._tls: ssl.SSLObject | None = None
        self._from_client, self._to_client = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._inflated = bytearray()
        self._next_packet = 0
        self._next_frame = 0
        """Compressed frames are numbered apart from the packets inside them."""

    async def start_tls(self, context: ssl.SSLContext) -> None:
        """Switches to TLS in memory, as asyncio's `start_tls` loses a ClientHello that is already buffered."""
        tls = context.wrap_bio(self._from_client, self._to_client, server_side=True)
        while True:
            try:
                tls.do_handshake()
                break
            except ssl.SSLWantReadError:
                await self._exchange()
            except ssl.SSLError:
                self.writer.write(self._to_client.read())
                raise
        self._tls = tls

    async def _exchange(self) -> None:
        self.writer.write(self._to_client.read())
        if not (received := await self.reader.read(_PIECE)):
            raise ConnectionClosed
        self._from_client.write(received)

    async def _receive(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            try:
                piece = (
                    self._tls.read(count - len(data))
                    if self._tls
                    else await self.reader.read(count - len(data))
                )
            except ssl.SSLWantReadError:
                await self._exchange()
                continue
            if not piece:
                raise ConnectionClosed
            data += piece
        return bytes(data)

    async def _take(self, count: int) -> bytes:
        if not self.compressed:
            return await self._receive(count)
        while len(self._inflated) < count:
            header = await self._receive(7)
            frame, size = await self._receive(_length(header)), _length(header[4:])
            self._next_frame = (header[3] + 1) % 256
            self._inflated += zlib.decompressobj().decompress(frame, size) if size else frame
        data = bytes(self._inflated[:count])
        del self._inflated[:count]
        return data

    async def read(self) -> bytes:
        header = await self._take(4)
        size, self._next_packet = _length(header), (header[3] + 1) % 256
        if size <= self._longest:
            data = await self._take(size)
            if self.compressed:
                self._next_packet = self._next_frame
            return data
        # The rest of the statement is discarded, because a client reads no reply until it has sent everything.
        with suppress(ConnectionClosed):
            while True:
                for start in range(0, size, _PIECE):
                    await self._take(min(_PIECE, size - start))
                if size < _FULL_PACKET:
                    break
                header = await self._take(4)
                size, self._next_packet = _length(header), (header[3] + 1) % 256
        raise SqlError(Code.TOO_LARGE, f"A statement may have {self._longest:,} bytes.")

    def reset_seq(self) -> None:
        self._next_packet = 0

    async def write(self, content: bytes) -> None:
        await self.write_all([content])

    async def write_all(self, contents: Iterable[bytes]) -> None:
        """Sends the contents as packets.

        One of 16 MiB or more becomes full packets, and a last that isn't full.
        """
        data, number = bytearray(), self._next_packet
        for content in contents:
            for start in range(0, len(content) + 1, _FULL_PACKET):
                part = content[start : start + _FULL_PACKET]
                data += (len(part) | number << 24).to_bytes(4, "little")
                data += part
                number = (number + 1) % 256
        self._next_packet = number
        await self._send(bytes(data))

    async def _send(self, data: bytes) -> None:
        if self.compressed:
            data = b"".join(
                [self._frame(data[start : start + _PIECE]) for start in range(0, len(data), _PIECE)]
            )
        if self._tls and data:
            self._tls.write(data)
            data = self._to_client.read()
        self.writer.write(data)
        await self.writer.drain()

    def _frame(self, data: bytes) -> bytes:
        """Returns a frame of the compressed protocol.

        A frame that is left uncompressed gives 0 as its full size.
        """
        body, size = (zlib.compress(data, 1), len(data)) if len(data) >= _WORTH_COMPRESSING else (data, 0)
        number, self._next_frame = self._next_frame, (self._next_frame + 1) % 256
        return len(body).to_bytes(3, "little") + bytes([number]) + size.to_bytes(3, "little") + body


def _length(header: bytes) -> int:
    return int.from_bytes(header[:3], "little")
