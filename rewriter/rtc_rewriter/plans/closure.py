"""`p+` over steps that no property path can name.

The steps are read from the store and closed here. Pairs that can be written go back as VALUES. Blank nodes
can't, so pairs with one are found again by the store, in a pattern unrolled to the depth that they need.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rtc_rewriter import build as b
from rtc_rewriter import limits
from rtc_rewriter.build import Block
from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Rows, questions
from rtc_rewriter.facts.answers import is_sendable, lexical
from rtc_rewriter.plans.reachability import Edges, distances, hub_labels
from rtc_rewriter.syntax import tree as t

Step = Callable[[t.Term, t.Term], Block]
_MOST_PAIRS = 20_000
"""Above this, a closure is sent as two tables joined on hubs, which grow far more slowly."""
_MOST_VISITS = 5_000_000


@dataclass(frozen=True)
class _Graph:
    edges: Edges[t.Term]
    first: set[t.Term]
    """The node that the store takes the start to be, where that is a literal or a triple term."""


def closure(
    ctx: Context, step: Step, start: t.Term, end: t.Var, keys: Iterable[t.Var], probe: Step | None = None
) -> Block:
    """One or more steps from `start`, a variable or a constant, to `end`, for each value of `keys`: a set.

    `probe` may leave out the steps that `start` can't reach.
    """
    keys = tuple(keys)
    graphs = _read(ctx, probe or step, start, keys)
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
    return table if rows and (keys or ends) else b.nothing()


def _check(rows: int, depth: int) -> None:
    if depth > limits.BLANK_DEPTH:
        raise Refusal(
            f"A path reaches or leaves a blank node after more than {limits.BLANK_DEPTH} steps, which is the limit."
        )
    if rows > limits.PATH_ROWS:
        raise Refusal(
            f"A path has too many pairs: the limit is {limits.PATH_ROWS:,} rows. Fix one of its ends."
        )


def _read(ctx: Context, step: Step, start: t.Term, keys: tuple[t.Var, ...]) -> dict[tuple[t.Term, ...], _Graph]:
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
            "A path with * or + over elements or inferred triples has no general form in SPARQL, and neither "
            "has a hierarchy that spans several FROM graphs. It can only be rewritten against a store, and in "
            "an update only before the first operation that changes compounds."
        )
    select = t.Select(b.group(step(source, target)), columns, "DISTINCT", limit=limits.PATH_EDGES + 1)
    graphs = ctx.facts.ask(questions.question(ctx.dialect, select, read))
    if graphs is None:
        raise Refusal(f"A path has more than {limits.PATH_EDGES:,} steps to choose from, which is the limit.")
    return graphs


def _by_hubs(ctx: Context, graphs: dict[tuple[t.Term, ...], _Graph], variables: tuple[t.Var, ...]) -> Block:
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
    sides = [b.once(ctx.dialect, [t.Select(t.Group((table,)), b.columns(table.variables))]) for table in tables]
    return b.once(ctx.dialect, b.distinct(variables, [*sides[0], *sides[1]]))


def _unrolled(
    ctx: Context, step: Step, start: t.Term, end: t.Var, keys: tuple[t.Var, ...], depth: int
) -> Block:
    fixed = (*keys, start) if isinstance(start, t.Var) else keys
    reached = ctx.fresh("n")
    block = b.distinct((*fixed, reached), step(start, reached))
    for _ in range(depth - 1):
        block, reached = widen(ctx, block, reached, fixed, step)
    return [*block, *b.assign(reached, end)]


def widen(
    ctx: Context, block: Block, reached: t.Var, fixed: tuple[t.Var, ...], step: Step
) -> tuple[Block, t.Var]:
    """The nodes that `block` has reached, and those one step on. `block` stands in the result only once."""
    onward, stay, either = ctx.fresh("n"), ctx.fresh("stay"), ctx.fresh("n")
    choice = b.call("IF", stay, reached, b.call("COALESCE", onward, reached))
    body = [*block, t.Optional(b.group(step(reached, onward))), b.values(stay, [b.TRUE, b.FALSE])]
    return b.once(ctx.dialect, b.distinct((*fixed, either), [*body, t.Bind(choice, either)])), either
