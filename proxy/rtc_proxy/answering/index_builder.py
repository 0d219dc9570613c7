"""Builds the index in the background, whenever a proxy that should use an index finds no finished one."""

import asyncio
import logging
import time

from rtc_formats.progress import Progress
from rtc_proxy.errors import SetupError
from rtc_proxy.store.client import Store
from rtc_proxy.store.index import operations
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task, log_failure
from rtc_rewriter.internal import index_state

_LEAST_PAUSE = 0.5
_LONGEST_PAUSE_AFTER_FAILURE = 30
_log = logging.getLogger("rtc_proxy")


class IndexBuilder:
    def __init__(self, store: Store, clock: WriteClock) -> None:
        self._store = store
        self._clock = clock
        self._task: asyncio.Task[None] | None = None
        self._pause = _LEAST_PAUSE
        """The next build waits this long: as long as the last one took, or longer after a failure.

        Writes wait for a build, so the pause leaves them at least half of the time.
        """
        self.refusal: str | None = None
        """This holds the reason why the store can't have an index, once a build has found one."""
        self.failed = False
        """This is true if the last build failed. The next request that would use the index starts another."""

    def schedule_build(self) -> None:
        if self._task is None and self.refusal is None:
            self._task = background_task(self._build_after_pause(), "Building the index", self._forget_task)

    def clear_failure(self) -> None:
        """Forgets a failed build once a finished index is found, which another worker may have built."""
        self.failed = False

    def _forget_task(self) -> None:
        self._task = None

    def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _build_after_pause(self) -> None:
        await asyncio.sleep(self._pause)
        started = time.monotonic()
        try:
            await self.build(lambda _: None)
            self._pause = max(_LEAST_PAUSE, time.monotonic() - started)
            self.failed = False
        except SetupError as error:
            self.refusal = str(error)
            _log.warning("There will be no index. %s", error)
        except Exception as error:
            self.failed = True
            self._pause = min(_LONGEST_PAUSE_AFTER_FAILURE, 2 * self._pause)
            log_failure("Building the index", error)

    async def build(self, progress: Progress) -> None:
        """Builds the index, unless a finished one exists: another worker may have built it first."""
        target = RunningStore(self._store, await self._store.dialect(None))
        async with self._clock.turn():
            if await target.ask(index_state.state(target.dialect)):
                return
            try:
                await operations.build(target, progress)
            finally:
                async with self._clock.writing():
                    pass  # The clock advances only now, because no fact depends on a build until it ends.
