"""Sends the updates of a migration, and keeps count of its progress."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Protocol

from rtc_formats.progress import Progress
from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import UPDATE, Caller
from rtc_proxy.store.stored_data import StoredData
from rtc_proxy.store.version.lease import Lease
from rtc_proxy.store.version.source import VersionSource
from rtc_rewriter.internal import (
    DIRECTORY,
    Dialect,
    Step,
    Term,
    count_of_same_as,
    dropping_if_empty,
    marking_stale,
    term_text,
)

_MOST_NAMED = 5


@dataclass
class Announcement:
    """Says what a migration would do. There is nothing to do if `work` is empty."""

    work: str = ""
    left: list[str] = field(default_factory=list)
    """These sentences say what stays as it is, and why."""
    changes: list[str] = field(default_factory=list)
    """These say what clients will notice, and what is lost."""


class Migration(Protocol):
    async def survey(self, in_detail: bool) -> Announcement:
        """Reads the store, and changes nothing. Raises `Problem` if the migration would not be exact.

        `in_detail` also asks for the counts that take a look-up for each triple.
        """

    async def run(self, progress: Progress) -> str:
        """Does what `survey` announced, and returns a sentence that says so."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[Term]) -> str:
    shown = ", ".join(term_text(name, star=False) for name in names[:_MOST_NAMED])
    return f"{shown} and more" if len(names) > _MOST_NAMED else shown


def home_in_words(dialect: Dialect) -> str:
    return f"the graph <{dialect.home.value}>" if dialect.home else "the default graph"


async def check_nodes_are_not_merged(data: StoredData) -> None:
    """Refuses a GraphDB that merges nodes by `owl:sameAs`, since moving their triples would lose some."""
    if not data.dialect.deletes_same_as_everywhere:
        return
    question = count_of_same_as(data.dialect)
    callers = (Caller(), Caller(None, (("sameAs", "false"),)))
    if len({await data.ask(question, caller) for caller in callers}) > 1:
        raise Problem(
            400,
            "This repository merges the nodes that owl:sameAs joins, and then loses a triple about one when "
            "it is moved. Write the converted data with `export --graphs-as-compounds` or "
            "`--compounds-as-graphs`, and load that into a new repository. Nothing was changed.",
        )


async def send(data: StoredData, *operations: str) -> None:
    """Sends one update. It marks any index stale and replaces any stamp, so that running proxies notice it."""
    url, stale = addresses_for(data.store.settings, data.dialect).update, marking_stale()
    requests = [";\n".join([stale, *operations] if data.dialect.may_have_index else operations)]
    if data.dialect.overlaps_updates:
        # Oxigraph 0.5 is many times slower in a request whose operations can read each other's changes.
        requests = [stale, *[text for operation in operations for text in (operation, stale)]]
    for text in requests:
        await data.store.write(url, text.encode(), UPDATE, *data.caller)


async def finish(data: StoredData, step: Step, progress: Progress, pending: int | None = None) -> None:
    """Repeats a step until no row is left for it. `pending` is their number, if that is known."""
    total = pending = await data.ask(step.pending) if pending is None else pending
    while pending:
        for number in range(1, math.ceil(pending / step.rows_per_update) + 1):
            await send(data, *step.update)
            progress(min(1, (total - pending + number * step.rows_per_update) / total))
        before, pending = pending, await data.ask(step.pending)
        if pending >= before:
            raise Problem(
                409,
                f"The migration stopped with {pending:,} {step.what} left, because the store doesn't give back "
                "what was written for them, or another writer keeps adding more. "
                "They are still where they were.",
            )


@asynccontextmanager
async def alone(data: StoredData) -> AsyncIterator[None]:
    """Waits until no other migration is writing, on a store that would let two updates move the same triples.

    The last update of a migration that was killed goes on in the store. Its lease takes longer to expire.
    """
    if not data.dialect.overlaps_updates or data.store.settings.embedded:
        yield
        return
    lease = Lease(data.store, VersionSource(data.store, data.dialect), "builder")
    await lease.acquire()
    try:
        yield
    finally:
        await lease.release()
    with suppress(Conflict):  # The graph in which the lease was kept stays if it has an index or a stamp too.
        await send(data, dropping_if_empty([DIRECTORY], data.dialect))
