"""Follows a write whose outcome is unknown, until it can no longer take effect.

Until then the store may change at any moment, so nothing that is cached may be trusted for long.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from rtc_proxy.errors import OutcomeUnknown, Problem, StoreRefusal
from rtc_proxy.settings import Settings
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task

_LONGEST_WAIT = 3600
"""The proxy waits this many seconds for the store's late reply."""
_RETRY_SECONDS = 1
_LEASE_SECONDS = 2
"""Each write that is followed keeps renewing a lease of this length. The clock settles when all expire."""
_log = logging.getLogger("rtc_proxy")

EmptyUpdate = Callable[[], Awaitable[None]]


class UnknownOutcomes:
    def __init__(self, settings: Settings, clock: WriteClock) -> None:
        self._settings = settings
        self._clock = clock
        self._tasks: set[asyncio.Task[None]] = set()

    def follow(self, write: "asyncio.Task[None]", empty_update: EmptyUpdate) -> None:
        """Keeps the clock unsettled until `write`, a request that failed or still awaits its reply, is over."""
        self._clock.unsettle(_LEASE_SECONDS)

        def forget() -> None:
            self._tasks.discard(task)
            write.cancel()

        task = background_task(self._keep_unsettled(write, empty_update), "Following a write", forget)
        self._tasks.add(task)

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def _keep_unsettled(self, write: "asyncio.Task[None]", empty_update: EmptyUpdate) -> None:
        if self._settings.sole_writer or self._settings.watches:
            _log.warning("A write's outcome is unknown. The caches are off until it is settled.")
        settling = asyncio.create_task(self._settle(write, empty_update))
        try:
            while not settling.done():
                self._clock.unsettle(_LEASE_SECONDS)
                await asyncio.wait([settling], timeout=_LEASE_SECONDS / 4)
            _log.warning("A write whose outcome was unknown is settled: %s.", settling.result())
        finally:
            settling.cancel()

    async def _settle(self, write: "asyncio.Task[None]", empty_update: EmptyUpdate) -> str:
        """Waits until the write can no longer take effect, and returns its outcome in words for the log."""
        try:
            await asyncio.wait_for(write, _LONGEST_WAIT)
            return "the store applied it"
        except (OutcomeUnknown, TimeoutError):
            pass
        except Problem as refusal:
            return f"it was not applied ({refusal})"
        # No reply will come. An external store may go on with the write, but the embedded one has stopped.
        if not self._settings.embedded:
            await asyncio.sleep(self._clock.grace_seconds)
        # On a store that runs one update at a time, the reply to an empty update proves that the write is over.
        while True:
            try:
                await empty_update()
                break
            except Problem as problem:
                if isinstance(problem, StoreRefusal) and 400 <= problem.store_status < 500:
                    break
                await asyncio.sleep(_RETRY_SECONDS)
        return "the store answers updates again, and may or may not have applied it"
