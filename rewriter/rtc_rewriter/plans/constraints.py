"""Finds the patterns that a solution must join with to be of any use, which say what its variables can be.

In `GRAPH :log { :commit :adds ?c } GRAPH ?c { P }`, a match of P is of no use unless `:commit :adds ?c` holds.
Such a constraint is one column of a VALUES, a `Match` of one triple in a graph that is not a variable, or a
filter that compares one variable with a constant.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from rtc_rewriter.dataset.reads import Read
from rtc_rewriter.dataset.virtual import ActiveGraph, Match
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import aggregates, in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk

Constraint: TypeAlias = t.Values | Match | t.Filter
_LONGEST_CHAIN = 4


def constraints_in(group: t.Group, graph: ActiveGraph) -> Iterator[Constraint]:
    """Yields the constraints that every solution of `group` meets. Its active graph is `graph`."""
    for element in group.elements:
        if isinstance(element, t.Values):
            for position, variable in enumerate(element.variables):
                cells = dict.fromkeys(cell for row in element.rows if (cell := row[position]))
                if variable in surely_bound(element):
                    yield b.values(variable, cells)
        elif isinstance(element, t.Triples) and len(graph.sources) == 1 and not (graph.keys or graph.merged):
            for triple in element.triples:
                ends = (type(triple.subject), type(triple.object))
                if isinstance(triple.predicate, t.Iri) and t.TripleTerm not in ends:
                    yield Match((triple,), graph)
        elif isinstance(element, t.Filter):
            yield from _comparisons(element.condition, group)
        elif isinstance(element, t.Group):
            yield from constraints_in(element, graph)
        elif isinstance(element, Read) and len(element.paths) == 1:
            yield from constraints_in(element.paths[0].pattern, element.paths[0].graph)


def _comparisons(condition: t.Expression, group: t.Group) -> Iterator[Constraint]:
    """Yields the constraints that follow from one filter of `group`."""
    match condition:
        case t.Operation(operands, operators) if operators[0] == "&&":
            for operand in operands:
                yield from _comparisons(operand, group)
        case t.Operation((t.Var() as variable, t.Iri() as name), ("=",)) | t.Call(
            "SAMETERM", (t.Var() as variable, t.Iri() as name)
        ) if variable in surely_bound(group):
            yield b.values(variable, [name])
        case t.In(t.Var() as variable, options, False) if variable in surely_bound(group):
            names = [each for each in options if isinstance(each, t.Iri)]
            if names and len(names) == len(options):
                yield b.values(variable, dict.fromkeys(names))
        case t.Operation((t.Var() as variable, t.Literal()), ("=" | "<" | "<=" | ">" | ">=",)):
            if variable in surely_bound(group):
                yield t.Filter(condition)


def passed_through(select: t.Select, variable: t.Var) -> bool:
    """Tells whether a test of `variable` gives the same rows before the grouping of `select` as after it."""
    if select.group_by:
        return t.Column(variable) in select.group_by
    # A function that is named by an IRI may be one of the store's own aggregates.
    nodes = walk((*(select.columns or ()), *select.having, *select.order_by), skip=(t.Exists,))
    may_aggregate = any(isinstance(x, t.Call) and isinstance(x.function, t.Iri) for x in nodes)
    return not (may_aggregate or aggregates(select))


def chain_to_constant(variable: t.Var, constraints: Sequence[Constraint]) -> list[Constraint]:
    """Returns the shortest chain of constraints that leads from a constant to `variable`, or an empty list.

    A chain that begins with a triple and its filters is the last choice, as the store reads all such triples.
    """
    chains: list[tuple[t.Var, list[Constraint]]] = [(variable, [])]
    seen = {variable}
    filtered: list[Constraint] = []
    for end, chain in chains:
        tests = [x for x in constraints if isinstance(x, t.Filter) and end in mentioned(x)]
        if chain and tests and not filtered:
            filtered = [chain[0], *tests, *chain[1:]]
        for each in constraints:
            if end not in in_scope(each) or each in chain or (chain and not _is_node(end, each, chain[0])):
                continue
            others = [other for other in in_scope(each) if other != end]
            if not others and _is_selective(each):
                return [each, *chain]
            if others and others[0] not in seen and len(chain) + 1 < _LONGEST_CHAIN:
                seen.add(others[0])
                chains.append((others[0], [each, *chain]))
    return filtered


def _is_node(variable: t.Var, *joined: Constraint) -> bool:
    """Tells whether `variable` is a subject. A join on a literal would depend on how the store spells it."""
    return any(isinstance(each, Match) and each.triples[0].subject == variable for each in joined)


def _is_selective(constraint: Constraint) -> bool:
    """Tells whether a constraint with one variable is likely to leave it few values, which a type is not."""
    if not isinstance(constraint, Match):
        return True
    (triple,) = constraint.triples
    return b.is_ground(triple.subject) or (b.is_ground(triple.object) and triple.predicate != v.TYPE)
