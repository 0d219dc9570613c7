"""The targets of index maintenance: a running store over HTTP, or the files of a stopped embedded store."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

import pyoxigraph as ox

from rtc_proxy.errors import Problem, StoreRefusal
from rtc_proxy.results.reading import JSON, whole_results
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import FAILURES, UPDATE, Store
from rtc_rewriter.internal import Dialect, Question, ServerKind, adding_state, dialect_for, read_rows

T = TypeVar("T")
_CHUNK = 2**20


class Target(Protocol):
    dialect: Dialect

    async def ask(self, question: Question[T]) -> T: ...

    def table(self, text: str) -> AsyncIterator[bytes]:
        """Yields the answer to a query in chunks, as tab-separated values."""

    async def update(self, text: str) -> None: ...

    async def begin(self, state: str) -> None:
        """Records that work on the index is under way, by giving it an unfinished `state`."""

    async def load(self, quads: bytes) -> bool:
        """Adds N-Quads without blank nodes by the store's fastest means.

        Returns False if it won't take them.
        """

    async def load_labelled(self, trig: bytes) -> bool:
        """Adds TriG whose blank nodes have the labels that `table` gave.

        Returns False if the target can't identify blank nodes by those labels.
        """


class RunningStore:
    def __init__(self, store: Store, dialect: Dialect) -> None:
        self.dialect = dialect
        self._store = store
        self._addresses = addresses_for(store.settings, dialect)

    async def ask(self, question: Question[T]) -> T:
        return await self._store.ask(question)

    async def table(self, text: str) -> AsyncIterator[bytes]:
        """Yields the answer.

        `--timeout` limits each wait, so that a stalled build ends.
        """
        try:
            async with self._store.deadline():
                response = await self._store.query(text.encode(), "text/tab-separated-values", None)
            with response:
                if response.content_type != "text/tab-separated-values":
                    raise Problem(502, "The index takes a store that gives tab-separated results.")
                while not response.at_end:
                    async with self._store.deadline():
                        chunk = await response.read_some()
                    yield chunk
                    await asyncio.sleep(0)
        except FAILURES as error:
            raise self._store.problem(error) from None

    async def update(self, text: str) -> None:
        await self._store.write(self._addresses.update, text.encode(), UPDATE, None)

    async def begin(self, state: str) -> None:
        await self.update(adding_state(state))

    async def load(self, quads: bytes) -> bool:
        address = await self._store.data_address(self.dialect, None)
        if address is None:
            return False
        # An unfinished index is not used, so loading it needs no transaction.
        bulk = [("no_transaction", "")] if self.dialect.server is ServerKind.OXIGRAPH else []
        try:
            await self._store.write(address, quads, "application/n-quads", None, bulk)
        except StoreRefusal:
            return False
        return True

    async def load_labelled(self, trig: bytes) -> bool:
        return False


class StoppedStore:
    """The embedded store's files, while no server has them open.

    No method ever suspends, so `run_synchronously` can run them without an event loop.
    """

    def __init__(self, store: ox.Store, compounds_in: str | None = None) -> None:
        self.dialect = dialect_for("rdf12", "oxigraph").with_home(compounds_in)
        self._store = store
        self._loader = ThreadPoolExecutor(1)
        self._loading: Future[None] | None = None

    def close(self) -> None:
        """Waits for the last bulk load, and raises any error that it had."""
        self._loader.shutdown()
        self._finish_loading()

    def _finish_loading(self) -> None:
        loading, self._loading = self._loading, None
        if loading:
            loading.result()

    def _solutions(self, text: str) -> ox.QuerySolutions:
        solutions = self._store.query(text)
        assert isinstance(solutions, ox.QuerySolutions)
        return solutions

    async def ask(self, question: Question[T]) -> T:
        body = self._solutions(question.text).serialize(format=ox.QueryResultsFormat.JSON)
        return question.read(read_rows(whole_results(body or b"", JSON)))

    async def table(self, text: str) -> AsyncIterator[bytes]:
        with tempfile.TemporaryFile() as file:
            self._solutions(text).serialize(file, ox.QueryResultsFormat.TSV)
            file.seek(0)
            while chunk := file.read(_CHUNK):
                yield chunk

    async def update(self, text: str) -> None:
        self._finish_loading()
        self._store.update(text)

    async def begin(self, state: str) -> None:
        self._store.update(adding_state(state))

    async def load(self, quads: bytes) -> bool:
        """Loads on another core, while the build reads the next elements. An update waits for the load."""
        self._finish_loading()
        self._loading = self._loader.submit(self._store.bulk_load, quads, ox.RdfFormat.N_QUADS, lenient=True)
        return True

    async def load_labelled(self, trig: bytes) -> bool:
        """Waits for the running load first, because Oxigraph has crashed with two bulk loads at once."""
        self._finish_loading()
        self._store.bulk_extend(ox.parse(trig, ox.RdfFormat.TRIG, lenient=True))
        return True


def run_synchronously(coroutine: Coroutine[Any, Any, T]) -> T:
    """Runs a coroutine that works on a `StoppedStore`.

    `asyncio.run` would fail if the caller is in an event loop.
    """
    try:
        coroutine.send(None)
    except StopIteration as done:
        result: T = done.value
        return result
    raise RuntimeError("Work on a stopped store must not wait.")
