"""Sends queries and writes to the store, and detects its dialect."""

import asyncio
import base64
import io
import math
import re
import ssl
from collections.abc import AsyncIterator, Awaitable, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar
from urllib.parse import unquote, urlencode, urlsplit

import aiohttp
from yarl import URL

from rtc_proxy.errors import Conflict, OutcomeUnknown, Problem, SetupError, StoreFailure, StoreRefusal
from rtc_proxy.results.reading import JSON, XML, whole_results
from rtc_proxy.settings import Settings
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.connections import Connections, Response
from rtc_proxy.store.failures import LONGEST_MESSAGE, NOT_CONNECTED, Failures
from rtc_proxy.store.unknown_outcomes import UnknownOutcomes
from rtc_proxy.store.watchdog import Watchdog
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task
from rtc_rewriter.internal import GUARD_PASSED, Dialect, Question, detection, read_rows

T = TypeVar("T")
Parameters = Sequence[tuple[str, str]]
RESULTS = f"{JSON}, {XML};q=0.5"
FAILURES = (aiohttp.ClientError, OSError, TimeoutError)

# A servlet container reads a body as Latin-1 unless it is told otherwise.
UPDATE = "application/sparql-update; charset=utf-8"
_QUERY = "application/sparql-query; charset=utf-8"
_FORM = "application/x-www-form-urlencoded; charset=utf-8"
_LARGEST_FORM = 100_000
_CHECK_SECONDS = 5
_GUARD_FAILED = re.compile(
    f"No such graph: {GUARD_PASSED.value}|<{GUARD_PASSED.value}> does not exist".encode()
)


class Caller(NamedTuple):
    """These go to the store with every request that is made for one client, and may change any answer."""

    credentials: str | None = None
    parameters: tuple[tuple[str, str], ...] = ()


def _payload(body: object) -> object:
    """aiohttp writes bytes in one go, which for a large body would hold up other requests."""
    return io.BytesIO(body) if isinstance(body, bytes) and len(body) >= 2**20 else body


async def _raise_refusal(response: Response, failures: Failures) -> NoReturn:
    with response:
        raise failures.refusal(response.status, response.headers, await response.read(LONGEST_MESSAGE))


def authorization(credentials: str) -> str:
    """`user:password` is Basic, `SCHEME TOKEN` goes as it is, and anything else is a Bearer token."""
    if ":" in credentials:
        return "Basic " + base64.b64encode(credentials.encode()).decode()
    return credentials if re.fullmatch(r"[A-Za-z][\w-]* \S+", credentials) else f"Bearer {credentials}"


class Store:
    def __init__(self, settings: Settings, clock: WriteClock) -> None:
        self.watchdog = Watchdog(settings, clock)
        self._unknown_outcomes = UnknownOutcomes(settings, clock)
        self.settings = settings
        self._failures = Failures(settings, settings.store)
        self.name = self._failures.name
        self._url = URL(settings.store).with_user(None)
        parts = urlsplit(settings.store)
        in_url = f"{unquote(parts.username)}:{unquote(parts.password or '')}" if parts.username else None
        credentials = settings.store_auth or in_url
        self._authorization = authorization(credentials) if credentials else None
        try:
            self._tls: ssl.SSLContext | bool = (
                ssl.create_default_context(cafile=settings.store_ca) if settings.store_ca else True
            )
        except OSError as error:
            raise SetupError(f"Can't use {settings.store_ca} as a CA certificate: {error.strerror}") from None
        self._connections = Connections(self._url, self._tls)
        self._bookkeeping: Connections | None = None
        self._target = self._url.raw_path_qs
        self._writer: aiohttp.ClientSession | None = None
        self._dialect: Dialect | None = None
        self._data_address: str | None = None
        self._detection: dict[str | None, asyncio.Task[Dialect]] = {}

    def _session(self) -> aiohttp.ClientSession:
        """Returns the session for writes, which is made late because a mounted app gets no start-up event."""
        if self._writer is None:
            self._writer = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=0, ssl=self._tls, force_close=True),
                timeout=aiohttp.ClientTimeout(sock_connect=10),
                cookie_jar=aiohttp.DummyCookieJar(),
                headers={"User-Agent": "rtc-proxy"},
            )
        return self._writer

    async def close(self) -> None:
        self.watchdog.close()
        self._unknown_outcomes.close()
        for task in self._detection.values():
            task.cancel()
        self._connections.close()
        if self._bookkeeping:
            self._bookkeeping.close()
        if self._writer:
            await self._writer.close()

    def _headers(self, content_type: str, credentials: str | None) -> dict[str, str]:
        value = credentials or self._authorization
        return (
            {"Content-Type": content_type, "Authorization": value} if value else {"Content-Type": content_type}
        )

    def deadline(self) -> asyncio.Timeout:
        return asyncio.timeout(self.settings.timeout or None)

    def problem(self, error: BaseException) -> Problem:
        """Turns one of `FAILURES` into the error for the client."""
        return self._problem(error, self._failures)

    def _problem(self, error: BaseException, failures: Failures) -> Problem:
        if isinstance(error, TimeoutError) and not isinstance(error, aiohttp.ConnectionTimeoutError):
            return failures.timed_out(self.settings.timeout)
        self._dialect = self._data_address = None  # The store that comes back may be another version.
        return failures.disconnected(error)

    def _at(self, url: str | URL) -> Failures:
        return Failures(self.settings, str(url))

    def cut_short(self, ending: bytes) -> Problem:
        """Returns the error for a reply that has status 200, but is not a whole result."""
        return self._failures.cut_short(ending)

    def limited(self) -> Problem:
        return self._failures.limited()

    async def query(
        self, text: bytes, accept: str, credentials: str | None, parameters: Parameters = ()
    ) -> Response:
        """Returns a successful reply, with its body still to read. Raises `Problem`, or one of `FAILURES`."""
        dialect = self._dialect
        content_type = _QUERY
        if not (dialect and dialect.takes_query_as_body) and len(text) < _LARGEST_FORM:
            content_type, text = _FORM, urlencode([("query", text), *parameters]).encode()
            parameters = ()
        elif dialect and dialect.timeout_parameter and self.settings.timeout:
            parameters = [*parameters, ("timeout", str(math.ceil(self.settings.timeout)))]
        target = self._url.extend_query(parameters).raw_path_qs if parameters else self._target
        headers = self._headers(content_type, credentials)
        headers["Accept"] = accept
        if dialect and dialect.may_read_from_replica:
            headers["X-GraphDB-Local-Consistency"] = "last-committed"
        response = await self._connections.post(target, headers, text)
        if response.status != 200:
            await _raise_refusal(response, self._failures)
        if "x-sparql-maxrows" in response.headers or response.headers.get("x-sql-state") == "S1TAT":
            response.close()
            raise self.limited()
        return response

    async def text_of_query(self, text: str, accept: str) -> str:
        """Returns the whole answer to a query, which must be short."""
        return await self._whole_text(self.query(text.encode(), accept, None))

    async def text_at(self, path: str) -> str:
        """Returns a page of the store's server."""
        return await self._whole_text(self.get(path, "text/plain", None))

    async def get(self, path: str, accept: str, credentials: str | None) -> Response:
        """Returns the successful reply to a GET of `path`, with its body still to read, as `query` does."""
        value = credentials or self._authorization
        headers = {"Accept": accept, **({"Authorization": value} if value else {})}
        url = self._url.with_path(path, keep_query=True)
        response = await self._connections.post(url.raw_path_qs, headers, b"", method="GET")
        if response.status != 200:
            await _raise_refusal(response, self._at(url))
        return response

    async def _whole_text(self, request: Awaitable[Response]) -> str:
        try:
            async with self.deadline():
                with await request as response:
                    return (await response.read()).decode(errors="replace")
        except FAILURES as error:
            raise self.problem(error) from None

    async def results(self, text: str, caller: Caller) -> dict[str, Any]:
        """Returns the whole answer to a SELECT or ASK query, as SPARQL JSON."""
        return (await self._results(text, caller))[0]

    async def ask(self, question: Question[T]) -> T:
        """Answers a question with the proxy's own credentials, and without the catalog."""
        return question.read(read_rows(await self.results(question.text, Caller())))

    async def _results(self, text: str, caller: Caller) -> tuple[dict[str, Any], str]:
        """Returns the whole answer, and the store's `Server` header."""
        return await self.watchdog.across_restarts(lambda: self._results_once(text, caller))

    async def _results_once(self, text: str, caller: Caller) -> tuple[dict[str, Any], str]:
        try:
            with self.watchdog.watching():
                async with self.deadline():
                    with await self.query(text.encode(), RESULTS, *caller) as response:
                        body, kind = await response.read(), response.content_type
                        server = response.headers.get("server", "")
        except FAILURES as error:
            raise self.problem(error) from None
        try:
            if len(body) < 50_000:
                return whole_results(body, kind), server
            return await asyncio.to_thread(whole_results, body, kind), server
        except (SyntaxError, ValueError):
            raise self._failures.unreadable(body, kind) from None

    async def write(
        self, url: str, body: bytes | AsyncIterator[bytes], content_type: str, credentials: str | None,
        parameters: Parameters = (),
    ) -> None:  # fmt: skip
        """Sends a write, never twice. If its outcome is unknown, it is followed until it can't take effect."""
        sending = asyncio.create_task(self._send(url, body, content_type, credentials, parameters))
        try:
            try:
                with self.watchdog.watching():
                    async with self.deadline():
                        # The request outlives the deadline, because only its reply tells when it is over.
                        await asyncio.shield(sending)
            except TimeoutError as error:
                problem = self._problem(error, self._at(url))
                raise OutcomeUnknown(problem.status, str(problem)) from None
        except (OutcomeUnknown, asyncio.CancelledError):
            self._unknown_outcomes.follow(sending, partial(self._send_empty_update, credentials))
            raise

    async def write_bookkeeping(self, text: str, dialect: Dialect, credentials: str | None) -> None:
        """Sends an update that changes none of the users' data, and does no harm if it is applied twice.

        So it can use a kept-alive connection, and an unknown outcome needn't be followed.
        """
        url = URL(addresses_for(self.settings, dialect).update).with_user(None)
        headers = self._headers(UPDATE, credentials)
        try:
            async with self.deadline():
                with await self._kept_alive(url).post(url.raw_path_qs, headers, text.encode()) as response:
                    status, replied = response.status, response.headers
                    said = await response.read(LONGEST_MESSAGE)
        except FAILURES as error:
            problem = self._problem(error, self._at(url))
            raise Problem(problem.status, f"{problem} Nothing was written.") from None
        self._check_written(url, status, replied, said)

    def _kept_alive(self, url: URL) -> Connections:
        self._bookkeeping = self._bookkeeping or Connections(url, self._tls)
        return self._bookkeeping

    async def _send_empty_update(self, credentials: str | None) -> None:
        url = addresses_for(self.settings, await self.dialect(credentials)).update
        await self._send(url, b"INSERT DATA {}", UPDATE, credentials, ())

    async def _send(
        self, url: str, body: bytes | AsyncIterator[bytes], content_type: str, credentials: str | None,
        parameters: Parameters,
    ) -> None:  # fmt: skip
        """Uses a new connection, so that a failure to connect proves that nothing was written.

        A small update that follows its lease at once takes the lease's connection, which is known to work.
        On the embedded store, it likewise takes the connection of an update that has only just been answered.
        """
        target = URL(url).with_user(None).extend_query(parameters)
        headers, kept = self._headers(content_type, credentials), self._bookkeeping
        small = (
            body if content_type == UPDATE and isinstance(body, bytes) and len(body) < _LARGEST_FORM else b""
        )
        replied: Mapping[str, str]
        try:
            if small and (self.settings.embedded or (kept and kept.was_just_used)):
                with await self._kept_alive(target).post_once(target.raw_path_qs, headers, small) as reply:
                    status, replied = reply.status, reply.headers
                    said = await reply.read(LONGEST_MESSAGE)
            else:
                response = await self._session().post(
                    target, data=_payload(body), headers=headers, allow_redirects=False
                )
                with closing(response):
                    status, replied = response.status, response.headers
                    said = b"" if 200 <= status < 300 else await response.content.read(LONGEST_MESSAGE)
        except NOT_CONNECTED as error:
            raise Problem(502, f"{self._problem(error, self._at(url))} Nothing was written.") from None
        except FAILURES as error:
            problem = self._problem(error, self._at(url))
            raise OutcomeUnknown(problem.status, str(problem)) from None
        if status in (502, 504):
            raise OutcomeUnknown(502, f"A gateway in front of {self._at(url).name} answered {status}.")
        self._check_written(url, status, replied, said)

    def _check_written(self, url: str | URL, status: int, headers: Mapping[str, str], said: bytes) -> None:
        if 200 <= status < 300:
            return
        if _GUARD_FAILED.search(said):
            raise Conflict
        server = self._dialect.server if self._dialect else None
        raise self._at(url).write_refusal(status, headers, said, server)

    async def data_address(self, dialect: Dialect, credentials: str | None) -> str | None:
        """Returns the address at which the store takes a whole document, or None.

        Where there are several candidates, an empty document is sent to find out.
        """
        candidates = addresses_for(self.settings, dialect).data
        if self._data_address or len(candidates) == 1:
            return self._data_address or candidates[0]
        for url in candidates:
            with suppress(StoreRefusal):
                await self.write(url, b"", "application/trig", credentials)
                self._data_address = url
                return url
        return None

    async def check(self) -> None:
        """Raises `Problem` unless the store answers, and soon."""
        try:
            async with asyncio.timeout(_CHECK_SECONDS):
                await self._simplest_query(None)
        except TimeoutError:
            raise self._failures.timed_out(_CHECK_SECONDS) from None

    async def _simplest_query(self, credentials: str | None) -> tuple[dict[str, Any], str]:
        try:
            return await self._results("ASK {}", Caller(credentials))
        except StoreFailure as failure:
            raise self._failures.of_simplest_query(failure) from None

    async def dialect(self, credentials: str | None) -> Dialect:
        if self._dialect is None:
            if credentials not in self._detection:
                self._detection[credentials] = background_task(
                    self._detect(credentials),
                    "Detecting the store's dialect",
                    lambda: self._detection.pop(credentials),
                    awaited=True,
                )
            self._dialect = await asyncio.shield(self._detection[credentials])
        return self._dialect

    async def _detect(self, credentials: str | None) -> Dialect:
        yes, server = await self._simplest_query(credentials)

        async def holds(probe: str) -> bool:
            try:
                return (await self.results(probe, Caller(credentials))).get("boolean") is True
            except StoreRefusal as refusal:
                # Only the store's own rejection means that it lacks the feature.
                if refusal.store_status in (400, 500):
                    return False
                raise

        found = [name for name, probe in detection.PROBES.items() if await holds(probe)]
        own_answer = "__ASK_RETVAL" in yes.get("head", {}).get("vars", ())
        virtuoso = server.startswith("Virtuoso") or own_answer or "virtuoso" in found
        if virtuoso and self.settings.dialect == "auto":
            raise Problem(
                502,
                "The store is Virtuoso, which answers some rewritten queries wrongly. "
                "To use it all the same, give --dialect plain.",
            )
        name, engine = (None if x == "auto" else x for x in (self.settings.dialect, self.settings.engine))
        dialect = detection.detect(found, name, "jena" if engine == "fuseki" else engine)
        return dialect.with_home(self.settings.compounds_in)
