"""The handling that all routes share: limits, errors, streaming, compression, and client disconnects."""

import asyncio
import json
import time
import zlib
from collections.abc import AsyncGenerator, Awaitable, Callable
from dataclasses import dataclass, field

from starlette.types import Receive, Scope, Send

from rtc_proxy.answering.answerer import Answer
from rtc_proxy.answering.monitoring import Monitor, log
from rtc_proxy.answering.service import RequestLimiter
from rtc_proxy.errors import Problem
from rtc_proxy.web.request import ClientLeft, Incoming

TEXT = "text/plain; charset=utf-8"
_WATCH_AFTER = 0.05
"""A request is watched for a disconnect after this many seconds. Most end sooner, and need no second task."""
_SMALLEST_ZIPPED = 4096


@dataclass(slots=True)
class Reply:
    status: int
    content_type: str | None = None
    body: bytes = b""
    rest: AsyncGenerator[bytes, None] | None = None
    headers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, answer: Answer) -> "Reply":
        headers = {"ETag": answer.tag, "Cache-Control": "private, no-cache"} if answer.tag else {}
        if answer.unchanged:
            return cls(304, headers=headers)
        if answer.format.name == "xlsx":
            headers["Content-Disposition"] = 'attachment; filename="result.xlsx"'
        return cls(200, answer.format.content_type, answer.first, answer.rest, headers)


def json_reply(value: object, status: int = 200) -> Reply:
    return Reply(status, "application/json", json.dumps(value).encode() + b"\n")


Handler = Callable[[Incoming], Awaitable[Reply]]


class Endpoint:
    def __init__(
        self,
        route: str,
        handler: Handler,
        methods: tuple[str, ...],
        monitor: Monitor,
        limiter: RequestLimiter | None,
    ) -> None:
        self._route = route
        self._handler = handler
        self._methods = (*methods, "HEAD")
        self._monitor = monitor
        self._limiter = limiter

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        exchange = _Exchange(Incoming(scope, receive), send)
        limiter = self._limiter
        if limiter:
            limiter.active += 1
        try:
            await exchange.run(self._answer)
        finally:
            if limiter:
                limiter.active -= 1
            client, operation = (scope.get("client") or ("",))[0], exchange.incoming.operation
            self._monitor.record(
                self._route, client, scope["method"], operation, exchange.status, exchange.size, started
            )

    async def _answer(self, incoming: Incoming) -> Reply:
        try:
            if incoming.method not in self._methods:
                allowed = ", ".join(self._methods)
                raise Problem(405, f"The method must be one of {allowed}.", {"Allow": allowed})
            if self._limiter:
                self._limiter.check()
            return await self._handler(incoming)
        except Problem as problem:
            return Reply(problem.status, TEXT, f"{problem}\n".encode(errors="replace"), headers=problem.headers)
        except ClientLeft:
            raise
        except Exception:
            log.exception("A request failed through a fault of rtc-proxy's own.")
            return Reply(
                500, TEXT, b"The request failed through a fault of rtc-proxy's own. Its log has the details.\n"
            )


class _Exchange:
    __slots__ = ("_left", "_send", "_watcher", "incoming", "size", "status")

    def __init__(self, incoming: Incoming, send: Send) -> None:
        self.incoming = incoming
        self.status: int | str = "abandoned"
        self.size = 0
        self._send = send
        self._left = False
        self._watcher: asyncio.Task[None] | asyncio.TimerHandle | None = None

    async def run(self, answer: Handler) -> None:
        task = asyncio.current_task()
        assert task is not None
        self._watcher = asyncio.get_running_loop().call_later(_WATCH_AFTER, self._watch, task)
        reply = None
        try:
            reply = await answer(self.incoming)
            await self._reply(reply)
        except ClientLeft:
            pass
        except asyncio.CancelledError:
            if not self._left or task.uncancel():
                raise
        except Problem as problem:
            # It is too late to send an error status. Returning without the last chunk makes the server break
            # the connection.
            self.status = "broken"
            log.warning("A reply was broken off: %s", problem)
        finally:
            self._watcher.cancel()
            if reply and reply.rest:
                await reply.rest.aclose()

    def _watch(self, task: "asyncio.Task[None]") -> None:
        """Arranges for a read to be cancelled when its client disconnects.

        A write is never cancelled, because that would only leave its outcome unknown.
        """
        operation = self.incoming.operation
        if operation is None:
            self._watcher = asyncio.get_running_loop().call_later(_WATCH_AFTER, self._watch, task)
        elif not operation.update:
            self._watcher = asyncio.create_task(self._cancel_on_leaving(task))

    async def _cancel_on_leaving(self, task: "asyncio.Task[None]") -> None:
        while (await self.incoming.receive())["type"] != "http.disconnect":
            pass
        if self.status == "abandoned":
            self._left = True
            task.cancel()

    async def _reply(self, reply: Reply) -> None:
        incoming, send, body, rest = self.incoming, self._send, reply.body, reply.rest
        headers = [(b"x-content-type-options", b"nosniff"), (b"vary", b"Accept, Accept-Encoding")]
        headers += [
            (name.lower().encode(), value.encode("latin-1", "replace")) for name, value in reply.headers.items()
        ]
        if reply.content_type:
            headers.append((b"content-type", reply.content_type.encode()))
        if incoming.operation and (timings := incoming.operation.timings):
            timing = ", ".join([f"{name};dur={seconds * 1000:.2f}" for name, seconds in timings.items()])
            headers.append((b"server-timing", timing.encode()))
        zipper = None
        if len(body) >= _SMALLEST_ZIPPED and _takes_gzip(incoming.header(b"accept-encoding")):
            zipper = zlib.compressobj(1, wbits=31)
            body = zipper.compress(body) + (b"" if rest else zipper.flush())
            headers.append((b"content-encoding", b"gzip"))
        if rest is None and reply.status not in (204, 304):
            headers.append((b"content-length", b"%d" % len(body)))
        await send({"type": "http.response.start", "status": reply.status, "headers": headers})
        if incoming.method == "HEAD":
            body = b""
        elif rest:
            await send({"type": "http.response.body", "body": body, "more_body": True})
            self.size += len(body)
            async for piece in rest:
                body = zipper.compress(piece) if zipper else piece
                await send({"type": "http.response.body", "body": body, "more_body": True})
                self.size += len(body)
            body = zipper.flush() if zipper else b""
        self.status = reply.status
        self.size += len(body)
        await send({"type": "http.response.body", "body": body})


def _takes_gzip(header: str) -> bool:
    for item in header.lower().replace(" ", "").split(","):
        coding, _, quality = item.partition(";q=")
        if coding == "gzip":
            return not quality or quality.strip("0.") != ""
    return False
