"""Holds what requests share, and answers queries, whichever way they arrive. `writing.py` does the writes."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from rtc_proxy.answering import store_parameters
from rtc_proxy.answering.advice import faster_with, is_fastest
from rtc_proxy.answering.catalog import Catalog, ReadView
from rtc_proxy.answering.index_builder import IndexBuilder
from rtc_proxy.answering.index_maintainer import IndexMaintainer
from rtc_proxy.answering.prefixes import Prefixes
from rtc_proxy.answering.result_cache import ResultCache
from rtc_proxy.answering.rewrite_cache import RewriteCache
from rtc_proxy.answering.rewriting import NO_INDEX, Outgoing, Rewriter
from rtc_proxy.errors import Problem, StoreRefusal
from rtc_proxy.results.formats import Format
from rtc_proxy.results.relay import Relay, relay_for
from rtc_proxy.settings import Settings
from rtc_proxy.store.client import FAILURES, Caller, Parameters, Store
from rtc_proxy.store.version.tracker import VersionTracker
from rtc_proxy.store.version.write_turn import Writer
from rtc_proxy.store.write_clock import WriteClock
from rtc_rewriter.internal import (
    DEFAULT_GRAPH,
    NOTHING,
    CutShort,
    Dialect,
    Options,
    Question,
    is_reserved,
    usage,
)

T = TypeVar("T")
HELD_BACK = 256 * 1024
"""This many bytes of a reply are buffered before any is sent, so that an early failure can set the status."""

DATASET_PARAMETERS = {
    "query": ("default-graph-uri", "named-graph-uri"),
    "update": ("using-graph-uri", "using-named-graph-uri"),
}
_ATTEMPTS = 20
_LONGEST_WAIT_FOR_VERSION = 5


@dataclass(slots=True)
class Operation:
    """One query or update, with the options and credentials of the request that carried it."""

    text: str
    update: bool | None
    """This is True for an update, False for a query, and None if the text decides."""
    options: Options
    credentials: str | None = None
    fresh: bool = False
    """If this is true, the request bypasses the cached facts and the cached results."""
    unparsed: bool = False
    """If this is true (`rtc=off`), the text goes to the store without being parsed or rewritten."""
    identity: bytes = b""
    """The credentials that the client presented are part of the result cache's key."""
    known_tags: str = ""
    """This holds the If-None-Match header: the entity tags of the answers that the client already has."""
    store_parameters: Parameters = ()
    """These are the request's parameters that some engine would act on, such as RDF4J's `limit`."""
    timings: dict[str, float] = field(default_factory=dict)
    rewritten: bool | None = None


@dataclass(slots=True)
class Answer:
    format: Format
    first: bytes
    rest: AsyncGenerator[bytes, None] | None
    """This yields the body after `first`, or is None if `first` is the whole body.

    The reader must close the generator. It raises `Problem` if the store's reply fails.
    """
    tag: str | None = None
    unchanged: bool = False
    """This is true if the client already has the answer, so the body is left out."""


class Answerer:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.clock = WriteClock(settings.shared_dir, settings.timeout)
        self.store = Store(settings, self.clock)
        self.versions = VersionTracker(self.store)
        self.writer = Writer(self.store, self.clock, self.versions)
        self.catalog = Catalog(self.store, self.clock, self.versions, settings)
        self.rewriter = Rewriter(self.catalog, settings)
        self._rewritings = RewriteCache(self.rewriter, self.catalog)
        self.prefixes = Prefixes(self.store, self.rewriter)
        self.defaults = Options(
            settings.elements,
            settings.infer,
            new_graphs_are_compounds=settings.new_graphs == "compound",
            index=settings.index,
            hide_links=settings.hide_links,
        )
        self.index: IndexBuilder | IndexMaintainer = (
            IndexBuilder(self.store, self.clock)
            if settings.embedded
            else IndexMaintainer(self.store, self.versions)
        )
        self.results = ResultCache(settings, self.clock, self.versions)

    async def close(self) -> None:
        await self.index.close()
        self.versions.close()
        self.catalog.close()
        self.rewriter.close()
        await self.store.close()

    @property
    def generation(self) -> int:
        """Returns a number that grows with each write that the proxy makes or notices."""
        return self.clock.generation + 2 * self.versions.observed.changes

    async def version(self) -> str | None:
        """Returns a token that changes with every write, or None if answers may not be cached."""
        if not self.settings.embedded:
            try:
                async with asyncio.timeout(_LONGEST_WAIT_FOR_VERSION):
                    await self.versions.refresh(await self.store.dialect(None))
            except (Problem, TimeoutError):
                return None  # Whatever goes on to need the store reports its failure.
        return self.results.tag(self.catalog.view(Caller(None, ())), "")

    async def read_view(self, operation: Operation, fresh: bool = False) -> ReadView:
        dialect = await self.store.dialect(operation.credentials)
        if not self.settings.embedded:
            self.index.start()  # A mounted application gets no start-up event.
            await self.versions.refresh(dialect, fresh or operation.fresh)
        return self.catalog.view(caller_of(operation, dialect), fresh or operation.fresh)

    async def ask(self, question: Question[T], credentials: str | None = None, fresh: bool = False) -> T:
        view = await self.read_view(Operation("", False, self.defaults, credentials), fresh)
        return await self.catalog.answer(question, view)

    async def outgoing(
        self, operation: Operation, view: ReadView, explain: bool = False
    ) -> tuple[Outgoing, Dialect]:
        started = time.perf_counter()
        dialect = await self.store.dialect(operation.credentials)
        own_parameters = _own_parameters(operation, dialect)
        if operation.unparsed:
            outgoing = await self.rewriter.unparsed(
                operation.text, bool(operation.update), own_parameters, dialect, view
            )
        else:
            options = store_parameters.options_with(operation.options, own_parameters)
            if options.index and view.index_status != "current":
                options = replace(options, index_status=view.index_status)
            outgoing = await self.prefixes.call_with_declarations(
                lambda text: self._rewritings.outgoing(text, operation.update, options, dialect, view, explain),
                operation.text,
                dialect,
                operation.credentials,
            )
        operation.timings["rewrite"] = time.perf_counter() - started
        operation.rewritten = outgoing.rewritten
        if outgoing.index_build == NO_INDEX:
            self.index.start()
        return outgoing, dialect

    async def advice(self, credentials: str | None = None) -> str | None:
        dialect = await self.store.dialect(credentials)
        if is_fastest(self.settings, dialect):
            return None
        if dialect.scans_for_graphs:
            overview = usage.assumed(await self.ask(usage.usage(dialect, DEFAULT_GRAPH), credentials), dialect)
        else:
            overview = await self.ask(usage.overview(dialect), credentials)
        return faster_with(self.settings, dialect, overview)

    async def explain(self, operation: Operation) -> tuple[bytes, bool]:
        """Returns the text for the store, and whether that text was rewritten.

        The text starts with a comment for each choice that the rewriter made.
        """
        outgoing, _ = await self.outgoing(operation, await self.read_view(operation), explain=True)
        advice = await self.advice(operation.credentials) if outgoing.notes else None
        notes = list(outgoing.notes)
        if advice:
            notes.append(f"Faster with {advice}.")
        comments = "".join(f"# {' '.join(note.splitlines())}\n" for note in notes)
        text = comments.replace("\\u", "\\ u").replace("\\U", "\\ U").encode() + outgoing.text
        return text, outgoing.rewritten

    async def query(self, operation: Operation, choose: Callable[[str], Format]) -> Answer:
        """Answers a query. `choose` takes the query's form and returns the format of the answer."""
        answer = None
        try:
            async with self.store.deadline():
                view = await self.read_view(operation)
                outgoing, dialect = await self.outgoing(operation, view)
                wanted = choose(outgoing.form or "SELECT")
                tag = self._tag(operation, outgoing, wanted, view)
                if tag and not operation.fresh and (cached := self._cached_answer(operation, wanted, tag)):
                    return cached
                for _ in range(_ATTEMPTS):
                    answer = await self.store.watchdog.across_restarts(
                        partial(self._run, operation, view.caller, outgoing, dialect, wanted)
                    )
                    if self.clock.generation == view.generation and not view.generation % 2:
                        return await self._caching(answer, tag) if tag else answer
                    # A write came between reading the facts and running the query. The answer is still right if
                    # the new facts give the same rewriting.
                    view, tag = await self.read_view(operation), None
                    before, (outgoing, dialect) = outgoing, await self.outgoing(operation, view)
                    if (outgoing.text, outgoing.index_build) == (before.text, before.index_build):
                        return answer
                    await _discard(answer)
        except BaseException as error:
            await _discard(answer)
            raise self.store.problem(error) if isinstance(error, TimeoutError) else error from None
        raise Problem(503, "The compounds kept changing while the query ran.", {"Retry-After": "1"})

    def _tag(self, operation: Operation, outgoing: Outgoing, wanted: Format, view: ReadView) -> str | None:
        if not outgoing.repeatable:
            return None
        options = "" if operation.options is self.defaults else operation.options
        context_key = f"{operation.identity!r} {wanted.media_type} {options} {operation.store_parameters}"
        return self.results.tag(view, f"{context_key} {operation.text}")

    def _cached_answer(self, operation: Operation, wanted: Format, tag: str) -> Answer | None:
        if tag.removeprefix("W/") in operation.known_tags:
            return Answer(wanted, b"", None, tag, unchanged=True)
        body = self.results.get(tag)
        return None if body is None else Answer(wanted, body, None, tag)

    async def _caching(self, answer: Answer, tag: str) -> Answer:
        answer.tag = tag
        if answer.rest is None:
            self.results.put(tag, answer.first)
        else:
            answer.rest = self.results.caching(tag, answer.first, answer.rest)
            await anext(answer.rest)
        return answer

    async def _run(
        self,
        operation: Operation,
        caller: Caller,
        outgoing: Outgoing,
        dialect: Dialect,
        wanted: Format,
    ) -> Answer:
        started = time.perf_counter()
        form = outgoing.form or "SELECT"
        parameters = () if outgoing.rewritten else forwarded_parameters(operation, dialect)
        relay = relay_for(form, wanted, dialect, outgoing.end_marker)
        pieces = self._pieces(outgoing, relay, caller.credentials, [*parameters, *caller.parameters])
        first, more = await anext(pieces)
        operation.timings["store"] = time.perf_counter() - started
        if more:
            rest = _bodies(pieces)
            await anext(rest)
            return Answer(wanted, first, rest)
        await pieces.aclose()
        return Answer(wanted, first, None)

    async def _pieces(
        self, outgoing: Outgoing, relay: Relay, credentials: str | None, parameters: Parameters
    ) -> AsyncGenerator[tuple[bytes, bool], None]:
        """Yields the reply in pieces, each with a flag that tells whether more follows.

        The end of the reply is held back until it is known not to be an error text from the store.
        """
        store = self.store
        last = b""
        try:
            with (
                store.watchdog.watching(),
                await store.query(outgoing.text, relay.accept, credentials, parameters) as response,
            ):
                relay = relay.begin(response.content_type)
                held = bytearray()
                sending = False
                while not response.at_end:
                    if sending:
                        async with store.deadline():
                            chunk = await response.read_some()
                    else:
                        chunk = await response.read_some()
                    last = (last + chunk[-300:])[-300:]
                    held += relay.feed(chunk)
                    if len(held) >= HELD_BACK:
                        sending = True
                        store.watchdog.mark_in_use()
                        yield bytes(held[:-4096]), True
                        del held[:-4096]
            ending = relay.finish()
            while (
                piece := await asyncio.to_thread(next, ending, None) if relay.slow_end else next(ending, None)
            ) is not None:
                held += piece
                if len(held) >= HELD_BACK:
                    yield bytes(held), True
                    held.clear()
            yield bytes(held), False
        except StoreRefusal as refusal:
            if outgoing.rewritten and refusal.status == 400:
                raise Problem(
                    400, f"{refusal}\nThis refers to the rewritten query, which /explain shows."
                ) from None
            raise
        except FAILURES as error:
            raise store.problem(error) from None
        except CutShort:
            raise store.limited() from None
        except (ValueError, SyntaxError):
            raise store.cut_short(last) from None
        finally:
            relay.close()


def caller_of(operation: Operation, dialect: Dialect) -> Caller:
    options = operation.options
    switched = {"infer": options.infer, "sameAs": options.same_as} if dialect.reasoning_parameters else {}
    return Caller(operation.credentials, tuple([(name, "false") for name, on in switched.items() if not on]))


def _own_parameters(operation: Operation, dialect: Dialect) -> Parameters:
    return store_parameters.known_to(dialect, operation.store_parameters, bool(operation.update))


def forwarded_parameters(operation: Operation, dialect: Dialect) -> Parameters:
    """Returns the parameters that go to the store with a text that is not rewritten."""
    own, dataset = _own_parameters(operation, dialect), operation.options.dataset
    if dataset is None:
        return own
    default, named = DATASET_PARAMETERS["update" if operation.update else "query"]
    sides = ((default, dataset.default), (named, dataset.named))
    return [
        *own,
        *[(name, (NOTHING if is_reserved(iri) else iri).value) for name, iris in sides for iri in iris],
    ]


async def _bodies(pieces: AsyncGenerator[tuple[bytes, bool], None]) -> AsyncGenerator[bytes, None]:
    """Yields an empty piece, and then the bodies of `pieces`.

    The caller takes the empty piece at once, because closing a generator that never started would not close
    `pieces`.
    """
    async with aclosing(pieces):
        yield b""
        async for body, _ in pieces:
            yield body


async def _discard(answer: Answer | None) -> None:
    if answer and answer.rest:
        await answer.rest.aclose()
