"""Renames each variable that has the same name as a different variable in another scope.

{ FILTER(BOUND(?a)) } ?a :p ?b  →  { FILTER(BOUND(?_own1)) } ?a :p ?b

Engines pass values from one side of a join into the other, and may not stop at the scopes that SPARQL sets.
"""

from collections import Counter
from collections.abc import Set
from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import Assignment, in_scope
from rtc_rewriter.syntax.walk import map_children, renamed, walk


def rename_variables(select: t.Select, ctx: Context) -> t.Select:
    return _Renamer(select, ctx).select(select, frozenset())


def _variables(node: t.Node) -> Counter[t.Var]:
    """Counts how often each variable occurs under `node`."""
    found: Counter[t.Var] = Counter()
    for each in walk(node, skip=(t.Values,)):
        found.update(
            each.variables if isinstance(each, t.Values) else [each] if isinstance(each, t.Var) else ()
        )
    return found


class _Renamer:
    """In every method, `outer` has the variables that an enclosing EXISTS or LATERAL may give a value."""

    def __init__(self, root: t.Select, ctx: Context) -> None:
        self._root = root
        self._ctx = ctx
        self._everywhere: Counter[t.Var] | None = None

    def _apart(self, node: Any, reachable: Set[t.Var]) -> Any:
        """Renames the variables of `node` that are not `reachable` from outside, but are named there too."""
        own = {name: count for name, count in _variables(node).items() if name not in reachable}
        if not own or any(isinstance(each, t.Service) for each in walk(node, skip=(t.Triples, t.Values))):
            return node  # The body of a SERVICE is kept as text, so its variables can't be renamed.
        everywhere = self._everywhere = self._everywhere or _variables(self._root)
        names = {name: self._ctx.fresh("own") for name, count in own.items() if count < everywhere[name]}
        everywhere.update({new: own[name] for name, new in names.items()})
        return renamed(node, names)

    def select(self, select: t.Select, outer: frozenset[t.Var]) -> t.Select:
        visible = outer.union(in_scope(select.where), in_scope(select), in_scope(select.values or t.Group()))
        visible = visible.union([key.variable for key in select.group_by if key.variable])
        rest = map_children(replace(select, where=t.Group()), lambda node: self._within(node, visible))
        return replace(rest, where=self._group(select.where, outer))

    def _within(self, node: Any, visible: frozenset[t.Var]) -> Any:
        if isinstance(node, t.Exists):
            return t.Exists(self._group(node.pattern, visible), node.negated)
        return node if isinstance(node, t.Values) else map_children(node, lambda x: self._within(x, visible))

    def _group(self, group: t.Group, outer: frozenset[t.Var], left: frozenset[t.Var] = frozenset()) -> t.Group:
        """`left` has the variables on the left of an OPTIONAL, which the filters in that can read too."""
        block: list[t.Pattern] = []
        before = set(outer)
        filtered: frozenset[t.Var] | None = None
        for element in group.elements:
            if isinstance(element, t.Filter):
                filtered = outer.union(left, in_scope(group)) if filtered is None else filtered
                block.append(self._within(self._apart(element, filtered), filtered))
            else:
                block.append(self._element(element, outer, before))
                before.update(in_scope(element))
        return t.Group(tuple(block))

    def _element(self, element: t.Pattern, outer: frozenset[t.Var], before: set[t.Var]) -> t.Pattern:
        match element:
            case Assignment():
                return element  # The rewriter made this BIND, and it is meant to read its own variable.
            case t.Bind(expression):
                return replace(
                    element, expression=self._within(self._apart(expression, before), frozenset(before))
                )
            case t.Minus(pattern):
                return t.Minus(self._group(self._apart(pattern, before), outer))
            case t.Optional(pattern):
                return t.Optional(self._group(pattern, outer, frozenset(before)))
            case t.Lateral(pattern):
                return t.Lateral(self._group(pattern, frozenset(before)))
            case t.Select():
                return self.select(self._apart(element, outer.union(in_scope(element))), outer)
            case t.Group():
                return self._group(element, outer)
            case t.Union(branches):
                return t.Union(tuple([self._group(branch, outer) for branch in branches]))
            case t.Graph() | t.Compound():
                return replace(element, pattern=self._group(element.pattern, outer))
        return element
