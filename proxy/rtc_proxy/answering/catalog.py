"""The answers to the rewriter's questions about the store, kept for as long as they may be trusted."""

import asyncio
import itertools
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from cachetools import LRUCache

from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_proxy.store.client import Caller, Store
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import shared_task
from rtc_rewriter.internal import UNKNOWN, CutShort, Kind, Question, read_rows

_CACHE_BYTES = 256 * 2**20
_BYTES_PER_TERM = 220
_HINT_SECONDS = 60
_QUIET_SECONDS = 0.2
"""Costly questions wait for this pause in the writes."""
_AT_ONCE = 8
_MANY_ROWS = 500
_Key = tuple[Caller, str]


class Asker(NamedTuple):
    """One request's claim on the catalog."""

    caller: Caller
    """What was learned for one serves no other."""
    generation: int
    not_before: float
    """The store must have been asked after this moment."""


@dataclass(frozen=True, slots=True)
class Entry:
    answer: Any
    version: int
    """Stays the same while the answer does."""
    generation: int
    asked: float
    size: int


NO_ENTRY = Entry(UNKNOWN, 0, 0, 0.0, 0)


class Catalog:
    def __init__(self, store: Store, clock: WriteClock, settings: Settings) -> None:
        self._store = store
        self._clock = clock
        self._settings = settings
        self._entries: LRUCache[_Key, Entry] = LRUCache(_CACHE_BYTES, getsizeof=lambda entry: entry.size)
        self._lock = threading.Lock()
        self._versions = itertools.count(1)
        self._pending: dict[_Key, tuple[Asker, asyncio.Task[Entry]]] = {}
        self._slots = asyncio.Semaphore(_AT_ONCE)
        self._costly_turn = asyncio.Lock()

    def asker(self, caller: Caller, fresh: bool = False) -> Asker:
        generation = self._clock.generation
        if fresh:
            return Asker(caller, generation, time.monotonic())
        if self._settings.sole_writer and self._clock.settled:
            return Asker(caller, generation, float("-inf"))
        return Asker(caller, generation, time.monotonic() - self._settings.catalog_max_age)

    def peek(self, question: Question[Any], asker: Asker) -> Entry:
        """What is at hand and good enough for `asker`, or `NO_ENTRY`. Safe in any thread."""
        with self._lock:
            entry = self._entries.get((asker.caller, question.text), NO_ENTRY)
        if question.kind is Kind.HINT or (
            entry.generation >= asker.generation and entry.asked >= asker.not_before
        ):
            return entry
        return NO_ENTRY

    def keep_fresh(self, question: Question[Any], entry: Entry, asker: Asker) -> None:
        """Ask in the background for what a request just used, or lacked, so that the next needn't wait."""
        if question.kind is Kind.COSTLY:
            due = entry is NO_ENTRY and asker.not_before == float("-inf")
        elif question.kind is Kind.HINT:
            due = time.monotonic() - entry.asked > _HINT_SECONDS
        else:
            due = entry.asked - asker.not_before < self._settings.catalog_max_age / 4 and entry.size < 2**16
        if due and (asker.caller, question.text) not in self._pending:
            self._start(question, asker)

    async def fetch(self, questions: Iterable[Question[Any]], asker: Asker) -> dict[Question[Any], Entry]:
        """One request to the store serves all who wait for it, if it was sent late enough for them."""
        tasks = {}
        for question in questions:
            begun, task = self._pending.get((asker.caller, question.text), (None, None))
            if not (
                task and begun and begun.generation >= asker.generation and begun.not_before >= asker.not_before
            ):
                task = self._start(question, asker)
            tasks[question] = task
        return {question: await asyncio.shield(task) for question, task in tasks.items()}

    @property
    def learning(self) -> bool:
        return bool(self._pending)

    def close(self) -> None:
        for _, task in self._pending.values():
            task.cancel()

    def _start(self, question: Question[Any], asker: Asker) -> asyncio.Task[Entry]:
        key = (asker.caller, question.text)
        begun = Asker(asker.caller, self._clock.generation, time.monotonic())

        def forget() -> None:
            if self._pending.get(key, (None,))[0] is begun:
                del self._pending[key]

        learn = self._learn_costly if question.kind is Kind.COSTLY else self._learn
        task = shared_task(learn(question, begun), forget)
        self._pending[key] = begun, task
        return task

    async def _learn(self, question: Question[Any], begun: Asker) -> Entry:
        async with self._slots:
            results = await self._store.results(question.text, begun.caller)
        return await self._keep(question, begun, results)

    async def _learn_costly(self, question: Question[Any], begun: Asker) -> Entry:
        await asyncio.sleep(_QUIET_SECONDS if begun.generation else 0)
        async with self._costly_turn:
            if self._clock.generation != begun.generation:
                return NO_ENTRY
            with suppress(Problem):
                return await self._learn(question, begun)
        await asyncio.sleep(_HINT_SECONDS)  # Still pending, and so not asked again at once.
        return NO_ENTRY

    async def _keep(self, question: Question[Any], begun: Asker, results: dict[str, Any]) -> Entry:
        key = (begun.caller, question.text)
        with self._lock:
            old = self._entries.get(key, NO_ENTRY)

        def digest() -> tuple[Any, int, int]:
            try:
                rows = read_rows(results)
                answer = question.read(rows)
            except CutShort:
                raise self._store.limited() from None
            except (KeyError, TypeError, ValueError, IndexError):
                raise Problem(502, f"An answer from {self._store.name} does not fit its question.") from None
            version = old.version if answer == old.answer else next(self._versions)
            return answer, version, 2 * len(question.text) + 500 + _BYTES_PER_TERM * sum(map(len, rows))

        many = len(results.get("results", {}).get("bindings", ())) > _MANY_ROWS
        answer, version, size = await asyncio.to_thread(digest) if many else digest()
        entry = Entry(answer, version, begun.generation, begun.not_before, size)
        with self._lock:
            if size <= _CACHE_BYTES and entry.asked >= self._entries.get(key, NO_ENTRY).asked:
                self._entries[key] = entry
        return entry
