"""Lets one proxy at a time write, or work on the index, by a lease that is kept in the store.

The holder keeps changing the lease's value. Another proxy that has seen one value for long enough takes the
lease over, so no clocks need to agree. A holder may not know that it has been replaced, so each update also
checks the lease in its guard.
"""

import asyncio
import random
import time
import uuid
from collections.abc import Collection

from cachetools import LRUCache

from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.store.client import Store
from rtc_proxy.store.version.source import VersionSource
from rtc_proxy.tasks import background_task, log_failure
from rtc_rewriter.internal import LeaseKind, Stamping, VersionRecord

EXPIRY_SECONDS = 6.0
_RENEWALS_PER_EXPIRY = 4
_POLL_SECONDS: dict[LeaseKind, float] = {"writer": 0.01, "builder": 0.5}
_first_seen: LRUCache[object, float] = LRUCache(256)
"""This holds the moment at which this process first saw each state of a lease."""


def is_free(record: VersionRecord, kind: LeaseKind) -> bool:
    """Tells whether the lease has no holder that is alive.

    A writer uses its values again, so a value only counts as old while no proxy has written. Direct
    writes must not count, or they would keep a dead holder's lease alive.
    """
    now, since = time.monotonic(), record.serials if kind == "writer" else None
    ages = [now - _first_seen.setdefault((value, since), now) for value in record.holders(kind)]
    return all(age > EXPIRY_SECONDS for age in ages)


class Lease:
    def __init__(
        self,
        store: Store,
        source: VersionSource,
        kind: LeaseKind,
        credentials: str | None = None,
        name: str | None = None,
    ) -> None:
        self._store = store
        self._source = source
        self._kind = kind
        self._name = name
        """This is the owner's name, which nobody else may be using. By default each turn gets a new one."""
        self._credentials = credentials
        self._stamping = Stamping(source.dialect)
        self._renewing: asyncio.Task[None] | None = None
        self._was_renewed = False
        self.owner: str | None = None
        """This identifies the holder in the store. It is None unless the lease is held."""
        self.renewal = asyncio.Lock()
        """The lease is not renewed while this lock is held, which keeps the store's count of writes still."""

    async def acquire(self, probably_free: bool = False) -> None:
        """Waits for the lease. `probably_free` saves reading it first."""
        if probably_free and await self.try_to_take(VersionRecord()):
            return
        while not await self.try_to_take(await self._source.record()):
            await asyncio.sleep(_POLL_SECONDS[self._kind] * random.uniform(0.5, 1.5))

    async def try_to_take(self, record: VersionRecord) -> bool:
        """Takes the lease, unless it has a live holder. `record` is the latest that has been read."""
        if not is_free(record, self._kind):
            return False
        owner = self._name or uuid.uuid4().hex
        try:
            await self._send(self._stamping.take_lease(self._kind, owner, record.holders(self._kind)))
        except Conflict:
            return False
        self.owner, self._was_renewed = owner, False
        self._renewing = background_task(self._keep_renewing(owner), "Renewing a lease")
        return True

    def is_only_holder(self, values: Collection[str]) -> bool:
        """Tells whether `values` show this holder alone. Where updates overlap, two may take it at once."""
        return bool(values) and all(value.startswith(f"{self.owner} ") for value in values)

    async def release(self, by_last_request: bool = False) -> None:
        """Gives the lease up, if it is held. `by_last_request` says that a request has deleted it already."""
        owner, self.owner = self.owner, None
        if self._renewing:
            self._renewing.cancel()
        # A renewal that overlapped that request has left a value which the request didn't see.
        may_remain = not by_last_request or (self._was_renewed and self._source.dialect.overlaps_updates)
        if owner and may_remain:
            try:
                await self._send(self._stamping.release_lease(self._kind, owner))
            except Problem as problem:
                log_failure(f"Releasing a lease, which now expires in {EXPIRY_SECONDS:g} s,", problem)

    async def _keep_renewing(self, owner: str) -> None:
        renewals = 0
        while True:
            await asyncio.sleep(EXPIRY_SECONDS / _RENEWALS_PER_EXPIRY)
            renewals, self._was_renewed = renewals + 1, True
            try:
                async with self.renewal:
                    await self._send(self._stamping.renew_lease(self._kind, owner, renewals))
            except Problem as problem:
                log_failure("Renewing a lease", problem)

    async def _send(self, text: str) -> None:
        await self._store.write_bookkeeping(text, self._source.dialect, self._credentials)
