"""Defines the questions about the home graph that may have to read every element.

Their answers allow much simpler plans. For example, if no triple is an element twice, a plan needs no DISTINCT.
No request waits for them (see `Kind.COSTLY`), and each is maintained across writes where it can be, because
asking again is expensive.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rtc_rewriter.dataset.by_value import (
    by_value,
    every_scale,
    has_spellings,
    is_decimal,
    is_fragile,
    is_surely_plain,
)
from rtc_rewriter.dataset.stored import UNLINKED, Form, Forms, Storage
from rtc_rewriter.dataset.virtual import home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Kind, Question, Rows
from rtc_rewriter.facts.answers import is_sendable
from rtc_rewriter.facts.changes import SOME_COMPOUND, Change, may_equal, quads_in
from rtc_rewriter.facts.questions import (
    any_match,
    cached,
    invalidated_by,
    labels,
    maintained,
    matching_labels,
    question,
    storage_for,
)
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.workarounds.common import salt

MOST_UNASSERTED = 100_000
_MOST_ADDED_LATER = 500
"""Once writes have added more unasserted elements than this, the list is fetched again."""

_S, _P, _O, _D, _E, _X = (t.Var(name) for name in "spodex")
_TRIPLE = t.TripleTerm(_S, _P, _O)


def _edge_sets(storage: Storage, triple: t.TripleTerm = _TRIPLE) -> Block:
    return storage.chain(b.distinct([_D], storage.compound(_D)), storage.edges(_D, triple, triple))


def elements(storage: Storage, triple: t.TripleTerm = _TRIPLE) -> Block:
    """Matches once for each way in which a triple is a direct element of `?d`. A reifier is bound to `?e`."""
    by_name = storage.chain(storage.links(_E, _D), storage.named(_E, triple, triple))
    return b.union([storage.term_links(triple, _D), by_name, _edge_sets(storage, triple)])


@cached
def unused_forms(dialect: Dialect, forms: Forms) -> Question[Forms]:
    """Asks which ways of standing for a triple no element uses."""
    storage = storage_for(dialect, home_of(dialect), forms)
    blocks = {
        Form.TERM: storage.term_links(_TRIPLE, _D),
        Form.REIFIER: [*storage.links(_E, _D), b.exists(storage.reifier(_E, _X))],
        Form.CLASSIC: [*storage.links(_E, _D), b.exists(storage.triple(_E, v.SUBJECT, _X))],
        Form.EDGE_SET: _edge_sets(storage),
    }

    def read(rows: Rows) -> Forms:
        found = frozenset(form for form in blocks if form not in labels(rows))
        return found if Form.EDGE_SET in found else found - {Form.REIFIER, Form.CLASSIC}

    asked = question("unused_forms", dialect, matching_labels(blocks), read, Kind.COSTLY)
    return maintained(asked, lambda known, change: known if known.isdisjoint(change.forms) else UNKNOWN)


@cached
def duplicates(dialect: Dialect, forms: Forms) -> Question[bool]:
    """Asks whether some triple is an element in more than one way, or of more than one compound directly."""
    twice = t.Operation((t.Aggregate("COUNT", None), b.integer(1)), (">",))
    keys = b.columns([_S, _P, _O])
    where = b.group(elements(storage_for(dialect, home_of(dialect), forms)))
    groups = (*keys, t.Column(_X, salt([_S, _P, _O]))) if dialect.hashes_rows_by_xor else keys
    asked = any_match(
        "duplicates", dialect, [t.Select(where, keys, group_by=groups, having=(twice,))], Kind.COSTLY
    )
    return invalidated_by(asked, lambda change: change.adds_duplicates)


def _unasserted(dialect: Dialect, forms: Forms, variables: Iterable[t.Var]) -> t.Select:
    """Selects the unasserted elements.

    An element that is itself a link, or part of a reifier, is included even while it is asserted, because
    unlinking some other element may delete it.
    """
    storage = storage_for(dialect, home_of(dialect), forms)
    absent = t.Exists(b.group(storage.triple(_S, _P, _O)), negated=True)
    block = [*elements(storage), t.Filter(b.any_of([t.In(_P, UNLINKED), absent]))]
    return t.Select(b.group(block), b.columns(variables), "DISTINCT")


@cached
def unasserted_predicates(dialect: Dialect, forms: Forms) -> Question[frozenset[t.Term]]:
    """Asks for the predicates of the unasserted elements."""
    asked = question(
        "unasserted_predicates", dialect, _unasserted(dialect, forms, [_P]), _predicates, Kind.COSTLY
    )
    return maintained(
        asked, lambda known, change: _with_predicates(known, [x.predicate for x in change.unasserted])
    )


def _predicates(rows: Rows) -> frozenset[t.Term]:
    return frozenset(row["p"] for row in rows)


def _with_predicates(known: frozenset[t.Term], predicates: list[t.Term]) -> frozenset[t.Term]:
    return UNKNOWN if any(isinstance(each, t.Var) for each in predicates) else known.union(predicates)


@dataclass(frozen=True)
class Unasserted:
    """Lists every element that is not asserted in the graph, and perhaps some that no longer qualify."""

    by_part: Mapping[tuple[int, t.Term], frozenset[tuple[t.Term, ...]]]
    """This maps a position (0 to 2) and an IRI to the elements that have the IRI in that position."""
    unsendable: frozenset[t.Term]
    """These are the predicates of the elements that are not listed because they can't be written in a query."""
    later: frozenset[tuple[t.Term, ...]] = frozenset()
    """Writes may have made these triples unasserted elements since the question was answered."""


@cached
def unasserted(dialect: Dialect, forms: Forms) -> Question[Unasserted | None]:
    """Asks for the unasserted elements. The answer is None if there are more than `MOST_UNASSERTED`."""

    def read(rows: Rows) -> Unasserted | None:
        if len(rows) > MOST_UNASSERTED:
            return None
        by_part = defaultdict(list)
        unsendable = set()
        for triple in ((row["s"], row["p"], row["o"]) for row in rows):
            if not all(is_sendable(part, dialect) for part in triple):
                unsendable.add(triple[1])
                continue
            for position, part in enumerate(triple):
                if isinstance(part, t.Iri):
                    by_part[position, part].append(triple)
        return Unasserted({key: frozenset(found) for key, found in by_part.items()}, frozenset(unsendable))

    def after_write(known: Unasserted | None, change: Change) -> Any:
        if known is None or not change.unasserted:
            return known
        later = known.later.union([(x.subject, x.predicate, x.object) for x in change.unasserted])
        if len(later) > _MOST_ADDED_LATER or not all(
            is_sendable(x, dialect) for triple in later for x in triple
        ):
            return UNKNOWN
        return replace(known, later=later)

    select = replace(_unasserted(dialect, forms, [_S, _P, _O]), limit=MOST_UNASSERTED + 1)
    return maintained(question("unasserted", dialect, select, read, Kind.COSTLY), after_write, reusable=False)


@cached
def left_out(dialect: Dialect, forms: Forms, name: t.Iri, predicate: t.Iri) -> Question[bool]:
    """Asks whether the graph has a triple with this predicate that is not in the compound `name`."""
    storage = storage_for(dialect, home_of(dialect), forms)
    triple = t.TripleTerm(_S, predicate, _O)
    term: t.Term = _X if dialect.builds_triples else triple

    def held(holder: t.Term) -> Block:
        by_name = storage.chain(storage.named(_E, term, triple, (_S, _O)), storage.links(_E, holder))
        return b.union([storage.term_links(term, holder), by_name])

    start = storage.bind_triple(triple, _X) if dialect.builds_triples else []
    inside = storage.chain(start, storage.holding(held, name, downward=False))
    outside = [*storage.triple(_S, predicate, _O), b.exists(inside, negated=True)]
    return invalidated_by(
        any_match("left_out", dialect, outside, Kind.COSTLY),
        lambda change: any(
            may_equal(x, predicate) and name not in holders for x, holders in change.predicate_coverage
        ),
    )


@cached
def respelled(dialect: Dialect) -> Question[frozenset[t.Term]]:
    """Asks for the predicates of the elements that a look-up may miss because literals are kept by value."""
    storage = storage_for(dialect, home_of(dialect))

    def find(triple: t.TripleTerm) -> Block:
        return b.union([storage.term_links(triple, _D), storage.named(_E, triple, triple)])

    def found(block: Block) -> t.Exists:
        return t.Exists(b.group(block))

    named, bare = found(storage.named(_E, _TRIPLE, _TRIPLE)), found(storage.term_links(_TRIPLE, _D))
    others = t.Group((*every_scale([], _O, _X, storage.fresh), t.Filter(b.negate(b.call("SAMETERM", _X, _O)))))
    scaled = b.all_of([is_decimal(_O), found([others, *storage.triple(_S, _P, _X)])])
    missed = b.any_of([is_fragile(_O), b.negate(b.call("IF", b.call("BOUND", _E), named, bare)), scaled])
    every = t.Group(tuple(by_value(storage, _TRIPLE, find, _E, _D)))
    where = [every, t.Filter(b.call("IF", has_spellings(_O), missed, b.FALSE))]
    select = t.Select(b.group(where), b.columns([_P]), "DISTINCT")

    def after_write(known: frozenset[t.Term], change: Change) -> frozenset[t.Term]:
        """Checks the added triples and the unasserted ones, which together include every new element."""
        added = [
            (x.predicate, x.value) for x in quads_in(change.added, home_of(dialect)) if x.value != SOME_COMPOUND
        ]
        added += [(x.predicate, x.object) for x in change.unasserted]
        return _with_predicates(known, [predicate for predicate, value in added if not is_surely_plain(value)])

    return maintained(question("respelled", dialect, select, _predicates, Kind.COSTLY), after_write)
