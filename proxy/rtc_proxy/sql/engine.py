"""The SQL engine, which is DuckDB without access to files or the network."""

import asyncio
import itertools
import json
import re
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, asynccontextmanager
from typing import Any, TypeVar

import duckdb
from duckdb.func import FunctionNullHandling

from rtc_proxy.answering.monitoring import log
from rtc_proxy.sql.column_types import INTEGER
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.references import WEIGHT, column_sql
from rtc_proxy.sql.scans import Batches, Rows, Scan, Table
from rtc_proxy.sql.values.python_functions import ABANDONED, REGISTERED

T = TypeVar("T")
SPILL = 10
"""DuckDB may spill this multiple of `--sql-memory` to disk."""
_ROWS_PER_FETCH = 2048
"""This many rows are fetched at a time. DuckDB also calculates in vectors of this size."""
_BATCHES_PER_INSERT = 16
_BYTES_PER_VALUE = 16
_OUR_ERROR = re.compile(r"\[\[(\d+)\]\] (.*)")
_NUMBERS = itertools.count(1)


class Engine:
    def __init__(self, memory: int, statements: int) -> None:
        """`statements` is the most that run at once.

        Each gets a thread, so a KILL never waits behind its target.
        """
        self.memory = memory
        self.longest_text = memory // _ROWS_PER_FETCH
        """This limits a string that a function builds.

        DuckDB doesn't count those, so a batch must fit in memory.
        """
        self.threads = ThreadPoolExecutor(statements, "sql")
        self._folder = tempfile.TemporaryDirectory(prefix="rtc-proxy-sql-")
        self._database: duckdb.DuckDBPyConnection | None = None
        self._starting = threading.Lock()
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self.threads.shutdown()
        if self._database:
            self._database.close()
        self._folder.cleanup()

    def connect(self) -> duckdb.DuckDBPyConnection:
        with self._starting:
            self._database = self._database or self._start()
            return self._database.cursor()

    def _start(self) -> duckdb.DuckDBPyConnection:
        disabled = ("enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions")
        limits = {"memory_limit": f"{self.memory}B", "temp_directory": self._folder.name}
        database = duckdb.connect(config={**dict.fromkeys(disabled, False), **limits})
        for each in REGISTERED:
            types: list[Any] = [duckdb.sqltype(kind.in_duckdb) for kind in each.parameters]
            result = duckdb.sqltype(each.result.in_duckdb)
            database.create_function(
                each.name, each.for_duckdb(), types, result, null_handling=FunctionNullHandling.SPECIAL
            )
        database.execute(f"SET max_temp_directory_size = '{SPILL * self.memory}B'")
        database.execute("SET GLOBAL python_enable_replacements = false; SET lock_configuration = true")
        return database

    @asynccontextmanager
    async def open_connection(self) -> AsyncIterator["EngineConnection"]:
        connection = EngineConnection(self)
        try:
            yield connection
        finally:
            await asyncio.shield(connection.close())

    def drop(self, name: str) -> None:
        """Drops a table in the background, since no statement needs to wait for that."""

        def run() -> None:
            try:
                with self.connect() as connection:
                    connection.execute(f"DROP TABLE IF EXISTS {name}")
            except duckdb.Error as error:
                log.warning("A table of the SQL port could not be dropped: %s", error)

        if not self._closed:
            self.threads.submit(run)


class EngineConnection:
    """A connection to the engine, which one statement or one load uses."""

    def __init__(self, engine: Engine) -> None:
        self.number = next(_NUMBERS)
        self._engine = engine
        self._connection: duckdb.DuckDBPyConnection | None = None
        self._running: asyncio.Future[Any] | None = None

    async def close(self) -> None:
        ABANDONED.add(self.number)
        while self._running and not self._running.done():
            # An interrupt that comes before a query has begun is lost, so it is repeated.
            if self._connection:
                self._connection.interrupt()
            await asyncio.wait([self._running], timeout=0.05)
        if self._running:
            self._running.exception()
        if self._connection:
            self._connection.close()
        ABANDONED.discard(self.number)

    @property
    def _duckdb(self) -> duckdb.DuckDBPyConnection:
        self._connection = self._connection or self._engine.connect()
        return self._connection

    async def in_thread(self, job: Callable[[], T]) -> T:
        self._running = running = asyncio.get_running_loop().run_in_executor(self._engine.threads, job)
        try:
            await asyncio.wait([running])
            return running.result()
        except duckdb.Error as error:
            raise self._explained(error) from None

    def _explained(self, error: duckdb.Error) -> SqlError:
        message = str(error).partition("\n\nLINE")[0]
        if isinstance(error, duckdb.OutOfMemoryException) or "Out of Memory Error" in message:
            return SqlError(
                Code.OUT_OF_MEMORY,
                f"The statements that are running need more than --sql-memory, {self._engine.memory:,} bytes, "
                f"and {SPILL} times that on disk.",
            )
        if ours := _OUR_ERROR.search(message):
            return SqlError(Code(int(ours[1])), ours[2])
        if "GROUP BY clause" in message:
            return SqlError(Code.NOT_GROUPED, "A column is neither in GROUP BY nor inside an aggregate.")
        if "expression depth" in message:
            return unsupported("statements with so many operators inside each other")
        if "More than one row returned" in message:
            return SqlError(Code.MANY_ROWS, "Subquery returns more than 1 row")
        is_overflow = isinstance(error, duckdb.OutOfRangeException | duckdb.ConversionException)
        return SqlError(Code.OUT_OF_RANGE if is_overflow else Code.OTHER, message[:1000])

    def evaluate(self, expression: str) -> Any:
        """Returns the value of an expression. The method must be called from a job of `in_thread`."""
        return self._duckdb.execute(f"SELECT {expression}").fetchall()[0][0]

    async def load(self, name: str, table: Table, scan: Scan, batches: Batches) -> int:
        """Creates a table with all columns, fills those of the scan, and returns its estimated bytes."""
        columns = ", ".join(f"{column_sql(table, x)} {x.type.in_duckdb}" for x in table.columns)
        given = [column_sql(table, x) for x in scan.columns]
        if scan.counted:
            given.append(WEIGHT)
        values = ", ".join(["unnest(from_json(?, '[\"VARCHAR\"]'))"] * len(given))
        create = f"CREATE TABLE {name} ({columns}, {WEIGHT} {INTEGER.in_duckdb} DEFAULT 1)"
        is_created = False

        def add(rows: Rows) -> int:
            nonlocal is_created
            if not is_created:
                self._duckdb.execute(create)
                is_created = True
            # DuckDB binds a list item by item, which is many times slower than passing it as JSON.
            lists = [json.dumps(column, ensure_ascii=False, default=str) for column in zip(*rows, strict=True)]
            if rows:
                self._duckdb.execute(f"INSERT INTO {name} ({', '.join(given)}) SELECT {values}", lists)
            return sum(map(len, lists)) + len(rows) * (len(table.columns) + 1) * _BYTES_PER_VALUE

        held: list[Rows] = []

        async def flush() -> int:
            rows = [row for batch in held for row in batch]
            held.clear()
            return await self.in_thread(lambda: add(rows))

        size = 0
        async with aclosing(batches):
            async for batch in batches:
                held.append(batch)
                if len(held) == _BATCHES_PER_INSERT:
                    size += await flush()
        return size + await flush()

    async def run(self, query: str) -> Batches:
        def start() -> Rows:
            statements = self._duckdb.extract_statements(query)
            if [each.type for each in statements] != [duckdb.StatementType.SELECT]:
                raise unsupported("this kind of statement")
            return self._duckdb.execute(statements[0]).fetchmany(_ROWS_PER_FETCH)

        async def batches(rows: Rows) -> Batches:
            yield rows
            while len(rows) == _ROWS_PER_FETCH:
                yield (rows := await self.in_thread(lambda: self._duckdb.fetchmany(_ROWS_PER_FETCH)))

        return batches(await self.in_thread(start))
