"""What a whole query does with a variable, for repairs that see one part of it at a time."""

from functools import cached_property

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, mentioned
from rtc_rewriter.syntax.walk import walk


class Uses:
    def __init__(self, query: t.Select) -> None:
        self._query = query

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

    def is_correlated(self, kind: type[t.Minus | t.Optional | t.Bind], name: t.Var) -> bool:
        """Whether such a part under EXISTS or LATERAL has it. Values may rightly come to that from outside."""
        return (kind, name) in self._correlated

    def is_read(self, name: t.Var) -> bool:
        return name in self._read and not self.is_correlated(t.Bind, name)
