"""The targets of a migration: a running store over HTTP, or the files of the stopped embedded store."""

import asyncio
import tempfile
import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import IO, Protocol, TypeVar

import pyoxigraph as ox

from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.results.reading import JSON, RowReader
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import UPDATE, Caller
from rtc_proxy.store.stored_data import StoredData
from rtc_proxy.store.version.lease import Lease
from rtc_proxy.store.version.source import VersionSource
from rtc_rewriter.internal import (
    DIRECTORY,
    Dialect,
    Question,
    Rows,
    count_of_same_as,
    dialect_for,
    dropping_if_empty,
    marking_stale,
    read_rows,
    version_record,
)

T = TypeVar("T")
_CHUNK = 2**20
_FLUSH_SECONDS = 20
"""Left alone, RocksDB lets its write buffers grow to gigabytes, and large ones are slower to search."""


class Target(Protocol):
    dialect: Dialect

    async def ask(self, question: Question[T]) -> T: ...

    def stream(self, question: Question[list[T]]) -> AsyncGenerator[T, None]:
        """Yields the items of an answer that may be too long to keep in memory."""

    async def send(self, *operations: str) -> None:
        """Applies the operations in order, and marks any index stale."""


class RunningTarget(StoredData):
    async def send(self, *operations: str) -> None:
        """Also replaces any stamp, so that the proxies that are running notice the change."""
        url, stale = addresses_for(self.store.settings, self.dialect).update, marking_stale()
        if not self.dialect.overlaps_updates:
            requests = [";\n".join([stale, *operations] if self.dialect.may_have_index else operations)]
        # Oxigraph 0.5 is many times slower in a request whose operations can read each other's changes, so each
        # goes alone. A stamp must change together with the data, or a proxy would answer from its old facts.
        elif (await self.ask(version_record(self.dialect))).stamps:
            requests = [f"{stale};\n{operation}" for operation in operations]
        else:
            requests = [stale, *[text for operation in operations for text in (operation, stale)]]
        for text in requests:
            await self.store.write(url, text.encode(), UPDATE, *self.caller)

    async def check_nodes_are_not_merged(self) -> None:
        """Refuses a GraphDB that merges nodes by `owl:sameAs`, since moving their triples would lose some."""
        if not self.dialect.deletes_same_as_everywhere:
            return
        callers = (Caller(), Caller(None, (("sameAs", "false"),)))
        if len({await self.ask(count_of_same_as(self.dialect), caller) for caller in callers}) > 1:
            raise Problem(
                400,
                "This repository merges the nodes that owl:sameAs joins, and then loses a triple about one "
                "when it is moved. Write the converted data with `export --graphs-as-compounds` or "
                "`--compounds-as-graphs`, and load that into a new repository. Nothing was changed.",
            )

    @asynccontextmanager
    async def alone(self) -> AsyncIterator[None]:
        """Waits until no other migration is writing, on a store that would let two move the same triples.

        The last update of a migration that was killed goes on in the store. Its lease takes longer to expire.
        """
        if not self.dialect.overlaps_updates:
            yield
            return
        lease = Lease(self.store, VersionSource(self.store, self.dialect), "builder")
        await lease.acquire()
        try:
            yield
        finally:
            await lease.release()
            with suppress(Conflict):  # The graph that had the lease stays if it has an index or a stamp too.
                await self.send(dropping_if_empty([DIRECTORY], self.dialect))


class StoppedTarget:
    """Opens the store's files in this process, so that their write buffers can be flushed to disk.

    A server can only be killed, and its successor would spend a third of the migration's time on replaying the
    write-ahead log.
    """

    def __init__(self, store: ox.Store, compounds_in: str | None) -> None:
        self.dialect = dialect_for("rdf12", "oxigraph").with_home(compounds_in)
        self._store = store
        self._flushed = time.monotonic()

    def _write_answer(self, text: str, file: IO[bytes]) -> None:
        solutions = self._store.query(text)
        assert isinstance(solutions, ox.QuerySolutions)
        solutions.serialize(file, ox.QueryResultsFormat.JSON)

    async def _batches(self, text: str) -> AsyncIterator[Rows]:
        with tempfile.TemporaryFile() as file:
            await asyncio.to_thread(self._write_answer, text, file)
            file.seek(0)
            reader = RowReader(JSON)
            while chunk := file.read(_CHUNK):
                yield read_rows({"results": {"bindings": reader.feed(chunk)}})
            yield read_rows({"results": {"bindings": reader.finish()}})

    async def ask(self, question: Question[T]) -> T:
        return question.read([row async for rows in self._batches(question.text) for row in rows])

    async def stream(self, question: Question[list[T]]) -> AsyncGenerator[T, None]:
        async for rows in self._batches(question.text):
            for item in question.read(rows):
                yield item

    async def send(self, *operations: str) -> None:
        for text in (marking_stale(), *operations):
            await asyncio.to_thread(self._store.update, text)
        if time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self._flushed = time.monotonic()
            await asyncio.to_thread(self._store.flush)

    def tidy(self) -> None:
        """Compacts the store, because queries would read past all that the migration deleted.

        The emptied graphs with blank names are removed first, which no update can do.
        """
        store = self._store
        for name in store.named_graphs():
            if isinstance(name, ox.BlankNode) and not any(store.quads_for_pattern(None, None, None, name)):
                store.remove_graph(name)
        store.flush()
        store.optimize()
