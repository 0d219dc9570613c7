"""Runs the rewriter off the event loop, fetches the facts that it asks for, and remembers its results."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from cachetools import LRUCache

from rtc_proxy.answering import allowed_calls
from rtc_proxy.answering.catalog import NO_ENTRY, Asker, Catalog, Entry
from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_rewriter.internal import (
    Change,
    Dialect,
    Facts,
    Kind,
    Missing,
    Options,
    Query,
    Question,
    Request,
    RewriteError,
    Scanned,
    Seal,
    index_state,
    parse,
    rewrite_request,
    stencils,
    usage,
    without_index,
)

T = TypeVar("T")
_CACHE_BYTES = 64 * 2**20
NO_INDEX = "none"
_THREADS = 8
_CHECK_SECONDS = 0.02
_LONGEST_STENCIL = 8000
_OUTLINES = 512
_STENCILS_AN_OUTLINE = 32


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
    change: Change | None = None
    """What an update may do to the facts. None is anything."""
    repeatable: bool = False
    """Whether the same data gives it the same answer."""
    index: str | None = None
    """The build of the index that it counts on, or `NO_INDEX` if it would have liked one."""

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
    stencil: stencils.Stencil | None = None
    """If it has one, `outgoing` is for its stand-ins."""

    def serves(self, asker: Asker) -> bool:
        young = self.generation >= asker.generation and self.oldest >= asker.not_before
        return young and time.monotonic() < self.checked_until


@dataclass(frozen=True)
class _Job:
    text: str
    update: bool | None
    options: Options
    dialect: Dialect
    explain: bool
    general: bool = False
    """Whether the text has stand-ins, for a stencil."""

    @cached_property
    def scanned(self) -> Scanned:
        return Scanned(self.text)

    @cached_property
    def request(self) -> Request:
        return parse(self.text, star=self.dialect.star, update=self.update, tokens=self.scanned.tokens)


class _Particular(Exception):
    """The rewriting depends on the very constants, so it makes no stencil."""


class Rewriter:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self._catalog = catalog
        self._settings = settings
        self._threads = ThreadPoolExecutor(_THREADS, "rewriter")
        self._remembered: LRUCache[Any, _Remembered] = LRUCache(_CACHE_BYTES, getsizeof=lambda item: item.size)
        self._stencils: LRUCache[Any, list[_Remembered]] = LRUCache(_OUTLINES)
        self._sighted: LRUCache[int, bool] = LRUCache(16 * _OUTLINES)
        """Texts with their constants cut out, and whether a stencil is worth a try when one comes again."""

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

    async def unread(self, text: str, update: bool, dialect: Dialect, asker: Asker) -> Outgoing:
        """For `rtc=off`. The text is only scanned: for its form, the addresses that it calls, and the index."""
        indexed = dialect.may_have_index and (
            self._settings.index or (await self._catalog.answer(usage.overview(dialect), asker)).has_index
        )

        def scan() -> Outgoing:
            request = Scanned(text)
            # Some stores run an update that is sent to their query address.
            if not update and request.may_write:
                raise Problem(400, "This is an update, but it was sent as a query.")
            form, sent = "UPDATE" if update else request.query_form, self._guarded(request)
            if indexed:
                sent = self._guarded(Scanned(without_index(request, dialect, update, self._settings.index)))
            return Outgoing(sent, form, False)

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
        manner = (update, options, dialect.name, dialect.engine, asker.caller, explain)
        fetched: dict[Question[Any], Entry] = {}
        outline = (
            (stencils.outline(text), manner)
            if len(text) < _LONGEST_STENCIL and update is False and not explain
            else None
        )
        for known in self._stencils.get(outline, ()):
            if known.stencil and (filled := known.stencil.fill(text)):
                if known.serves(asker) or await self._still_holds(known, asker, fetched):
                    general = known.outgoing
                    sent = self._guarded(Scanned(filled))
                    return Outgoing(
                        sent,
                        general.form,
                        general.rewritten,
                        (),
                        general.facts,
                        general.seal,
                        None,
                        general.repeatable,
                        general.index,
                    )
                self._stencils[outline] = [
                    each for each in self._stencils.get(outline, ()) if each is not known
                ]
                break
        if (cached := self._remembered.get((text, manner))) and (
            cached.serves(asker) or await self._still_holds(cached, asker, fetched)
        ):
            return cached.outgoing
        job = _Job(text, update, options, dialect, explain)
        outgoing = await self._rewrite(job, asker, fetched)
        size = 1000 + 2 * len(text) + len(outgoing.text) + sum(len(x.text) for x, _ in outgoing.facts)
        if size < _CACHE_BYTES // 8:
            self._remembered[text, manner] = _Remembered(outgoing, size)
        if outline and (new := await self._with_stencil(job, outgoing, asker, fetched)):
            self._stencils[outline] = [new, *self._stencils.get(outline, ())][:_STENCILS_AN_OUTLINE]
        return outgoing

    async def _with_stencil(
        self, job: _Job, outgoing: Outgoing, asker: Asker, entries: dict[Question[Any], Entry]
    ) -> _Remembered | None:
        """It takes a second rewriting, so it is made once a text has come that it would have served."""
        query, asked = job.request.tree, [question for question, _ in outgoing.facts]
        assert isinstance(query, Query)
        blanks = stencils.blanks_of(
            job.text, job.scanned.tokens, query, job.options.dataset, job.dialect, asked
        )
        if blanks is None:
            return None
        worth_it = self._sighted.get(key := hash(blanks))
        self._sighted[key] = worth_it is not False
        if not worth_it:
            return None
        try:
            general = await self._rewrite(
                replace(job, text=blanks.with_stand_ins(), general=True), asker, entries
            )
        except (_Particular, Problem):
            self._sighted[key] = False
            return None
        answers = {question: entries[question].answer for question, _ in general.facts}
        return _Remembered(general, 0, stencil=stencils.Stencil(blanks, general.text.decode(), answers))

    async def _rewrite(self, job: _Job, asker: Asker, entries: dict[Question[Any], Entry]) -> Outgoing:
        dialect, scanned = job.dialect, job.scanned

        def look_up(question: Question[Any]) -> Any:
            if job.general and (not question.general or stencils.has_stand_in(question.text)):
                raise _Particular
            if entries.get(question, NO_ENTRY) is NO_ENTRY:
                entries[question] = self._catalog.peek(question, asker)
            return entries[question].answer

        def attempt() -> Outgoing:
            guarded = self._guarded(scanned)
            request, facts = job.request, Facts(look_up, self._catalog.may_have_costly)
            result = rewrite_request(request, dialect, facts, job.options, sealing=not job.explain)
            state = index_state.state(dialect)
            index = (
                None if state not in facts.used else facts.used[state].build if facts.used[state] else NO_INDEX
            )
            return Outgoing(
                self._guarded(Scanned(result.text)) if result.text else guarded,
                request.form,
                result.changed,
                tuple(result.explanation(dialect)) if job.explain else (),
                tuple([(question, entries[question].version) for question in facts.used]),
                result.seal,
                result.change,
                request.form != "UPDATE" and request.is_repeatable,
                index,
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
