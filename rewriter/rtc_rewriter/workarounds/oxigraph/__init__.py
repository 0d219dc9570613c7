"""Workarounds for Oxigraph."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import aggregates, in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children, walk
from rtc_rewriter.workarounds.common import Fresh, has_select
from rtc_rewriter.workarounds.oxigraph.optional import unfed


class Workarounds:
    """When the values that reach `<<( ?s ?p ?o )>>` make no valid triple, Oxigraph fails, or finds a match.

    The plans see to variables that they know to have a value. This tests the others first, which works because
    Oxigraph shows a FILTER the values from outside its group.
    """

    def __init__(self, select: t.Select, old: bool) -> None:
        self._select = select
        self._old = old

    @cached_property
    def _uncertain(self) -> set[t.Var]:
        found: set[t.Var] = set()
        for node in walk(self._select, skip=(t.Triples,)):
            if isinstance(node, t.Optional):
                found.update(in_scope(node.pattern))
            elif isinstance(node, t.Union | t.Values | t.Bind | t.Select):
                found |= in_scope(node).keys() - surely_bound(node)
        return found

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        if self._old and isinstance(node, t.Select) and aggregates(node) and not node.group_by:
            # 0.4 loses an aggregate's one row if it can tell beforehand that nothing matches.
            node = replace(node, where=_or_nothing(node.where))
        if self._old and parent and isinstance(node, t.Select) and node.limit is None:
            # 0.4 moves a FILTER into a sub-query that can't see its variables, unless that has a LIMIT.
            return replace(node, limit=b.ALL_ROWS)
        if self._old and isinstance(node, t.Lateral) and has_select(node.pattern):
            # Afterwards, 0.4 takes each variable that the sub-query doesn't show for one that is never bound.
            return t.Lateral(_or_nothing(node.pattern))
        if isinstance(node, t.Exists):
            return t.Exists(self._guarded_within(node.pattern), node.negated)
        if isinstance(node, t.Group):
            node = unfed(node, fresh)
        return self._guarded(node, lambda part: part in self._uncertain)

    def _guarded_within(self, node: Any) -> Any:
        """Under EXISTS any variable may get a value from outside. An inner EXISTS has its guards already."""
        if isinstance(node, t.Exists | t.Triples | t.Values):
            return node
        return self._guarded(map_children(node, self._guarded_within), lambda part: part not in self._uncertain)

    def _guarded(self, node: Any, wanted: Callable[[t.Var], bool]) -> Any:
        if not isinstance(node, t.Group):
            return node
        return t.Group(tuple([_guarded(element, wanted, self._old) for element in node.elements]))


def _or_nothing(group: t.Group) -> t.Group:
    return t.Group((t.Union((group, b.group(b.nothing()))),))


def _guarded(element: t.Pattern, wanted: Callable[[t.Var], bool], old: bool) -> t.Pattern:
    tests: list[t.Expression] = []
    for term in walk(element) if isinstance(element, t.Triples) else ():
        if not isinstance(term, t.TripleTerm):
            continue
        if isinstance(term.subject, t.Var) and wanted(term.subject):
            quoted = [b.call("ISTRIPLE", term.subject)] * old
            tests.append(b.any_of([b.is_resource(term.subject), *quoted]))
        if isinstance(term.predicate, t.Var) and wanted(term.predicate):
            tests.append(b.call("ISIRI", term.predicate))
    filters = b.group([t.Filter(b.call("COALESCE", test, b.TRUE)) for test in tests])
    return t.Group((filters, t.Lateral(b.group([element])))) if tests else element


def with_parts_tested(node: Any, names: set[t.Var], old: bool) -> Any:
    """Each triple with such a part leaves its block, whose other triples may give the value."""
    if isinstance(node, t.Triples | t.Values | t.Service):
        return node
    node = map_children(node, lambda child: with_parts_tested(child, names, old))
    if not isinstance(node, t.Group):
        return node
    block: b.Block = []
    for element in node.elements:
        if isinstance(element, t.Triples):
            block += [_guarded(t.Triples((each,)), names.__contains__, old) for each in element.triples]
        else:
            block.append(element)
    return t.Group(tuple(block))
