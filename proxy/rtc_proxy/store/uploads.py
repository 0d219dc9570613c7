"""Sends a document of any size to the store, streaming it from a file so that memory use stays flat.

The document goes as one request, so that the store applies all of it or none, and each blank node stays one
node.
"""

import asyncio
import uuid
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from typing import BinaryIO

from rtc_formats.files.streams import write_lines
from rtc_formats.rdf.statements import Statement, as_trig_lines
from rtc_proxy.errors import Problem
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.version.write_turn import IndexUse, WriteTurn
from rtc_proxy.tasks import log_failure
from rtc_rewriter.internal import (
    INCOMING,
    Dialect,
    Iri,
    dropping,
    into_compounds,
    marking_stale,
    stamp_statement,
)

Progress = Callable[[int], None]
_CHUNK = 2**18


def stage(statements: Iterable[Statement], dialect: Dialect, output: BinaryIO) -> None:
    """Writes the statements in a syntax that is valid both as TriG and as the body of an INSERT DATA."""
    write_lines(as_trig_lines(statements, dialect.star, "GRAPH "), output)


def scratch_graphs(names: Iterable[Iri | None]) -> dict[str, str]:
    """Assigns each compound a scratch graph for its new triples. None stands for the home graph."""
    return {
        f"<{name.value}>" if name else "": f"<{INCOMING.value}:{number}>" for number, name in enumerate(names)
    }


async def _chunks(
    file: BinaryIO, progress: Progress, before: str = "", after: str = ""
) -> AsyncIterator[bytes]:
    file.seek(0)
    yield before.encode() or b"\n"
    while chunk := await asyncio.to_thread(file.read, _CHUNK):
        yield chunk
        progress(len(chunk))
    yield after.encode() or b"\n"


def _in_order(*operations: str) -> str:
    return ";\n".join(filter(None, operations))


class Uploader:
    """Sends staged documents to the store, as the write of one turn."""

    def __init__(self, turn: WriteTurn, index: IndexUse, progress: Progress = lambda _: None) -> None:
        self._turn = turn
        self._dialect = turn.dialect
        self._progress = progress
        self._addresses = addresses_for(turn.store.settings, turn.dialect)
        self._index = index
        self._stale = marking_stale() if index == "left stale" else ""
        self.keeps_index = index == "kept"

    async def _update(self, text: str) -> None:
        await self._turn.update(lambda first, last: _in_order(first, text, last).encode(), self._index)

    async def add(self, staged: BinaryIO) -> None:
        """Adds the document through the store's own loader if its address is known, or else by an update."""
        address = await self._turn.store.data_address(self._dialect, self._turn.credentials)
        if address is None or self.keeps_index:
            await self.insert(staged)
            return
        content_type = "application/x-trigstar" if self._dialect.encodes_triples else "application/trig"
        if self._index == "absent":
            await self._turn.upload(address, _chunks(staged, self._progress), content_type)
            return
        await self._update(marking_stale())
        # The document has a stamp of its own, so that other proxies see it even if this one dies meanwhile.
        graph, triple = stamp_statement(uuid.uuid4().hex)
        stamp = f"GRAPH {graph} {{ {triple} }}\n"
        await self._turn.upload(address, _chunks(staged, self._progress, after=stamp), content_type)
        await self._update(marking_stale())  # A build of the index may have begun meanwhile.

    async def insert(self, staged: BinaryIO, before: str = "", after: str = "") -> None:
        """Sends the document as one update: an INSERT DATA between the operations `before` and `after`."""

        def body(first: str, last: str) -> AsyncIterator[bytes]:
            opening, closing = (
                _in_order(first, self._stale, before, "INSERT DATA {\n"),
                _in_order("}", after, last),
            )
            return _chunks(staged, self._progress, opening, closing)

        await self._turn.update(body, self._index)

    async def into_compounds(
        self,
        staged: BinaryIO,
        scratch: Mapping[str, str],
        *,
        replacing: bool = False,
        before: str = "",
        separate_request: bool = False,
    ) -> None:
        """Adds the staged triples to compounds, without linking any element twice.

        `scratch` maps each compound to the scratch graph in which `staged` has its triples. The empty name
        stands for the home graph. `separate_request` sends the triples in a request of their own, because
        stores limit the length of an update. Otherwise the update starts with the operations `before`.
        """
        graphs = {Iri(name[1:-1]) if name else None: Iri(graph[1:-1]) for name, graph in scratch.items()}
        linking = into_compounds(graphs, self._dialect, replacing, self.keeps_index)
        if not (separate_request and self._addresses.data):
            return await self.insert(staged, before, linking)
        drop_scratch = dropping(graphs.values(), self._dialect)
        await self._update(drop_scratch)
        try:
            await self.add(staged)
            await self._update(_in_order(self._stale, linking))
        except Problem:
            try:
                await self._update(drop_scratch)
            except Problem as problem:
                log_failure(f"Dropping the graphs whose names start {INCOMING.value}", problem)
            raise
