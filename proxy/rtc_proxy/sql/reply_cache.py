"""Caches the packets that answered a statement, in the result cache that also holds the HTTP answers."""

import marshal
from contextlib import aclosing
from typing import NamedTuple

from rtc_proxy.answering.result_cache import ResultCache
from rtc_proxy.sql.errors import SqlError
from rtc_proxy.sql.replies import RowPackets
from rtc_proxy.sql.selecting import Selection
from rtc_proxy.sql.tables import Tables


class Packets(NamedTuple):
    header: list[bytes]
    rows: list[bytes]


class ReplyCache:
    def __init__(self, results: ResultCache, tables: Tables) -> None:
        self._results, self._tables = results, tables

    def get(self, key: str) -> Packets | None:
        """Returns the cached packets, or None.

        A saved query may have changed while the store has not, so each table's file is read again.
        """
        if (cached := self._results.get(key)) is None:
            return None
        definitions, header, rows = marshal.loads(cached)
        try:
            is_current = all(repr(self._tables.find(name)[1]) == definition for name, definition in definitions)
        except SqlError:
            return None
        return Packets(header, rows) if is_current else None

    async def caching(
        self, key: str, selection: Selection, header: list[bytes], rows: RowPackets
    ) -> RowPackets:
        """Passes the rows on, and caches them if they end without an error, fit, and are repeatable."""
        cached: list[bytes] = []
        size = 0
        async with aclosing(rows):
            async for batch in rows:
                size += sum(map(len, batch))
                if size <= self._results.largest:
                    cached += batch
                yield batch
        if size <= self._results.largest and selection.is_repeatable:
            definitions = [(table.name, repr(table.definition)) for table in selection.tables.values()]
            self._results.put(key, marshal.dumps((definitions, header, cached)))
