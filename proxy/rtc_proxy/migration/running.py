"""Holds what both directions of a migration share: its announcement, and the loop that finishes a step."""

import math
from dataclasses import dataclass, field
from typing import Protocol

from rtc_formats.progress import Progress
from rtc_proxy.errors import Problem
from rtc_proxy.migration.targets import Target
from rtc_rewriter.internal import Dialect, Step, Term, term_text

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


async def finish(target: Target, step: Step, progress: Progress, pending: int | None = None) -> None:
    """Repeats a step until no row is left for it. `pending` is their number, if that is known."""
    total = pending = await target.ask(step.pending) if pending is None else pending
    while pending:
        for number in range(1, math.ceil(pending / step.rows_per_update) + 1):
            await target.send(*step.update)
            progress(min(1, (total - pending + number * step.rows_per_update) / total))
        before, pending = pending, await target.ask(step.pending)
        if pending >= before:
            raise Problem(
                409,
                f"The migration stopped with {pending:,} {step.what} left, because the store doesn't give back "
                "what was written for them, or another writer keeps adding more. "
                "They are still where they were.",
            )
