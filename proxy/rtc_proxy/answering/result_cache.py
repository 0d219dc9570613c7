"""Caches the answers to queries until the next write, wherever the proxy hears of every write."""

import hashlib
from collections.abc import AsyncGenerator
from contextlib import aclosing

from cachetools import LRUCache

from rtc_proxy.answering.catalog import ReadView
from rtc_proxy.settings import Settings
from rtc_proxy.store.version.tracker import VersionTracker
from rtc_proxy.store.write_clock import WriteClock

_LARGEST_ENTRY_DIVISOR = 8
"""One answer may take up at most the cache's size divided by this number."""
_BYTES_PER_ENTRY = 300


class ResultCache:
    def __init__(self, settings: Settings, clock: WriteClock, versions: VersionTracker) -> None:
        self._versions = versions
        self._clock = clock
        # With --pass-auth the store decides who may read, and may revoke that at any time.
        self._enabled = not settings.pass_auth and settings.result_cache > 0
        self._sole_writer = settings.sole_writer
        self.largest = settings.result_cache // _LARGEST_ENTRY_DIVISOR
        self._bodies: LRUCache[str, bytes] = LRUCache(
            settings.result_cache, lambda x: len(x) + _BYTES_PER_ENTRY
        )

    def tag(self, view: ReadView, request: str) -> str | None:
        """Returns the entity tag for `request`, or None if its answer may not be cached now.

        `request` must hold everything that can change the answer, apart from the data.
        """
        settled_at = self._clock.settled_at
        if not self._enabled or view.generation % 2 or view.started <= settled_at:
            return None
        if not (self._sole_writer or self._versions.observed.shows_changes):
            return None
        key = f"{view.generation} {settled_at} {view.changed_at} {request}".encode(errors="surrogatepass")
        return f'W/"{hashlib.blake2b(key, digest_size=16, key=self._clock.epoch).hexdigest()}"'

    def get(self, tag: str) -> bytes | None:
        return self._bodies.get(tag)

    def put(self, tag: str, body: bytes) -> None:
        self._bodies.pop(tag, None)
        if len(body) + _BYTES_PER_ENTRY <= self.largest:
            self._bodies[tag] = body

    async def caching(
        self, tag: str, first: bytes, rest: AsyncGenerator[bytes, None]
    ) -> AsyncGenerator[bytes, None]:
        """Passes `rest` on, and caches the whole body if it ends without an error and fits.

        The first piece is empty. The caller takes it at once, so that closing this generator also closes
        `rest`.
        """
        pieces, size = [first], len(first)
        self._bodies.pop(tag, None)
        async with aclosing(rest):
            yield b""
            async for piece in rest:
                size += len(piece)
                if size <= self.largest:
                    pieces.append(piece)
                else:
                    pieces.clear()
                yield piece
        if pieces:
            self.put(tag, b"".join(pieces))
