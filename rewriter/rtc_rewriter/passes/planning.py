"""Replaces each placeholder by the plan that suits the bindings which reach it.

Match(?s :name ?n, links of :c)
→ { SELECT DISTINCT ?s ?n { ?d rtc:subCompoundOf* :c . << ?s :name ?n >> rtc:elementOf ?d } }
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.index import DirectoryEntry, IndexGraph
from rtc_rewriter.dataset.virtual import GraphNames, Match, View
from rtc_rewriter.plans.bindings import Bindings, JoinOrder
from rtc_rewriter.plans.index import plan_entry, plan_pushed_down, with_entries_placed
from rtc_rewriter.plans.join_order import with_subjects_first
from rtc_rewriter.plans.lateral import assigned, comparing
from rtc_rewriter.plans.match import plan_match, plan_names
from rtc_rewriter.plans.substitution import filters_are_local, may_substitute
from rtc_rewriter.plans.view import may_bind_join
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import aggregates, in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children, walk

_FEW_ROWS = 1000
_JOINED = (Match, GraphNames, DirectoryEntry, IndexGraph, t.Values, t.Select, t.Union)
"""A group that has only these elements means the same when they are moved into the group around it."""


def plan_matches(select: t.Select, ctx: Context) -> t.Select:
    return _Planner(ctx).select(select, Bindings())[0]


def plan_block(block: Block, ctx: Context) -> Block:
    """Plans a block by itself, for a pass that must put a finished pattern into a question."""
    return list(_Planner(ctx).group(t.Group(tuple(block)), Bindings()).elements)


class _Planner:
    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx
        self.correlated = False
        """The planner is inside EXISTS or LATERAL, where any variable may have a value from outside."""

    def select(self, select: t.Select, bindings: Bindings) -> tuple[t.Select, Bindings]:
        """Returns the planned query, and the bindings at the end of its WHERE."""
        bindings = Bindings(selective=bindings.selective.intersection(in_scope(select)))
        where = select.where
        simple = all(isinstance(element, Match | t.Filter) for element in where.elements)
        if select.values and simple and len(select.values.rows) <= _FEW_ROWS:
            bindings = Bindings(selective=bindings.selective | surely_bound(select.values))
        # The OFFSET is ignored here, so that all pages of a result have the same plan, and so the same order.
        short = select.limit is not None and select.limit <= _FEW_ROWS
        if short and not (self.correlated or select.order_by or select.group_by or aggregates(select)):
            bindings = replace(bindings, paging=True)
        rest = map_children(replace(select, where=t.Group()), lambda node: self.expression(node, Bindings()))
        where, bindings = self._group(where, bindings)
        return replace(rest, where=where), bindings

    def expression(self, node: Any, bindings: Bindings) -> Any:
        if isinstance(node, t.Exists):
            return t.Exists(self._correlated(node.pattern, bindings), node.negated)
        if isinstance(node, t.Var | t.Iri | t.Literal | t.Values):
            return node
        return map_children(node, lambda child: self.expression(child, bindings))

    def _correlated(self, group: t.Group, bindings: Bindings) -> t.Group:
        before, self.correlated = self.correlated, True
        inner = Bindings(selective=bindings.known, given=bindings.given | bindings.bound)
        planned = self.group(group, inner, outer=bindings.bound)
        self.correlated = before
        return planned

    def group(
        self, group: t.Group, bindings: Bindings, outer: frozenset[t.Var] = frozenset(), optional: bool = False
    ) -> t.Group:
        return self._group(group, bindings, outer, optional)[0]

    def _group(
        self, group: t.Group, bindings: Bindings, outer: frozenset[t.Var] = frozenset(), optional: bool = False
    ) -> tuple[t.Group, Bindings]:
        """Plans the elements from left to right. EXISTS or LATERAL gives the variables `outer` a value here."""
        elements = _flatten(group.elements)
        if not bindings.selective:
            elements = with_subjects_first(elements)
        block: Block = []
        for element in with_entries_placed(elements, bindings.known | outer):
            patterns: Block = []
            if isinstance(element, DirectoryEntry):
                patterns, bindings = plan_entry(self.ctx, element, elements, bindings)
            elif isinstance(element, IndexGraph):
                patterns, bindings = plan_pushed_down(self.ctx, element, bindings)
            elif isinstance(element, Match):
                ground = outer.union(bindings.bound).issuperset(element.binds())
                planned = plan_match(self.ctx, element, bindings.binding(set(outer)) if ground else bindings)
                patterns = planned.block
                if not (self.correlated or planned.scans):
                    bindings = bindings.driven_by(patterns)
                bindings = bindings.after_matching(element.triples, element.graph.variables)
            elif isinstance(element, t.Group | t.Union):
                patterns, bindings = self._branches(element, bindings)
            elif isinstance(element, t.Select):
                passed = bindings if self.ctx.dialect.bind_joins_subqueries else Bindings()
                select, inner = self.select(element, passed)
                patterns = [select]
                bindings = bindings.binding(inner.selective & surely_bound(element), selective=True)
            elif not isinstance(element, t.Filter):
                patterns = self._element(element, bindings)
            is_table = isinstance(element, t.Values | t.Select)
            if is_table and _is_small_and_deterministic(patterns[-1]) and not self.correlated:
                bindings = bindings.driven_by(patterns[-1:])
            block += patterns
            bindings = bindings.binding(surely_bound(element), _has_few_rows(element), in_scope(element))
            bindings = bindings.ordered_by(patterns)
        visible = in_scope(t.Group(tuple(elements)))
        for element in elements:
            if isinstance(element, t.Filter):
                as_join = None if optional or self.correlated else self._as_join(element, bindings, visible)
                block += as_join or [self.expression(element, bindings)]
        return t.Group(tuple(block)), bindings

    def _branches(self, element: t.Group | t.Union, bindings: Bindings) -> tuple[Block, Bindings]:
        """Plans a nested group or a UNION. A variable has few values after it if it has in every branch."""
        branches = element.branches if isinstance(element, t.Union) else (element,)
        bind_joined = all(self._suits_bind_join(branch, bindings) for branch in branches)
        if bind_joined:
            inner = bindings.substituted()
        else:
            inner = self._nested(bindings) if isinstance(element, t.Union) else bindings.inside()
        groups, ends = zip(*[self._group(branch, inner) for branch in branches], strict=True)
        block: Block = [t.Union(groups) if isinstance(element, t.Union) else groups[0]]
        few = surely_bound(element).intersection(*[end.selective for end in ends])
        after = bindings.binding(few, selective=True)
        if any(end.order is not JoinOrder.FREE for end in ends):
            after = replace(after, order=max(after.order, *[end.order for end in ends]))
        return (bindings.bind_join(self.ctx, block) if bind_joined else block), after

    def _suits_bind_join(self, group: t.Group, bindings: Bindings) -> bool:
        """Tells whether to have a nested pattern looked up for each of the few rows so far."""
        if not self.ctx.dialect.needs_lateral or self.correlated or not filters_are_local(group):
            return False
        if (bindings.selective & bindings.bound).isdisjoint(surely_bound(group)):
            return False
        return all(self._may_look_up(element, bindings) for element in _flatten(group.elements))

    def _may_look_up(self, element: t.Pattern, bindings: Bindings) -> bool:
        if isinstance(element, Match):
            source, *others = element.graph.sources or (None,)
            if source is None or others or len(source.place.graphs) > 1:
                return False
            if isinstance(source, View):
                return may_bind_join(self.ctx, list(element.triples), bindings)
            return source.names in bindings.selective & bindings.bound or not self._scans(element, bindings)
        if isinstance(element, IndexGraph):
            return may_substitute(element.pattern, bindings.bound | bindings.maybe_bound)
        if type(element) is t.Group:
            return self._suits_bind_join(element, bindings)
        return isinstance(element, DirectoryEntry | t.Values | t.Filter)

    def _element(self, element: t.Pattern, bindings: Bindings) -> Block:
        match element:
            case GraphNames():
                return plan_names(self.ctx, element, bindings, self.correlated)
            case t.Optional(pattern):
                return self._optional(pattern, bindings)
            case t.Minus(pattern):
                return [t.Minus(self.group(pattern, Bindings()))]
            case t.Lateral(pattern):
                body = self._correlated(pattern, bindings)
                return [t.Lateral(comparing(self.ctx, body, bindings.bound & assigned(body)))]
            case t.Bind():
                return [self.expression(element, bindings)]
        return [element]

    def _nested(self, bindings: Bindings) -> Bindings:
        """Returns the bindings inside a UNION or an OPTIONAL, to which only some engines pass any."""
        return Bindings() if self.ctx.dialect.needs_lateral and not self.correlated else bindings.inside()

    def _optional(self, pattern: t.Group, bindings: Bindings) -> Block:
        """Asks for a bind join where the optional pattern can be looked up for each row."""
        elements = _flatten(pattern.elements)
        matches = [element for element in elements if not isinstance(element, t.Filter)]
        only = matches[0] if len(matches) == 1 and self.ctx.dialect.needs_lateral else None
        if (
            isinstance(only, Match)
            and not bindings.few_rows.isdisjoint(only.binds())
            and not self._scans(only, bindings)
        ) or self._suits_bind_join(pattern, bindings):
            planned = self.group(pattern, bindings.substituted(), optional=True)
            return bindings.bind_join(self.ctx, [t.Optional(planned)])
        return [t.Optional(self.group(pattern, self._nested(bindings), optional=True))]

    def _scans(self, match: Match, bindings: Bindings) -> bool:
        """Tells whether `match` would read whole compounds, even with these bindings."""
        noted = len(self.ctx.notes)
        scans = plan_match(self.ctx, match, bindings.inside()).scans
        del self.ctx.notes[noted:]
        return scans

    def _as_join(self, condition: t.Filter, bindings: Bindings, visible: dict[t.Var, None]) -> Block | None:
        """Turns an EXISTS that would read a compound for each row into a semi-join or an anti-join."""
        test = condition.condition
        if not isinstance(test, t.Exists):
            return None
        elements = _flatten(test.pattern.elements)
        if len(elements) != 1 or not isinstance(match := elements[0], Match):
            return None
        shared = [variable for variable in match.binds() if variable in visible]
        if not shared or not bindings.bound.issuperset(shared):
            return None
        if len(shared) == len(match.binds()) and not self.ctx.keeps_values:
            return None  # Each row gives the whole triple, which can be looked up.
        if not self._scans(match, Bindings(selective=bindings.known)):
            return None
        if match.graph.keys and (seed := bindings.seed(match.graph.keys[-1].variable)):
            match = Match(match.triples, replace(match.graph, distant_seed=tuple(seed)))
        block = b.distinct(shared, plan_match(self.ctx, match, Bindings()).block)
        return [t.Minus(b.group(block))] if test.negated else self.ctx.dialect.materialized(block)


def _flatten(elements: tuple[t.Pattern, ...]) -> list[t.Pattern]:
    """Opens the groups that only join, so that bindings reach into them, and merges neighbouring matches."""
    flat: list[t.Pattern] = []
    filters: list[t.Pattern] = []
    for element in elements:
        inner = _flatten(element.elements) if type(element) is t.Group else [element]
        joined = (*_JOINED, t.Group) if inner and isinstance(inner[0], DirectoryEntry) else _JOINED
        if type(element) is t.Group and not all(isinstance(each, joined) for each in inner):
            inner = [element]
        for each in inner:
            last = flat[-1] if flat else None
            if isinstance(each, t.Filter):
                filters.append(each)
            elif isinstance(each, Match) and isinstance(last, Match) and last.graph is each.graph:
                flat[-1] = Match(last.triples + each.triples, last.graph)
            else:
                flat.append(each)
    return flat + filters


def _is_small_and_deterministic(element: t.Pattern) -> bool:
    """Tells whether `element` has few rows, and the same ones each time, so that a seed may repeat it."""
    nodes = list(walk(element, skip=(t.Triples, t.Values)))
    cut = any(isinstance(x, t.Select) and (x.limit is not None or x.offset) for x in nodes)
    return (
        _has_few_rows(element)
        and not cut
        and not any(isinstance(x, t.Call | t.Aggregate | t.Service) for x in nodes)
    )


def _has_few_rows(element: t.Pattern) -> bool:
    if isinstance(element, t.Group):
        return bool(element.elements) and _has_few_rows(element.elements[0])
    if isinstance(element, t.Union):
        return all(map(_has_few_rows, element.branches))
    if isinstance(element, t.Triples):
        return len(element.triples) == 1 and b.is_ground(element.triples[0].subject)
    if isinstance(element, t.Select):
        return (element.limit is not None and element.limit <= _FEW_ROWS) or _has_few_rows(element.where)
    return isinstance(element, t.Bind) or (isinstance(element, t.Values) and len(element.rows) <= _FEW_ROWS)
