"""Builds the embedded store's index in the background, after a write that has left it stale.

Nothing else writes to that store, so the build only has to keep the proxy's own writes out.
"""

import asyncio
import time

from rtc_formats.progress import ignore_progress
from rtc_proxy.answering.index_maintainer import FAILED, IndexReport
from rtc_proxy.store.client import Store
from rtc_proxy.store.index import operations
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task, log_failure
from rtc_rewriter.internal import Dialect, index_state

_LEAST_PAUSE = 0.5
_LONGEST_PAUSE_AFTER_FAILURE = 30


class IndexBuilder:
    def __init__(self, store: Store, clock: WriteClock) -> None:
        self._store = store
        self._clock = clock
        self._task: asyncio.Task[None] | None = None
        self._pause = _LEAST_PAUSE
        """The next build waits this long: as long as the last one took, or longer after a failure.

        Writes wait for a build, so the pause leaves them at least half of the time.
        """
        self._failed = False
        """This is true if the last build failed. The next request that would use the index starts another."""

    def start(self) -> None:
        if self._task is None:
            self._task = background_task(self._build_after_pause(), "Building the index", self._forget_task)

    def _forget_task(self) -> None:
        self._task = None

    async def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def report(self, dialect: Dialect) -> IndexReport:
        if not self._store.settings.index:
            return IndexReport("off")
        if await RunningStore(self._store, dialect).ask(index_state.state(dialect)):
            self._failed = False  # Another worker may have built it.
            return IndexReport("ready")
        self.start()
        if self._failed:
            return FAILED
        return IndexReport("building", "a write did not maintain it")

    async def _build_after_pause(self) -> None:
        await asyncio.sleep(self._pause)
        started = time.monotonic()
        try:
            await self._build()
            self._pause = max(_LEAST_PAUSE, time.monotonic() - started)
            self._failed = False
        except Exception as error:
            self._failed = True
            self._pause = min(_LONGEST_PAUSE_AFTER_FAILURE, 2 * self._pause)
            log_failure("Building the index", error)

    async def _build(self) -> None:
        """Builds the index, unless a finished one exists: another worker may have built it first."""
        target = RunningStore(self._store, await self._store.dialect(None))
        async with self._clock.turn():
            if await target.ask(index_state.state(target.dialect)):
                return
            try:
                await operations.build(target, ignore_progress)
            finally:
                async with self._clock.writing():
                    pass  # The clock advances only now, because no fact depends on a build until it ends.
