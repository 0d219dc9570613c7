"""Defines the questions of `rtc-proxy check`. The searches for likely mistakes read the whole home graph."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from rtc_rewriter.dataset.by_value import by_value, is_asserted
from rtc_rewriter.dataset.stored import MARKING, MEMBERSHIP, Forms, stored_graph
from rtc_rewriter.dataset.virtual import home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question, Rows, costly, questions
from rtc_rewriter.facts.answers import lexical
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

EXAMPLES = 10
_RULESET = t.Iri("http://www.ontotext.com/owlim/system#currentRuleset")
_S, _P, _O, _C, _E, _X = (t.Var(name) for name in "spocex")
_TRIPLE = t.TripleTerm(_S, _P, _O)


@dataclass(frozen=True)
class Probe:
    """Holds one line of the report: its label, a question for the count, and one for the first examples."""

    what: str
    count: Question[int]
    examples: Question[Rows]
    cure: str | None = None


def _probe(dialect: Dialect, what: str, variables: list[t.Var], block: Block, cure: str | None = None) -> Probe:
    select = t.Select(b.group(block), b.columns(variables), "DISTINCT")
    first = replace(select, order_by=tuple(map(t.Ordering, variables)), limit=EXAMPLES)
    return Probe(
        what,
        questions.count("finding_count", dialect, [select], b.ALL_ROWS),
        questions.question("finding_examples", dialect, first, list),
        cure,
    )


def inventory(dialect: Dialect, forms: Forms, keeps_values: bool) -> list[Probe]:
    """Returns the probes that count the compounds and elements of the home graph."""
    storage = questions.storage_for(dialect, home_of(dialect), forms)
    compounds, elements = b.distinct([_C], storage.compound(_C)), costly.elements(storage)
    unasserted = b.exists(storage.triple(_S, _P, _O), negated=True)
    if keeps_values:
        elements = [
            t.Group(tuple(by_value(storage, _TRIPLE, partial(costly.elements, storage), _E, t.Var("d"))))
        ]
        unasserted = t.Filter(b.negate(is_asserted(storage, _TRIPLE)))
    return [
        _probe(dialect, "compounds", [_C], compounds),
        _probe(
            dialect,
            "top-level compounds",
            [_C],
            [*compounds, b.exists(storage.triple(_C, v.SUB_COMPOUND_OF, _X), negated=True)],
        ),
        _probe(dialect, "elements", [_S, _P, _O], elements),
        _probe(dialect, "unasserted elements", [_S, _P, _O], [*elements, unasserted]),
    ]


def mistakes(dialect: Dialect, forms: Forms) -> list[Probe]:
    """Returns the probes for data that the proxy accepts, but that its author probably didn't intend."""
    storage = questions.storage_for(dialect, home_of(dialect), forms)
    no_triple = [
        *storage.links(_E, _C, MEMBERSHIP),
        b.exists(storage.named(_E, _TRIPLE, _TRIPLE), negated=True),
    ]
    if dialect.triple_terms:
        no_triple.append(t.Filter(b.negate(b.call(dialect.function("ISTRIPLE"), _E))))
    ends = b.union([storage.links(_E, _C), storage.triple(_E, v.SUB_COMPOUND_OF, _C)])
    children = b.distinct([_C], storage.triple(_C, v.SUB_COMPOUND_OF, _X))
    graphs = b.distinct([_C], stored_graph(dialect, _C, storage.fresh, listing=True))
    twice = t.Operation((t.Aggregate("COUNT", None), b.integer(1)), (">",))
    naming = b.distinct([_E, _S, _P, _O], storage.named(_E, _TRIPLE, _TRIPLE))
    several = t.Select(b.group(naming), b.columns([_E]), group_by=b.columns([_E]), having=(twice,))
    cycle = [*storage.chain(children, storage.below(_C, _X)), b.same(_C, _X)]
    return [
        _probe(dialect, "compounds on a cycle of rtc:subCompoundOf", [_C], cycle),
        _probe(dialect, "links to something that is no triple", [_C, _E], no_triple),
        _probe(
            dialect,
            "links to something that can't be a compound",
            [_E, _C],
            [*ends, t.Filter(b.negate(b.is_resource(_C)))],
        ),
        _probe(
            dialect,
            "names that are both a graph and a compound",
            [_C],
            [*graphs, b.exists(storage.compound(_C))],
            "Each shows the triples of both. `rtc-proxy migrate` makes it one or the other.",
        ),
        _probe(
            dialect,
            "names for several triples that are not compounds",
            [_E],
            [several, b.exists(storage.compound(_E), negated=True)],
        ),
    ]


def named_graphs(dialect: Dialect) -> Question[int]:
    """Counts the stored graphs other than the home graph."""
    listed = stored_graph(dialect, _C, questions.storage_for(dialect, home_of(dialect)).fresh, listing=True)
    others = [t.Filter(b.negate(b.call("SAMETERM", _C, dialect.home)))] if dialect.home else []
    return _probe(dialect, "named graphs", [_C], [*listed, *others]).count


def filled_graphs_among(dialect: Dialect, names: Iterable[t.Iri]) -> Question[list[t.Term]]:
    """Asks for the first few of `names` that are stored graphs with triples."""
    filled = b.exists([t.Graph(_C, t.Group((t.Triples((t.Triple(_S, _P, _O),)),)))])
    select = t.Select(b.group([b.values(_C, names), filled]), b.columns([_C]), limit=EXAMPLES)
    return questions.question("filled_graphs", dialect, select, lambda rows: [row["c"] for row in rows])


def graphs_with_compounds(dialect: Dialect, most: int) -> Question[list[t.Term]]:
    """Asks for the named graphs that hold compounds, other than the home graph, and stops at `most`."""
    storage = questions.storage_for(dialect, questions.ANY_GRAPH)
    (graph,) = storage.place.variables
    marks = b.union([storage.triple(_S, v.TYPE, v.COMPOUND), *[storage.triple(_S, x, _O) for x in MARKING]])
    others = [t.Filter(b.negate(b.call("SAMETERM", graph, dialect.home)))] if dialect.home else []
    if dialect.lateral:
        # One match settles a graph, so each is tried by itself, and no graph's links are all read.
        graphs = t.Group(tuple(stored_graph(dialect, graph, storage.fresh, listing=True)))
        marks = b.in_turn([graphs], [t.Select(b.group(marks), b.columns([graph]), limit=1)])
    select = t.Select(t.Group((*marks, *others)), b.columns([graph]), "DISTINCT", limit=most)
    return questions.question(
        "graphs_with_compounds", dialect, select, lambda rows: sorted((x[graph.name] for x in rows), key=repr)
    )


def dependencies(dialect: Dialect, forms: Forms) -> Question[Rows]:
    """Asks for each pair of reifiers where the triple of `?e` has `?x` as its subject or object."""
    storage = questions.storage_for(dialect, home_of(dialect), forms)
    other = t.TripleTerm(*[storage.fresh("x") for _ in range(3)])
    branches = [
        [
            t.Group((*storage.named(_E, _TRIPLE, _TRIPLE), t.Bind(end, _X))),
            b.exists(storage.named(_X, other, other)),
        ]
        for end in (_S, _O)
    ]
    return questions.question(
        "dependencies", dialect, t.Select(b.group(b.union(branches)), b.columns([_E, _X]), "DISTINCT"), list
    )


@questions.cached
def ruleset(dialect: Dialect) -> Question[str | None]:
    """Asks for the name of GraphDB's current ruleset. GraphDB leaves the pattern's subject unbound."""
    select = t.Select(b.group([t.Triples((t.Triple(_S, _RULESET, _O),))]), b.columns([_O]))
    asked = questions.question("ruleset", dialect, select, lambda rows: lexical(rows[0]["o"]) if rows else None)
    return questions.maintained(asked, lambda known, _: known)


def respells(dialect: Dialect) -> Question[bool]:
    """Asks whether the engine normalises a literal, such as 1.50, as soon as it has read it from a query."""
    changed = t.Operation((b.call("STR", _O), t.Literal('"1.50"')), ("!=",))
    return questions.any_match("respells", dialect, [b.values(_O, [t.Literal("1.50")]), t.Filter(changed)])
