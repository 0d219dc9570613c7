"""Questions about the default graph that are as dear as reading every element."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from rtc_rewriter.dataset.by_value import by_value, every_scale, has_spellings, is_decimal, is_fragile
from rtc_rewriter.dataset.stored import Form, Forms, Storage
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Kind, Question, Rows
from rtc_rewriter.facts.answers import is_sendable
from rtc_rewriter.facts.asking import any_match, labels, question, remembered, storage_for, which
from rtc_rewriter.repairs.disguises import salt
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

MOST_UNASSERTED = 100_000

_S, _P, _O, _C, _D, _E, _X = (t.Var(name) for name in "spocdex")
_TRIPLE = t.TripleTerm(_S, _P, _O)


def _edge_sets(storage: Storage, triple: t.TripleTerm = _TRIPLE) -> Block:
    return storage.chain(b.distinct([_D], storage.compound(_D)), storage.edges(_D, triple, triple))


def elements(storage: Storage, triple: t.TripleTerm = _TRIPLE) -> Block:
    """One solution for each way in which a triple is a direct element of `?d`, perhaps by the name `?e`."""
    by_name = storage.chain(storage.links(_E, _D), storage.named(_E, triple, triple))
    return b.union([storage.term_links(triple, _D), by_name, _edge_sets(storage, triple)])


@remembered
def encodings(dialect: Dialect, forms: Forms) -> Question[Forms]:
    """`forms`, less the ways of standing for a triple that no element uses."""
    storage = storage_for(dialect, DEFAULT_GRAPH, forms)
    blocks = {
        Form.TERM: storage.term_links(_TRIPLE, _D),
        Form.REIFIER: [*storage.links(_E, _D), b.exists(storage.reifier(_E, _X))],
        Form.CLASSIC: [*storage.links(_E, _D), b.exists(storage.triple(_E, v.SUBJECT, _X))],
        Form.EDGE_SET: _edge_sets(storage),
    }

    def read(rows: Rows) -> Forms:
        unused = {form for form in blocks if form not in labels(rows)}
        if Form.EDGE_SET not in unused:
            unused -= {Form.REIFIER, Form.CLASSIC}
        return forms - unused

    return question(dialect, which(blocks), read, Kind.COSTLY)


@remembered
def repeats(dialect: Dialect, forms: Forms) -> Question[bool]:
    """Whether some triple is an element in more than one way or place."""
    twice = t.Operation((t.Aggregate("COUNT", None), b.integer(1)), (">",))
    keys = b.columns([_S, _P, _O])
    where = b.group(elements(storage_for(dialect, DEFAULT_GRAPH, forms)))
    groups = (
        (*keys, t.Column(_X, salt([_S, _P, _O]))) if dialect.engine in ("jena", "rdf4j", "graphdb") else keys
    )
    return any_match(dialect, [t.Select(where, keys, group_by=groups, having=(twice,))], Kind.COSTLY)


def _unasserted(dialect: Dialect, forms: Forms, variables: Iterable[t.Var]) -> t.Select:
    storage = storage_for(dialect, DEFAULT_GRAPH, forms)
    block = [*elements(storage), b.exists(storage.triple(_S, _P, _O), negated=True)]
    return t.Select(b.group(block), b.columns(variables), "DISTINCT")


@remembered
def unasserted_predicates(dialect: Dialect, forms: Forms) -> Question[frozenset[t.Term]]:
    select = _unasserted(dialect, forms, [_P])
    return question(dialect, select, lambda rows: frozenset(row["p"] for row in rows), Kind.COSTLY)


@dataclass(frozen=True)
class Unasserted:
    """Every element that is not a triple of the graph."""

    by_part: Mapping[tuple[int, t.Term], frozenset[tuple[t.Term, ...]]]
    """By the position and value of each IRI in them."""
    unsendable: frozenset[t.Term]
    """The predicates of those that can't be written in a query, and so are left out."""


@remembered
def unasserted(dialect: Dialect, forms: Forms) -> Question[Unasserted | None]:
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

    select = replace(_unasserted(dialect, forms, [_S, _P, _O]), limit=MOST_UNASSERTED + 1)
    return question(dialect, select, read, Kind.COSTLY)


@remembered
def left_out(dialect: Dialect, forms: Forms, name: t.Iri, predicate: t.Iri) -> Question[bool]:
    """Whether some triple of the graph has this predicate and is not in the compound."""
    storage = storage_for(dialect, DEFAULT_GRAPH, forms)
    triple = t.TripleTerm(_S, predicate, _O)
    term: t.Term = _X if dialect.builds_triples else triple

    def held(holder: t.Term) -> Block:
        by_name = storage.chain(storage.named(_E, term, triple, (_S, _O)), storage.links(_E, holder))
        return b.union([storage.term_links(term, holder), by_name])

    start = storage.bind_triple(triple, _X) if dialect.builds_triples else []
    inside = storage.chain(start, storage.holding(held, name, downward=False))
    return any_match(dialect, [*storage.triple(_S, predicate, _O), b.exists(inside, negated=True)], Kind.COSTLY)


@remembered
def respelled(dialect: Dialect) -> Question[frozenset[t.Term]]:
    """The predicates of the elements that a look-up might miss, on a store that keeps literals by value."""
    storage = storage_for(dialect, DEFAULT_GRAPH)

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
    return question(dialect, select, lambda rows: frozenset(row["p"] for row in rows), Kind.COSTLY)
