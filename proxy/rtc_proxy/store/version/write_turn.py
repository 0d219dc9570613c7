"""Sends a client's write so that it takes effect only on the version of the store that it was planned from.

Where the store has a stamp, the update itself checks and replaces it. An engine's own signal can't be read from
inside an update, so it is read just before. Either check raises `Conflict`, and the caller then plans again.
"""

import asyncio
import itertools
import random
import time
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Literal

from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import UPDATE, Parameters, Store
from rtc_proxy.store.version.lease import Lease
from rtc_proxy.store.version.tracker import VersionTracker
from rtc_proxy.store.version.version import Version
from rtc_proxy.store.write_clock import WriteClock
from rtc_rewriter.internal import Change, Dialect, IndexStatus, Stamping, VersionRecord

IndexUse = Literal["absent", "kept", "left stale"]
Body = bytes | AsyncIterator[bytes]
_MOST_CONFIRMATIONS = 2
"""After this many conflicts a write goes by the signal as read before its planning, so that it can't starve."""
_LEASE_NAMES = 8
"""A worker takes the lease under a few names in turn, as new ones would leave tombstones in Oxigraph."""
_LONGEST_WAIT_FOR_OTHERS = 2
_OLDEST_CONFIRMATION = 0.05
"""The signal is read during the planning, and again afterwards if that took this many seconds longer."""


class Writer:
    """Holds what one worker keeps from one write to the next."""

    def __init__(self, store: Store, clock: WriteClock, versions: VersionTracker) -> None:
        self.store, self.clock, self.versions = store, clock, versions
        self.name = uuid.uuid4().hex
        self.lease_names = itertools.cycle([f"{self.name}-{number}" for number in range(_LEASE_NAMES)])
        self._never_ending = 0
        """Fuseki never counts the end of a request that has crashed, so this many may always seem under way."""

    async def read_settled_version(self, dialect: Dialect) -> None:
        """Reads the version once the writes that are under way have ended, since ours would run after them."""
        deadline = time.monotonic() + _LONGEST_WAIT_FOR_OTHERS
        least = None
        while True:
            await self.versions.refresh(dialect, fresh=True)
            version = self.versions.observed.version
            under_way = version.signal.under_way if version and version.signal else 0
            least = under_way if least is None else min(least, under_way)
            if least <= self._never_ending or time.monotonic() > deadline:
                self._never_ending = max(least, 0)
                return
            await asyncio.sleep(0.005)


class WriteTurn:
    """Sends the requests of one write. The caller holds `WriteClock.turn`, and calls `begin` first."""

    def __init__(self, writer: Writer, dialect: Dialect, credentials: str | None) -> None:
        self._writer = writer
        self.store, self._clock, self._versions = writer.store, writer.clock, writer.versions
        self.dialect, self.credentials = dialect, credentials
        self._lease = Lease(
            self.store, self._versions.source(dialect), "writer", credentials, next(writer.lease_names)
        )
        self._conflicts = 0
        self._planned_from: Version | None = None
        """This is None if the version is not known, and after the write's first request."""
        self._preparing: asyncio.Task[float] | None = None
        self.index_status: IndexStatus = "current"

    @property
    def is_guarded(self) -> bool:
        return bool(self._planned_from and self._planned_from.record.stamps)

    async def begin(self) -> None:
        """Fixes the version from which the write is planned."""
        await self._versions.refresh(self.dialect)
        observed = self._versions.observed
        self._planned_from = observed.version
        if self._versions.tracks(self.dialect):
            self.index_status = observed.index_status
        if self.is_guarded:
            self._preparing = asyncio.create_task(self._prepare())
            # The task gets to send its request before the rewriter's thread takes the interpreter's lock.
            for _ in range(3):
                await asyncio.sleep(0)

    async def _prepare(self) -> float:
        """Does what a guarded write needs of the store, while that write is planned. Returns when it ended."""
        if self.dialect.overlaps_updates and not self._lease.owner:
            await self._acquire_lease(probably_free=True)
        if self._must_confirm:
            await self._writer.read_settled_version(self.dialect)
        return time.monotonic()

    @property
    def _must_confirm(self) -> bool:
        return bool(self._planned_from and self._planned_from.signal) and self._conflicts < _MOST_CONFIRMATIONS

    async def after_conflict(self) -> None:
        """Prepares another attempt. The lease keeps other proxies from overtaking the write a second time."""
        self._conflicts += 1
        if self._lease.owner:
            record = await self._versions.source(self.dialect).record()
            if not self._lease.is_only_holder(record.writers):
                await self._lease.release()
                await asyncio.sleep(random.uniform(0, 0.02))  # The other holder backs off too.
        if self.is_guarded and not self._lease.owner:
            await self._acquire_lease(probably_free=False)
        await self._versions.refresh(self.dialect, fresh=True)

    async def close(self) -> None:
        if self._preparing:  # The write failed in its planning, and that error is the one to report.
            with suppress(Problem):
                await self._preparing
        await self._lease.release()

    async def update(
        self,
        body: Callable[[str, str], Body],
        index: IndexUse,
        change: Change | None = None,
        parameters: Parameters = (),
    ) -> None:
        """Sends an update. `body` puts it between two texts of operations, which may both be empty."""
        before = after = ""
        await self._confirm()
        known, record = self._planned_from, None
        if known and self.is_guarded:
            stamping = Stamping(self.dialect)
            record = known.record.after_write(self._writer.name, index == "kept")
            before, after = stamping.before_write(known.record, self._lease.owner), stamping.after_write(record)
        url = addresses_for(self.store.settings, self.dialect).update
        await self._send(url, body(before, after), UPDATE, parameters, change, record)
        await self._lease.release(by_last_request=True)

    async def upload(self, url: str, body: Body, content_type: str) -> None:
        """Sends a document, which can have no guard. Where there is a stamp, an `update` must come first."""
        await self._confirm()
        await self._send(url, body, content_type, (), None, None)

    async def _confirm(self) -> None:
        """Raises `Conflict` if the engine's signal shows a write since the plan's version."""
        known, preparing, self._preparing = self._planned_from, self._preparing, None
        read_at = await preparing if preparing else float("-inf")
        if known and self._must_confirm:
            if time.monotonic() - read_at > _OLDEST_CONFIRMATION:
                await self._writer.read_settled_version(self.dialect)
            now = self._versions.observed.version
            if not (now and now.has_same_data(known)):
                raise Conflict
            self._planned_from = now

    async def _send(
        self, url: str, body: Body, content_type: str, parameters: Parameters, change: Change | None,
        record: VersionRecord | None,
    ) -> None:  # fmt: skip
        known, versions, dialect = self._planned_from, self._versions, self.dialect
        async with self._clock.writing(change):
            try:
                await self.store.write(url, body, content_type, self.credentials, parameters)
            except BaseException:
                if versions.tracks(dialect):
                    versions.forget()
                raise
            self._planned_from = None
            if known:
                versions.wrote(dialect, known, known.after_write(record or known.record, dialect.counts_writes))
            elif versions.tracks(dialect):
                versions.forget()

    async def _acquire_lease(self, probably_free: bool) -> None:
        try:
            async with self.store.deadline():
                await self._lease.acquire(probably_free)
        except TimeoutError:
            limit = self.store.settings.timeout
            raise Problem(
                504,
                f"Another proxy's writes held this one up past the limit of {limit:g} s. Nothing was written.",
            ) from None
