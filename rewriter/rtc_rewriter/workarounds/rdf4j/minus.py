"""RDF4J gives both sides of a MINUS the values of the row around it, and then takes those for shared variables.

That matters only where the two sides may share no variable of their own. So they are given one:

A MINUS B  →  A BIND(COALESCE(?x, nothing) AS ?key) MINUS { B BIND(COALESCE(?x, something else) AS ?key) }

A row is to go if it agrees with one of B on some variable, so there is one such MINUS for each.
"""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import under_other_names
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed
from rtc_rewriter.workarounds.bind_joins import upset_by_values
from rtc_rewriter.workarounds.common import Fresh

_SOMETHING_ELSE = t.Iri("urn:rtc-proxy:unbound")


def with_keyed_minus(node: Any, fresh: Fresh) -> Any:
    """Under EXISTS the values from outside do belong to both sides."""
    if isinstance(node, t.Triples | t.Values | t.Service | t.Exists):
        return node
    node = map_children(node, lambda child: with_keyed_minus(child, fresh))
    if not isinstance(node, t.Group):
        return node
    block: b.Block = []
    for element in node.elements:
        block += _keyed(t.Group(tuple(block)), element, fresh) if isinstance(element, t.Minus) else [element]
    return t.Group(tuple(block))


def _keyed(left: t.Group, minus: t.Minus, fresh: Fresh) -> b.Block:
    right, visible = minus.pattern, in_scope(left)
    shared = [name for name in in_scope(right) if name in visible]
    upset = upset_by_values(right).intersection(shared)

    def removing(pattern: t.Group) -> t.Minus:
        """The values of the row around it must not reach an OPTIONAL on the right, or the like."""
        if not upset:
            return t.Minus(pattern)
        own = {name: fresh("m") for name in shared if name in upset}
        inside = renamed(pattern, own)
        return t.Minus(t.Group((under_other_names(inside, in_scope(inside), {y: x for x, y in own.items()}),)))

    if surely_bound(left) & surely_bound(right):
        return [removing(right)]
    keys = {name: fresh("key") for name in shared}
    block: b.Block = [t.Bind(b.call("COALESCE", name, v.NOTHING), key) for name, key in keys.items()]
    for name, key in keys.items():
        block.append(removing(t.Group((right, t.Bind(b.call("COALESCE", name, _SOMETHING_ELSE), key)))))
    return block
