"""Runs the rewriter off the event loop, and fetches the facts that it asks for."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from rtc_proxy.answering import allowed_calls
from rtc_proxy.answering.catalog import NO_ENTRY, Catalog, Entry, ReadView
from rtc_proxy.errors import LacksPrefix, Problem
from rtc_proxy.settings import Settings
from rtc_proxy.store.client import Parameters
from rtc_proxy.store.version.write_turn import IndexUse
from rtc_rewriter.internal import (
    Change,
    Dialect,
    EndMarker,
    Facts,
    Kind,
    Missing,
    Options,
    Question,
    Request,
    RewriteError,
    Scanned,
    UndeclaredPrefix,
    index_state,
    parse,
    rewrite_request,
    templates,
    usage,
    without_index,
)

T = TypeVar("T")
NO_INDEX = "none"
_THREADS = 8
_GRAPHDB_PLUGINS = "http://www.ontotext.com/"
"""By this namespace's predicates GraphDB can read other systems, such as MongoDB, which have no version."""


class Outgoing(NamedTuple):
    """The request to send to the store, with what the rewriter has learned about it."""

    text: bytes
    form: str
    """This is the request's form, such as SELECT or UPDATE, as in `Request.form`."""
    rewritten: bool
    notes: tuple[str, ...] = ()
    facts: tuple[tuple[Question[Any], int], ...] = ()
    """These are the questions that the rewriting depends on, each with the version of its answer."""
    end_marker: EndMarker | None = None
    change: Change | None = None
    """This describes what an update may do to the cached facts. None means that it may change any of them."""
    repeatable: bool = False
    """This is true if the query always gives the same answer on the same data."""
    index_build: str | None = None
    """This names the index build that the rewriting relies on.

    It is `NO_INDEX` if the rewriter looked for a finished index and found none.
    """
    index_use: IndexUse = "absent"
    """This says what an update does to the index. A rewritten one that finds no index is `left stale` too."""


@dataclass
class Job:
    """The input of one rewriting."""

    scanned: Scanned
    update: bool | None
    options: Options
    dialect: Dialect
    explain: bool
    parameterized: templates.ParameterizedRequest | None = None
    """When a template is being made, this is the request whose constants the text has parameter markers for."""
    _request: Request | None = field(default=None, init=False)

    @property
    def request(self) -> Request:
        """Parses the text on first use.

        This is no `cached_property`, whose lock in Python 3.11 would let one slow parse hold up all others.
        """
        if self._request is None:
            text, tokens = self.scanned.text, self.scanned.tokens
            request = parse(
                text, star=self.dialect.star, engine=self.dialect.engine, update=self.update, tokens=tokens
            )
            if self.parameterized:
                request = request._replace(tree=self.parameterized.counts.traced(request.tree))
            self._request = request
        return self._request


class Rewriter:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self._catalog = catalog
        self._settings = settings
        self._threads = ThreadPoolExecutor(_THREADS, "rewriter")

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def in_thread(self, work: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        except RewriteError as error:
            raise (LacksPrefix if isinstance(error, UndeclaredPrefix) else Problem)(400, str(error)) from None

    def guarded(self, request: Scanned) -> bytes:
        """Returns the text to send.

        For the embedded store, calls to addresses that aren't allowed are refused.
        """
        settings = self._settings
        text = allowed_calls.checked(request, settings.allow_service) if settings.embedded else request.text
        return text.encode()

    async def unparsed(
        self, text: str, update: bool, own_parameters: Parameters, dialect: Dialect, view: ReadView
    ) -> Outgoing:
        """Prepares a request with `rtc=off`, which is not parsed.

        The text is only scanned, to learn its form, to check the addresses that it calls, and to hide the
        index.
        """
        settings = self._settings
        indexed = dialect.may_have_index and (
            settings.index or (await self._catalog.answer(usage.overview(dialect), view)).has_index
        )

        # Of the stores that can have an index, only Oxigraph has such parameters, and its parameters make a
        # request read every graph.
        if indexed and own_parameters:
            name = own_parameters[0][0]
            raise Problem(400, f"With rtc=off, {name} would show the index. Send it without rtc=off.")

        def scan() -> Outgoing:
            request = Scanned(text)
            # Some stores run an update that is sent to their query address.
            if not update and request.may_write:
                raise Problem(400, "This is an update, but it was sent as a query.")
            form, sent = "UPDATE" if update else request.query_form, self.guarded(request)
            if not indexed:
                return Outgoing(sent, form, False)
            maintained = settings.index and view.index_status != "stale"
            hidden = without_index(request, dialect, update, maintained)
            if hidden != text:
                return Outgoing(self.guarded(Scanned(hidden)), form, False, index_use="left stale")
            return Outgoing(sent, form, False, index_use="kept" if maintained else "left stale")

        return await self.in_thread(scan)

    async def rewrite(self, job: Job, view: ReadView, entries: dict[Question[Any], Entry]) -> Outgoing:
        """Rewrites the request, and starts again whenever a fact has to be fetched.

        A long query may need an estimate for each of its patterns. So once one has been missed, an attempt
        goes on without the others, and all that it lacked are fetched together.
        """
        dialect, scanned = job.dialect, job.scanned
        lacking: list[Question[Any]] = []
        missed_hint = False

        def look_up(question: Question[Any]) -> Any:
            real = job.parameterized.real(question) if job.parameterized else question
            if entries.get(real, NO_ENTRY) is NO_ENTRY:
                entries[real] = self._catalog.peek(real, view)
            entries[question] = entries[real]
            if real is not question and entries[real] is NO_ENTRY:
                # The printer breaks lines by their length, so this text may differ from the one that was asked.
                raise Missing([real]) if question.parametric else templates.NotParameterizable
            if entries[real] is NO_ENTRY and real.kind is Kind.HINT and missed_hint:
                lacking.append(real)
                return None
            return entries[question].answer

        def attempt() -> Outgoing:
            unchanged = self.guarded(scanned)
            request, facts = job.request, Facts(look_up, self._catalog.may_have_costly)
            result = rewrite_request(request, dialect, facts, job.options, mark_end=not job.explain)
            asked = index_state.state(dialect)
            index = facts.used.get(asked)
            return Outgoing(
                self.guarded(Scanned(result.text)) if result.text else unchanged,
                request.form,
                result.changed,
                tuple(result.explanation(dialect)) if job.explain else (),
                tuple([(question, entries[question].version) for question in facts.used]),
                result.end_marker,
                result.change,
                request.form != "UPDATE" and request.is_repeatable and _GRAPHDB_PLUGINS not in scanned.text,
                index.build if index else NO_INDEX if asked in facts.used else None,
                "kept" if result.keeps_index else "left stale" if result.changed else "absent",
            )

        def complete_attempt() -> Outgoing:
            lacking.clear()
            try:
                outgoing = attempt()
            except (Missing, RewriteError):
                if not lacking:
                    raise
            if lacking:  # Whatever else happened may have followed from the lack.
                raise Missing(lacking)
            return outgoing

        while True:
            try:
                outgoing = await self.in_thread(complete_attempt)
            except Missing as missing:
                missed_hint |= any(question.kind is Kind.HINT for question in missing.questions)
                entries.update(await self._catalog.fetch(missing.questions, view))
                continue
            if not job.parameterized:
                for question, _ in outgoing.facts:
                    self._catalog.refresh_if_due(question, entries[question], view)
            return outgoing
