"""Computes `p+` over steps that no property path can name, such as the elements of a compound.

The steps are read from the store, and their transitive closure is computed here. Pairs that can be written in a
query go back as VALUES. Blank nodes can't be written, so the store finds the pairs with one again, in a pattern
that is unrolled to the depth that they need.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rtc_rewriter import limits
from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Rows, questions
from rtc_rewriter.facts.answers import is_sendable, lexical
from rtc_rewriter.plans.reachability import Edges, distances, hub_labels
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block

Step = Callable[[t.Term, t.Term], Block]
"""A step builds the pattern that leads from its first term to its second."""
_MOST_PAIRS = 20_000
"""A larger closure is sent as two tables that are joined on hubs, which grow far more slowly than the pairs."""
_MOST_VISITS = 5_000_000
_SHORT = 3


@dataclass(frozen=True)
class _Graph:
    edges: Edges[t.Term]
    first: set[t.Term]
    """The store takes these nodes to be the same term as a start that is a literal or a triple term."""


def closure(
    ctx: Context, step: Step, start: t.Term, end: t.Var, keys: Iterable[t.Var], only: t.Iri | None = None
) -> Block:
    """Matches each pair that is one or more steps apart, once for each value of `keys`.

    `start` is a variable or a constant. With `only`, pairs that end anywhere else may be left out.
    """
    keys = tuple(keys)
    graphs = _read(ctx, step, start, keys)
    ends = (start, end) if isinstance(start, t.Var) else (end,)
    rows: list[tuple[t.Term, ...]] = []
    depth = visits = 0
    sendable = {
        node: is_sendable(node, ctx.dialect)
        for key, graph in graphs.items()
        for node in (*key, *graph.edges, *[node for nodes in graph.edges.values() for node in nodes])
    }
    may_use_hubs = isinstance(start, t.Var) and all(sendable.values())
    for key, graph in graphs.items():
        origins = graph.edges if isinstance(start, t.Var) else graph.first | {start}
        for origin in origins:
            head = (*key, origin) if isinstance(start, t.Var) else key
            whole = all(sendable[term] for term in head)
            for node, distance in distances(graph.edges, origin):
                visits += 1
                if only and node != only:
                    continue
                if whole and sendable[node]:
                    rows.append((*head, node))
                else:
                    depth = max(depth, distance)
            if may_use_hubs and len(rows) > _MOST_PAIRS:
                return _by_hubs(ctx, graphs, (*keys, *ends))
            _check(len(rows) + visits * limits.PATH_ROWS // _MOST_VISITS, depth)
    table: Block = [t.Values((*keys, *ends), tuple(rows))] if rows else b.nothing()
    if depth:
        return b.distinct((*keys, *ends), b.union([table, _unrolled(ctx, step, start, end, keys, depth)]))
    return table


def _check(rows: int, depth: int) -> None:
    if depth > limits.BLANK_DEPTH:
        raise Refusal(
            f"A path reaches or leaves a blank node after more than "
            f"{limits.BLANK_DEPTH} steps, which is the limit."
        )
    if rows > limits.PATH_ROWS:
        raise Refusal(
            f"A path has too many pairs: the limit is {limits.PATH_ROWS:,} rows. Fix one of its ends."
        )


def _read(ctx: Context, step: Step, start: t.Term, keys: tuple[t.Var, ...]) -> dict[tuple[t.Term, ...], _Graph]:
    """Asks the store for every step, and returns a directed graph for each value of `keys`."""
    source, target, first = ctx.fresh("a"), ctx.fresh("b"), ctx.fresh("first")
    columns = b.columns([*keys, source, target])
    if isinstance(start, t.Literal | t.TripleTerm):
        columns += (t.Column(first, b.call("SAMETERM", source, start)),)

    def read(rows: Rows) -> dict[tuple[t.Term, ...], _Graph] | None:
        if len(rows) > limits.PATH_EDGES:
            return None
        graphs: dict[tuple[t.Term, ...], _Graph] = defaultdict(lambda: _Graph({}, set()))
        for row in rows:
            graph = graphs[tuple([row[key.name] for key in keys])]
            graph.edges.setdefault(row[source.name], []).append(row[target.name])
            if first.name in row and lexical(row[first.name]) in ("true", "1"):
                graph.first.add(row[source.name])
        return dict(graphs)

    if not ctx.facts.available:
        raise Refusal(
            "A path with * or + over elements, inferred triples or hidden links has no general form in SPARQL, "
            "and neither has a hierarchy that spans several FROM graphs. It can only be rewritten against a "
            "store, and in an update only in its first operation."
        )
    select = t.Select(b.group(step(source, target)), columns, "DISTINCT", limit=limits.PATH_EDGES + 1)
    graphs = ctx.facts.ask(questions.question("path_steps", ctx.dialect, select, read))
    if graphs is None:
        raise Refusal(f"A path has more than {limits.PATH_EDGES:,} steps to choose from, which is the limit.")
    return graphs


def _by_hubs(ctx: Context, graphs: dict[tuple[t.Term, ...], _Graph], variables: tuple[t.Var, ...]) -> Block:
    """Writes a large closure as the join of a table from nodes to hubs with one from hubs to nodes."""
    hub = ctx.fresh("hub")
    numbers: dict[object, t.Literal] = defaultdict(lambda: b.integer(len(numbers)))
    leaving: list[tuple[t.Term, ...]] = []
    arriving: list[tuple[t.Term, ...]] = []
    for key, graph in graphs.items():
        labels = hub_labels(graph.edges, limits.PATH_ROWS)
        _check(limits.PATH_ROWS + 1 if labels is None else 0, 0)
        assert labels is not None
        leaving += [(*key, node, numbers[key, via]) for node, via in labels[0]]
        arriving += [(numbers[key, via], node) for via, node in labels[1]]
        _check(len(leaving) + len(arriving), 0)
    tables = [
        t.Values((*variables[:-1], hub), tuple(leaving)),
        t.Values((hub, variables[-1]), tuple(arriving)),
    ]
    sides = [
        ctx.dialect.materialized([t.Select(t.Group((table,)), b.columns(table.variables))]) for table in tables
    ]
    return ctx.dialect.materialized(b.distinct(variables, [*sides[0], *sides[1]]))


def _unrolled(
    ctx: Context, step: Step, start: t.Term, end: t.Term, keys: tuple[t.Var, ...], depth: int
) -> Block:
    """Matches from one step up to `depth`.

    The pattern is built by halves, because optimisers take a time that is exponential in its nesting.
    """
    if depth == 1:
        return step(start, end)
    assert isinstance(end, t.Var)
    onward = 1 if depth <= _SHORT else depth // 2
    middle = ctx.fresh("n")
    fixed = (*keys, start) if isinstance(start, t.Var) else keys
    first = _unrolled(ctx, step, start, middle, keys, depth - onward)
    return widen(ctx, first, middle, end, fixed, lambda a, z: _unrolled(ctx, step, a, z, keys, onward))


def widen(
    ctx: Context, block: Block, reached: t.Var, end: t.Var, fixed: tuple[t.Var, ...], step: Step
) -> Block:
    """Binds `end` to the nodes that `block` has reached and those one `step` on. `block` is written once."""
    onward, stay = ctx.fresh("n"), ctx.fresh("stay")
    choice = b.call("IF", stay, reached, b.call("COALESCE", onward, reached))
    body = [b.group(block), t.Optional(b.group(step(reached, onward))), b.values(stay, [b.TRUE, b.FALSE])]
    return ctx.dialect.materialized(b.distinct((*fixed, end), [*body, *b.assign(choice, end)]))
