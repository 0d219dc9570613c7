"""Runs `rtc-proxy` with a general HTTP library in the place of its own client for queries.

`python -m benchmarks.other_clients aiohttp serve …` takes the library's name, and then the command's arguments.
Each adapter does the least that the proxy needs, so that the comparison favours the library.
"""

import ssl
import sys
from collections.abc import Mapping
from typing import Any, Self

import aiohttp
from yarl import URL

from rtc_proxy.__main__ import run
from rtc_proxy.store import client

_HEADERS = {"User-Agent": "rtc-proxy", "Accept-Encoding": "identity"}


class _Reply:
    def __init__(self, reply: Any) -> None:
        self._reply = reply
        self.status, self.headers = reply.status, reply.headers
        self.content_type = self.headers.get("content-type", "").partition(";")[0].strip().lower()
        self.at_end = False

    async def read_some(self) -> bytes:
        raise NotImplementedError

    async def read(self, most: float = float("inf")) -> bytes:
        body = bytearray()
        while len(body) < most and not self.at_end:
            body += await self.read_some()
        return bytes(body)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


class _AiohttpReply(_Reply):
    async def read_some(self) -> bytes:
        chunk = await self._reply.content.readany()
        self.at_end = self._reply.content.at_eof()
        return chunk

    def __exit__(self, *_: object) -> None:
        self._reply.release()


class _Aiohttp:
    def __init__(self, url: URL, tls: ssl.SSLContext | bool) -> None:
        self._origin = str(url.origin())
        self._session: aiohttp.ClientSession | None = None

    async def post(self, target: str, headers: Mapping[str, str], body: bytes) -> _Reply:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),
            timeout=aiohttp.ClientTimeout(),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers=_HEADERS,
        )
        url = URL(self._origin + target, encoded=True)
        return _AiohttpReply(await self._session.post(url, data=body, headers=headers, allow_redirects=False))

    def close(self) -> None:
        pass


class _PyreqwestReply(_Reply):
    def __init__(self, reply: Any) -> None:
        super().__init__(reply)
        self._reader = reply.body_reader

    async def read_some(self) -> bytes:
        chunk = await self._reader.read_chunk()
        self.at_end = chunk is None
        return bytes(chunk or b"")


class _Pyreqwest:
    """Streams each reply, as the proxy must, because a result may be larger than its memory."""

    def __init__(self, url: URL, tls: ssl.SSLContext | bool) -> None:
        from pyreqwest.client import ClientBuilder

        self._origin = str(url.origin())
        self._client = ClientBuilder().no_proxy().default_headers(_HEADERS).build()

    async def post(self, target: str, headers: Mapping[str, str], body: bytes) -> _Reply:
        request = self._client.post(self._origin + target).headers(headers).body_bytes(body)
        return _PyreqwestReply(await request.build_streamed().__aenter__())

    def close(self) -> None:
        pass


LIBRARIES = {"aiohttp": _Aiohttp, "pyreqwest": _Pyreqwest}

if __name__ == "__main__":
    client.Connections = LIBRARIES[sys.argv.pop(1)]
    run()
