"""The catalog caches the store's answers to the rewriter's questions, for as long as they can be trusted."""

import asyncio
import itertools
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache

from rtc_proxy.answering.fact_maintenance import FactMaintenance
from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_proxy.store.client import Caller, Store
from rtc_proxy.store.version.tracker import VersionTracker
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task, log_failure
from rtc_rewriter.internal import UNKNOWN, CutShort, IndexStatus, Kind, Question, read_rows

T = TypeVar("T")
_CACHE_BYTES = 256 * 2**20
_BYTES_PER_TERM = 220
_HINT_SECONDS = 60
_MIN_AGE_FOR_COSTLY_FACTS = 10
"""Costly facts are learned only if facts don't expire, or `--catalog-max-age` is at least this many seconds."""
_COSTLY_BACKOFF = 4
"""A costly question is not asked again until this multiple of its last running time has passed."""
_CONCURRENT_QUESTIONS = 8
_MANY_ROWS = 500
_Key = tuple[Caller, str]


class ReadView(NamedTuple):
    """One request's view of the catalog: whose facts it reads, and how fresh they must be."""

    caller: Caller
    """Facts are cached for each caller, because credentials and reasoning parameters can change any answer."""
    generation: int
    """This is the write clock's generation when the view was taken."""
    not_before: float
    """A fact is fresh enough only if the store was asked for it at this moment or later."""
    started: float
    learns_costly_facts: bool
    """This is true if facts stay cached long enough for the costly ones to be worth learning."""
    expires: bool = True
    """This is false if facts hold until a write changes them, however old they are."""
    changed_at: float = float("-inf")
    """Another writer's change was last noticed at this moment."""
    index_status: IndexStatus = "current"
    uses_costly_facts: bool = True


@dataclass(frozen=True, slots=True)
class Entry:
    answer: Any
    version: int
    """The version stays the same for as long as the answer does."""
    writes: int
    """The answer is known to hold after this many writes."""
    asked: float
    """This is the moment, by `time.monotonic`, at which the store was asked."""
    size: int
    seconds: float = 0.0
    """The store took this long to answer."""
    outdated: bool = False


NO_ENTRY = Entry(UNKNOWN, 0, 0, float("-inf"), 0)


class Catalog:
    def __init__(self, store: Store, clock: WriteClock, versions: VersionTracker, settings: Settings) -> None:
        self._tracker = versions
        self._store = store
        self._clock = clock
        self._maintenance = FactMaintenance(clock)
        self._settings = settings
        self._entries: LRUCache[_Key, Entry] = LRUCache(_CACHE_BYTES, getsizeof=lambda entry: entry.size)
        self._lock = threading.Lock()
        self._versions = itertools.count(1)
        self._pending: dict[_Key, tuple[ReadView, asyncio.Task[Entry]]] = {}
        self._slots = asyncio.Semaphore(_CONCURRENT_QUESTIONS)
        self._costly_lock = asyncio.Lock()
        self._slowest_costly = 0.0

    def view(self, caller: Caller, fresh: bool = False) -> ReadView:
        """Returns a view as of now. For a request, the caller first refreshes the store's version."""
        settings, generation, now = self._settings, self._clock.generation, time.monotonic()
        observed = self._tracker.observed
        status = "current" if settings.embedded or settings.single_job else observed.index_status
        age, settled_at, changed_at = settings.catalog_max_age, self._clock.settled_at, observed.changed_at
        view = partial(ReadView, caller, generation, started=now, changed_at=changed_at, index_status=status)
        if fresh:
            return view(not_before=now, learns_costly_facts=False)
        is_settled = now > settled_at
        void_before = max(settled_at, changed_at) if is_settled else changed_at
        if is_settled and (settings.sole_writer or observed.shows_changes):
            return view(not_before=void_before, learns_costly_facts=True, expires=False)
        return view(
            not_before=max(now - age, void_before), learns_costly_facts=age >= _MIN_AGE_FOR_COSTLY_FACTS
        )

    def _stored(self, key: _Key) -> Entry:
        with self._lock:
            return self._entries.get(key, NO_ENTRY)

    def peek(self, question: Question[Any], view: ReadView) -> Entry:
        """Returns the cached entry if it is fresh enough for `view`, and otherwise `NO_ENTRY`.

        The method never asks the store, and may be called from any thread.
        """
        if question.kind is Kind.COSTLY and not view.uses_costly_facts:
            return NO_ENTRY
        entry = self._stored(key := (view.caller, question.text))
        if question.kind is Kind.HINT or entry is NO_ENTRY:
            return entry
        writes = (view.generation + 1) // 2  # A write that is under way counts too.
        if entry.writes < writes and not entry.outdated and entry.asked >= view.not_before:
            old, entry = entry, self._after_writes(question, entry, writes)
            with self._lock:
                if self._entries.get(key) is old:
                    self._entries[key] = entry
        return NO_ENTRY if entry.outdated or entry.asked < view.not_before else entry

    def _after_writes(self, question: Question[Any], entry: Entry, writes: int) -> Entry:
        answer = self._maintenance.after_writes(question, entry.answer, range(entry.writes + 1, writes + 1))
        if answer is UNKNOWN:
            return replace(entry, outdated=True)
        version = entry.version if answer is entry.answer or answer == entry.answer else next(self._versions)
        return Entry(answer, version, writes, entry.asked, entry.size, entry.seconds)

    def refresh_if_due(self, question: Question[Any], entry: Entry, view: ReadView) -> None:
        """Asks again in the background for a fact that a request just used or lacked, if a refresh is due.

        The next request then needn't wait for the store.
        """
        key = (view.caller, question.text)
        margin = self._settings.catalog_max_age / 4 + entry.seconds
        expiring = view.expires and entry.asked - view.not_before < margin
        if question.kind is Kind.COSTLY:
            due = view.learns_costly_facts and (entry is NO_ENTRY or expiring) and self._may_pay_off(key, view)
        elif question.kind is Kind.HINT:
            due = view.started - entry.asked > _HINT_SECONDS
        else:
            due = expiring and entry.size < 2**16 and view.not_before < view.started
        if due and key not in self._pending:
            self._start(question, view, awaited=False)

    def _may_pay_off(self, key: _Key, view: ReadView) -> bool:
        """Tells whether a costly question is worth the store's time now.

        A store that changed more recently than the answer takes would probably outdate that answer too. A
        question that was never asked is expected to take as long as the slowest that was.
        """
        last = self._stored(key)
        expected = self._slowest_costly if last is NO_ENTRY else last.seconds
        is_rested = view.started - last.asked > _COSTLY_BACKOFF * last.seconds
        return is_rested and view.started - view.changed_at > expected

    async def fetch(self, questions: Iterable[Question[Any]], view: ReadView) -> dict[Question[Any], Entry]:
        """Asks the store.

        A question that is already pending is shared, if it was sent late enough for `view`.
        """
        tasks = {}
        for question in questions:
            begun, task = self._pending.get((view.caller, question.text), (None, None))
            # During a write, only the time tells whether an answer is as new as the request needs.
            earliest = view.started if view.generation % 2 else view.not_before
            if not (task and begun and begun.generation >= view.generation and begun.started >= earliest):
                task = self._start(question, view, awaited=True)
            tasks[question] = task
        return {question: await asyncio.shield(task) for question, task in tasks.items()}

    async def answer(self, question: Question[T], view: ReadView) -> T:
        entry = self.peek(question, view)
        answer: T = ((await self.fetch([question], view))[question] if entry is NO_ENTRY else entry).answer
        return answer

    @property
    def may_have_costly(self) -> bool:
        lasting = self._settings.sole_writer or self._tracker.observed.shows_changes
        return lasting or self._settings.catalog_max_age >= _MIN_AGE_FOR_COSTLY_FACTS

    @property
    def learning(self) -> bool:
        return bool(self._pending)

    def close(self) -> None:
        for _, task in self._pending.values():
            task.cancel()

    def _start(self, question: Question[Any], view: ReadView, awaited: bool) -> asyncio.Task[Entry]:
        key = (view.caller, question.text)
        begun = self.view(view.caller, fresh=True)

        def forget() -> None:
            if self._pending.get(key, (None,))[0] is begun:
                del self._pending[key]

        learn = self._learn_costly if question.kind is Kind.COSTLY else self._learn
        task = background_task(learn(question, begun), "Refreshing the catalog", forget, awaited)
        self._pending[key] = begun, task
        return task

    async def _learn(self, question: Question[Any], begun: ReadView) -> Entry:
        async with self._slots:
            results = await self._store.results(question.text, begun.caller)
        return await self._cache_answer(question, begun, results)

    async def _learn_costly(self, question: Question[Any], begun: ReadView) -> Entry:
        async with self._costly_lock:
            # The store may have changed while this question waited for the ones before it.
            view = self.view(begun.caller, fresh=True)
            if not self._may_pay_off((view.caller, question.text), view):
                return NO_ENTRY
            try:
                entry = await self._learn(question, view)
            except Exception as error:
                log_failure("Learning a costly fact", error)
            else:
                self._slowest_costly = max(self._slowest_costly, entry.seconds)
                return entry
        # The question stays pending meanwhile, so it is not asked again at once.
        await asyncio.sleep(_HINT_SECONDS)
        return NO_ENTRY

    async def _cache_answer(self, question: Question[Any], begun: ReadView, results: dict[str, Any]) -> Entry:
        key = (begun.caller, question.text)
        old, seconds = self._stored(key), time.monotonic() - begun.started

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
        entry = Entry(answer, version, begun.generation // 2, begun.started, size, seconds)
        with self._lock:
            if size <= _CACHE_BYTES and entry.asked >= self._entries.get(key, NO_ENTRY).asked:
                self._entries[key] = entry
        return entry
