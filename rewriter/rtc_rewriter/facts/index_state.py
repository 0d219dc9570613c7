"""Defines the questions that tell whether the index can be used, and for which compounds."""

from dataclasses import dataclass
from functools import partial

from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.virtual import home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Question, Rows
from rtc_rewriter.facts.answers import lexical
from rtc_rewriter.facts.changes import Change, may_contain, quads_in
from rtc_rewriter.facts.questions import (
    FACT,
    any_match,
    cached,
    invalidated_by,
    labels,
    maintained,
    matching_labels,
    question,
)
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v


@dataclass(frozen=True)
class FinishedIndex:
    """Describes an index whose build has finished, and that has not been marked stale."""

    build: str
    """This is the state that the index's directory records. It differs from one build to the next."""
    complete: bool
    """If true, no compound is omitted for being past the budget."""


def _may_omit(dialect: Dialect, change: Change) -> bool:
    """Tells whether a write may push a compound past the budget, which only a new link in the hierarchy can."""
    return may_contain(quads_in(change.added, home_of(dialect)), None, v.SUB_COMPOUND_OF)


@cached
def state(dialect: Dialect) -> Question[FinishedIndex | None]:
    """Asks for the state of the index. The answer is None if it is absent, unfinished or stale."""
    stated = index.inside(index.DIRECTORY, t.Triple(index.DIRECTORY, index.STATE, FACT))
    branches: list[b.Block] = [[stated], [matching_labels({"omits": [index.omitted(t.Var("c"))]})]]

    def read(rows: Rows) -> FinishedIndex | None:
        builds = [text for row in rows if (text := lexical(row["fact"])).startswith(index.ready(dialect))]
        return FinishedIndex(builds[0], "omits" not in labels(rows)) if builds else None

    def after_write(known: FinishedIndex | None, change: Change) -> FinishedIndex | None:
        return UNKNOWN if known and known.complete and _may_omit(dialect, change) else known

    return maintained(
        question("index_state", dialect, t.Select(b.group(b.union(branches)), b.columns([FACT])), read),
        after_write,
    )


@cached
def is_omitted(dialect: Dialect, name: t.Iri) -> Question[bool]:
    """Asks whether the index omits the compound `name` for being past the budget."""
    return invalidated_by(any_match("is_omitted", dialect, [index.omitted(name)]), partial(_may_omit, dialect))
