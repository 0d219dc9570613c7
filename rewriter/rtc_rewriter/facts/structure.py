"""Questions about compounds and their hierarchy. None takes longer on a store with more elements."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rtc_rewriter.dataset.by_value import as_kept
from rtc_rewriter.dataset.stored import LINKS, MARKS, MEMBERSHIP, Form, Forms, Storage, stored_graph
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question, Rows
from rtc_rewriter.facts.answers import lexical
from rtc_rewriter.facts.asking import (
    ANY_GRAPH,
    FACT,
    any_match,
    labels,
    question,
    remembered,
    storage_for,
    which,
)
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

_S, _P, _O, _C, _D, _E, _X = (t.Var(name) for name in "spocdex")
_JENA = "http://jena.apache.org/"
_CONTEXT = t.Iri(_JENA + "ARQ/function#context")
_TRIPLE = t.TripleTerm(_S, _P, _O)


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
    literals_as_written: bool | None = None
    """False if Jena keeps them by value. None if it has no triple yet to show it by, and on other engines."""
    hides_default: bool = False
    """Whether what is written to the default graph is left out of it, as TDB2's `unionDefaultGraph` does."""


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


def _usage(found: frozenset[str], prefix: str = "") -> Usage:
    forms = {form for form in Form if prefix + form in found}
    return Usage(frozenset(forms | {Form.TERM, Form.EDGE_SET}), prefix + "class" in found)


def _jena_blocks(*storages: Storage) -> dict[str, Block]:
    passed = b.union(as_kept(each, t.Literal("1.50"), _X) for each in storages)
    kept = t.Operation((b.call("STRLEN", b.call("STR", _X)), b.integer(4)), ("=",))
    union = [
        t.Operation(
            (b.call(_CONTEXT, t.Literal(f'"{_JENA}{name}#unionDefaultGraph"')), t.Literal('"true"')), ("=",)
        )
        for name in ("TDB", "TDB2")
    ]
    return {
        "as written": [*passed, t.Filter(kept)],
        "by value": [*passed, t.Filter(b.negate(kept))],
        "hidden default": [t.Filter(b.any_of(union))],
    }


@remembered
def overview(dialect: Dialect) -> Question[Overview]:
    default, named = storage_for(dialect, DEFAULT_GRAPH), storage_for(dialect, ANY_GRAPH)
    sample = t.Select(b.group(named.triple(_S, _P, _O)), b.columns([_S, _P, _O]), limit=1)
    graphs = stored_graph(dialect, t.Var("some"), default.fresh, listing=True)
    blocks = _usage_blocks(named, "named ") | {"repeats": [sample, b.exists(default.triple(_S, _P, _O))]}
    if dialect.needs_lateral:
        # Oxigraph in memory would read through the default graph, only to find that there are no others.
        first = t.Select(b.group(graphs), b.columns([t.Var("some")]), limit=1)
        blocks = {label: [first, t.Lateral(b.group(block))] for label, block in blocks.items()}
    blocks |= _usage_blocks(default) | {"graphs": graphs}
    if dialect.engine == "jena":
        blocks |= _jena_blocks(default, named)

    def read(rows: Rows) -> Overview:
        found = labels(rows)
        return Overview(
            _usage(found),
            _usage(found, "named "),
            "graphs" in found,
            "repeats" in found,
            True if "as written" in found else False if "by value" in found else None,
            "hidden default" in found,
        )

    return question(dialect, which(blocks), read)


@remembered
def usage(dialect: Dialect, place: Place) -> Question[Usage]:
    return question(
        dialect, which(_usage_blocks(storage_for(dialect, place))), lambda rows: _usage(labels(rows))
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


@remembered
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
        found = labels(rows)
        flags = [label in found for label in ("parent", "child", "typed", "element", "names", "graph")]
        return Role(frozenset(form for form in LINKS if form in found), *flags)

    return question(dialect, which(blocks), read)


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


@remembered
def annotations(dialect: Dialect, place: Place) -> Question[Annotations]:
    storage = storage_for(dialect, place)
    bulky = b.union(storage.triple(_C, predicate, _X) for predicate in (v.ELEMENTS, v.REIFIES))
    keys = [*place.variables, _C]
    light = b.distinct(keys, [*_parents(storage), b.exists(bulky, negated=True)])
    kind = b.call("IF", b.all_of([t.Operation((_P, v.TYPE), ("=",)), b.call("ISIRI", _O)]), _O, _P)
    read_out = [*storage.chain(light, storage.triple(_C, _P, _O)), t.Bind(kind, t.Var("type"))]
    passed_over = which({"bulky": [*_parents(storage), b.exists(bulky)]})
    select = t.Select(
        b.group(b.union([read_out, [passed_over]])), b.columns([_P, t.Var("type"), FACT]), "DISTINCT"
    )

    def read(rows: Rows) -> Annotations:
        found = [row for row in rows if "p" in row]
        types = frozenset(row["type"] for row in found if row["p"] == v.TYPE)
        return Annotations(frozenset(row["p"] for row in found), types, len(found) == len(rows))

    return question(dialect, select, read)


@remembered
def carried(dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Term | None) -> Question[bool]:
    """Whether some super-compound has this predicate and value."""
    storage = storage_for(dialect, place)
    return any_match(dialect, [*_parents(storage), b.exists(storage.triple(_C, predicate or _P, value or _O))])


@remembered
def edge_sets_below(dialect: Dialect, place: Place) -> Question[bool]:
    """Whether some sub-compound names triples itself."""
    storage = storage_for(dialect, place)
    names = storage.triple(_D, _naming_predicate(dialect), _X)
    return any_match(dialect, [*storage.triple(_D, v.SUB_COMPOUND_OF, _C), b.exists(names)])


@remembered
def shared_name(dialect: Dialect) -> Question[bool]:
    """Whether some name is both a stored graph and a compound."""
    storage = storage_for(dialect, DEFAULT_GRAPH)
    graphs = b.distinct([_C], stored_graph(dialect, _C, storage.fresh, listing=True))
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


def compounds_among(dialect: Dialect, names: Iterable[t.Iri]) -> Question[list[t.Iri]]:
    where = [b.values(_C, names), b.exists(storage_for(dialect, DEFAULT_GRAPH).compound(_C))]
    return question(
        dialect,
        t.Select(b.group(where), b.columns([_C])),
        lambda rows: [name for row in rows if isinstance(name := row["c"], t.Iri)],
    )


def spellings(dialect: Dialect, literals: tuple[t.Literal, ...]) -> Question[dict[t.Literal, t.Term]]:
    """How TDB spells each, by way of some triple of the store's."""
    rows = t.Values((_E, _C), tuple([(b.integer(number), each) for number, each in enumerate(literals)]))
    arms: list[Block] = []
    for storage in (storage_for(dialect, place) for place in (DEFAULT_GRAPH, ANY_GRAPH)):
        passing = b.group([t.Bind(_C, _X), *storage.triple(_S, _P, _O)])
        arms.append([rows, t.Lateral(t.Group((t.Select(passing, b.columns([_C, _X]), limit=1),)))])

    def read(found: Rows) -> dict[t.Literal, t.Term]:
        return {literals[int(lexical(row["e"]))]: row["x"] for row in found}

    return question(dialect, t.Select(b.group(b.union(arms)), b.columns([_E, _X])), read)
