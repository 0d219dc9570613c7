"""Repairs for Oxigraph."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from rtc_rewriter import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import transform, walk


def fence_filters(node: Any, parent: Any, fresh: Callable[[str], t.Var]) -> Any:
    """Oxigraph 0.4 moves a FILTER into a sub-query that can't see its variables, unless that has a LIMIT."""
    if parent and isinstance(node, t.Select) and node.limit is None:
        return replace(node, limit=b.ALL_ROWS)
    return node


class TermGuards:
    """Oxigraph 0.5 fails when the values that reach `<<( ?s ?p ?o )>>` make no valid triple.

    Under EXISTS, it even takes that failure for a match. The plans see to variables that they know to have a
    value. This tests the others first. Oxigraph shows a FILTER the values from outside its group.
    """

    def __init__(self, select: t.Select) -> None:
        self._select = select

    @cached_property
    def _uncertain(self) -> set[t.Var]:
        found: set[t.Var] = set()
        for node in walk(self._select, skip=(t.Triples,)):
            if isinstance(node, t.Optional):
                found.update(in_scope(node.pattern))
            elif isinstance(node, t.Union | t.Values | t.Bind | t.Select):
                found |= in_scope(node).keys() - surely_bound(node)
        return found

    def __call__(self, node: Any, parent: Any, fresh: Callable[[str], t.Var]) -> Any:
        if isinstance(node, t.Exists):
            return transform(node, lambda each: _guarded(each, lambda part: part not in self._uncertain))
        return _guarded(node, lambda part: part in self._uncertain)


def _guarded(node: Any, wanted: Callable[[t.Var], bool]) -> Any:
    def guard(element: t.Pattern) -> t.Pattern:
        tests: b.Block = []
        for term in walk(element) if isinstance(element, t.Triples) else ():
            if isinstance(term, t.TripleTerm):
                for part, test in ((term.subject, b.is_resource), (term.predicate, partial(b.call, "ISIRI"))):
                    if isinstance(part, t.Var) and wanted(part):
                        tests.append(t.Filter(b.call("COALESCE", test(part), b.TRUE)))
        return t.Group((b.group(tests), t.Lateral(b.group([element])))) if tests else element

    return t.Group(tuple(map(guard, node.elements))) if isinstance(node, t.Group) else node
