"""Executes one connection's statements, independently of the packets that they arrive in."""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, aclosing
from typing import Any, NamedTuple

from sqlglot import exp

from rtc_proxy.sql import show
from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.engine import Engine
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.information_schema import SCHEMA, SchemaTable
from rtc_proxy.sql.loads import Loads, StoreState
from rtc_proxy.sql.parsing import Parameter, parse, read_only
from rtc_proxy.sql.reply_cache import ReplyCache
from rtc_proxy.sql.scans import DATABASE, Result, Table
from rtc_proxy.sql.selecting import Selection
from rtc_proxy.sql.tables import Tables
from rtc_proxy.sql.variables import NO_LIMIT, Variables

_QUICK_TO_PARSE = 1000


class Shared(NamedTuple):
    """The objects that all connections share."""

    tables: Tables
    engine: Engine
    loads: Loads
    replies: ReplyCache
    state: Callable[[], Awaitable[StoreState]]


class Answer(NamedTuple):
    result: Result
    selection: Selection


class Session:
    def __init__(self, number: int, shared: Shared, kill: Callable[[int, bool], None]) -> None:
        """`kill` takes a connection's number, and a flag that says to end only its running statement."""
        self.number = number
        self.variables = Variables()
        self.database: str | None = None
        self.username: str | None = None
        """This holds the client's credentials, or None before login. The name is mysql-mimic's."""
        self.shared, self._kill = shared, kill

    async def init(self, _: object) -> None:
        """Does nothing. mysql-mimic calls this method, as it does `close`, `reset` and `use`."""

    async def close(self) -> None:
        pass

    async def reset(self) -> None:
        kept = {
            name: x
            for name, x in self.variables.all()
            if name.startswith(("character_set", "external_user", "have_ssl"))
        }
        self.variables = Variables()
        for name, value in kept.items():
            self.variables.set(name, value, force=True)

    async def use(self, database: str) -> None:
        self.database = self.schema(database)

    def schema(self, name: str | None) -> str:
        chosen = (name or self.database or DATABASE).lower()
        if chosen not in (DATABASE, SCHEMA):
            raise SqlError(
                Code.NO_DATABASE, f"Unknown database '{chosen[:100]}'. The tables are in '{DATABASE}'."
            )
        return chosen

    async def table(self, name: str, database: str | None = None) -> Table:
        if self.schema(database) == SCHEMA:
            return SchemaTable(
                name, self.shared.tables.names, lambda x: self.table(x, DATABASE), self.variables
            )
        return await self.shared.tables.open(name, (self.username or "").encode())

    async def run(self, text: str, parameters: Sequence[Parameter], stack: AsyncExitStack) -> Answer | None:
        """Runs a statement, and returns None if it has no result set. Rows can be read until `stack` closes."""
        statement = await _parsed(text, parameters)
        match statement:
            case exp.Select() | exp.SetOperation() | exp.Subquery():
                most = self.variables.get("sql_select_limit")
                if most != NO_LIMIT and not statement.args.get("limit"):
                    statement.set("limit", exp.Limit(expression=exp.Literal.number(min(most, 2**61))))
                return await self._select(statement, stack)
            case exp.Show():
                return await self._show(statement, stack)
            case exp.Describe(this=exp.Table() as table):
                return await self._show(
                    exp.Show(this="COLUMNS", target=table.this, db=table.args.get("db")), stack
                )
            case exp.Set():
                for item in statement.expressions:
                    await self._set(item)
            case exp.Use():
                await self.use(statement.this.name)
            case exp.Kill() if statement.this.name.isdecimal():
                self._kill(int(statement.this.name[:20]), statement.text("kind").upper() == "QUERY")
            case exp.Transaction() | exp.Commit() | exp.Rollback():
                pass
            case exp.DML() | exp.DDL():
                raise read_only()
            case exp.Describe() | exp.Command():
                raise unsupported(" ".join(text.split()[:2]).upper())
            case _:
                raise SqlError(
                    Code.SYNTAX, f"You have an error in your SQL syntax near '{text[:80]}' at line 1"
                )
        return None

    async def describe(self, text: str, parameters: int) -> Sequence[Column]:
        """Returns the columns that a statement will give, or none if they can't be told without its values."""
        statement = await _parsed(text, [None] * parameters)
        if not isinstance(statement, exp.Query):
            return ()
        for node in list(statement.find_all(exp.Limit, exp.Offset)):
            node.set("expression", exp.Literal.number(0))
        try:
            async with AsyncExitStack() as stack:
                return (await self._select(statement, stack, describe=True)).result.columns
        except SqlError as error:
            if not parameters or int(error.code) == Code.NO_TABLE:
                raise
            return ()

    async def reply_key(self, text: str, parameters: Sequence[Parameter], binary: bool) -> str | None:
        """Returns a cache key that covers all that the reply depends on, or None if no reply may be cached."""
        if not (version := (await self.shared.state()).version):
            return None
        settings = [self.variables.get(x) for x in ("character_set_results", "sql_select_limit")]
        key = repr((version, self.schema(None), settings, binary, text, list(parameters)))
        return f"SQL {hashlib.blake2b(key.encode(), digest_size=16).hexdigest()}"

    async def _select(self, statement: exp.Expr, stack: AsyncExitStack, describe: bool = False) -> Answer:
        information = {
            "connection_id": self.number,
            "database": self.schema(None),
            "user": f"{self.variables.get('external_user')}@%",
            "version": self.variables.get("version"),
        }
        shared = self.shared
        selection = Selection(shared.engine, shared.loads, await shared.state(), self.variables, information)
        return Answer(await selection.run(statement, self.table, stack, describe), selection)

    async def _evaluate(self, expression: exp.Expr) -> Any:
        async with AsyncExitStack() as stack:
            answer = await self._select(exp.Select(expressions=[expression]), stack)
            async with aclosing(answer.result.batches) as batches:
                return (await anext(batches))[0][0]

    async def _show(self, statement: exp.Show, stack: AsyncExitStack) -> Answer:
        kind, database, name = statement.name.upper(), self.schema(statement.text("db")), None
        if kind in ("COLUMNS", "CREATE TABLE", "INDEX"):
            table = await self.table(statement.text("target"), database)
            if kind == "CREATE TABLE":
                return await self._select(show.creation(table), stack)
            name = table.name.upper() if database == SCHEMA else table.name
        return await self._select(show.as_select(statement, database, name), stack)

    async def _set(self, item: exp.Expr) -> None:
        kind, variables = item.text("kind").upper(), self.variables
        if kind in ("NAMES", "CHARACTER SET", "CHARSET"):
            for part in ("client", "connection", "results"):
                variables.set(
                    f"character_set_{part}", "utf8mb4" if item.name.upper() == "DEFAULT" else item.name
                )
        elif kind == "TRANSACTION":
            for mode in [each.name.upper() for each in item.expressions]:
                if mode.startswith("ISOLATION"):
                    variables.set("transaction_isolation", "-".join(mode.split()[2:]))
                else:
                    variables.set("transaction_read_only", mode == "READ ONLY")
        elif isinstance(item.this, exp.PropertyEQ):
            await self._evaluate(item.this)
        elif kind in ("", "SESSION", "LOCAL") and isinstance(item.this, exp.EQ):
            target, value = item.this.this, item.this.expression
            if target.text("kind").upper() not in ("", "SESSION", "LOCAL"):
                raise unsupported("SET GLOBAL")
            if not isinstance(value, exp.Var | exp.Column):
                computed = await self._evaluate(value)
                variables.set(target.name, int(computed) if value.is_int else computed)
            elif value.name.upper() == "DEFAULT":
                variables.reset(target.name)
            else:
                variables.set(target.name, value.name)
        else:
            raise unsupported(f"SET {kind or 'of this kind'}")


async def _parsed(text: str, parameters: Sequence[Parameter]) -> exp.Expr:
    quick = len(text) < _QUICK_TO_PARSE
    return parse(text, parameters) if quick else await asyncio.to_thread(parse, text, parameters)
