"""DuckDB, shut off from files and the network. It holds a statement's tables only while that runs."""

import asyncio
import json
import re
import tempfile
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, asynccontextmanager
from typing import Any, TypeVar

import duckdb

from rtc_proxy.sql.column_types import DIGITS, INTEGER, TEXT, Column, SqlType
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions import DEFINITIONS, PREFIX
from rtc_proxy.sql.scans import Batches, Result, Rows

T = TypeVar("T")
SPILL = 10
"""The room on disk, as a multiple of that in memory."""
_ROWS_A_FETCH = 2048
_BATCHES_AN_INSERT = 16
_IN_DUCKDB = {"integer": "BIGINT", "text": "VARCHAR", "iri": "VARCHAR", "datetime": "TIMESTAMP"}
_FROM_DUCKDB = {
    **dict.fromkeys(["TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER"], INTEGER),
    **dict.fromkeys(["UBIGINT", "HUGEINT"], SqlType("decimal", DIGITS, 0)),
    **{name.upper(): SqlType(name) for name in ("double", "boolean", "date", "time")},
    "FLOAT": SqlType("double"),
    "TIMESTAMP": SqlType("datetime"),
    "VARCHAR": TEXT,
    '"NULL"': TEXT,
}


class Engine:
    def __init__(self, memory: int, statements: int) -> None:
        """Each of so many `statements` gets a thread, so that a KILL never waits behind the one it is for."""
        self.memory = memory
        self.threads = ThreadPoolExecutor(statements, "sql")
        self._folder = tempfile.TemporaryDirectory(prefix="rtc-proxy-sql-")
        self._database: duckdb.DuckDBPyConnection | None = None
        self._starting = threading.Lock()

    def close(self) -> None:
        self.threads.shutdown()
        if self._database:
            self._database.close()
        self._folder.cleanup()

    def connect(self) -> duckdb.DuckDBPyConnection:
        with self._starting:
            if self._database is None:
                closed = ("enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions")
                room = {"memory_limit": f"{self.memory}B", "temp_directory": self._folder.name}
                database = duckdb.connect(config={**dict.fromkeys(closed, False), **room})
                database.execute(f"SET max_temp_directory_size = '{SPILL * self.memory}B'; {DEFINITIONS}")
                database.execute("SET GLOBAL python_enable_replacements = false; SET lock_configuration = true")
                self._database = database
            return self._database.cursor()

    @asynccontextmanager
    async def work(self) -> AsyncIterator["Work"]:
        work = Work(self)
        try:
            yield work
        finally:
            await asyncio.shield(work.close())


class Work:
    """One statement's connection. No other sees its tables."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._running: asyncio.Future[Any] | None = None

    async def close(self) -> None:
        while self._running and not self._running.done():
            # An interrupt that comes before a query has begun is lost.
            if self._connection:
                self._connection.interrupt()
            await asyncio.wait([self._running], timeout=0.05)
        if self._running:
            self._running.exception()
        if self._connection:
            self._connection.close()

    async def _do(self, job: Callable[[duckdb.DuckDBPyConnection], T]) -> T:
        def run() -> T:
            self._connection = self._connection or self._engine.connect()
            return job(self._connection)

        running = asyncio.get_running_loop().run_in_executor(self._engine.threads, run)
        self._running = running
        try:
            await asyncio.wait([running])
            return running.result()
        except duckdb.Error as error:
            raise self._explained(error) from None

    def _explained(self, error: duckdb.Error) -> SqlError:
        if isinstance(error, duckdb.OutOfMemoryException) or "Out of Memory Error" in str(error):
            return SqlError(
                Code.OUT_OF_MEMORY,
                f"The statements that are running need more than --sql-memory, {self._engine.memory:,} bytes, "
                f"and {SPILL} times that on disk.",
            )
        return SqlError(Code.OTHER, str(error).partition("\n\nLINE")[0].replace(PREFIX, "")[:1000])

    async def load(self, name: str, every: Sequence[Column], given: Sequence[Column], batches: Batches) -> None:
        """Makes a table, and fills its `given` columns."""
        columns = ", ".join(f"{_quoted(x.name)} {_IN_DUCKDB.get(x.type.name, x.type)}" for x in every)
        values = ", ".join(["unnest(from_json(?, '[\"VARCHAR\"]'))"] * len(given)) or "NULL FROM range(?)"
        insert = (
            f"INSERT INTO {name} ({', '.join(_quoted(x.name) for x in given or every[:1])}) SELECT {values}"
        )
        pending = [f"CREATE TEMPORARY TABLE {name} ({columns})"]

        def add(connection: duckdb.DuckDBPyConnection, rows: Rows) -> None:
            if pending:
                connection.execute(pending.pop())
            if rows:
                # A list is bound item by item, which is many times slower than JSON.
                lists = [
                    json.dumps(column, ensure_ascii=False, default=str) for column in zip(*rows, strict=True)
                ]
                connection.execute(insert, lists or [len(rows)])

        held: list[Rows] = []

        async def flush() -> None:
            rows = [row for batch in held for row in batch]
            held.clear()
            await self._do(lambda connection: add(connection, rows))

        async with aclosing(batches):
            async for batch in batches:
                held.append(batch)
                if len(held) == _BATCHES_AN_INSERT:
                    await flush()
        await flush()

    async def run(self, query: str) -> Result:
        def start(connection: duckdb.DuckDBPyConnection) -> tuple[list[Any], Rows]:
            statements = connection.extract_statements(query)
            if [each.type for each in statements] != [duckdb.StatementType.SELECT]:
                raise unsupported("this kind of statement")
            return connection.execute(statements[0]).description, connection.fetchmany(_ROWS_A_FETCH)

        async def batches(rows: Rows) -> Batches:
            yield rows
            while len(rows) == _ROWS_A_FETCH:
                yield (rows := await self._do(lambda connection: connection.fetchmany(_ROWS_A_FETCH)))

        description, first = await self._do(start)
        return Result([Column(name, _type(str(kind))) for name, kind, *_ in description], batches(first))


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _type(name: str) -> SqlType:
    if sized := re.fullmatch(r"DECIMAL\((\d+),(\d+)\)", name):
        return SqlType("decimal", int(sized[1]), int(sized[2]))
    if name not in _FROM_DUCKDB:
        raise unsupported(f"results of the type {name}")
    return _FROM_DUCKDB[name]
