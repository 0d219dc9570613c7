"""The store's version has two parts: the engine's own signal, and the record that proxies keep in the store."""

from dataclasses import dataclass, replace

from rtc_rewriter.internal import BUILDING, Dialect, IndexStatus, VersionRecord, ready, repairing


@dataclass(frozen=True)
class Signal:
    """Holds what an engine tells of the writes that it has taken, from anyone."""

    run: str
    """Two counts can be compared only if they have the same run. On Fuseki it changes at a restart."""
    writes: int
    """This grows by one with each write, after the write has taken effect."""
    detail: str | None
    """This can show a change that `writes` doesn't. After a proxy's own write, None means unknown."""
    under_way: int = 0
    """This many writes have begun, and are not counted yet."""

    def agrees_with(self, other: "Signal") -> bool:
        """Tells whether no write has ended between the two readings. An unknown `detail` agrees with any."""
        same_detail = self.detail is None or other.detail is None or self.detail == other.detail
        return (self.run, self.writes) == (other.run, other.writes) and same_detail


@dataclass(frozen=True)
class Version:
    signal: Signal | None
    record: VersionRecord
    dialect: Dialect
    """The dialect has the proxy's home graph. An index that was built for another counts as stale."""

    @property
    def shows_changes(self) -> bool:
        """Tells whether the version has a part that a write would change."""
        return bool(self.signal or self.record.stamps)

    @property
    def is_accounted_for(self) -> bool:
        """Tells whether the record has counted every write that the engine has, so that none was direct."""
        signal, record = self.signal, self.record
        return signal is None or (signal.run, signal.writes) == (record.run, record.writes)

    @property
    def index_status(self) -> IndexStatus:
        record = self.record
        is_maintained = len(record.stamps) == 1 and len(record.serials) < 2 and record.indexed == record.stamps
        if not (is_maintained and self.is_accounted_for):
            return "stale"
        state = record.state or ""
        if state.startswith(ready(self.dialect)):
            return "current"
        return "repairing" if state.startswith(repairing(self.dialect)) else "stale"

    @property
    def why_stale(self) -> str:
        """Returns the reason why the index is not current, for a person to read."""
        record, signal = self.record, self.signal
        if record.state and record.state.startswith((BUILDING, repairing(self.dialect))):
            return "its build or repair is unfinished"
        if record.state and not record.state.startswith(ready(self.dialect)):
            return "it was made with another --compounds-in, or by a newer rtc-proxy"
        if record.state and not record.stamps:
            return "it has not been checked against this store"
        if signal and record.run and record.run != signal.run:
            return "the store has restarted, or its datasets have changed"
        return (
            "a write did not maintain it" if record.state or record.indexed else "it is missing or out of date"
        )

    def has_same_data(self, other: "Version") -> bool:
        """Tells whether whatever was learned under one of the two versions holds under the other.

        Leases and repairs are writes too, but they keep the stamp, and the record accounts for them.
        """
        if (self.record.last_write, self._usable_state) != (other.record.last_write, other._usable_state):
            return False
        if self.signal is None or other.signal is None:
            return self.signal is other.signal
        if self.record.stamps and self.is_accounted_for and other.is_accounted_for:
            return True
        return self.signal.agrees_with(other.signal)

    @property
    def _usable_state(self) -> str | None:
        return self.record.state if self.index_status == "current" else None

    def after_write(self, record: VersionRecord, keeps_detail: bool) -> "Version":
        """Returns the version after one write of a proxy, which leaves `record`, if nobody else writes."""
        signal = self.signal
        if signal:
            signal = replace(signal, writes=signal.writes + 1, detail=signal.detail if keeps_detail else None)
        return Version(signal, record, self.dialect)
