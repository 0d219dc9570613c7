"""Defines the cardinality estimates for the planner. They only choose among correct plans, so may be stale."""

from dataclasses import replace
from functools import partial

from rtc_rewriter.dataset.stored import Forms
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Kind, Question, Rows
from rtc_rewriter.facts.questions import about, cached, count, storage_for
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v

_S, _P, _C, _D, _E = (t.Var(name) for name in "spcde")


def size(dialect: Dialect, place: Place, forms: Forms, name: t.Iri, least: int, most: int) -> Question[int]:
    """Asks how many links a compound and its descendants have.

    The count is rounded up to `least` times a power of two, so that compounds of similar size get the same
    answer. The answer is `most` only if there are at least that many.
    """
    return about(name, partial(_size, dialect, place, forms, least, most))


@cached
def _size(dialect: Dialect, place: Place, forms: Forms, least: int, most: int, name: t.Iri) -> Question[int]:
    storage = storage_for(dialect, place, forms)
    links = count(
        "size", dialect, storage.holding(lambda d: storage.links(_E, d), name, downward=True), most, Kind.HINT
    )

    def read(rows: Rows) -> int:
        found, rounded = links.read(rows), max(least, 1)
        while rounded < found:
            rounded *= 2
        return most if found >= most else min(rounded, most - 1)

    return replace(links, read=read)


@cached
def sub_compounds(dialect: Dialect, place: Place, name: t.Iri | None) -> Question[int]:
    """Asks how many descendants `name` has. With None, it counts all `rtc:subCompoundOf` links."""
    storage = storage_for(dialect, place)
    block = storage.below(_D, name) if name else storage.triple(_D, v.SUB_COMPOUND_OF, _C)
    return count("sub_compounds", dialect, block, b.ALL_ROWS, Kind.HINT)


@cached
def matches(dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Term, most: int) -> Question[int]:
    """Asks how many stored triples have this predicate and value, up to `most`."""
    return count(
        "matches", dialect, storage_for(dialect, place).triple(_S, predicate or _P, value), most, Kind.HINT
    )
