"""The catalog's questions. None but the costly ones takes longer on a store with more elements."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

from rtc_rewriter import build as b
from rtc_rewriter import vocabulary as v
from rtc_rewriter.build import Block
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.dialects.disguises import salt
from rtc_rewriter.dialects.faults import avoid_engine_faults
from rtc_rewriter.facts import Kind, Question, Rows
from rtc_rewriter.facts.answers import is_sendable, lexical, string_literal
from rtc_rewriter.model import DEFAULT_GRAPH, Place
from rtc_rewriter.storage import ALL_FORMS, LINKS, MARKS, MEMBERSHIP, Form, Forms, Storage, stored_graph
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.walk import transform

T = TypeVar("T")
ANY_GRAPH = Place((t.Var("g"),))
MOST_UNASSERTED = 100_000

_S, _P, _O, _C, _D, _E, _X = (t.Var(name) for name in "spocdex")
_FACT = t.Var("fact")
_TRIPLE = t.TripleTerm(_S, _P, _O)
_remembered = lru_cache(maxsize=4096)


def question(
    dialect: Dialect, select: t.Select, read: Callable[[Rows], T], kind: Kind = Kind.EXACT
) -> Question[T]:
    """Terms are written in full, so that the text stands without the prologue of the query that led to it."""
    select = avoid_engine_faults(select, dialect, _namer())
    return Question(to_text(t.Query("SELECT", transform(select, _in_full)), star=dialect.star), read, kind)


def _in_full(node: Any) -> Any:
    if isinstance(node, t.Iri):
        return t.Iri(node.value)
    if isinstance(node, t.Literal) and node.datatype:
        return t.Literal(node.text, t.Iri(node.datatype.value))
    if isinstance(node, t.Values):
        return t.Values(
            node.variables, tuple(tuple(x and transform(x, _in_full) for x in row) for row in node.rows)
        )
    return node


def storage_for(dialect: Dialect, place: Place, forms: Forms = ALL_FORMS) -> Storage:
    return Storage(dialect, place, forms, _namer())


def _namer() -> Callable[[str], t.Var]:
    numbers = itertools.count()
    return lambda hint: t.Var(f"{hint}{next(numbers)}")


def _which(blocks: Mapping[Any, Block]) -> t.Select:
    """One row, with its label, for each block that has a match."""
    firsts = (
        t.Select(b.group(block), (t.Column(_FACT, t.Literal(string_literal(label))),), limit=1)
        for label, block in blocks.items()
    )
    return t.Select(b.group(b.union([first] for first in firsts)), b.columns([_FACT]))


def _labels(rows: Rows) -> frozenset[str]:
    return frozenset(lexical(row["fact"]) for row in rows)


def any_match(dialect: Dialect, block: Block, kind: Kind = Kind.EXACT) -> Question[bool]:
    return question(dialect, _which({"match": block}), bool, kind)


def count(dialect: Dialect, block: Block, most: int, kind: Kind = Kind.EXACT) -> Question[int]:
    """How many solutions `block` has, counted no further than `most`."""
    some = t.Select(b.group(block), (t.Column(_FACT, b.TRUE),), limit=most)
    total = t.Select(t.Group((some,)), (t.Column(t.Var("total"), t.Aggregate("COUNT", None)),))
    return question(dialect, total, lambda rows: int(lexical(rows[0]["total"])) if rows else 0, kind)


@dataclass(frozen=True)
class Usage:
    forms: Forms
    class_is_node: bool = False
    """Whether `rtc:Compound` is a subject or object of the stored graph."""

    @property
    def has_compounds(self) -> bool:
        return bool(self.forms & MARKS)


@dataclass(frozen=True)
class Overview:
    default: Usage
    named: Usage
    """Of all named graphs together."""
    has_graphs: bool
    default_may_repeat: bool
    """Whether the default graph may be a union of graphs, in which some engines match a triple twice."""


def _usage_blocks(storage: Storage, prefix: str = "") -> dict[str, Block]:
    predicates = {
        Form.ELEMENT_OF: v.ELEMENT_OF,
        Form.ELEMENTS: v.ELEMENTS,
        Form.SCOPE: v.SCOPE,
        Form.HIERARCHY: v.SUB_COMPOUND_OF,
        Form.REIFIER: v.REIFIES,
        Form.CLASSIC: v.SUBJECT,
    }
    blocks = {prefix + form: storage.triple(_S, predicate, _O) for form, predicate in predicates.items()}
    blocks[prefix + Form.TYPED] = storage.triple(_S, v.TYPE, v.COMPOUND)
    if not storage.place.variables:
        blocks["class"] = b.union([storage.triple(_S, _P, v.COMPOUND), storage.triple(v.COMPOUND, _P, _O)])
    return blocks


def _usage(labels: frozenset[str], prefix: str = "") -> Usage:
    forms = {form for form in Form if prefix + form in labels}
    return Usage(frozenset(forms | {Form.TERM, Form.EDGE_SET}), prefix + "class" in labels)


@_remembered
def overview(dialect: Dialect) -> Question[Overview]:
    default, named = storage_for(dialect, DEFAULT_GRAPH), storage_for(dialect, ANY_GRAPH)
    sample = t.Select(b.group(named.triple(_S, _P, _O)), b.columns([_S, _P, _O]), limit=1)
    graphs = stored_graph(dialect, t.Var("some"), default.fresh)
    blocks = _usage_blocks(named, "named ") | {"repeats": [sample, b.exists(default.triple(_S, _P, _O))]}
    if dialect.needs_lateral:
        # Oxigraph in memory would read through the default graph, only to find that there are no others.
        first = t.Select(b.group(graphs), b.columns([t.Var("some")]), limit=1)
        blocks = {label: [first, t.Lateral(b.group(block))] for label, block in blocks.items()}
    blocks |= _usage_blocks(default) | {"graphs": graphs}

    def read(rows: Rows) -> Overview:
        labels = _labels(rows)
        return Overview(_usage(labels), _usage(labels, "named "), "graphs" in labels, "repeats" in labels)

    return question(dialect, _which(blocks), read)


@_remembered
def usage(dialect: Dialect, place: Place) -> Question[Usage]:
    return question(
        dialect, _which(_usage_blocks(storage_for(dialect, place))), lambda rows: _usage(_labels(rows))
    )


@dataclass(frozen=True)
class Role:
    """What one term is, in a place."""

    links: Forms
    """The kinds of link that it has as a compound."""
    has_parent: bool
    has_child: bool
    typed: bool
    is_element: bool
    names_triples: bool
    is_graph: bool

    @property
    def is_compound(self) -> bool:
        return bool(self.links) or self.has_parent or self.has_child or self.typed


@_remembered
def role(dialect: Dialect, place: Place, term: t.Iri | t.Literal) -> Question[Role]:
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

    def read(rows: Rows) -> Role:
        labels = _labels(rows)
        flags = [label in labels for label in ("parent", "child", "typed", "element", "names", "graph")]
        return Role(frozenset(form for form in LINKS if form in labels), *flags)

    return question(dialect, _which(blocks), read)


def _naming_predicate(dialect: Dialect) -> t.Iri:
    return v.REIFIES if dialect.triple_terms else v.SUBJECT


@dataclass(frozen=True)
class Annotations:
    """What super-compounds say of themselves, and so what may be inherited."""

    predicates: frozenset[t.Term]
    types: frozenset[t.Term]
    complete: bool
    """False if some were passed over, because reading their statements would mean reading their elements."""


def _parents(storage: Storage) -> Block:
    return b.distinct([*storage.place.variables, _C], storage.triple(_D, v.SUB_COMPOUND_OF, _C))


@_remembered
def annotations(dialect: Dialect, place: Place) -> Question[Annotations]:
    storage = storage_for(dialect, place)
    bulky = b.union(storage.triple(_C, predicate, _X) for predicate in (v.ELEMENTS, v.REIFIES))
    keys = [*place.variables, _C]
    light = b.distinct(keys, [*_parents(storage), b.exists(bulky, negated=True)])
    kind = b.call("IF", b.all_of([t.Operation((_P, v.TYPE), ("=",)), b.call("ISIRI", _O)]), _O, _P)
    read_out = [*storage.chain(light, storage.triple(_C, _P, _O)), t.Bind(kind, t.Var("type"))]
    passed_over = _which({"bulky": [*_parents(storage), b.exists(bulky)]})
    select = t.Select(
        b.group(b.union([read_out, [passed_over]])), b.columns([_P, t.Var("type"), _FACT]), "DISTINCT"
    )

    def read(rows: Rows) -> Annotations:
        found = [row for row in rows if "p" in row]
        types = frozenset(row["type"] for row in found if row["p"] == v.TYPE)
        return Annotations(frozenset(row["p"] for row in found), types, len(found) == len(rows))

    return question(dialect, select, read)


@_remembered
def carried(dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Term | None) -> Question[bool]:
    """Whether some super-compound has this predicate and value."""
    storage = storage_for(dialect, place)
    return any_match(dialect, [*_parents(storage), b.exists(storage.triple(_C, predicate or _P, value or _O))])


@_remembered
def edge_sets_below(dialect: Dialect, place: Place) -> Question[bool]:
    """Whether some sub-compound names triples itself."""
    storage = storage_for(dialect, place)
    names = storage.triple(_D, _naming_predicate(dialect), _X)
    return any_match(dialect, [*storage.triple(_D, v.SUB_COMPOUND_OF, _C), b.exists(names)])


@_remembered
def shared_name(dialect: Dialect) -> Question[bool]:
    """Whether some name is both a stored graph and a compound."""
    storage = storage_for(dialect, DEFAULT_GRAPH)
    graphs = b.distinct([_C], stored_graph(dialect, _C, storage.fresh))
    return any_match(dialect, [*graphs, b.exists(storage.compound(_C))])


def naming_others(dialect: Dialect, names: Mapping[t.Iri, t.TripleTerm]) -> Question[list[t.Term]]:
    """Those of `names` that are classic statements of another triple than the one given."""
    given = [t.Var(f"given{position}") for position in range(3)]
    parts = ((term.subject, term.predicate, term.object) for term in names.values())
    rows = tuple(
        (name, *[x if b.is_ground(x) else v.NOTHING for x in row])
        for name, row in zip(names, parts, strict=True)
    )
    same = b.all_of([b.call("SAMETERM", one, other) for one, other in zip(given, (_S, _P, _O), strict=True)])
    stated = storage_for(dialect, DEFAULT_GRAPH).classic(_E, _TRIPLE)
    where = [t.Values((_E, *given), rows), *stated, t.Filter(b.negate(same))]
    return question(
        dialect, t.Select(b.group(where), b.columns([_E])), lambda found: [row["e"] for row in found]
    )


def compounds_among(dialect: Dialect, names: Iterable[t.Iri]) -> Question[list[t.Term]]:
    where = [b.values(_C, names), b.exists(storage_for(dialect, DEFAULT_GRAPH).compound(_C))]
    return question(dialect, t.Select(b.group(where), b.columns([_C])), lambda rows: [row["c"] for row in rows])


@_remembered
def size(dialect: Dialect, place: Place, forms: Forms, name: t.Iri, most: int) -> Question[int]:
    """The links of a compound and of those below it."""
    storage = storage_for(dialect, place, forms)
    return count(dialect, storage.holding(lambda d: storage.links(_E, d), name, downward=True), most, Kind.HINT)


@_remembered
def sub_compounds(dialect: Dialect, place: Place, name: t.Iri | None) -> Question[int]:
    """How many are below `name`, or below anything."""
    storage = storage_for(dialect, place)
    block = storage.below(_D, name) if name else storage.triple(_D, v.SUB_COMPOUND_OF, _C)
    return count(dialect, block, b.ALL_ROWS, Kind.HINT)


@_remembered
def matches(dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Term, most: int) -> Question[int]:
    """The stored triples with this predicate and value."""
    return count(dialect, storage_for(dialect, place).triple(_S, predicate or _P, value), most, Kind.HINT)


# Costly questions, about the default graph.


def _edge_sets(storage: Storage) -> Block:
    return storage.chain(b.distinct([_D], storage.compound(_D)), storage.edges(_D, _TRIPLE, _TRIPLE))


def elements(storage: Storage) -> Block:
    """One solution for each way in which a triple is a direct element of `?d`."""
    by_name = storage.chain(storage.links(_E, _D), storage.named(_E, _TRIPLE, _TRIPLE))
    return b.union([storage.term_links(_TRIPLE, _D), by_name, _edge_sets(storage)])


@_remembered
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
        unused = {form for form in blocks if form not in _labels(rows)}
        if Form.EDGE_SET not in unused:
            unused -= {Form.REIFIER, Form.CLASSIC}
        return forms - unused

    return question(dialect, _which(blocks), read, Kind.COSTLY)


@_remembered
def repeats(dialect: Dialect, forms: Forms) -> Question[bool]:
    """Whether some triple is an element in more than one way or place."""
    twice = t.Operation((t.Aggregate("COUNT", None), b.integer(1)), (">",))
    keys = b.columns([_S, _P, _O])
    where = b.group(elements(storage_for(dialect, DEFAULT_GRAPH, forms)))
    groups = (*keys, t.Column(_X, salt([_S, _P, _O]))) if dialect.engine in ("jena", "rdf4j") else keys
    return any_match(dialect, [t.Select(where, keys, group_by=groups, having=(twice,))], Kind.COSTLY)


def _unasserted(dialect: Dialect, forms: Forms, variables: Iterable[t.Var]) -> t.Select:
    storage = storage_for(dialect, DEFAULT_GRAPH, forms)
    block = [*elements(storage), b.exists(storage.triple(_S, _P, _O), negated=True)]
    return t.Select(b.group(block), b.columns(variables), "DISTINCT")


@_remembered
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


@_remembered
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


@_remembered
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
