"""Answers a SELECT: straight from its table if it only lists rows, and otherwise through the engine."""

import re
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, aclosing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlglot import exp

from rtc_proxy.sql.compiler.queries import Compiled, compile_statement
from rtc_proxy.sql.engine import Engine, EngineConnection
from rtc_proxy.sql.errors import unsupported
from rtc_proxy.sql.loads import Loads, StoreState
from rtc_proxy.sql.reading import TableLoader
from rtc_proxy.sql.scans import Batches, Findings, Result, Scan, Table
from rtc_proxy.sql.values.context import CURRENT, Context
from rtc_proxy.sql.variables import Variables

_MOST_TABLES = 61
"""A statement may mention this many tables, as in MySQL."""


@dataclass
class Selection:
    """One execution of a SELECT."""

    engine: Engine
    loads: Loads
    state: StoreState
    variables: Variables
    information: Mapping[str, Any]
    tables: dict[tuple[str, str], Table] = field(default_factory=dict)
    findings: list[Findings] = field(default_factory=list)

    @property
    def is_repeatable(self) -> bool:
        """Tells, once all rows are read, whether only a write to the store can change them."""
        # Without a table, the rows may be those that SHOW has made from a saved query's file.
        are_stored = bool(self.tables) and all(x.definition for x in self.tables.values())
        return are_stored and all(x.repeatable for x in self.findings)

    async def run(
        self,
        statement: exp.Expr,
        open_table: Callable[[str, str], Awaitable[Table]],
        stack: AsyncExitStack,
        describe: bool = False,
    ) -> Result:
        """Returns the result, which can be read until `stack` closes. With `describe`, it has no rows."""
        mentions = [node for node in list(statement.find_all(exp.Table)) if _is_stored(node)]
        if len(mentions) > _MOST_TABLES:
            raise unsupported(f"statements with more than {_MOST_TABLES} tables")
        for node in mentions:
            if (node.db, node.name) not in self.tables:
                self.tables[node.db, node.name] = await open_table(node.name, node.db)
        # The tables must outlive the connection that reads them.
        loaded = await stack.enter_async_context(AsyncExitStack())
        connection = await stack.enter_async_context(self.engine.open_connection())
        now = datetime.now(UTC).replace(tzinfo=None)
        context = Context(
            now, self.information, self.engine.longest_text, connection.number, connection.evaluate
        )
        compiled = await connection.in_thread(lambda: self._compile(statement, context))
        self.findings.append(Findings(repeatable=context.repeatable))
        shown = compiled.columns[: len(compiled.columns) - len(compiled.assigned)]
        if describe:
            return Result(shown, _no_rows())
        batches = self._listing(compiled) or await self._calculated(compiled, context, connection, loaded)
        return Result(shown, self._shown(compiled, batches))

    def _compile(self, statement: exp.Expr, context: Context) -> Compiled:
        token = CURRENT.set(context)
        try:
            return compile_statement(statement, self.tables, self.variables)
        finally:
            CURRENT.reset(token)

    def _listing(self, compiled: Compiled) -> Batches | None:
        """Streams the rows from the store if the statement only lists them, which spares the engine's memory.

        Returns None for any other statement, and for a table that is already loaded whole.
        """
        if compiled.listed is None:
            return None
        (reference,) = compiled.references
        scan = Scan(tuple(compiled.listed), reference.wanted, reference.limit)
        reference.table.check(scan)
        if self.loads.cached_full_scan(reference.table, self.state, reference.used):
            return None
        self.findings.append(findings := Findings())
        return _skipping(compiled.offset, reference.table.read(scan, findings))

    async def _calculated(
        self, compiled: Compiled, context: Context, connection: EngineConnection, stack: AsyncExitStack
    ) -> Batches:
        loads = await TableLoader(self.loads, self.state, connection, context.random).load_all(
            compiled.references, stack
        )
        self.findings += [load.findings for load in loads.values()]
        names = {reference.placeholder: load.name for reference, load in loads.items()}
        return await connection.run(re.sub("\0.*?\0", lambda match: names[match[0]], compiled.sql))

    async def _shown(self, compiled: Compiled, batches: Batches) -> Batches:
        """Removes the columns that are not shown, and keeps the last value of each user variable."""
        width = len(compiled.columns) - len(compiled.assigned)
        async with aclosing(batches):
            async for rows in batches:
                if rows:
                    for number, name in enumerate(compiled.assigned, width):
                        self.variables.set_for_user(name, rows[-1][number], compiled.columns[number].type)
                yield [row[:width] for row in rows] if rows and len(rows[0]) > width else rows


async def _no_rows() -> Batches:
    yield []


def _is_stored(table: exp.Table) -> bool:
    """Tells whether a table is stored.

    One that WITH defines is not, nor is DUAL, which is removed from the tree.
    """
    if not isinstance(table.this, exp.Identifier) or table.catalog:
        raise unsupported("table functions, or tables in another catalog")
    if table.db:
        return True
    name = table.name.lower()
    if name == "dual" and isinstance(table.parent, exp.From) and not table.this.quoted:
        table.parent.pop()
        return False
    node: exp.Expr = table
    while node.parent:
        if isinstance(node.parent, exp.With):
            visible = node.parent.expressions[: (node.index or 0) + bool(node.parent.recursive)]
        else:
            clause = node.parent.args.get("with_")
            visible = clause.expressions if clause and clause is not node else []
        if any(each.alias.lower() == name for each in visible):
            return False
        node = node.parent
    return True


async def _skipping(count: int, batches: Batches) -> Batches:
    async with aclosing(batches):
        async for rows in batches:
            yield rows[count:] if count else rows
            count = max(count - len(rows), 0)
