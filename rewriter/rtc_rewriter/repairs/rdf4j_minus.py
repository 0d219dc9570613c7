"""RDF4J gives both sides of a MINUS the values of the row around it, and then takes those for shared variables.

That matters only where the two sides may share no variable of their own. So they are given one:

A MINUS B  →  A BIND(COALESCE(?x, nothing) AS ?key) MINUS { B BIND(COALESCE(?x, something else) AS ?key) }

A row is to go if it agrees with one of B on some variable, so there is one such MINUS for each.
"""

from typing import Any

from rtc_rewriter.repairs.disguises import Fresh
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children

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
    right = minus.pattern
    if surely_bound(left) & surely_bound(right):
        return [minus]
    visible = in_scope(left)
    keys = {name: fresh("key") for name in in_scope(right) if name in visible}
    block: b.Block = [t.Bind(b.call("COALESCE", name, v.NOTHING), key) for name, key in keys.items()]
    for name, key in keys.items():
        block.append(t.Minus(t.Group((right, t.Bind(b.call("COALESCE", name, _SOMETHING_ELSE), key)))))
    return block
