"""Reads the version of one store, from the parts that its engine offers."""

import asyncio

from rtc_proxy.store.client import Store
from rtc_proxy.store.version.signals import ENABLING_COUNTERS, NoSignal, signal_reader
from rtc_proxy.store.version.version import Signal, Version
from rtc_rewriter.internal import Dialect, VersionRecord, version_record

_ATTEMPTS = 10


class VersionSource:
    def __init__(self, store: Store, dialect: Dialect) -> None:
        self.dialect = dialect
        self._store = store
        self._reader = signal_reader(store, dialect)
        self._needs_signal = store.settings.watch or dialect.has_fingerprint
        """Once a signal has been read, a version without it would miss writes, unless nothing else writes."""
        self.lacks_signal: str | None = None
        """This says why the engine's signal can't be read, and how to enable it, if the engine has one."""

    async def read(self, last: Version | None = None) -> Version:
        """Returns the version, or raises `Problem`. A signal that is as in `last` saves reading the record."""
        if last and last.signal and self.dialect.can_build_index:
            signal = await self.signal()
            if signal and signal == last.signal and not signal.under_way:
                return last
        return await self._read_both()

    async def _read_both(self) -> Version:
        """Reads the record and the signal as of one moment, which takes several tries while proxies write.

        The record is read first, so that the signal includes every write that the record has seen. The one
        exception is a write that has been committed and is still under way.
        """
        record, earlier = await self.record(), None
        for _ in range(_ATTEMPTS):
            version = Version(signal := await self.signal(), record, self.dialect)
            if signal is None or record.run != signal.run or record.writes is None:
                break
            if version.is_accounted_for and (not signal.under_way or record == earlier):
                break
            earlier, record = record, await self.record()
            if record == earlier and signal.writes > (record.writes or 0):
                break
            await asyncio.sleep(0.002)
        return version

    async def record(self) -> VersionRecord:
        if not self.dialect.can_build_index:
            return VersionRecord()
        return await self._store.ask(version_record(self.dialect))

    async def signal(self) -> Signal | None:
        if self._reader is None:
            return None
        try:
            signal = await self._reader.read()
        except NoSignal as reason:
            cure = f" {ENABLING_COUNTERS}" if self.dialect.counts_writes else ""
            self.lacks_signal = f"{reason}{cure}"
            if self._needs_signal and not self._store.settings.sole_writer:
                raise
            return None
        self._needs_signal, self.lacks_signal = True, None
        return signal
