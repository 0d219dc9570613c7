"""Reads the large answers that work on the index needs, and splits that work into batches."""

from collections.abc import AsyncIterator, Iterator, Sequence
from typing import TypeVar

from rtc_formats.progress import Progress, ignore_progress
from rtc_proxy.errors import Problem
from rtc_proxy.store.index.targets import Target

T = TypeVar("T")


def batches(items: Sequence[T], size: int, progress: Progress = ignore_progress) -> Iterator[Sequence[T]]:
    for start in range(0, len(items), size):
        yield items[start : start + size]
        progress(min(1, (start + size) / len(items)))


async def row_batches(target: Target, text: str) -> AsyncIterator[list[list[bytes]]]:
    """Yields the rows of a query in batches.

    A store that fails part of the way through ends with a malformed line, which raises `Problem`.
    """
    rest, width = b"", 0
    async for chunk in target.table(text):
        *lines, rest = (rest + chunk).split(b"\n")
        rows = [line.split(b"\t") for line in lines]
        width = width or (len(rows.pop(0)) if rows else 0)
        if bad := next(
            (row for row in rows if len(row) != width or row[0][:1] not in (b"<", b"_", b'"')), None
        ):
            rest = b"\t".join(bad) or b"an empty line"
            break
        yield rows
    if rest or not width:
        raise Problem(
            502, f"An answer of the store is not whole. It ends: {rest[:200].decode(errors='replace')}"
        )


async def all_rows(target: Target, text: str) -> list[list[str]]:
    return [[cell.decode() for cell in row] async for rows in row_batches(target, text) for row in rows]


async def column(target: Target, text: str) -> list[str]:
    return [name for (name,) in await all_rows(target, text)]
