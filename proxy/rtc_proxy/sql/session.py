"""What one connection's statements mean. It knows nothing of the packets that they arrive in."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, aclosing
from datetime import UTC, datetime
from typing import Any

from sqlglot import exp

from rtc_proxy.sql import show
from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.engine import Engine
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions import OF_THE_SESSION, PREFIX
from rtc_proxy.sql.information_schema import SCHEMA, SchemaTable
from rtc_proxy.sql.parsing import Parameter, parse, read_only
from rtc_proxy.sql.scans import DATABASE, Result, Table
from rtc_proxy.sql.selecting import select
from rtc_proxy.sql.tables import Tables
from rtc_proxy.sql.variables import NO_LIMIT, Variables

_QUICK_TO_PARSE = 1000
_BARE: dict[type[exp.Expr], str] = {
    exp.CurrentDate: "curdate",
    exp.CurrentTime: "curtime",
    exp.CurrentTimestamp: "now",
    exp.CurrentUser: "user",
}


class Session:
    def __init__(self, number: int, tables: Tables, engine: Engine, kill: Callable[[int, bool], None]) -> None:
        """`kill` takes a connection's number, and whether to end only its statement."""
        self.number = number
        self.variables = Variables()
        self.database: str | None = None
        self.username: str | None = None
        """The credentials that it has shown, under mysql-mimic's name. None until then."""
        self._tables, self._engine, self._kill = tables, engine, kill

    async def init(self, _: object) -> None:
        """mysql-mimic calls this and the next three."""

    async def close(self) -> None:
        pass

    async def reset(self) -> None:
        kept = {
            name: x for name, x in self.variables.all() if name.startswith(("character_set", "external_user"))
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
            return SchemaTable(name, self._tables.names, lambda x: self.table(x, DATABASE), self.variables)
        return await self._tables.open(name, (self.username or "").encode())

    async def run(self, text: str, parameters: Sequence[Parameter], stack: AsyncExitStack) -> Result | None:
        """None if the statement gives no rows. They can be read until `stack` closes."""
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
                    await self._set(item, stack)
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
        """The columns that it will give. None where they can't be told without its values."""
        statement = await _parsed(text, [None] * parameters)
        if not isinstance(statement, exp.Query):
            return ()
        statement.set("limit", exp.Limit(expression=exp.Literal.number(0)))
        try:
            async with AsyncExitStack() as stack:
                result = await self._select(statement, stack, empty=True)
                await result.batches.aclose()
        except SqlError as error:
            if not parameters or int(error.code) == Code.NO_TABLE:
                raise
            return ()
        return result.columns

    async def _select(self, statement: exp.Expr, stack: AsyncExitStack, empty: bool = False) -> Result:
        now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
        for node in list(statement.find_all(exp.SessionParameter, exp.Anonymous, exp.Hint, *_BARE)):
            if isinstance(node, exp.Hint):
                node.pop()
            elif isinstance(node, exp.SessionParameter):
                node.replace(_constant(self.variables.get(node.name)))
            elif (name := _BARE.get(type(node), node.name.removeprefix(PREFIX))) in OF_THE_SESSION:
                node.replace(_constant(self._information(name, now)))
            elif name == "unix_timestamp" and not node.expressions:
                node.replace(_constant(int(now.replace(tzinfo=UTC).timestamp())))
        return await select(statement, lambda node: self.table(node.name, node.db), self._engine, stack, empty)

    def _information(self, function: str, now: datetime) -> Any:
        if function.endswith("user"):
            return f"{self.variables.get('external_user')}@%"
        return {
            "connection_id": self.number,
            "version": self.variables.get("version"),
            **dict.fromkeys(["database", "schema"], self.schema(None)),
            **dict.fromkeys(["curdate", "current_date", "utc_date"], now.date()),
            **dict.fromkeys(["curtime", "current_time", "utc_time"], now.time()),
        }.get(function, now)

    async def _show(self, statement: exp.Show, stack: AsyncExitStack) -> Result:
        kind, database, name = statement.name.upper(), self.schema(statement.text("db")), None
        if kind in ("COLUMNS", "CREATE TABLE", "INDEX"):
            table = await self.table(statement.text("target"), database)
            if kind == "CREATE TABLE":
                return await self._select(show.creation(table), stack)
            name = table.name.upper() if database == SCHEMA else table.name
        return await self._select(show.as_select(statement, database, name), stack)

    async def _set(self, item: exp.Expr, stack: AsyncExitStack) -> None:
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
        elif kind in ("", "SESSION", "LOCAL") and isinstance(item.this, exp.EQ):
            target, value = item.this.this, item.this.expression
            if isinstance(target, exp.Parameter) or target.text("kind").upper() not in ("", "SESSION", "LOCAL"):
                raise unsupported("variables of the user's, or SET GLOBAL")
            if not isinstance(value, exp.Var | exp.Column):
                result = await self._select(exp.Select(expressions=[value]), stack)
                async with aclosing(result.batches) as batches:
                    computed = (await anext(batches))[0][0]
                variables.set(target.name, int(computed) if value.is_int else computed)
            elif value.name.upper() == "DEFAULT":
                variables.reset(target.name)
            else:
                variables.set(target.name, value.name)
        else:
            raise unsupported(f"SET {item.sql('mysql')}")


async def _parsed(text: str, parameters: Sequence[Parameter]) -> exp.Expr:
    quick = len(text) < _QUICK_TO_PARSE
    return parse(text, parameters) if quick else await asyncio.to_thread(parse, text, parameters)


def _constant(value: Any) -> exp.Expr:
    if value is None or isinstance(value, int | str):
        return exp.convert(value)
    return exp.cast(exp.Literal.string(str(value)), type(value).__name__, dialect="mysql")
