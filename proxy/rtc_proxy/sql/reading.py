"""Decides how each table of a statement is read, and in which order.

The table that is expected to give the fewest rows is read first. Its join keys then narrow the tables that it
is joined to, which is a semi-join reduction.
"""

from contextlib import AsyncExitStack
from typing import Any

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.engine import EngineConnection
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.loads import Load, Loads, StoreState, shareable_columns
from rtc_proxy.sql.references import Reference, column_sql
from rtc_proxy.sql.scans import MOST_KEYS, SAVED_QUERY, Scan
from rtc_proxy.sql.values.value import literal

_MOST_GROUP_COLUMNS = 2
"""A count is pushed down for at most this many columns.

Grouped by more, a table would keep about as many rows, and fewer statements could share it.
"""


def propagate_constants(references: list[Reference]) -> None:
    """Propagates constants across joins: with `a.x = b.y`, only the wanted values of `b.y` matter for `a.x`."""
    for _ in references:
        for reference in references:
            for column, (other, other_column) in reference.joined:
                if other_column in other.wanted:
                    reference.want(column, other.wanted[other_column])


class TableLoader:
    def __init__(self, loads: Loads, state: StoreState, connection: EngineConnection, is_random: bool) -> None:
        """`is_random` says that the statement has RAND(), which must be drawn once for each row."""
        self._loads, self._state, self._connection, self._is_random = loads, state, connection, is_random
        self._read: dict[Reference, Load] = {}

    async def load_all(self, references: list[Reference], stack: AsyncExitStack) -> dict[Reference, Load]:
        """Loads the table of each reference. The tables stay loaded until `stack` closes."""
        propagate_constants(references)
        left = list(references)
        while left:
            left.remove(reference := min(left, key=self._expected_size))
            scan = await self._scan(reference)
            # Two mentions of a table share one read even without caching, so that their blank nodes agree.
            same = [
                load
                for other, load in self._read.items()
                if other.table is reference.table and load.scan == scan
            ]
            loading = self._loads.loaded(reference.table, scan, self._state)
            self._read[reference] = load = same[0] if same else await stack.enter_async_context(loading)
            for column, error in (load.findings.misfits or {}).items():
                if column in reference.used:
                    raise error
        if len({load for each, load in self._read.items() if load.findings.relabelled & each.used}) > 1:
            raise SqlError(
                Code.UNSUPPORTED,
                "The statement reads blank nodes from two tables, "
                "and this store labels them anew in each answer, "
                "so they can't be compared. Join them in a saved query.",
            )
        return self._read

    def _is_narrowed(self, reference: Reference) -> bool:
        return bool(reference.wanted or reference.conditions or reference.limit is not None)

    def _expected_size(self, reference: Reference) -> tuple[bool, int]:
        gets_keys = any(x in self._read and self._is_narrowed(x) for _, (x, _) in reference.joined)
        return not (gets_keys or self._is_narrowed(reference)), reference.table.size_rank

    async def _scan(self, reference: Reference) -> Scan:
        table = reference.table
        table.check(Scan((), reference.wanted))
        if whole := self._loads.cached_full_scan(table, self._state, reference.used):
            return whole
        for column, (other, other_column) in reference.joined:
            # All compounds, or all their annotations, would give nearly all keys, and narrow nothing.
            is_selective = self._is_narrowed(other) or other.table.size_rank == SAVED_QUERY
            has_one_value = len(reference.wanted.get(column, ())) == 1
            if other not in self._read or not is_selective or has_one_value:
                continue
            if (keys := await self._keys(other, other_column)) is not None:
                reference.want(column, keys)
        return self._counted(reference) or Scan(
            shareable_columns(table, reference.used), reference.wanted, reference.limit
        )

    def _counted(self, reference: Reference) -> Scan | None:
        """Returns a scan in which the store counts equal rows, if that is allowed and is likely to pay."""
        table = reference.table
        if not (reference.countable and table.can_count) or reference.limit is not None or self._is_random:
            return None
        keys = tuple([x for x in table.columns if x in reference.used or x in reference.wanted])
        if len(keys) == len(table.columns) or len(set(keys) - reference.wanted.keys()) > _MOST_GROUP_COLUMNS:
            return None
        return Scan(keys, reference.wanted, counted=True)

    async def _keys(self, reference: Reference, column: Column) -> frozenset[Any] | None:
        """Returns the distinct join keys in a loaded table's column.

        Returns None if they are too many, or include a blank node whose label another answer won't have.
        """
        load, alias = self._read[reference], reference.alias
        if column in load.findings.relabelled:
            return None
        key = f"{alias}.{column_sql(reference.table, column)}"
        conditions = [f"{key} IS NOT NULL"]
        if not self._is_random:
            conditions += reference.conditions
        if load.scan.wanted != reference.wanted:
            conditions += [_among(reference, each) for each in reference.wanted]
        query = f"SELECT DISTINCT {key} FROM {load.name} AS {alias} WHERE {' AND '.join(conditions)}"
        rows = await anext(await self._connection.run(f"{query} LIMIT {MOST_KEYS + 1}"))
        return frozenset([row[0] for row in rows]) if len(rows) <= MOST_KEYS else None


def _among(reference: Reference, column: Column) -> str:
    values = ", ".join(literal(x).sql for x in reference.wanted[column]) or "NULL"
    return f"{reference.alias}.{column_sql(reference.table, column)} IN ({values})"
