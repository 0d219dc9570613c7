"""Serves /export, which is how a store is backed up while the proxy holds it, as it does the embedded one."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from rtc_proxy.answering.answerer import HELD_BACK, Answerer
from rtc_proxy.store.export import N_QUADS, stored_quads
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply
from rtc_proxy.web.request import Incoming


class Export:
    def __init__(self, answerer: Answerer, access: Access) -> None:
        self._answerer = answerer
        self._access = access

    async def handle(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        pieces = _in_large_pieces(stored_quads(self._answerer.store, incoming.credentials))
        first = await anext(pieces)
        headers = {"Content-Disposition": 'attachment; filename="export.nq"', "Cache-Control": "no-store"}
        return Reply(200, f"{N_QUADS}; charset=utf-8", first, pieces, headers)


async def _in_large_pieces(chunks: AsyncGenerator[bytes, None]) -> AsyncGenerator[bytes, None]:
    """Yields at least one piece. The first is held back long enough for an early failure to set the status."""
    held = bytearray()
    async with aclosing(chunks):
        async for chunk in chunks:
            held += chunk
            if len(held) >= HELD_BACK:
                yield bytes(held)
                held.clear()
    yield bytes(held)
