"""Questions about the index."""

from dataclasses import dataclass

from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Question, Rows
from rtc_rewriter.facts.answers import lexical
from rtc_rewriter.facts.changes import Change, among, has
from rtc_rewriter.facts.questions import FACT, any_match, cached, labels, maintained, question, until, which
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v


@dataclass(frozen=True)
class Finished:
    """An index that is right."""

    build: str
    complete: bool
    """Whether it omits no compound."""


def _may_omit(change: Change) -> bool:
    return has(among(change.added, DEFAULT_GRAPH), None, v.SUB_COMPOUND_OF)


@cached
def state(dialect: Dialect) -> Question[Finished | None]:
    stated = index.inside(index.DIRECTORY, t.Triple(index.DIRECTORY, index.STATE, FACT))
    arms: list[b.Block] = [[stated], [which({"omits": [index.omitted(t.Var("c"))]})]]

    def read(rows: Rows) -> Finished | None:
        builds = [text for row in rows if (text := lexical(row["fact"])).startswith(index.READY)]
        return Finished(builds[0], "omits" not in labels(rows)) if builds else None

    def after_write(known: Finished | None, change: Change) -> Finished | None:
        return UNKNOWN if known and known.complete and _may_omit(change) else known

    return maintained(
        question("index_state", dialect, t.Select(b.group(b.union(arms)), b.columns([FACT])), read), after_write
    )


@cached
def is_omitted(dialect: Dialect, name: t.Iri) -> Question[bool]:
    return until(any_match("is_omitted", dialect, [index.omitted(name)]), _may_omit)
