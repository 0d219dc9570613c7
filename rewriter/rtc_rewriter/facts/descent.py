"""Defines the questions about the part of the hierarchy down which one kind of statement is inherited.

Engines compute all of `rtc:subCompoundOf+` before they give its first row, and DISTINCT keeps every row. If the
hierarchy below the compounds with a `dct:license` is two levels deep, two joins can replace the path. If no
compound gets the same licence twice, DISTINCT can go too. The questions read every sub-compound, so are costly.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

from rtc_rewriter.dataset.stored import Storage
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Kind, Question, Rows
from rtc_rewriter.facts.changes import Change, may_contain, quads_in
from rtc_rewriter.facts.inheritance import parent_compounds
from rtc_rewriter.facts.questions import cached, labels, maintained, matching_labels, question, storage_for
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

T = TypeVar("T")
DEEPEST = 4
"""The levels of a hierarchy are counted no further than this."""
_P, _O, _C, _D, _X = (t.Var(name) for name in "pocdx")


@dataclass(frozen=True)
class Repeats:
    """Says in which ways a compound may get the same statement twice."""

    by_two_parents: bool
    """If true, some compound inherits statements of this kind through more than one of its parents."""
    by_restating: bool
    """If true, some compound may have a statement that it also inherits."""


def _sources(storage: Storage, predicate: t.Iri | None, value: t.Iri | None) -> Block:
    """Binds `?c` to each parent compound that has such a statement. None matches any term."""
    has_statement = b.exists(storage.triple(_C, predicate or _P, value or _O))
    return b.distinct([_C], [*parent_compounds(storage), has_statement])


def _while_none_is_added(
    asked: Question[T], place: Place, predicate: t.Iri | None, value: t.Iri | None
) -> Question[T]:
    """Keeps the answer across deletions, which can't deepen a hierarchy or repeat a statement."""

    def after_write(known: T, change: Change) -> Any:
        added = quads_in(change.added, place)
        grown = may_contain(added, None, v.SUB_COMPOUND_OF) or may_contain(added, None, predicate, value)
        return UNKNOWN if grown else known

    return maintained(asked, after_write)


@cached
def depth(dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Iri | None) -> Question[int | None]:
    """Asks over how many levels such a statement is inherited. With a cycle, or past `DEEPEST`, it is None."""
    storage = storage_for(dialect, place)
    levels: dict[str, Block] = {}
    level, upper = _sources(storage, predicate, value), _C
    for number in range(1, DEEPEST + 2):
        lower = storage.fresh("d")
        levels[f"level{number}"] = below = storage.chain(level, storage.triple(lower, v.SUB_COMPOUND_OF, upper))
        level, upper = b.distinct([lower], below), lower

    def read(rows: Rows) -> int | None:
        deepest = max(len(labels(rows)), 1)
        return deepest if deepest <= DEEPEST else None

    asked = question("inheritance_depth", dialect, matching_labels(levels), read, Kind.COSTLY)
    return _while_none_is_added(asked, place, predicate, value)


@cached
def repeats(dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Iri | None) -> Question[Repeats]:
    """Asks whether a compound may get such a statement twice. It is only quick where `depth` has a number."""
    storage = storage_for(dialect, place)
    sources = _sources(storage, predicate, value)
    descendants = storage.chain(sources, storage.below(_X, _C))
    passing_on = b.distinct([_X], b.union([[*sources, *b.assign(_C, _X)], descendants]))
    children = b.group(storage.chain(passing_on, storage.triple(_D, v.SUB_COMPOUND_OF, _X)))
    twice = t.Operation((t.Aggregate("COUNT", None), b.integer(1)), (">",))
    blocks: dict[str, Block] = {
        "two parents": [t.Select(children, b.columns([_D]), group_by=b.columns([_D]), having=(twice,))]
    }
    if predicate:
        # A store that keeps literals by value may not match two spellings that DISTINCT would merge.
        own = storage.triple(_X, predicate, value or (storage.fresh("o") if dialect.may_keep_values else _O))
        stated = storage.chain(sources, storage.triple(_C, predicate, value or _O), storage.below(_X, _C))
        blocks["restated"] = [*stated, b.exists(own)]

    def read(rows: Rows) -> Repeats:
        found = labels(rows)
        return Repeats("two parents" in found, "restated" in found or predicate is None)

    asked = question("inheritance_repeats", dialect, matching_labels(blocks), read, Kind.COSTLY)
    return _while_none_is_added(asked, place, predicate, value)
