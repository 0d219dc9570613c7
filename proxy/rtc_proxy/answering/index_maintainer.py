"""Keeps the index of an external store current: it builds and repairs that index in the background.

Each worker of each proxy runs a maintainer, and a lease in the store lets one of them work at a time. Under
`--watch` without an index, the maintainer only makes sure that the store has a version to watch.
"""

import asyncio
import logging
import time
from dataclasses import replace
from typing import Literal, NamedTuple

from rtc_formats.progress import Progress, ignore_progress
from rtc_proxy.errors import Problem, SetupError
from rtc_proxy.store.client import Store
from rtc_proxy.store.index import leased, operations
from rtc_proxy.store.index.first_stamp import prepare_watching
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.version.lease import Lease, is_free
from rtc_proxy.store.version.source import VersionSource
from rtc_proxy.store.version.tracker import VersionTracker
from rtc_proxy.store.write_clock import WriteClock
from rtc_proxy.tasks import background_task, log_failure
from rtc_rewriter.internal import Dialect

IndexState = Literal["off", "ready", "building", "repairing", "stale", "failed"]
_POLL_SECONDS = 0.25
_LONGEST_AGE = 1
"""While work is due, the version is read this often, whatever `--catalog-max-age` is."""
_LEAST_PAUSE = 0.5
_LONGEST_PAUSE = 30
_PAUSES_PER_ATTEMPT = 4
"""Under constant direct writes, the pause grows to this multiple of an attempt's time, if that is longer."""
_TIMEOUTS_PER_STEP = 30
"""One comparison may read every element, so it gets this multiple of `--timeout`."""
_log = logging.getLogger("rtc_proxy")


class IndexReport(NamedTuple):
    state: IndexState
    reason: str | None = None
    """This says why the index is not ready. It names neither the store nor any data."""


FAILED = IndexReport("failed", "the last attempt failed, and the log says why")


class IndexMaintainer:
    def __init__(self, store: Store, versions: VersionTracker) -> None:
        self._store, self._versions = store, versions
        self._settings = settings = store.settings
        # The maintainer is a client of its own, because its writes change no fact that the proxy has cached.
        self._own_store = Store(
            replace(settings, timeout=settings.timeout * _TIMEOUTS_PER_STEP), WriteClock(None)
        )
        self._task: asyncio.Task[None] | None = None
        self._pause = _LEAST_PAUSE
        self._not_before = 0.0
        self._setback: Literal["overtaken", "failed"] | None = None
        self._cause: str | None = None
        """This holds the reason for the work that this maintainer is doing."""
        self._refused = False

    def start(self) -> None:
        if self._task is None and self._settings.watches:
            self._task = background_task(self._run(), "Maintaining the index")

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task], timeout=2)  # This gives the task time to release its lease.
        await self._own_store.close()

    async def report(self, dialect: Dialect) -> IndexReport:
        if not self._settings.index:
            return IndexReport("off")
        if self._refused:
            return IndexReport("off", "this store can't have one; the log says why")
        await self._versions.refresh(dialect)
        version = self._versions.observed.version
        if version is None:
            return IndexReport("stale", "the store's version can't be read")
        if version.index_status == "current":
            return IndexReport("ready")
        if self._setback == "failed":
            return FAILED
        if self._setback == "overtaken":
            wait = max(0, self._not_before - time.monotonic())
            when = f"the next is in {wait:.0f} s" if self._cause is None else "another is under way"
            return IndexReport("stale", f"direct writes keep interrupting its repair, so it backs off: {when}")
        if self._cause or version.record.builders:
            state: IndexState = "repairing" if version.index_status == "repairing" else "building"
            return IndexReport(state, self._cause or "another proxy or worker is at work on it")
        return IndexReport("stale" if version.record.stamps else "building", version.why_stale)

    async def prepare(self, progress: Progress) -> None:
        """Does what should come before serving. Raises `SetupError` if the options can't work on this store.

        That includes the first build. A repair can run in the background, as queries are answered meanwhile.
        """
        dialect = await self._own_store.dialect(None)
        source = VersionSource(self._own_store, dialect)
        if self._settings.index:
            await operations.check_indexable(target := RunningStore(self._own_store, dialect))
        if self._settings.watch:
            await prepare_watching(self._own_store, source)
        if self._settings.index and not await operations.exists(target):
            await self._mend(source, progress)

    async def _run(self) -> None:
        while True:
            try:
                await self._look()
            except SetupError as error:
                self._refused = True
                _log.warning(
                    "%s %s", "There will be no index." if self._settings.index else "Not watching.", error
                )
                return
            except Exception as error:
                self._setback = "failed"
                self._back_off(0)
                log_failure("Building the index" if self._settings.index else "Stamping the store", error)
            await asyncio.sleep(_POLL_SECONDS)

    async def _look(self) -> None:
        """Makes one attempt at whatever is due."""
        try:
            dialect = await self._store.dialect(None)
        except Problem:
            await asyncio.sleep(1)  # Requests and /health report a store that is down.
            return
        await self._versions.refresh(dialect)
        observed = self._versions.observed
        is_in_order = observed.index_status == "current" if self._settings.index else observed.shows_changes
        if is_in_order:
            self._setback, self._pause = None, _LEAST_PAUSE
            return
        if time.monotonic() < self._not_before:
            return
        if time.monotonic() - observed.checked_at > _LONGEST_AGE:
            await self._versions.refresh(dialect, fresh=True)
        version = self._versions.observed.version
        if self._versions.tracks(dialect) and not (version and is_free(version.record, "builder")):
            return
        source = VersionSource(self._own_store, await self._own_store.dialect(None))
        if self._settings.index:
            await self._attempt(source)
        else:
            await prepare_watching(self._own_store, source)
        await self._versions.refresh(dialect, fresh=True)

    async def _attempt(self, source: VersionSource) -> None:
        started = time.monotonic()
        try:
            if await self._mend(source, ignore_progress):
                # Repairs then take at most half of the store's time, however often it is written to.
                self._not_before = time.monotonic() + (time.monotonic() - started)
        except leased.Overtaken:
            self._setback = "overtaken"
            self._back_off(time.monotonic() - started)
            _log.warning(
                "A direct write interrupted the index's repair. The next try is in %.0f s.", self._pause
            )

    def _back_off(self, attempt_seconds: float) -> None:
        longest = max(_LONGEST_PAUSE, _PAUSES_PER_ATTEMPT * attempt_seconds)
        self._pause = min(longest, max(2 * self._pause, attempt_seconds))
        self._not_before = time.monotonic() + self._pause

    async def _mend(self, source: VersionSource, progress: Progress) -> bool:
        """Makes the index current, unless it is, or someone else is at work. Returns whether this call did."""
        store, version = self._own_store, await source.read()
        lease = Lease(store, source, "builder")
        if version.index_status == "current":
            return False
        await operations.check_indexable(RunningStore(store, source.dialect))
        if not await lease.try_to_take(version.record):
            return False
        async with leased.holding(store, source, lease) as target:
            if await target.is_current():
                return False
            self._cause, started = version.why_stale, time.monotonic()
            if version.record.stamps:
                _log.warning("The index is not in use, because %s. Mending it.", self._cause)
            try:
                await leased.mend(target, progress)
            finally:
                self._cause = None
        if version.record.stamps:
            _log.warning("The index is ready again, after %.1f s.", time.monotonic() - started)
        return True
