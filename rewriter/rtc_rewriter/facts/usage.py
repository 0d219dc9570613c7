"""Defines the questions about the whole store: its settings, and the forms in which it has compounds.

Plans have a branch only for the forms that occur. For example, a store without `rtc:subCompoundOf` needs no
path over the hierarchy, and one without compounds needs no inference. `overview` learns all this in one query.
"""

from dataclasses import dataclass, replace

from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.by_value import as_kept
from rtc_rewriter.dataset.stored import MARKS, PREDICATES, Form, Forms, Storage, stored_graph
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Place, home_of
from rtc_rewriter.dialects import Dialect, Reasoning
from rtc_rewriter.facts import UNKNOWN, Kind, Question, Rows
from rtc_rewriter.facts.changes import Change, may_contain, quads_in
from rtc_rewriter.facts.questions import (
    ANY_GRAPH,
    ANY_GRAPH_INCLUDING_HIDDEN,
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

_S, _P, _O, _G, _X = (t.Var(name) for name in "spogx")
_MOST_NAMES = 10_000
_JENA = "http://jena.apache.org/"
_CONTEXT = t.Iri(_JENA + "ARQ/function#context")
_UNION_SETTINGS = tuple(
    f"{namespace}#unionDefaultGraph"
    for namespace in (f"{_JENA}TDB", f"{_JENA}TDB2", "http://jena.hpl.hp.com/TDB")
)


@dataclass(frozen=True)
class Usage:
    """Says which parts of the compound vocabulary occur in a place."""

    forms: Forms
    """These forms may occur. After a deletion, the set may include some that no longer do."""
    class_is_node: bool = False
    """If true, `rtc:Compound` is a subject or an object in the stored graph."""

    @property
    def has_compounds(self) -> bool:
        return bool(self.forms & MARKS)


@dataclass(frozen=True)
class Overview:
    """Holds the general facts about a store, which nearly every rewriting uses."""

    default: Usage
    named: Usage
    """This is the usage of all named graphs together."""
    home: Usage
    """This is the usage of the home graph, which is the default graph or one of the named graphs."""
    has_graphs: bool
    default_may_repeat: bool
    """If true, the default graph may be a union of graphs, in which some engines match a triple twice."""
    has_index: bool
    """If true, the store has graphs to hide: an index, finished or not, or only the version record."""
    literals_as_written: bool | None = None
    """This is True if Jena keeps literals as they were written, and False if it keeps them by value.

    It is None on other engines, and while the store has no triple with which to test it.
    """
    hides_default: bool | None = False
    """If true, queries don't see what is written to the default graph, as under TDB's `unionDefaultGraph`.

    The value is None if the store's triples don't settle it, as when the store is empty.
    """
    sampled: bool = False
    """If true, some named graph had a triple with which `default_may_repeat` could be tested."""
    index_shows: bool = False
    """If true, the triples of the index are visible in the default graph."""
    has_axioms: bool = False
    """If true, the store has statements about `rdf:type` itself, which is the sign of a Jena reasoner."""


def _usage_blocks(storage: Storage, prefix: str = "") -> dict[str, Block]:
    blocks = {prefix + form: storage.triple(_S, predicate, _O) for form, predicate in PREDICATES.items()}
    blocks[prefix + Form.TYPED] = storage.triple(_S, v.TYPE, v.COMPOUND)
    if not storage.place.variables:
        blocks[prefix + "class"] = b.union(
            [storage.triple(_S, _P, v.COMPOUND), storage.triple(v.COMPOUND, _P, _O)]
        )
    return blocks


def _usage(found: frozenset[str], prefix: str = "") -> Usage:
    forms = {form for form in Form if prefix + form in found}
    return Usage(frozenset(forms | {Form.TERM, Form.EDGE_SET}), prefix + "class" in found)


def _still_holds(known: Usage, place: Place, change: Change) -> bool:
    """Tells whether the `known` usage of `place` is still safe to use after `change`."""
    added, removed = quads_in(change.added, place), quads_in(change.removed, place)
    if any(
        may_contain(added, None, predicate) for form, predicate in PREDICATES.items() if form not in known.forms
    ):
        return False
    if Form.TYPED in known.forms:
        return not may_contain(removed, None, v.TYPE, v.COMPOUND)
    return not (may_contain(added, None, v.TYPE, v.COMPOUND) or (known.class_is_node and removed))


def _own_default(default: Storage) -> Storage:
    """Returns patterns over the graph that takes Jena's default-graph writes, whatever queries see there."""
    return storage_for(default.dialect, Place((t.Iri(default.dialect.default_names[0]),)))


def _sample(block: Block) -> Block:
    """Binds the subject and predicate of one match, to be looked up in another graph.

    The object is left out, and so is a subject that is a triple term, because TDB may fail to find those again.
    """
    return [t.Select(b.group(block), b.columns([_S, _P]), limit=1), t.Filter(b.is_resource(_S))]


def _literals_as_written(found: frozenset[str]) -> bool | None:
    if "as written" in found:
        return True
    return False if "by value" in found else None


def _hides_default(found: frozenset[str]) -> bool | None:
    """Works out `Overview.hides_default` from the sampled triples or, failing that, from Jena's setting.

    A query can read the setting only if it was given as a string: by `--set` or `ja:context`, and not by an
    assembler's `unionDefaultGraph`.
    """
    if found & {"own unseen", "named seen", "index shows"}:
        return True
    if found & {"named unseen", "index"} or ("own" in found and "sampled" not in found):
        return False
    return True if "union setting" in found else None


def _configuration_blocks(default: Storage) -> dict[str, Block]:
    """Returns the tests for the settings that the store's engine may have."""
    dialect = default.dialect
    blocks: dict[str, Block] = {}
    if dialect.may_hide_default_graph:
        blocks["own"] = own = _sample(_own_default(default).triple(_S, _P, _O))
        blocks["own unseen"] = [*own, b.exists(default.triple(_S, _P, _X), negated=True)]
    if dialect.may_keep_values:
        named = storage_for(dialect, ANY_GRAPH_INCLUDING_HIDDEN)
        passed = b.union(as_kept(each, t.Literal("1.50"), _X) for each in (default, named))
        kept = t.Operation((b.call("STRLEN", b.call("STR", _X)), b.integer(4)), ("=",))
        blocks["as written"] = [*passed, t.Filter(kept)]
        blocks["by value"] = [*passed, t.Filter(b.negate(kept))]
    if dialect.may_hide_default_graph:
        settings = [b.call("LCASE", b.call(_CONTEXT, t.Literal(f'"{name}"'))) for name in _UNION_SETTINGS]
        union = [t.Operation((setting, t.Literal('"true"')), ("=",)) for setting in settings]
        blocks["union setting"] = [t.Filter(b.any_of(union))]
    if dialect.reasoning is Reasoning.SHOWS_AXIOMS:
        blocks["axioms"] = default.triple(v.TYPE, _P, _O)
    return blocks


def _in_named_graphs(default: Storage) -> Block:
    """Returns the part of the overview's query that tests the named graphs."""
    dialect = default.dialect
    named = storage_for(dialect, ANY_GRAPH)
    sample = t.Select(b.group(named.triple(_S, _P, _O)), b.columns([_G, _S, _P, _O]), limit=1)
    if dialect.lateral:
        # The graphs are tried one at a time, so that the store doesn't read through those of the index.
        graphs = stored_graph(dialect, _G, default.fresh, listing=True)
        sample = t.Select(
            b.group([t.Group(tuple(graphs)), t.Lateral(t.Group((sample,)))]), sample.columns, limit=1
        )
    blocks = _usage_blocks(named, "named ")
    blocks |= {"sampled": [sample], "repeats": [sample, b.exists(default.triple(_S, _P, _O))]}
    if dialect.may_hide_default_graph:
        named_sample, seen = _sample([sample]), default.triple(_S, _P, _X)
        not_own = b.exists(_own_default(default).triple(_S, _P, _X), negated=True)
        blocks["named unseen"] = [*named_sample, b.exists(seen, negated=True)]
        blocks["named seen"] = [*named_sample, b.exists(seen), not_own]
    some = stored_graph(dialect, t.Var("some"), default.fresh, listing=True)
    if not dialect.lateral:
        return [matching_labels(blocks | {"graphs": some})]
    # Oxigraph in memory would read through the default graph, only to find that there are no others.
    first = t.Select(b.group(some), b.columns([t.Var("some")]), limit=1)
    return [first, t.Lateral(t.Group((matching_labels(blocks | {"graphs": []}),)))]


@cached
def overview(dialect: Dialect) -> Question[Overview]:
    default = storage_for(dialect, DEFAULT_GRAPH)
    blocks = _usage_blocks(default) | _configuration_blocks(default)
    if dialect.home:
        blocks |= _usage_blocks(storage_for(dialect, home_of(dialect)), "home ")
    if dialect.may_have_index:
        marks = [t.Triple(_X, index.MARKS, index.DIRECTORY), t.Triple(index.VERSION, _P, _X)]
        blocks["index"] = b.union([index.inside(index.DIRECTORY, x)] for x in marks)
        blocks["index shows"] = b.union([index.inside(index.DIRECTORY, x), t.Triples((x,))] for x in marks)
    own = matching_labels(blocks)

    def read(rows: Rows) -> Overview:
        found = labels(rows)
        return Overview(
            default=_usage(found),
            named=_usage(found, "named "),
            home=_usage(found, "home " if dialect.home else ""),
            has_graphs="graphs" in found,
            default_may_repeat="repeats" in found,
            has_index="index" in found,
            literals_as_written=_literals_as_written(found),
            hides_default=_hides_default(found) if dialect.may_hide_default_graph else False,
            sampled="sampled" in found,
            index_shows="index shows" in found,
            has_axioms="axioms" in found,
        )

    def after_write(known: Overview, change: Change) -> Overview:
        first_triple = dialect.may_keep_values and known.literals_as_written is None and change.added
        first_named = not known.sampled and quads_in(change.added, ANY_GRAPH)
        places = {DEFAULT_GRAPH: known.default, ANY_GRAPH: known.named, home_of(dialect): known.home}
        same = all(_still_holds(used, place, change) for place, used in places.items())
        return known if same and not first_triple and not first_named else UNKNOWN

    select = t.Select(b.group(b.union([[own], _in_named_graphs(default)])), own.columns)
    return maintained(question("overview", dialect, select, read), after_write)


@cached
def optional_overview(dialect: Dialect) -> Question[Overview]:
    """Returns `overview` for callers that can fall back on `assumed`.

    It is a costly question where `GRAPH ?g` scans the default graph. That doesn't apply to a request with
    switches (GraphDB's pseudo-graphs), for which `assumed` is not enough.
    """
    costly = dialect.scans_for_graphs and not dialect.switches
    return replace(overview(dialect), kind=Kind.COSTLY) if costly else overview(dialect)


def assumed(default: Usage, dialect: Dialect) -> Overview:
    """Returns a safe overview from the usage of a default graph that is the union of all graphs."""
    named = Usage(default.forms)
    return Overview(
        default,
        named,
        named if dialect.home else default,
        has_graphs=True,
        default_may_repeat=True,
        has_index=False,
    )


@cached
def any_graph(dialect: Dialect) -> Question[bool]:
    """Asks whether some named graph has a triple."""
    asked = any_match("any_graph", dialect, storage_for(dialect, ANY_GRAPH).triple(_S, _P, _O))
    return invalidated_by(asked, lambda change: bool(quads_in(change.added, ANY_GRAPH)))


@cached
def usage(dialect: Dialect, place: Place) -> Question[Usage]:
    """Asks which forms occur in `place`."""
    asked = question(
        "usage",
        dialect,
        matching_labels(_usage_blocks(storage_for(dialect, place))),
        lambda x: _usage(labels(x)),
    )
    return maintained(asked, lambda known, change: known if _still_holds(known, place, change) else UNKNOWN)


@cached
def graph_names(dialect: Dialect) -> Question[frozenset[t.Term] | None]:
    """Asks for the names of the stored graphs. The answer is None if there are too many to list.

    A maintained answer may include graphs that have been dropped since.
    """
    where = b.group(stored_graph(dialect, _G, storage_for(dialect, ANY_GRAPH).fresh, listing=True))

    def read(rows: Rows) -> frozenset[t.Term] | None:
        return frozenset(row["g"] for row in rows) if len(rows) <= _MOST_NAMES else None

    def after_write(known: frozenset[t.Term] | None, change: Change) -> frozenset[t.Term] | None:
        written = {quad.graph for quad in change.added if quad.graph}
        if known is None or written <= known:
            return known
        return UNKNOWN if any(isinstance(name, t.Var) for name in written) else known | written

    select = t.Select(where, b.columns([_G]), "DISTINCT", limit=_MOST_NAMES + 1)
    return maintained(question("graph_names", dialect, select, read), after_write)
