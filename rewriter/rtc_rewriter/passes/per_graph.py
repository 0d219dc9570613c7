"""Makes one pattern give what `GRAPH ?g { P }` gives: the solutions of P in each graph, one graph at a time.

Each `Match` already binds the graph's key, so a join needs nothing more. This pass sees to the other operators:

    OPTIONAL, BIND, an empty group   start from the list of graphs
    MINUS                            does not count the key as a shared variable
    a sub-query                      projects the key, groups by it, and is cut to its LIMIT for each graph
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter import limits
from rtc_rewriter.context import Context
from rtc_rewriter.dataset.virtual import EachGraph, GraphKey, Match
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import questions
from rtc_rewriter.facts.answers import is_sendable
from rtc_rewriter.passes.planning import plan_block
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import aggregates, in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children, walk

_OVER_NO_ROWS = {
    "COUNT": b.integer(0),
    "SUM": b.integer(0),
    "AVG": b.integer(0),
    "GROUP_CONCAT": t.Literal('""'),
    **dict.fromkeys(["MIN", "MAX", "SAMPLE"]),
}
"""Each standard aggregate has this value over no rows. None means unbound."""


def evaluate_per_graph(select: t.Select, ctx: Context) -> t.Select:
    result: t.Select = _visit(select, ctx)
    return result


def _visit(node: Any, ctx: Context) -> Any:
    if isinstance(node, EachGraph):
        return _PerGraph(ctx, node.keys).group(node.pattern)
    if isinstance(node, Match | t.Values | t.Var | t.Iri | t.Literal):
        return node
    return map_children(node, lambda child: _visit(child, ctx))


def _size(pattern: t.Pattern) -> int:
    return sum(isinstance(node, t.Pattern) for node in walk(pattern, skip=(Match, t.Values)))


class _PerGraph:
    """Rewrites the pattern of one `EachGraph`, so that every solution binds `keys`."""

    def __init__(self, ctx: Context, keys: tuple[GraphKey, ...]) -> None:
        self.ctx = ctx
        self.keys = keys
        self.variables = [key.variable for key in keys]

    def _varies(self, node: t.Node) -> bool:
        """Tells whether `node` can give different results in different graphs."""
        for each in walk(node, skip=(Match, t.Values)):
            if isinstance(each, Match | EachGraph):
                keys = each.graph.keys if isinstance(each, Match) else each.keys
                if any(key is own for key in keys for own in self.keys):
                    return True
            elif isinstance(each, t.Call) and each.function in t.VOLATILE:
                return True
        return False

    def _missing_keys(self, block: Block) -> Block:
        """Returns patterns that bind the keys which `block` may leave unbound.

        The innermost key comes first, because its list of names binds the outer keys too.
        """
        bound = surely_bound(t.Group(tuple(block)))
        patterns: Block = []
        for key in reversed(self.keys):
            if key.variable not in bound:
                patterns.append(key.names)
                bound |= surely_bound(key.names)
        return patterns

    def group(self, group: t.Group, must_bind_keys: bool = True) -> t.Group:
        """`must_bind_keys` is false under OPTIONAL, LATERAL or EXISTS, where the keys are bound already."""
        block: Block = []
        for element in group.elements:
            if not self._varies(element):
                block.append(_visit(element, self.ctx))
                continue
            if isinstance(element, t.Optional | t.Minus | t.Lateral | t.Bind):
                block += self._missing_keys(block)
            block += self._element(element, block)
        return t.Group((*block, *(self._missing_keys(block) if must_bind_keys else [])))

    def _element(self, element: t.Pattern, before: Block) -> Block:
        match element:
            case EachGraph():
                return [_visit(element, self.ctx)]
            case t.Group():
                return [self.group(element)]
            case t.Union(branches):
                return [t.Union(tuple([self.group(branch) for branch in branches]))]
            case t.Optional(pattern) | t.Lateral(pattern):
                return [type(element)(self.group(pattern, must_bind_keys=False))]
            case t.Minus(pattern):
                return self._minus(t.Group(tuple(before)), self.group(pattern))
            case t.Select():
                return self._select(element)
            case t.Filter() | t.Bind():
                return [self._expression(element)]
        return [element]

    def _expression(self, node: Any) -> Any:
        if isinstance(node, t.Exists):
            return t.Exists(self.group(node.pattern, must_bind_keys=False), node.negated)
        return node if isinstance(node, t.Values) else map_children(node, self._expression)

    def _minus(self, left: t.Group, right: t.Group) -> Block:
        """MINUS removes a row only if the two sides share a bound variable, and a key must not count as one."""
        shared = [name for name in in_scope(right) if name in in_scope(left) and name not in self.variables]
        if not shared:
            return []
        if not surely_bound(left).intersection(surely_bound(right)).isdisjoint(shared):
            return [t.Minus(right)]
        # A row on the right comes once for each shared variable that it binds, with that variable's flag set.
        flags = tuple([self.ctx.fresh("bound") for _ in shared])
        pairs = list(zip(flags, shared, strict=True))
        choices = t.Values(
            flags, tuple(tuple(b.TRUE if flag is one else None for flag in flags) for one in flags)
        )
        test = b.any_of([b.all_of([b.call("BOUND", flag), b.call("BOUND", name)]) for flag, name in pairs])
        marks: Block = [t.Bind(b.call("BOUND", name), flag) for flag, name in pairs]
        return [*marks, t.Minus(t.Group((right, choices, t.Filter(test))))]

    def _select(self, select: t.Select) -> Block:
        where = self.group(select.where)
        select = map_children(replace(select, where=t.Group()), self._expression)
        assert select.columns is not None
        keys = b.columns(self.variables)
        keyed = replace(select, where=where, columns=select.columns + keys)
        if select.group_by:
            keyed = replace(keyed, group_by=select.group_by + keys)
        elif aggregates(select):
            if select.limit == 0 or select.offset:
                return b.nothing()
            return self._one_row_each(replace(keyed, limit=None, offset=None, order_by=()))
        return [keyed] if select.limit is None and not select.offset else self._sliced(keyed)

    def _one_row_each(self, select: t.Select) -> Block:
        """Adds the row that an aggregate without GROUP BY has for a graph in which nothing matches."""
        self.ctx.spend(_size(select.where))
        unbound = self.ctx.fresh("none")
        asked: list[t.Column] = []

        def over_no_rows(node: Any) -> Any:
            if isinstance(node, t.Aggregate) and node.function in _OVER_NO_ROWS:
                return _OVER_NO_ROWS[node.function] or unbound
            if isinstance(node, t.Aggregate):  # Only the store knows what its own aggregates give.
                asked.append(t.Column(self.ctx.fresh("empty"), node))
                return asked[-1].variable
            return node if isinstance(node, t.Exists | t.Values) else map_children(node, over_no_rows)

        bare = map_children(replace(select, where=t.Group()), over_no_rows)
        matched = b.distinct(self.variables, [select.where])
        unmatched = [*self._missing_keys([]), t.Minus(b.group(matched)), *map(t.Filter, bare.having)]
        if asked:
            unmatched.append(t.Select(b.group(b.nothing()), tuple(asked)))
        empty = replace(bare, where=t.Group(tuple(unmatched)), having=())
        return b.union([[replace(select, group_by=b.columns(self.variables))], [empty]])

    def _sliced(self, select: t.Select) -> Block:
        """Applies LIMIT and OFFSET to each graph: by LATERAL, or else by repeating the sub-query for each."""
        ctx = self.ctx
        graphs = self._missing_keys([])
        if ctx.dialect.lateral:
            each = t.Group((*graphs, t.Lateral(t.Group((select,)))))
            return ctx.dialect.materialized([t.Select(each, b.columns(in_scope(select)))])
        listing = t.Select(t.Group(tuple(plan_block(graphs, ctx))), b.columns(self.variables), "DISTINCT")
        rows = ctx.facts.ask(
            questions.question(
                "graph_list", ctx.dialect, replace(listing, limit=limits.SLICED_GRAPHS + 1), list
            )
        )
        if rows is None or len(rows) > limits.SLICED_GRAPHS:
            raise Refusal(
                "Without LATERAL, a sub-query with LIMIT or OFFSET inside GRAPH ?g is repeated for each graph. "
                f"That takes a store to list them, and the limit is {limits.SLICED_GRAPHS} graphs."
            )
        ctx.spend(len(rows) * _size(select.where))
        names = [tuple([row[variable.name] for variable in self.variables]) for row in rows]
        writable = [name for name in names if all(is_sendable(part, ctx.dialect) for part in name)]
        choices: Block = [t.Values(tuple(self.variables), (name,)) for name in writable]
        # A blank node can't be written, but it can be picked by its place in the store's order.
        others = t.Group((listing, t.Minus(t.Group((t.Values(tuple(self.variables), tuple(writable)),)))))
        order = tuple(map(t.Ordering, self.variables))
        for place in range(len(names) - len(writable)):
            choices.append(
                t.Select(
                    others if writable else t.Group((listing,)),
                    listing.columns,
                    order_by=order,
                    limit=1,
                    offset=place,
                )
            )
        return b.union([replace(select, where=t.Group((choice, select.where)))] for choice in choices)
