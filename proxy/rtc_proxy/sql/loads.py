"""The tables that are loaded into the engine. Statements share them, and they are cached while current."""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Collection, Hashable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.engine import Engine
from rtc_proxy.sql.scans import Findings, Scan, Table

_CACHE_MEMORY_DIVISOR = 2
"""Cached tables may take up `--sql-memory` divided by this number. The rest is for joins, sorts and groups."""
_MOST_CACHED = 200


class StoreState(NamedTuple):
    """The state of the store when a statement began."""

    version: str | None
    """The version changes with every write.

    It is None if answers may not be cached, as when other writers would go unnoticed.
    """
    generation: int
    """The generation changes with every write that the proxy makes or notices."""


@dataclass(eq=False)
class Load:
    """One scan of a table, whose rows are loaded into the engine's table `name`."""

    name: str
    scan: Scan
    state: StoreState
    task: "asyncio.Task[int]" = field(init=False)
    """The task fills the table, and returns its approximate size in bytes."""
    findings: Findings = field(default_factory=lambda: Findings(misfits={}))
    started: float = field(default_factory=time.monotonic)
    users: int = 0

    @property
    def succeeded(self) -> bool:
        return self.task.done() and not self.task.cancelled() and not self.task.exception()

    def is_flawless_in(self, columns: Collection[Column]) -> bool:
        return self.findings.relabelled.union(self.findings.misfits or ()).isdisjoint(columns)


def shareable_columns(table: Table, used: Collection[Column]) -> tuple[Column, ...]:
    """Returns the used columns and all that are cheap to read, so that other statements can share the load."""
    return tuple([x for x in table.columns if x in used or x.name != table.costly_column])


class Loads:
    def __init__(self, engine: Engine, joinable_seconds: float) -> None:
        """A load that can't be cached is shared only while in use, for `joinable_seconds` from its start."""
        self._engine, self._joinable_seconds = engine, joinable_seconds
        self._shared: dict[Hashable, Load] = {}
        """This holds the loads that can be shared, with the least recently used first."""
        self._numbers = itertools.count()

    def cached_full_scan(self, table: Table, state: StoreState, columns: Collection[Column]) -> Scan | None:
        """Returns a scan of the whole table, if one is loaded and current and has no flaw in these columns."""
        for scan in (Scan(tuple(table.columns)), Scan(shareable_columns(table, columns))):
            load = self._shared.get(_key(table, scan))
            if load and load.succeeded and self._is_current(load, state) and load.is_flawless_in(columns):
                return scan
        return None

    @asynccontextmanager
    async def loaded(self, table: Table, scan: Scan, state: StoreState) -> AsyncIterator[Load]:
        key = _key(table, scan)
        load = self._shared.get(key)
        if not load or not self._is_current(load, state):
            self._forget(key)
            load = Load(f"load{next(self._numbers)}", scan, state)
            load.task = asyncio.create_task(self._fill(load, table))
        if table.definition is not None:
            self._shared.pop(key, None)
            self._shared[key] = load
        load.users += 1
        try:
            await asyncio.shield(load.task)
            yield load
        finally:
            load.users -= 1
            if self._shared.get(key) is not load:
                self._release(load)
            self._evict(state)

    async def _fill(self, load: Load, table: Table) -> int:
        async with self._engine.open_connection() as connection:
            return await connection.load(load.name, table, load.scan, table.read(load.scan, load.findings))

    def _is_current(self, load: Load, state: StoreState) -> bool:
        if load.state != state or (load.task.done() and not load.succeeded):
            return False
        if state.version and load.findings.repeatable:
            return True
        return load.users > 0 and time.monotonic() - load.started <= self._joinable_seconds

    def _evict(self, state: StoreState) -> None:
        bytes_left, slots_left = self._engine.memory // _CACHE_MEMORY_DIVISOR, _MOST_CACHED
        for key, load in reversed(list(self._shared.items())):
            is_superseded = load.state.generation < state.generation
            is_cacheable = (
                load.succeeded and load.state.version and load.findings.repeatable and not is_superseded
            )
            if is_cacheable and slots_left and load.task.result() <= bytes_left:
                bytes_left, slots_left = bytes_left - load.task.result(), slots_left - 1
            elif not load.users:
                self._forget(key)

    def _forget(self, key: Hashable) -> None:
        if load := self._shared.pop(key, None):
            self._release(load)

    def _release(self, load: Load) -> None:
        """Drops a load that nobody uses.

        One that is still reading is cancelled, so that the store stops too.
        """
        if load.users:
            return
        if load.task.cancel():
            load.task.add_done_callback(lambda _: self._release(load))
        else:
            self._engine.drop(load.name)


def _key(table: Table, scan: Scan) -> Hashable:
    return (
        table.definition,
        tuple(table.columns),
        scan.columns,
        frozenset(scan.wanted.items()),
        scan.limit,
        scan.counted,
    )
