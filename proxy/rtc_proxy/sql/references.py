"""What the compiler has learnt of each place where a statement names a stored table."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.scans import Table

WEIGHT = '"row count"'
"""Each table in the engine has this column. It is 1, unless the store has counted equal rows for us."""


@dataclass(eq=False)
class Reference:
    """A row that fails a condition here can't change the statement's answer, so it need not be read."""

    table: Table
    alias: str
    """The name that the compiled SQL calls it by."""
    used: set[Column] = field(default_factory=set)
    wanted: dict[Column, frozenset[Any]] = field(default_factory=dict)
    """A row must have one of these values in each of these columns."""
    joined: list[tuple[Column, "Origin"]] = field(default_factory=list)
    """A row must have, in each of these columns, a value that the other table's column has too."""
    conditions: list[str] = field(default_factory=list)
    """A row must meet these, which are in DuckDB's SQL and read no other table."""
    limit: int | None = None
    """So many of the wanted rows are enough."""
    countable: bool = False
    """Whether rows that agree in the used columns may come as one, with their number as its weight."""

    @property
    def placeholder(self) -> str:
        """It stands for the table's name until that is loaded. No other part of compiled SQL has a NUL."""
        return f"\0{self.alias}\0"

    def want(self, column: Column, values: frozenset[Any]) -> None:
        self.wanted[column] = self.wanted.get(column, values) & values

    def cut_to(self, rows: int) -> None:
        self.limit = rows if self.limit is None else min(self.limit, rows)


class Origin(NamedTuple):
    reference: Reference
    column: Column


def column_sql(table: Table, column: Column) -> str:
    """Columns are numbered in the engine, so that no name of a user's reaches it."""
    return f"c{table.columns.index(column)}"
