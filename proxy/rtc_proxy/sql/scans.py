"""What a statement reads from one table, and the shape in which rows travel."""

from collections.abc import AsyncGenerator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from rtc_proxy.sql.column_types import Column

DATABASE = "rtc"
Rows = Sequence[tuple[Any, ...]]
Batches = AsyncGenerator[Rows, None]


class Result(NamedTuple):
    columns: Sequence[Column]
    batches: Batches
    """It must be closed."""


@dataclass
class Scan:
    columns: Sequence[Column]
    """Those to give, in this order."""
    wanted: Mapping[Column, frozenset[Any]] = field(default_factory=dict)
    """Only the rows with one of these values in each of these columns."""
    limit: int | None = None
    passing_labels: bool = field(default=False, compare=False)
    """Set once it has given a blank node whose label holds in this one answer alone."""


class Table(Protocol):
    name: str
    columns: Sequence[Column]

    def read(self, scan: Scan) -> Batches: ...


async def at_once(rows: Rows) -> Batches:
    yield rows
