"""Reads a store as it is: with no rewriting, and with its own reasoning off where it has a switch for that."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import TypeVar

from rtc_proxy.results import terms
from rtc_proxy.results.reading import Row, RowReader
from rtc_proxy.store.client import FAILURES, RESULTS, Caller, Store
from rtc_proxy.store.connections import Response
from rtc_rewriter.internal import END_COLUMN, CutShort, Dialect, Question, read_rows

T = TypeVar("T")


async def is_proxy(store: Store) -> bool:
    """Tells whether the address is that of an rtc-proxy, whose answers have more than its store keeps."""
    await store.check()
    try:
        async with store.deadline():
            with await store.query(b"ASK {}", RESULTS, None) as response:
                return response.headers.get("server-timing", "").startswith("rewrite;dur=")
    except FAILURES as error:
        raise store.problem(error) from None


async def body_of(store: Store, response: Response) -> AsyncGenerator[bytes, None]:
    """Yields a reply's body, and then frees its connection. `--timeout` limits each wait, and not their sum."""
    with response:
        while not response.at_end:
            async with store.deadline():
                chunk = await response.read_some()
            store.watchdog.mark_in_use()
            yield chunk


class StoredData:
    def __init__(self, store: Store, dialect: Dialect, credentials: str | None = None) -> None:
        self.store, self.dialect = store, dialect
        self.caller = Caller(credentials, (("infer", "false"),) if dialect.reasoning_parameters else ())

    async def ask(self, question: Question[T], caller: Caller | None = None) -> T:
        try:
            return question.read(read_rows(await self.store.results(question.text, caller or self.caller)))
        except CutShort:
            raise self.store.limited() from None

    async def stream(self, question: Question[list[T]]) -> AsyncGenerator[T, None]:
        """Yields the items of an answer that may be too long to keep in memory."""
        async with aclosing(self.rows(question.text)) as batches:
            async for rows in batches:
                for item in question.read(read_rows({"results": {"bindings": rows}})):
                    yield item

    async def rows(self, text: str) -> AsyncGenerator[list[Row], None]:
        """Yields the rows of a question as they arrive. Raises `Problem` at the end if they were not all."""
        store, last, has_ended = self.store, b"", False

        def without_end_marker(rows: list[Row]) -> list[Row]:
            nonlocal has_ended
            if rows and END_COLUMN in rows[-1]:
                rows, has_ended = rows[:-1], True
            if self.dialect.encodes_triples:
                return [{name: terms.decoded(term) for name, term in row.items()} for row in rows]
            return rows

        try:
            with store.watchdog.watching():
                async with store.deadline():
                    response = await store.query(text.encode(), RESULTS, *self.caller)
                reader = RowReader(response.content_type)
                async with aclosing(body_of(store, response)) as chunks:
                    async for chunk in chunks:
                        last = (last + chunk[-300:])[-300:]
                        yield without_end_marker(reader.feed(chunk))
            yield without_end_marker(reader.finish())
        except FAILURES as error:
            raise store.problem(error) from None
        except (ValueError, SyntaxError):
            raise store.cut_short(last) from None
        if self.dialect.cuts_silently and not has_ended:
            raise store.limited()
