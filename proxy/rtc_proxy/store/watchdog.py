"""Stops work that the embedded store goes on with after the proxy has stopped waiting for it.

Oxigraph notices a closed connection only when it writes a row. Until then, only killing the process stops the
work. The supervisor then starts another process.
"""

import asyncio
import logging
import struct
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar
from urllib.parse import urlsplit

import psutil

from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_proxy.store.write_clock import WriteClock, shared_memory
from rtc_proxy.tasks import background_task

T = TypeVar("T")
_RESTARTS = struct.Struct("q")
_LAST_IN_USE = struct.Struct("d")
_TICK = 0.25
"""A request that has run for this many seconds marks the store as in use, and does so again at each tick."""
_BUSY_CPU_SHARE = 0.15
"""The store counts as busy if it uses more than this share of one core."""
_START_SECONDS = 60
_log = logging.getLogger("rtc_proxy")


class Watchdog:
    """Restarts the embedded store when an abandoned request keeps it busy. An external store is left alone."""

    def __init__(self, settings: Settings, clock: WriteClock) -> None:
        self._settings = settings
        self._clock = clock
        self._address = urlsplit(settings.store)
        self._memory = shared_memory(settings.shared_dir, "watchdog", _RESTARTS.size + _LAST_IN_USE.size)
        self._task: asyncio.Task[None] | None = None
        self._has_abandoned_request = False

    @property
    def _restarts(self) -> int:
        """Returns a counter that grows before and after each restart, so it is odd while one is under way."""
        count: int = _RESTARTS.unpack_from(self._memory)[0]
        return count

    def mark_in_use(self) -> None:
        """Tells every worker that the store is serving a request that a restart would break."""
        _LAST_IN_USE.pack_into(self._memory, _RESTARTS.size, time.time())

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Wraps one request to the store, up to the end of its reply, to notice whether it is abandoned."""
        if self._settings.supervisor is None:
            yield
            return
        loop = asyncio.get_running_loop()
        timer: asyncio.TimerHandle

        def tick() -> None:
            nonlocal timer
            self.mark_in_use()
            timer = loop.call_later(_TICK, tick)

        timer = loop.call_later(_TICK, tick)
        try:
            yield
        except (asyncio.CancelledError, GeneratorExit, TimeoutError):
            self._has_abandoned_request = True
            if self._task is None or self._task.done():
                self._task = background_task(
                    self._stop_abandoned_work(), "Ending abandoned work in the embedded store"
                )
            raise
        finally:
            timer.cancel()

    async def across_restarts(self, read: Callable[[], Awaitable[T]]) -> T:
        """Calls `read`, and calls it again if it failed because the watchdog restarted the store."""
        while True:
            before = self._restarts
            try:
                return await read()
            except Problem as problem:
                if problem.status != 502 or (self._restarts == before and not before % 2):
                    raise
                deadline = time.monotonic() + _START_SECONDS
                while self._restarts % 2:
                    if time.monotonic() > deadline:
                        raise
                    await asyncio.sleep(0.02)

    def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _stop_abandoned_work(self) -> None:
        while self._has_abandoned_request:
            self._has_abandoned_request = False
            await self._let_others_finish()
            with suppress(psutil.Error):
                if (process := self._process()) and await _is_busy(process):
                    # No write is under way during this turn, and earlier ones are safe in the store's log.
                    async with self._clock.turn():
                        if await _is_busy(process):
                            await self._restart(process)

    async def _let_others_finish(self) -> None:
        """Waits until no other request is using the store.

        The wait ends after `--timeout`, so that a steady stream of slow requests can't put off the restart for
        ever.
        """
        started, limit = time.monotonic(), self._settings.timeout or float("inf")
        while True:
            await asyncio.sleep(2 * _TICK)
            quiet = time.time() - _LAST_IN_USE.unpack_from(self._memory, _RESTARTS.size)[0]
            if quiet > 2 * _TICK or time.monotonic() - started > limit:
                return

    def _process(self) -> psutil.Process | None:
        """Finds Oxigraph's process: the descendant with the store's address as an argument, and no children."""
        for child in psutil.Process(self._settings.supervisor).children(recursive=True):
            with suppress(psutil.Error):
                if self._address.netloc in child.cmdline() and not child.children():
                    return child
        return None

    async def _restart(self, process: psutil.Process) -> None:
        _log.warning("The embedded store is still busy with an abandoned request. Ending it.")
        begun = self._restarts | 1
        _RESTARTS.pack_into(self._memory, 0, begun)
        try:
            process.kill()
            with suppress(TimeoutError):
                async with asyncio.timeout(_START_SECONDS):
                    while process.is_running() or not await self._listens():
                        await asyncio.sleep(0.02)
        finally:
            _RESTARTS.pack_into(self._memory, 0, begun + 1)

    async def _listens(self) -> bool:
        try:
            _, writer = await asyncio.open_connection(self._address.hostname, self._address.port)
        except OSError:
            return False
        writer.close()
        return True


async def _is_busy(process: psutil.Process) -> bool:
    before = sum(process.cpu_times()[:2])
    await asyncio.sleep(_TICK)
    return sum(process.cpu_times()[:2]) - before > _BUSY_CPU_SHARE * _TICK
