"""Builds or repairs the index of a store that other proxies and programs use meanwhile."""

import asyncio
import random
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from rtc_formats.progress import Progress, subrange
from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.store.client import Store
from rtc_proxy.store.index import operations, repair
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.version.lease import Lease
from rtc_proxy.store.version.source import VersionSource
from rtc_rewriter.internal import (
    BUILDING,
    FINISHED,
    Stamping,
    between_operations,
    marking_stale,
    ready,
    repairing,
    stamp_statement,
)

_ATTEMPTS = 20
_NOTICE_SECONDS = 2
"""Proxies get this long to stop using an index before it is emptied: twice the default `--catalog-max-age`."""


class Overtaken(Problem):
    """Work on the index has come to nothing, because of a write that didn't maintain it."""

    def __init__(self) -> None:
        super().__init__(
            409, "Something wrote straight to the store during work on the index, so it is not used."
        )


class LeasedStore(RunningStore):
    """A running store, of which this process has the builder's lease. No update succeeds once that is lost."""

    def __init__(self, store: Store, source: VersionSource, lease: Lease) -> None:
        super().__init__(store, source.dialect)
        assert lease.owner
        self._source, self._lease, self._owner = source, lease, lease.owner
        self._stamping = Stamping(source.dialect)
        self._writes_maintain = False

    async def begin(self, state: str) -> None:
        """Ties the index to the present version. No proxy may write between reading and recording that."""
        await self._store.data_address(self.dialect, None)  # Looking for the address counts as a write.
        for _ in range(_ATTEMPTS):
            async with self._writers_lease() as writer, self._lease.renewal, writer.renewal:
                signal = await self._source.signal()
                counted = (signal.run, signal.writes) if signal else None
                if await self._step(self._stamping.begin_index_work(uuid.uuid4().hex, state, counted), writer):
                    self._writes_maintain = state.startswith(repairing(self.dialect))
                    return
        raise Overtaken

    async def update(self, text: str) -> None:
        stamping = self._stamping
        if not (self._writes_maintain and self.dialect.overlaps_updates):
            await self._step(text, None, stamping.after_index_step(None))
            return
        for _ in range(_ATTEMPTS):
            async with self._writers_lease() as writer:
                if await self._step(text, writer, stamping.after_index_step(writer.owner)):
                    return
        raise Overtaken

    async def _step(self, text: str, writer: Lease | None, after: str = "") -> bool:
        """Sends a guarded update. Returns False if another proxy has taken the writer's lease too."""
        guard = self._stamping.before_index_step(self._owner, writer.owner if writer else None)
        try:
            await super().update(between_operations(guard, text, after))
        except Conflict:
            if writer and self._lease.is_only_holder((await self._source.record()).builders):
                return False
            raise Problem(
                409, "Another proxy has taken over the work on the index, or it was dropped."
            ) from None
        if writer:
            await writer.release(by_last_request=True)
        return True

    @asynccontextmanager
    async def _writers_lease(self) -> AsyncIterator[Lease]:
        writer = Lease(self._store, self._source, "writer")
        await writer.acquire()
        try:
            yield writer
        finally:
            if writer.owner:
                await writer.release()
                await asyncio.sleep(random.uniform(0, 0.02))  # Another holder backs off too.

    async def load(self, quads: bytes) -> bool:
        """A bulk load can have no guard, so it carries a second stamp, which only the lease's holder removes.

        If the load arrives after another proxy has taken over, that stamp makes the index stale.
        """
        graph, triple = stamp_statement(stamp := uuid.uuid4().hex)
        loaded = await super().load(b"%s%s %s .\n" % (quads, triple.encode(), graph.encode()))
        if loaded:
            await self._step(self._stamping.after_index_load(stamp), None)
        return loaded

    async def check_undisturbed(self) -> None:
        if (await self._source.read()).index_status != "repairing":
            raise Overtaken

    async def was_left_building(self) -> bool:
        return ((await self._source.record()).state or "").startswith(BUILDING)

    async def is_for_another_home(self) -> bool:
        """Tells whether a proxy with another home graph has finished the index, and so may be reading it."""
        state = (await self._source.record()).state or ""
        return state.startswith(FINISHED) and not state.startswith(ready(self.dialect))

    async def withdraw(self) -> None:
        """Marks the index stale, and gives the proxies that read it the time to notice."""
        await self.update(marking_stale())
        await asyncio.sleep(_NOTICE_SECONDS)

    async def is_current(self) -> bool:
        return (await self._source.read()).index_status == "current"


async def build(target: LeasedStore, progress: Progress) -> operations.Built:
    """Builds the index in bulk, which holds no write up, and then repairs whatever was written meanwhile."""
    built = await operations.build(target, progress)
    if not await target.is_current() and not await _repair(target, subrange(progress, 0.98, 1)):
        raise Overtaken
    return built


async def mend(target: LeasedStore, progress: Progress) -> None:
    """Makes the index current: by a repair if there is one to repair, and otherwise by a build."""
    if await target.is_for_another_home():
        await target.withdraw()
    if await operations.exists(target) and not await target.was_left_building():
        if await _repair(target, progress):
            return
        await asyncio.sleep(_NOTICE_SECONDS)
    await build(target, progress)


async def _repair(target: LeasedStore, progress: Progress) -> bool:
    repaired = await repair.repair(target, progress, target.check_undisturbed)
    if repaired and not await target.is_current():
        raise Overtaken
    return repaired


@asynccontextmanager
async def holding(store: Store, source: VersionSource, lease: Lease) -> AsyncIterator[LeasedStore]:
    """Yields the target for work under the builder's `lease`, which is held, and releases it afterwards."""
    try:
        yield LeasedStore(store, source, lease)
    finally:
        await asyncio.shield(lease.release())


async def build_when_free(store: Store, source: VersionSource, progress: Progress) -> operations.Built:
    """Builds the index anew, after waiting for any proxy that is working on it."""
    await operations.check_indexable(RunningStore(store, source.dialect))
    lease = Lease(store, source, "builder")
    await lease.acquire()
    async with holding(store, source, lease) as target:
        if await target.is_current() or await target.is_for_another_home():
            await target.withdraw()
        return await build(target, progress)
