"""Sends a document of any size to the store, streaming it from a file so that memory use stays flat.

The document goes as one request, so that the store applies all of it or none, and each blank node stays one
node.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from typing import BinaryIO, Literal

from rtc_formats.files.streams import write_lines
from rtc_formats.rdf.statements import Statement, as_trig_lines
from rtc_proxy.errors import Problem
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import UPDATE, Store
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import log_failure
from rtc_rewriter.internal import INCOMING, Dialect, Iri, dropping, into_compounds, marking_stale

Progress = Callable[[int], None]
IndexUse = Literal["absent", "kept", "left stale"]
_CHUNK = 2**18


def stage(statements: Iterable[Statement], dialect: Dialect, output: BinaryIO) -> None:
    """Writes the statements in a syntax that is valid both as TriG and as the body of an INSERT DATA."""
    write_lines(as_trig_lines(statements, dialect.star, "GRAPH "), output)


def scratch_graphs(names: Iterable[Iri | None]) -> dict[str, str]:
    """Assigns each compound a scratch graph for its new triples. None stands for the default graph."""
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


class Uploader:
    """Sends staged documents to the store. The caller must hold the write turn (`WriteClock.turn`)."""

    def __init__(
        self,
        store: Store,
        clock: WriteClock,
        dialect: Dialect,
        credentials: str | None,
        index: IndexUse,
        progress: Progress = lambda _: None,
    ) -> None:
        self._store = store
        self._clock = clock
        self._dialect = dialect
        self._credentials = credentials
        self._progress = progress
        self._addresses = addresses_for(store.settings, dialect)
        self._index = index
        self.keeps_index = index == "kept"

    async def _write(self, url: str, body: AsyncIterator[bytes] | bytes, content_type: str) -> None:
        async with self._clock.writing():
            await self._store.write(url, body, content_type, self._credentials)

    async def add(self, staged: BinaryIO) -> None:
        """Adds the document through the store's own loader if its address is known, or else by an update."""
        address = await self._store.data_address(self._dialect, self._credentials)
        if address is None:
            await self.insert(staged)
        else:
            content_type = "application/x-trigstar" if self._dialect.encodes_triples else "application/trig"
            await self._mark_stale()
            await self._write(address, _chunks(staged, self._progress), content_type)
            await self._mark_stale()  # A build of the index may have begun meanwhile.

    async def _mark_stale(self) -> None:
        if self._index == "left stale":
            await self._write(self._addresses.update, marking_stale().encode(), UPDATE)

    async def insert(self, staged: BinaryIO, before: str = "", after: str = "") -> None:
        """Sends the document as one update: an INSERT DATA between the operations `before` and `after`."""
        opening = "INSERT DATA {\n"
        if before:
            opening = f"{before};\n{opening}"
        if self._index == "left stale":
            opening = f"{marking_stale()};\n{opening}"
        closing = f"}};\n{after}" if after else "}\n"
        await self._write(self._addresses.update, _chunks(staged, self._progress, opening, closing), UPDATE)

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
        stands for the default graph. `separate_request` sends the triples in a request of their own, because
        stores limit the length of an update. Otherwise the update starts with the operations `before`.
        """
        graphs = {Iri(name[1:-1]) if name else None: Iri(graph[1:-1]) for name, graph in scratch.items()}
        linking = into_compounds(graphs, self._dialect, replacing, self.keeps_index)
        if not (separate_request and self._addresses.data):
            return await self.insert(staged, before, linking)
        drop_scratch = dropping(graphs.values(), self._dialect).encode()
        await self._write(self._addresses.update, drop_scratch, UPDATE)
        try:
            await self.add(staged)
            await self._write(self._addresses.update, linking.encode(), UPDATE)
        except Problem:
            try:
                await self._write(self._addresses.update, drop_scratch, UPDATE)
            except Problem as problem:
                log_failure(f"Dropping the graphs whose names start {INCOMING.value}", problem)
            raise
