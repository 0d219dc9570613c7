"""Defines a scan, which is what a statement reads from one table, and the interface of a table."""

from collections.abc import AsyncGenerator, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.errors import SqlError

DATABASE = "rtc"
COMPOUNDS, ANNOTATIONS, SAVED_QUERY, ELEMENTS = range(4)
"""These constants rank the kinds of table by the number of rows that is expected of them."""
MOST_KEYS = 1000
"""A scan is narrowed to at most this many values that another read has found."""
Rows = Sequence[tuple[Any, ...]]
Batches = AsyncGenerator[Rows, None]


class Result(NamedTuple):
    columns: Sequence[Column]
    batches: Batches
    """The reader must close this generator."""


@dataclass(frozen=True)
class Scan:
    columns: tuple[Column, ...]
    """The rows have these columns, in this order."""
    wanted: Mapping[Column, frozenset[Any]] = field(default_factory=dict)
    """A row must have one of these values in each of these columns."""
    limit: int | None = None
    counted: bool = False
    """If this is true, equal rows may come as one. Each row then ends with the number of rows it stands for."""

    @property
    def is_empty(self) -> bool:
        return self.limit == 0 or not all(self.wanted.values())


@dataclass
class Findings:
    """Holds what a table reports about the rows that it has given for one scan."""

    misfits: dict[Column, SqlError] | None = None
    """Unless this is None, a value that doesn't fit its column is read as NULL, and its error is kept here."""
    relabelled: set[Column] = field(default_factory=set)
    """These columns have a blank node whose label holds in this one answer alone."""
    repeatable: bool = True
    """This is true if the rows are known to stay the same for as long as the store's version does."""


class Table(Protocol):
    schema: str
    name: str
    columns: Sequence[Column]
    definition: tuple[Hashable, ...] | None
    """Tables with equal definitions have the same rows. This is None if the rows depend on the connection."""
    size_rank: int
    can_count: bool
    costly_column: str | None
    """The table is read much faster without the column of this name."""

    def read(self, scan: Scan, findings: Findings) -> Batches: ...

    def check(self, scan: Scan) -> None:
        """Raises `SqlError` if the table can't be filtered by the scan's wanted values."""
