"""Answers a SELECT: straight from its table if it only lists rows, and otherwise through the engine."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, aclosing

from sqlglot import exp

from rtc_proxy.sql import pushdown
from rtc_proxy.sql.engine import Engine
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.scans import Batches, Result, Scan, Table
from rtc_proxy.sql.translation import to_duckdb

_MOST_TABLES = 61
"""As in MySQL."""


async def select(
    statement: exp.Expr,
    open_table: Callable[[exp.Table], Awaitable[Table]],
    engine: Engine,
    stack: AsyncExitStack,
    empty: bool,
) -> Result:
    """The result can be read until `stack` closes. With `empty`, no table is read."""
    mentions = [node for node in list(statement.find_all(exp.Table)) if _is_stored(node)]
    if len(mentions) > _MOST_TABLES:
        raise unsupported(f"statements with more than {_MOST_TABLES} tables")
    opened: dict[tuple[str, str], Table] = {}
    for node in mentions:
        if (node.db, node.name) not in opened:
            opened[node.db, node.name] = await open_table(node)
    tables = [opened[node.db, node.name] for node in mentions]
    if len(tables) == 1 and (listing := pushdown.listing(mentions[0], tables[0].columns, statement)):
        return Result(listing.columns, _skipping(listing.offset, tables[0].read(listing.scan)))

    def plan() -> tuple[list[tuple[Table, Scan]], str]:
        needs = [
            (x, pushdown.scan_for(node, x.columns, statement)) for node, x in zip(mentions, tables, strict=True)
        ]
        distinct = [need for number, need in enumerate(needs) if need not in needs[:number]]
        for node, need in zip(mentions, needs, strict=True):
            if not node.alias:
                node.set("alias", exp.TableAlias(this=node.this))
            node.set("this", exp.to_identifier(_name(distinct.index(need))))
            node.set("db", exp.to_identifier("temp"))
        return distinct, to_duckdb(statement)

    scans, query = await asyncio.to_thread(plan)
    work = await stack.enter_async_context(engine.work())
    for number, (table, scan) in enumerate(scans):
        scan.limit = 0 if empty else scan.limit
        await work.load(_name(number), table.columns, scan.columns, table.read(scan))
    if sum(scan.passing_labels for _, scan in scans) > 1:
        raise SqlError(
            Code.UNSUPPORTED,
            "The statement reads blank nodes from two tables, and this store labels them anew in each answer, "
            "so they can't be compared. Join them in a saved query.",
        )
    return await work.run(query)


def _name(number: int) -> str:
    return f"scan{number}"


def _is_stored(table: exp.Table) -> bool:
    """False for one that WITH defines, and for DUAL, which it removes."""
    if not isinstance(table.this, exp.Identifier) or table.catalog:
        raise unsupported(f"tables like {table.sql('mysql')}")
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
