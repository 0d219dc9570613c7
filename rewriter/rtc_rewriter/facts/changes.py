"""What one write may have done to the store, in the terms that the facts need. It errs by saying too much."""

from dataclasses import dataclass
from typing import NamedTuple

from rtc_rewriter.dataset.stored import Forms
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.syntax import tree as t

ANY = t.Var("any")
SOME_COMPOUND = t.Var("some compound")
"""Any node that has links already."""


class Quad(NamedTuple):
    """A variable stands for any term, and a blank node for a new one."""

    subject: t.Term
    predicate: t.Term
    value: t.Term
    graph: t.Iri | t.Var | None
    """The named graph that it is in, if any."""
    in_default: bool


def may_equal(written: t.Term | None, wanted: t.Term | None) -> bool:
    """None is wanted for any term. Literals and triple terms have several spellings."""
    if wanted is None or isinstance(written, t.Var):
        return True
    return written == wanted if isinstance(wanted, t.Iri) else type(written) is type(wanted)


def quads_in(quads: tuple[Quad, ...], place: Place) -> list[Quad]:
    """Those that may be in `place`. A graph's name may be another for the default graph."""
    if not place.graphs:
        return [quad for quad in quads if quad.in_default]
    return [quad for quad in quads if quad.graph or not place.variables]


def may_contain(
    quads: list[Quad], subject: t.Term | None, predicate: t.Iri | None, value: t.Term | None = None
) -> bool:
    return any(
        may_equal(x.predicate, predicate) and may_equal(x.subject, subject) and may_equal(x.value, value)
        for x in quads
    )


@dataclass(frozen=True)
class Change:
    added: tuple[Quad, ...]
    removed: tuple[Quad, ...]
    shares_name: bool
    """Whether some name may have become both a stored graph and a compound."""

    # The rest is about the compounds of the default graph.
    forms: Forms
    """The ways of standing for a triple that new elements may have."""
    adds_duplicates: bool
    """Whether some triple may have become an element once more."""
    unasserted: tuple[t.TripleTerm, ...]
    """They may now be elements that the graph lacks."""
    predicate_coverage: tuple[tuple[t.Term, frozenset[t.Iri]], ...]
    """Predicates of triples that the graph may now have, each with the compounds that surely have them too."""
