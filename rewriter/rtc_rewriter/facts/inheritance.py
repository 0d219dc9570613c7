"""Defines the questions that tell which statements a sub-compound may inherit from its ancestors.

If no parent compound has a `dct:creator`, then `?x dct:creator ?who` can match no inherited triple, and the
pattern needs no rewriting for inheritance. No question here takes longer on a store with more elements.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rtc_rewriter.dataset.stored import Storage
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Question, Rows
from rtc_rewriter.facts.answers import ENCODED_TRIPLE
from rtc_rewriter.facts.changes import Change, Quad, may_contain, may_equal, quads_in
from rtc_rewriter.facts.questions import FACT, cached, maintained, matching_labels, question, storage_for
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

_P, _O, _C, _D, _E, _X = (t.Var(name) for name in "pocdex")
_MOST_PARENTS = 5000


@dataclass(frozen=True)
class Annotations:
    """Summarises the statements about parent compounds, which are the ones that can be inherited."""

    predicates: frozenset[t.Term]
    types: frozenset[t.Term]
    complete: bool
    """If false, some parents were skipped, because reading their statements would read all their elements."""
    parents: frozenset[t.Term] | None
    """These are the IRIs of the parents. A write about any other subject leaves the answer valid.

    The value is None if a short list of IRIs is not enough to rule a subject out.
    """


def parent_compounds(storage: Storage) -> Block:
    """Binds `?c` to each compound that has a sub-compound.

    Without the LIMIT, Oxigraph would push a filter on `?c` into the sub-query, and evaluate it for every
    sub-compound.
    """
    links = b.group(storage.triple(_D, v.SUB_COMPOUND_OF, _C))
    limit = b.ALL_ROWS if storage.dialect.pushes_filters_into_subqueries else None
    return [t.Select(links, b.columns([*storage.place.variables, _C]), "DISTINCT", limit=limit)]


@cached
def annotations(dialect: Dialect, place: Place) -> Question[Annotations]:
    """Asks for the predicates and types that the parent compounds have."""
    storage = storage_for(dialect, place)
    bulky = b.union(storage.triple(_C, predicate, _X) for predicate in (v.ELEMENTS, v.REIFIES))
    keys = [*place.variables, _C]
    small = b.distinct(keys, [*parent_compounds(storage), b.exists(bulky, negated=True)])
    kind = b.call("IF", b.all_of([t.Operation((_P, v.TYPE), ("=",)), b.call("ISIRI", _O)]), _O, _P)
    statements = [*storage.chain(small, storage.triple(_C, _P, _O)), t.Bind(kind, t.Var("type"))]
    skipped = matching_labels({"bulky": [*parent_compounds(storage), b.exists(bulky)]})
    columns = b.columns([_P, t.Var("type"), FACT, _E])
    select = t.Select(b.group(b.union([statements, [skipped], _listed_parents(storage)])), columns, "DISTINCT")

    def read(rows: Rows) -> Annotations:
        found = [row for row in rows if "p" in row]
        return Annotations(
            predicates=frozenset(row["p"] for row in found),
            types=frozenset(row["type"] for row in found if row["p"] == v.TYPE),
            complete=not any("fact" in row for row in rows),
            parents=_parents_in(rows, place),
        )

    def after_write(known: Annotations, change: Change) -> Any:
        def is_new(quad: Quad) -> bool:
            return (
                quad.value not in known.types
                if quad.predicate == v.TYPE
                else quad.predicate not in known.predicates
            )

        return UNKNOWN if _may_annotate(known.parents, quads_in(change.added, place), is_new) else known

    return maintained(question("annotations", dialect, select, read), after_write)


def _listed_parents(storage: Storage) -> Block:
    return [t.Select(b.group(parent_compounds(storage)), (t.Column(_E, _C),), limit=_MOST_PARENTS)]


def _parents_in(rows: Rows, place: Place) -> frozenset[t.Term] | None:
    """Reads the rows of `_listed_parents`, and returns the value for `Annotations.parents`."""
    parents = [row["e"] for row in rows if "e" in row]
    named = frozenset(x for x in parents if isinstance(x, t.Iri) and not x.value.startswith(ENCODED_TRIPLE))
    others = [x for x in parents if x not in named and not isinstance(x, t.BlankNode)]
    return None if others or place.variables or len(parents) >= _MOST_PARENTS else named


def _may_annotate(
    parents: frozenset[t.Term] | None, added: list[Quad], matters: Callable[[Quad], bool]
) -> bool:
    """Tells whether the `added` quads may make a new parent, or give an old one a statement that `matters`."""
    for quad in added:
        if may_equal(quad.predicate, v.SUB_COMPOUND_OF) and quad.value not in (parents or ()):
            return True
        listed = parents is None or isinstance(quad.subject, t.Var) or quad.subject in parents
        if listed and not isinstance(quad.subject, t.BlankNode) and matters(quad):
            return True
    return False


@dataclass(frozen=True)
class Inheritable:
    found: bool
    """If true, some parent compound may have the statement."""
    parents: frozenset[t.Term] | None
    """These are the IRIs of the parents, as in `Annotations.parents`."""


@cached
def inheritable(
    dialect: Dialect, place: Place, predicate: t.Iri | None, value: t.Term | None
) -> Question[Inheritable]:
    """Asks whether some parent compound has this predicate and value. None matches any term."""
    storage = storage_for(dialect, place)
    match = matching_labels(
        {"match": [*parent_compounds(storage), b.exists(storage.triple(_C, predicate or _P, value or _O))]}
    )
    select = t.Select(b.group(b.union([[match], _listed_parents(storage)])), b.columns([FACT, _E]))

    def read(rows: Rows) -> Inheritable:
        return Inheritable(any("fact" in row for row in rows), _parents_in(rows, place))

    def after_write(known: Inheritable, change: Change) -> Any:
        added = quads_in(change.added, place)
        lost = not known.found and _may_annotate(
            known.parents, added, lambda x: may_contain([x], None, predicate, value)
        )
        return UNKNOWN if lost else known

    return maintained(question("inheritable", dialect, select, read), after_write)
