"""Defines the questions about particular terms and about the hierarchy of compounds.

The main one is `role`, which tells whether the `x` of `GRAPH x` is a compound, a stored graph, both or neither.
No question here takes longer on a store with more elements.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rtc_rewriter.dataset.stored import LINKS, MEMBERSHIP, PREDICATES, Form, Forms, stored_graph
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Place, home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Question, Rows
from rtc_rewriter.facts.answers import lexical
from rtc_rewriter.facts.changes import SOME_COMPOUND, Change, may_contain, may_equal, quads_in
from rtc_rewriter.facts.questions import (
    ANY_GRAPH,
    FACT,
    about,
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

_S, _P, _O, _C, _D, _E, _X = (t.Var(name) for name in "spocdex")
_TRIPLE = t.TripleTerm(_S, _P, _O)


@dataclass(frozen=True)
class Role:
    """Says what one term is in a place.

    After a write, `links`, `is_element` and `names_triples` may overstate: they keep what has been deleted
    since.
    """

    links: Forms
    """The term has these kinds of link as a compound."""
    has_parent: bool
    has_child: bool
    typed: bool
    """If true, the term is stated to be an `rtc:Compound`."""
    is_element: bool
    names_triples: bool
    """If true, the term is a reifier or, on a store without triple terms, a classic statement."""
    is_graph: bool

    @property
    def is_compound(self) -> bool:
        return bool(self.links) or self.has_parent or self.has_child or self.typed


@cached
def _role_labels(dialect: Dialect, place: Place, term: t.Iri | t.Literal) -> Question[frozenset[str]]:
    storage = storage_for(dialect, place)
    blocks = {"element": storage.triple(_X, v.ELEMENTS, term)}
    if isinstance(term, t.Iri):
        blocks = {form: storage.links(_X, term, frozenset({form})) for form in sorted(LINKS)} | {
            "element": storage.links(term, _X, MEMBERSHIP),
            "parent": storage.triple(term, v.SUB_COMPOUND_OF, _X),
            "child": storage.triple(_X, v.SUB_COMPOUND_OF, term),
            "typed": storage.triple(term, v.TYPE, v.COMPOUND),
            "names": storage.triple(term, _naming_predicate(dialect), _X),
            "graph": stored_graph(dialect, term, storage.fresh),
        }
    return question("role", dialect, matching_labels(blocks), labels)


def role(dialect: Dialect, place: Place, term: t.Iri | t.Literal) -> Question[Role]:
    """Asks for the role of `term`. A write invalidates the answer unless it surely stays safe to use."""
    make = partial(_role_labels, dialect, place)
    text = (about(term, make) if isinstance(term, t.Iri) else make(term)).text

    def read(rows: Rows) -> Role:
        found = labels(rows)
        return Role(
            links=frozenset(form for form in LINKS if form in found),
            has_parent="parent" in found,
            has_child="child" in found,
            typed="typed" in found,
            is_element="element" in found,
            names_triples="names" in found,
            is_graph="graph" in found,
        )

    def after_write(known: Role, change: Change) -> Any:
        added, removed = quads_in(change.added, place), quads_in(change.removed, place)
        added = [quad for quad in added if known.links or quad.value != SOME_COMPOUND]
        marks = (
            (known.has_parent, (term, v.SUB_COMPOUND_OF, None)),
            (known.has_child, (None, v.SUB_COMPOUND_OF, term)),
            (known.typed, (term, v.TYPE, v.COMPOUND)),
        )
        ends = {form: (term, None) if form == Form.ELEMENTS else (None, term) for form in LINKS}
        gained = {
            x for x, (subject, value) in ends.items() if may_contain(added, subject, PREDICATES[x], value)
        }
        lost = {
            x for x, (subject, value) in ends.items() if may_contain(removed, subject, PREDICATES[x], value)
        }
        graphs = change.removed if known.is_graph else change.added
        if (
            any(may_contain(removed if there else added, *mark) for there, mark in marks)
            or (gained and not known.is_compound)
            or (lost & known.links and not any(there for there, _ in marks))
            or any(quad.graph and may_equal(quad.graph, term) for quad in graphs)
        ):
            return UNKNOWN
        return replace(
            known,
            links=known.links | gained,
            is_element=known.is_element
            or may_contain(added, term, v.ELEMENT_OF)
            or may_contain(added, None, v.ELEMENTS, term),
            names_triples=known.names_triples or may_contain(added, term, _naming_predicate(dialect)),
        )

    again = (term, partial(role, dialect, place)) if isinstance(term, t.Iri) else None
    return Question("role", text, read, after_write=after_write, reusable=True, about=again)


def _naming_predicate(dialect: Dialect) -> t.Iri:
    return v.REIFIES if dialect.triple_terms else v.SUBJECT


@cached
def edge_sets_below(dialect: Dialect, place: Place) -> Question[bool]:
    """Asks whether some sub-compound is an edge set, which has elements by reifying them itself."""
    storage = storage_for(dialect, place)
    names = storage.triple(_D, _naming_predicate(dialect), _X)
    asked = any_match("edge_sets_below", dialect, [*storage.triple(_D, v.SUB_COMPOUND_OF, _C), b.exists(names)])

    def may_match(change: Change) -> bool:
        added = quads_in(change.added, place)
        old = [quad for quad in added if not isinstance(quad.subject, t.BlankNode)]
        return may_contain(added, None, v.SUB_COMPOUND_OF) or may_contain(old, None, _naming_predicate(dialect))

    return invalidated_by(asked, may_match)


@cached
def shared_name(dialect: Dialect) -> Question[bool]:
    """Asks whether some name is both a stored graph and a compound."""
    storage = storage_for(dialect, home_of(dialect))
    graphs = b.distinct([_C], stored_graph(dialect, _C, storage.fresh, listing=True))
    return invalidated_by(
        any_match("shared_name", dialect, [*graphs, b.exists(storage.compound(_C))]), lambda x: x.shares_name
    )


@cached
def ancestors(dialect: Dialect, name: t.Iri) -> Question[frozenset[t.Iri]]:
    """Asks for the IRIs of the ancestors of `name`.

    A maintained answer may be incomplete, because it is kept when one of those ancestors gains a parent.
    """
    select = t.Select(b.group(storage_for(dialect, home_of(dialect)).below(name, _C)), b.columns([_C]))

    def after_write(known: frozenset[t.Iri], change: Change) -> frozenset[t.Iri]:
        moved = may_contain(quads_in(change.removed, home_of(dialect)), None, v.SUB_COMPOUND_OF)
        return (
            UNKNOWN
            if moved or may_contain(quads_in(change.added, home_of(dialect)), name, v.SUB_COMPOUND_OF)
            else known
        )

    def read(rows: Rows) -> frozenset[t.Iri]:
        return frozenset(x for row in rows if isinstance(x := row["c"], t.Iri))

    asked = maintained(question("ancestors", dialect, select, read), after_write)
    return replace(asked, about=(name, partial(ancestors, dialect)))


def times_linked(dialect: Dialect, forms: Forms, triples: tuple[t.TripleTerm, ...]) -> Question[list[int]]:
    """Asks, for each triple, in how many ways it may be a direct element: 0, 1, or 2 for two or more."""
    storage = storage_for(dialect, home_of(dialect), forms)
    branches: list[Block] = []
    for number, triple in enumerate(triples):
        by_name = storage.chain(storage.named(_E, triple, triple), storage.links(_E, _D))
        edges = [*storage.edges(_D, triple, triple), b.exists(storage.compound(_D))]
        held = b.union([storage.term_links(triple, _D), by_name, edges])
        branches.append([t.Select(b.group(held), (t.Column(FACT, b.integer(number)),), limit=2)])

    def read(rows: Rows) -> list[int]:
        found = [int(lexical(row["fact"])) for row in rows]
        return [found.count(number) for number in range(len(triples))]

    asked = question("times_linked", dialect, t.Select(b.group(b.union(branches)), b.columns([FACT])), read)
    return replace(asked, reusable=True, parametric=True)


def naming_others(dialect: Dialect, names: Mapping[t.Iri, t.TripleTerm]) -> Question[list[t.Term]]:
    """Asks which of `names` are already classic statements of a triple other than the one that they map to."""
    given = [t.Var(f"given{position}") for position in range(3)]
    parts = ((term.subject, term.predicate, term.object) for term in names.values())
    rows = tuple(
        (name, *[x if b.is_ground(x) else v.NOTHING for x in row])
        for name, row in zip(names, parts, strict=True)
    )
    same = b.all_of([b.call("SAMETERM", one, other) for one, other in zip(given, (_S, _P, _O), strict=True)])
    stated = storage_for(dialect, home_of(dialect)).classic(_E, _TRIPLE)
    where = [t.Values((_E, *given), rows), *stated, t.Filter(b.negate(same))]
    return question(
        "naming_others",
        dialect,
        t.Select(b.group(where), b.columns([_E])),
        lambda found: [row["e"] for row in found],
    )


def compounds_among(dialect: Dialect, names: Iterable[t.Iri]) -> Question[list[t.Iri]]:
    """Asks which of `names` are compounds of the home graph."""
    return _names_matching(dialect, names, storage_for(dialect, home_of(dialect)).compound(_C))


def graphs_among(dialect: Dialect, names: Iterable[t.Iri]) -> Question[list[t.Iri]]:
    """Asks which of `names` are stored graphs."""
    return _names_matching(dialect, names, stored_graph(dialect, _C, storage_for(dialect, DEFAULT_GRAPH).fresh))


def _names_matching(dialect: Dialect, names: Iterable[t.Iri], test: Block) -> Question[list[t.Iri]]:
    where = [b.values(_C, names), b.exists(test)]
    return question(
        "names_among",
        dialect,
        t.Select(b.group(where), b.columns([_C])),
        lambda rows: [name for row in rows if isinstance(name := row["c"], t.Iri)],
    )


def spellings(dialect: Dialect, literals: tuple[t.Literal, ...]) -> Question[dict[t.Literal, t.Term]]:
    """Asks how Jena's TDB spells each literal.

    TDB normalises a bound value as it passes through a triple pattern, so the query matches an arbitrary
    triple.
    """
    rows = t.Values((_E, _C), tuple([(b.integer(number), each) for number, each in enumerate(literals)]))
    branches: list[Block] = []
    for storage in (storage_for(dialect, place) for place in (DEFAULT_GRAPH, ANY_GRAPH)):
        passing = b.group([t.Bind(_C, _X), *storage.triple(_S, _P, _O)])
        branches.append([rows, t.Lateral(t.Group((t.Select(passing, b.columns([_C, _X]), limit=1),)))])

    def read(found: Rows) -> dict[t.Literal, t.Term]:
        return {literals[int(lexical(row["e"]))]: row["x"] for row in found}

    return question("spellings", dialect, t.Select(b.group(b.union(branches)), b.columns([_E, _X])), read)
