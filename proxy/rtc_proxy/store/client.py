"""Sends queries and writes to the store, and turns its failures into errors that a client understands."""

import asyncio
import base64
import io
import math
import re
import ssl
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar
from urllib.parse import unquote, urlencode, urlsplit

import aiohttp
from yarl import URL

from rtc_proxy.errors import Conflict, OutcomeUnknown, Problem, SetupError, StoreRefusal
from rtc_proxy.results.reading import JSON, XML, whole_results
from rtc_proxy.settings import Settings, without_secrets
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.connections import Connections, Response, Unreachable
from rtc_proxy.store.unknown_outcomes import UnknownOutcomes
from rtc_proxy.store.watchdog import Watchdog
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task
from rtc_rewriter.internal import (
    CHECK_PASSED,
    GUARD_PASSED,
    HIDDEN_DEFAULT,
    Dialect,
    Question,
    detection,
    read_rows,
)

T = TypeVar("T")
Parameters = Sequence[tuple[str, str]]
RESULTS = f"{JSON}, {XML};q=0.5"
FAILURES = (aiohttp.ClientError, OSError, TimeoutError)

# A servlet container reads a body as Latin-1 unless it is told otherwise.
UPDATE = "application/sparql-update; charset=utf-8"
_QUERY = "application/sparql-query; charset=utf-8"
_FORM = "application/x-www-form-urlencoded; charset=utf-8"
_LARGEST_FORM = 100_000
_LONGEST_MESSAGE = 2000
_TIMED_OUT = re.compile(r"time.?out|timed out|cancell?ed|too long", re.IGNORECASE)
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
        self.name = (
            "the embedded store" if settings.embedded else f"the store at {without_secrets(settings.store)}"
        )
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
        if isinstance(error, TimeoutError) and not isinstance(error, aiohttp.ConnectionTimeoutError):
            return Problem(504, f"No answer from {self.name} within the limit of {self.settings.timeout:g} s.")
        self._dialect = self._data_address = None  # The store that comes back may be another version.
        if isinstance(error, aiohttp.ClientConnectorCertificateError | ssl.SSLCertVerificationError):
            return Problem(502, f"The certificate of {self.name} is not trusted. Name its CA with --store-ca.")
        if isinstance(error, aiohttp.ClientConnectorError | aiohttp.ConnectionTimeoutError | Unreachable):
            return Problem(502, f"Can't reach {self.name}.")
        return Problem(502, f"The connection to {self.name} broke before its reply was complete.")

    def cut_short(self, ending: bytes) -> Problem:
        """Returns the error for a reply that has status 200, but is not a whole result."""
        said = ending.decode(errors="replace").strip()
        if _TIMED_OUT.search(said):
            return Problem(504, f"The request took too long, and {self.name} cancelled it.")
        return Problem(502, f"The reply of {self.name} is not a whole result. It ends: {said[-200:]}")

    def limited(self) -> Problem:
        return Problem(502, f"The answer was cut short by a limit of {self.name}, on rows or on time.")

    def refusal(self, status: int, challenge: str | None, body: bytes) -> StoreRefusal:
        """Turns a reply that is not a success into the error for the client."""
        refusal = self._refusal(status, challenge, body[:_LONGEST_MESSAGE].decode(errors="replace").strip())
        refusal.store_status = status
        return refusal

    def _refusal(self, status: int, challenge: str | None, said: str) -> StoreRefusal:
        if status in (401, 403) and self.settings.pass_auth:
            headers = {"WWW-Authenticate": challenge or "Basic"} if status == 401 else None
            return StoreRefusal(status, f"Access to {self.name} was refused.", headers)
        if status in (401, 403):
            return StoreRefusal(502, f"Access to {self.name} was refused ({status}). Check --store-auth.")
        if f"No such graph: {CHECK_PASSED.value}" in said:
            return StoreRefusal(400, HIDDEN_DEFAULT)
        if status in (500, 503, 504) and _TIMED_OUT.search(said):
            return StoreRefusal(504, f"The request took too long, and {self.name} cancelled it.")
        # GraphDB says this when its time limit strikes between two rows.
        if status == 500 and "The iteration has been closed" in said:
            return StoreRefusal(502, f"{self.limited()} It said: {said}")
        if status in (429, 503):
            return StoreRefusal(503, f"Too busy: {self.name} answered {status}.", {"Retry-After": "1"})
        if status in (400, 406, 413):
            return StoreRefusal(status, f"The request was rejected by {self.name}: {said}")
        # Oxigraph says this of a function that it doesn't know.
        if status == 500 and said.startswith("The custom function"):
            return StoreRefusal(400, f"The request was rejected by {self.name}: {said}")
        if 300 <= status < 400:
            return StoreRefusal(
                502, f"Redirected by {self.name} ({status}). Give its final address to --store."
            )
        return StoreRefusal(502, f"Status {status} from {self.name}: {said}")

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
            await self._raise_refusal(response)
        if "x-sparql-maxrows" in response.headers or response.headers.get("x-sql-state") == "S1TAT":
            response.close()
            raise self.limited()
        return response

    async def _raise_refusal(self, response: Response) -> NoReturn:
        with response:
            said = await response.read(_LONGEST_MESSAGE)
            raise self.refusal(response.status, response.headers.get("www-authenticate"), said)

    async def text_of_query(self, text: str, accept: str) -> str:
        """Returns the whole answer to a query, which must be short."""
        return await self._whole_text(self.query(text.encode(), accept, None))

    async def text_at(self, path: str) -> str:
        """Returns a page of the store's server."""
        headers = {
            "Accept": "text/plain",
            **({"Authorization": self._authorization} if self._authorization else {}),
        }
        target = self._url.with_path(path, keep_query=True).raw_path_qs
        return await self._whole_text(self._connections.post(target, headers, b"", method="GET"))

    async def _whole_text(self, request: Awaitable[Response]) -> str:
        try:
            async with self.deadline():
                response = await request
                if response.status != 200:
                    await self._raise_refusal(response)
                with response:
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
            raise self.cut_short(body[-300:]) from None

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
                problem = self.problem(error)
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
                    status, challenge = response.status, response.headers.get("www-authenticate")
                    said = await response.read(_LONGEST_MESSAGE)
        except FAILURES as error:
            problem = self.problem(error)
            raise Problem(problem.status, f"{problem} Nothing was written.") from None
        self._check_written(status, challenge, said)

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
        try:
            if small and (self.settings.embedded or (kept and kept.was_just_used)):
                with await self._kept_alive(target).post_once(target.raw_path_qs, headers, small) as reply:
                    status, challenge = reply.status, reply.headers.get("www-authenticate")
                    said = await reply.read(_LONGEST_MESSAGE)
            else:
                response = await self._session().post(
                    target, data=_payload(body), headers=headers, allow_redirects=False
                )
                with closing(response):
                    status, challenge = response.status, response.headers.get("WWW-Authenticate")
                    said = b"" if 200 <= status < 300 else await response.content.read(_LONGEST_MESSAGE)
        except (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError, Unreachable) as error:
            raise Problem(502, f"{self.problem(error)} Nothing was written.") from None
        except FAILURES as error:
            problem = self.problem(error)
            raise OutcomeUnknown(problem.status, str(problem)) from None
        if status in (502, 504):
            raise OutcomeUnknown(502, f"A gateway in front of {self.name} answered {status}.")
        self._check_written(status, challenge, said)

    def _check_written(self, status: int, challenge: str | None, said: bytes) -> None:
        if not 200 <= status < 300:
            raise Conflict if _GUARD_FAILED.search(said) else self.refusal(status, challenge, said)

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
            async with asyncio.timeout(5):
                await self.results("ASK {}", Caller())
        except TimeoutError as error:
            raise self.problem(error) from None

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
        yes, server = await self._results("ASK {}", Caller(credentials))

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
