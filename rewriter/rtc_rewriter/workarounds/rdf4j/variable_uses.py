"""Tells what a whole query does with a variable, because a workaround sees only one part of it at a time."""

from collections.abc import Iterable
from functools import cached_property

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, mentioned
from rtc_rewriter.syntax.walk import walk


class Uses:
    def __init__(self, query: t.Select) -> None:
        self._query = query

    def is_correlated(self, kind: type[t.Minus | t.Optional | t.Bind], name: t.Var) -> bool:
        """Tells whether an element of this kind under EXISTS or LATERAL may bind the variable.

        There a value may rightly come from outside, so a workaround must not rename or hide the variable.
        """
        return (kind, name) in self._correlated

    def is_read(self, name: t.Var) -> bool:
        """Tells whether a triple, a VALUES, a filter, a BIND, a column or a graph name uses the variable."""
        return name in self._read

    def any_outside_filters(self, names: Iterable[t.Var]) -> bool:
        """Tells whether one of the variables occurs outside all filters, where it could get a value."""
        return not self._outside_filters.isdisjoint(names)

    @cached_property
    def _correlated(self) -> set[tuple[type, t.Var]]:
        around = tuple([node for node in walk(self._query) if isinstance(node, t.Exists | t.Lateral)])
        inside = [node for node in walk(around) if isinstance(node, t.Minus | t.Optional | t.Bind)]
        return {(type(x), name) for x in inside for name in in_scope(x if isinstance(x, t.Bind) else x.pattern)}

    @cached_property
    def _read(self) -> set[t.Var]:
        nodes = list(walk(self._query))
        patterns = [x for x in nodes if isinstance(x, t.Triples | t.Values | t.Filter)]
        values = [x.expression for x in nodes if isinstance(x, t.Bind | t.Column) and x.expression]
        graphs = [x.name for x in nodes if isinstance(x, t.Graph)]
        return set(mentioned((*patterns, *values, *graphs)))

    @cached_property
    def _outside_filters(self) -> set[t.Var]:
        return {node for node in walk(self._query, skip=(t.Filter,)) if isinstance(node, t.Var)}
