"""Describes the write set of one update, so that cached facts can be maintained instead of thrown away.

`updates/write_set.py` builds the `Change`, and each question's `after_write` reads it. A `Change` is
conservative: it may list writes that don't happen, and never omits one that does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rtc_rewriter.dataset.stored import Forms
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk

ANY = t.Var("any")
"""This wildcard stands for any term."""
SOME_COMPOUND = t.Var("some compound")
"""This wildcard stands for any node that had links before the write."""


class Quad(NamedTuple):
    """Describes quads that may be written. A variable stands for any term, and a blank node for a new one."""

    subject: t.Term
    predicate: t.Term
    value: t.Term
    graph: t.Iri | t.Var | None
    """This is the named graph that is written, or None if there is none."""
    in_default: bool
    """If true, the write may show in the default graph, which on some stores includes the named graphs."""


def may_equal(written: t.Term | None, wanted: t.Term | None) -> bool:
    """Tells whether a written term may be the `wanted` one. If `wanted` is None, any term matches.

    Only IRIs are compared exactly, because one literal or triple term can have several spellings.
    """
    if wanted is None or isinstance(written, t.Var):
        return True
    return written == wanted if isinstance(wanted, t.Iri) else type(written) is type(wanted)


def quads_in(quads: tuple[Quad, ...], place: Place) -> list[Quad]:
    """Returns the quads that may be in `place`.

    A place with constant names gets all of them, since a graph's name may be an alias of the default graph.
    """
    if not place.graphs:
        return [quad for quad in quads if quad.in_default]
    return [quad for quad in quads if quad.graph or not place.variables]


def may_contain(
    quads: list[Quad], subject: t.Term | None, predicate: t.Iri | None, value: t.Term | None = None
) -> bool:
    """Tells whether one of `quads` may match this triple pattern, in which None matches any term."""
    return any(
        may_equal(x.predicate, predicate) and may_equal(x.subject, subject) and may_equal(x.value, value)
        for x in quads
    )


@dataclass(frozen=True)
class Change:
    """Holds what one update may have done to the store."""

    added: tuple[Quad, ...]
    removed: tuple[Quad, ...]
    shares_name: bool
    """If true, some name may have become both a stored graph and a compound."""

    # The remaining fields describe the compounds of the home graph.
    forms: Forms
    """New elements may stand for their triples in these ways."""
    adds_duplicates: bool
    """If true, a triple that was already an element may have been linked again."""
    unasserted: tuple[t.TripleTerm, ...]
    """These triples may now be elements without being asserted in the graph."""
    predicate_coverage: tuple[tuple[t.Term, frozenset[t.Iri]], ...]
    """Each pair has the predicate of new triples, and the compounds that surely contain those triples.

    Triples that are unlinked but stay in the graph count as new. Any other compound may no longer contain every
    triple with that predicate (see `costly.left_out`).
    """

    @cached_property
    def iris(self) -> frozenset[str]:
        """Returns every IRI that the write set mentions."""
        parts = [part for quad in (*self.added, *self.removed) for part in quad if isinstance(part, t.Node)]
        for predicate, holders in self.predicate_coverage:
            parts += [predicate, *holders]
        return frozenset([x.value for x in walk((*parts, *self.unasserted)) if isinstance(x, t.Iri)])
