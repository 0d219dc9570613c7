"""Holds the conditions that the compiler pushes down to each mention of a stored table."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.scans import Table

WEIGHT = '"row count"'
"""Each table in the engine has this column. Its value is 1, unless the store has counted equal rows."""


@dataclass(eq=False)
class Reference:
    """One mention of a stored table in a statement, with the conditions that are pushed down to it.

    A row that fails one of these conditions can't change the statement's answer, so it need not be read.
    """

    table: Table
    alias: str
    """The compiled SQL calls the table by this name."""
    used: set[Column] = field(default_factory=set)
    wanted: dict[Column, frozenset[Any]] = field(default_factory=dict)
    """A row must have one of these values in each of these columns."""
    joined: list[tuple[Column, "Origin"]] = field(default_factory=list)
    """A row must have, in each of these columns, a value that the other table's column has too."""
    conditions: list[str] = field(default_factory=list)
    """A row must meet these conditions, which are in DuckDB's SQL and read no other table."""
    limit: int | None = None
    """This many of the wanted rows are enough."""
    countable: bool = False
    """If this is true, rows that agree in the used columns may come as one, with their number as its weight."""

    @property
    def placeholder(self) -> str:
        """Returns the marker for the table's name, which is known only after loading.

        No other SQL has a NUL.
        """
        return f"\0{self.alias}\0"

    def want(self, column: Column, values: frozenset[Any]) -> None:
        self.wanted[column] = self.wanted.get(column, values) & values

    def cut_to(self, rows: int) -> None:
        self.limit = rows if self.limit is None else min(self.limit, rows)


class Origin(NamedTuple):
    reference: Reference
    column: Column


def column_sql(table: Table, column: Column) -> str:
    """Returns a column's name in the engine.

    Columns are numbered, so that no user's name reaches the engine.
    """
    return f"c{table.columns.index(column)}"
