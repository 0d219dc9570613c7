"""Keeps the answers to queries until the next write, where the proxy makes every write."""

import hashlib
from collections.abc import AsyncGenerator
from contextlib import aclosing

from cachetools import LRUCache

from rtc_proxy.answering.catalog import Asker
from rtc_proxy.settings import Settings
from rtc_proxy.store.write_clock import WriteClock

_SHARE = 8
"""One answer may take up this part of the cache."""
_BYTES_AN_ENTRY = 300


class ResultCache:
    def __init__(self, settings: Settings, clock: WriteClock) -> None:
        self._clock = clock
        # With --pass-auth the store says who may read, and may change its mind.
        self._on = settings.sole_writer and not settings.pass_auth and settings.result_cache > 0
        self.largest = settings.result_cache // _SHARE
        self._bodies: LRUCache[str, bytes] = LRUCache(settings.result_cache, lambda x: len(x) + _BYTES_AN_ENTRY)

    def tag(self, asker: Asker, request: str) -> str | None:
        """The entity tag for `request`, which must hold all that can change its answer. None if it has none."""
        settled_at = self._clock.settled_at
        if not self._on or asker.generation % 2 or asker.started <= settled_at:
            return None
        said = f"{asker.generation} {settled_at} {request}".encode(errors="surrogatepass")
        return f'W/"{hashlib.blake2b(said, digest_size=16, key=self._clock.epoch).hexdigest()}"'

    def get(self, tag: str) -> bytes | None:
        return self._bodies.get(tag)

    def keep(self, tag: str, body: bytes) -> None:
        self._bodies.pop(tag, None)
        if len(body) + _BYTES_AN_ENTRY <= self.largest:
            self._bodies[tag] = body

    async def keeping(
        self, tag: str, first: bytes, rest: AsyncGenerator[bytes, None]
    ) -> AsyncGenerator[bytes, None]:
        """`rest`, after an empty piece that starts it. The whole is kept, if it ends well and fits."""
        pieces, size = [first], len(first)
        self._bodies.pop(tag, None)
        async with aclosing(rest):
            yield b""
            async for piece in rest:
                size += len(piece)
                pieces = [*pieces, piece] if size <= self.largest else []
                yield piece
        if pieces:
            self.keep(tag, b"".join(pieces))
