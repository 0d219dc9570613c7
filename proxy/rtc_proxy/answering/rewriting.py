"""Runs the rewriter off the event loop, fetches the facts that it asks for, and remembers its results."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from cachetools import LRUCache

from rtc_proxy.answering import allowed_calls
from rtc_proxy.answering.catalog import NO_ENTRY, Asker, Catalog, Entry
from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_rewriter.internal import (
    Dialect,
    Facts,
    Kind,
    Missing,
    Options,
    Question,
    Request,
    RewriteError,
    Scanned,
    Seal,
    parse,
    rewrite_request,
)

T = TypeVar("T")
_CACHE_BYTES = 64 * 2**20
_THREADS = 8
_CHECK_SECONDS = 0.02


@dataclass(frozen=True, slots=True)
class Outgoing:
    """What to send to the store."""

    text: bytes
    form: str
    """SELECT, ASK, CONSTRUCT, DESCRIBE or UPDATE."""
    rewritten: bool
    notes: tuple[str, ...] = ()
    facts: tuple[tuple[Question[Any], int], ...] = ()
    """The questions that it rests on, and the version of each answer."""
    seal: Seal | None = None

    def explained(self) -> bytes:
        """The text, after a comment for each choice that was made."""
        comments = "".join(f"# {' '.join(note.splitlines())}\n" for note in self.notes)
        return comments.replace("\\u", "\\ u").replace("\\U", "\\ U").encode() + self.text


@dataclass(slots=True)
class _Remembered:
    outgoing: Outgoing
    size: int
    generation: int = -1
    oldest: float = 0.0
    """When the store was asked for the oldest of its facts."""
    checked_until: float = 0.0
    """Till then the facts needn't be looked at one by one, for an asker whom they are young enough for."""

    def serves(self, asker: Asker) -> bool:
        young = self.generation >= asker.generation and self.oldest >= asker.not_before
        return young and time.monotonic() < self.checked_until


class Rewriter:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self._catalog = catalog
        self._settings = settings
        self._threads = ThreadPoolExecutor(_THREADS, "rewriter")
        self._remembered: LRUCache[Any, _Remembered] = LRUCache(_CACHE_BYTES, getsizeof=lambda item: item.size)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def in_thread(self, work: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        except RewriteError as error:
            raise Problem(400, str(error)) from None

    def _guarded(self, request: Scanned) -> bytes:
        settings = self._settings
        text = allowed_calls.checked(request, settings.allow_service) if settings.embedded else request.text
        return text.encode()

    async def unread(self, text: str, update: bool) -> Outgoing:
        """For `rtc=off`. The text is only scanned, for its form and for the addresses that it would call."""

        def scan() -> Outgoing:
            request = Scanned(text)
            if (
                not update and request.may_write
            ):  # Some stores run an update that is sent to their query address.
                raise Problem(400, "This is an update, but it was sent as a query.")
            return Outgoing(self._guarded(request), "UPDATE" if update else request.query_form, False)

        return await self.in_thread(scan)

    async def outgoing(
        self,
        text: str,
        update: bool | None,
        options: Options,
        dialect: Dialect,
        asker: Asker,
        explain: bool = False,
    ) -> Outgoing:
        key = (text, update, options, dialect.name, dialect.engine, asker.caller, explain)
        fetched: dict[Question[Any], Entry] = {}
        if (cached := self._remembered.get(key)) and (
            cached.serves(asker) or await self._still_holds(cached, asker, fetched)
        ):
            return cached.outgoing
        outgoing = await self._rewrite(text, update, options, dialect, asker, explain, fetched)
        size = (
            1000
            + 2 * len(text)
            + len(outgoing.text)
            + sum(len(question.text) for question, _ in outgoing.facts)
        )
        if size < _CACHE_BYTES // 8:
            self._remembered[key] = _Remembered(outgoing, size)
        return outgoing

    async def _rewrite(
        self, text: str, update: bool | None, options: Options, dialect: Dialect, asker: Asker, explain: bool,
        entries: dict[Question[Any], Entry],
    ) -> Outgoing:  # fmt: skip
        scanned = Scanned(text)

        @cache
        def parsed() -> Request:
            self._guarded(scanned)
            return parse(text, star=dialect.star, update=update, tokens=scanned.tokens)

        def look_up(question: Question[Any]) -> Any:
            if entries.get(question, NO_ENTRY) is NO_ENTRY:
                entries[question] = self._catalog.peek(question, asker)
            return entries[question].answer

        def attempt() -> Outgoing:
            request, facts = parsed(), Facts(look_up)
            result = rewrite_request(request, dialect, facts, options, sealing=not explain)
            return Outgoing(
                self._guarded(Scanned(result.text) if result.text else scanned),
                request.form,
                result.changed,
                tuple(result.explanation(dialect)) if explain else (),
                tuple([(question, entries[question].version) for question in facts.used]),
                result.seal,
            )

        while True:
            try:
                outgoing = await self.in_thread(attempt)
            except Missing as missing:
                entries.update(await self._catalog.fetch(missing.questions, asker))
                continue
            for question, _ in outgoing.facts:
                self._catalog.keep_fresh(question, entries[question], asker)
            return outgoing

    async def _still_holds(
        self, cached: _Remembered, asker: Asker, fetched: dict[Question[Any], Entry]
    ) -> bool:
        stale = {}
        oldest = float("inf")
        for question, version in cached.outgoing.facts:
            entry = self._catalog.peek(question, asker)
            if entry is NO_ENTRY and question.kind is not Kind.COSTLY:
                stale[question] = version
            elif entry.version != version:
                return False
            else:
                self._catalog.keep_fresh(question, entry, asker)
                if entry is not NO_ENTRY and question.kind is not Kind.HINT:
                    oldest = min(oldest, entry.asked)
        if stale:
            fetched |= await self._catalog.fetch(stale, asker)
        else:
            cached.generation, cached.oldest = asker.generation, oldest
            cached.checked_until = time.monotonic() + _CHECK_SECONDS
        return all(fetched[question].version == version for question, version in stale.items())
