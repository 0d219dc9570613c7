"""A small HTTP client for queries, with kept-alive connections, on the parser that uvicorn uses.

It is here in place of a library because it saves a quarter of a small query's whole time against aiohttp, and
about a fifth against pyreqwest. `make bench ARGS=clients` measures that, and docs/performance.md has the
figures. It can only send a body that is in memory, so most writes go through aiohttp.
"""

import asyncio
import ssl
import time
import zlib
from collections.abc import Callable, Mapping
from typing import Self, cast

import httptools
from yarl import URL

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 15
_JUST_NOW_SECONDS = 0.1
_MOST_BUFFERED = 2**18
_LONGEST_HEAD = 2**18


class Unreachable(OSError):
    """No connection could be made, so nothing was sent."""


class Response(asyncio.Protocol):
    """Holds one connection and the reply that is arriving on it. Leaving its `with` block frees it."""

    def __init__(self, on_idle: Callable[["Response"], None]) -> None:
        self._on_idle = on_idle
        self._loop = asyncio.get_running_loop()
        self._parser = httptools.HttpResponseParser(self)
        self._waiter: asyncio.Future[None] | None = None
        self._error: OSError | None = None
        self._paused = self._asked = False
        self.idle_since = 0.0
        self._clear()

    def _clear(self) -> None:
        self.status = 0
        self.headers: dict[str, str] = {}
        """The headers' names are in lower case."""
        self._chunks: list[bytes] = []
        self._size = 0
        self._unzip: zlib._Decompress | None = None
        self._whole = self._keep_alive = False

    @property
    def content_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    @property
    def is_open(self) -> bool:
        return not self._transport.is_closing()

    @property
    def at_end(self) -> bool:
        return self._whole and not self._chunks

    async def ask(self, request: bytes) -> None:
        """Sends the request, and returns once the reply's status and headers have arrived."""
        self._clear()
        self._asked = True
        try:
            self._transport.write(request)
            while not self.status:
                await self._more()
        except BaseException:
            self._transport.abort()
            raise

    async def read_some(self) -> bytes:
        """Returns the next bytes, or none at the end. Raises `OSError` if the connection breaks."""
        while not self._chunks and not self._whole:
            await self._more()
        piece, self._chunks, self._size = b"".join(self._chunks), [], 0
        if self._paused and self.is_open:
            self._paused = False
            self._transport.resume_reading()
        return piece

    async def read(self, most: float = float("inf")) -> bytes:
        """Returns the whole body, or stops as soon as it has `most` bytes."""
        body = bytearray()
        while len(body) < most and not self.at_end:
            body += await self.read_some()
        return bytes(body)

    async def _more(self) -> None:
        if self._error:
            raise self._error
        self._waiter = self._loop.create_future()
        await self._waiter

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.at_end and self._keep_alive and self.is_open:
            self._asked, self.idle_since = False, time.monotonic()
            self._on_idle(self)
        else:
            self.close()

    def close(self) -> None:
        self._transport.abort()

    # The event loop calls the following methods.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        try:
            if not self._asked or self._whole or (not self.status and self._size > _LONGEST_HEAD):
                raise httptools.HttpParserError
            if not self.status:
                self._size += len(data)
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self._error = ConnectionError("The reply is not HTTP.")
            self.close()
        if self._size > _MOST_BUFFERED and self.status and not self._paused and self.is_open:
            self._paused = True
            self._transport.pause_reading()
        self._wake()

    def connection_lost(self, error: Exception | None) -> None:
        sized = (
            "content-length" in self.headers or "chunked" in self.headers.get("transfer-encoding", "").lower()
        )
        self._whole |= bool(self.status) and not (sized or error or self._error)
        self._error = self._error or ConnectionResetError()
        self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    # The HTTP parser calls the following methods.

    def on_message_begin(self) -> None:
        if self._whole:
            raise ValueError("A second reply.")

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers[name.decode("latin-1").lower()] = value.decode("latin-1")

    def on_headers_complete(self) -> None:
        if (status := self._parser.get_status_code()) < 200:
            self.headers.clear()
            return
        self.status, self._keep_alive = status, self._parser.should_keep_alive()
        if self.headers.get("content-encoding", "").lower() in ("gzip", "deflate"):
            self._unzip = zlib.decompressobj(32 + zlib.MAX_WBITS)

    def on_body(self, body: bytes) -> None:
        body = self._unzip.decompress(body) if self._unzip else body
        self._chunks.append(body)
        self._size += len(body)

    def on_message_complete(self) -> None:
        self._whole = bool(self.status)


class Connections:
    def __init__(self, url: URL, tls: ssl.SSLContext | bool) -> None:
        self._url = url
        self._tls = tls if url.scheme == "https" else None
        self._head = (
            f"Host: {url.host_port_subcomponent}\r\nUser-Agent: rtc-proxy\r\nAccept-Encoding: identity\r\n"
        )
        self._idle: list[Response] = []
        self._closed = False

    async def post(
        self, target: str, headers: Mapping[str, str], body: bytes, method: str = "POST"
    ) -> Response:
        """Sends a query, and once more if that fails early, as the store may have closed the connection."""
        request = self._request(method, target, headers, body)
        response = self._reused() or await self._connect()
        try:
            await response.ask(request)
        except ConnectionError:
            response = await self._connect()
            await response.ask(request)
        return response

    @property
    def was_just_used(self) -> bool:
        """Tells whether a connection answered so recently that no server would have closed it for idling."""
        last = self._idle[-1] if self._idle else None
        return bool(last and last.is_open and time.monotonic() - last.idle_since < _JUST_NOW_SECONDS)

    async def post_once(self, target: str, headers: Mapping[str, str], body: bytes) -> Response:
        """Sends a request that must not be repeated, on the connection that `was_just_used` or on a new one."""
        request = self._request("POST", target, headers, body)
        if not self.was_just_used:
            while self._idle:
                self._idle.pop().close()
        response = self._idle.pop() if self._idle else await self._connect()
        await response.ask(request)
        return response

    def _request(self, method: str, target: str, headers: Mapping[str, str], body: bytes) -> bytes:
        lines = "".join([f"{name}: {value}\r\n" for name, value in headers.items()])
        if lines.count("\n") > len(headers) or lines.count("\r") > len(headers):
            raise Unreachable("A header has a line break in it.")
        head = f"{method} {target} HTTP/1.1\r\n{self._head}{lines}Content-Length: {len(body)}\r\n\r\n"
        return head.encode() + body

    def _reused(self) -> Response | None:
        oldest = time.monotonic() - _IDLE_SECONDS
        while self._idle and self._idle[0].idle_since < oldest:
            self._idle.pop(0).close()
        while self._idle:
            if (response := self._idle.pop()).is_open:
                return response
        return None

    async def _connect(self) -> Response:
        assert self._url.raw_host and self._url.port
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                _, response = await asyncio.get_running_loop().create_connection(
                    lambda: Response(self._keep), self._url.raw_host, self._url.port, ssl=self._tls
                )
        except ssl.SSLCertVerificationError:
            raise
        except OSError as error:
            raise Unreachable from error
        return response

    def _keep(self, response: Response) -> None:
        if self._closed:
            response.close()
        else:
            self._idle.append(response)

    def close(self) -> None:
        """Closes the idle connections now, and any other one as soon as its request ends."""
        self._closed = True
        while self._idle:
            self._idle.pop().close()
