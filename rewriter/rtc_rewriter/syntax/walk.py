"""Visits and rebuilds trees, whatever the classes of their nodes."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, TypeVar

from rtc_rewriter.syntax.tree import BlankNode, Iri, Literal, Node, Values, Var

N = TypeVar("N", bound=Node)
_LEAVES = frozenset({Var, Iri, Literal, BlankNode})


class _FieldNames(dict[type, tuple[str, ...]]):
    def __missing__(self, kind: type) -> tuple[str, ...]:
        return self.setdefault(kind, () if kind in _LEAVES else tuple(each.name for each in fields(kind)))


_FIELD_NAMES = _FieldNames()


def walk(root: Node | tuple[Node, ...], skip: tuple[type[Node], ...] = ()) -> Iterator[Node]:
    """Yields `root` and every node below it, in reading order.

    A node whose class is in `skip` is yielded, but its children are not.
    """
    stack: list[Any] = [root]
    while stack:
        item = stack.pop()
        kind = type(item)
        if kind in _LEAVES:
            yield item
        elif kind is tuple:
            stack.extend(item[::-1])
        elif isinstance(item, Node):
            yield item
            if kind not in skip:
                stack.extend([getattr(item, name) for name in _FIELD_NAMES[kind][::-1]])


def _mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    if type(value) is tuple:
        items = [_mapped(item, change) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else tuple(items)
    return change(value) if isinstance(value, Node) else value


def map_children(node: N, change: Callable[[Any], Any]) -> N:
    """Returns `node` with `change` applied to each child, or the same object if nothing changed."""
    values = []
    changed = False
    for name in _FIELD_NAMES[type(node)]:
        old = getattr(node, name)
        new = _mapped(old, change) if type(old) is tuple or isinstance(old, Node) else old
        changed = changed or new is not old
        values.append(new)
    return type(node)(*values) if changed else node


def transform(node: N, change: Callable[[Any], Any]) -> N:
    """Applies `change` to every node, children first. A VALUES block, which may be huge, counts as one node."""

    def visit(child: Any) -> Any:
        return change(child if type(child) in _LEAVES or type(child) is Values else map_children(child, visit))

    result: N = visit(node)
    return result


def renamed(node: Any, names: dict[Var, Var]) -> Any:
    if isinstance(node, Var):
        return names.get(node, node)
    return map_children(node, lambda child: renamed(child, names)) if names else node
