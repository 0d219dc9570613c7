"""Visits and rebuilds trees, whatever the classes of their nodes."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from operator import attrgetter
from typing import Any, TypeVar

from rtc_rewriter.syntax.tree import BlankNode, Iri, Literal, Node, Values, Var

N = TypeVar("N", bound=Node)
_LEAVES = frozenset({Var, Iri, Literal, BlankNode})


_Reader = Callable[[Any], tuple[Any, ...]]


class _Readers(dict[type, _Reader | None]):
    """Maps a class of node to a function that returns its fields' values, and any other class to None."""

    def __init__(self, step: int) -> None:
        self._step = step

    def __missing__(self, kind: type) -> _Reader | None:
        reader = None
        if issubclass(kind, Node):
            names = [] if kind in _LEAVES else [each.name for each in fields(kind)][:: self._step]
            reader = attrgetter(*names) if len(names) > 1 else _few_fields(names)
        return self.setdefault(kind, reader)


def _few_fields(names: list[str]) -> _Reader:
    """Returns a reader for fewer than two fields, for which `attrgetter` gives no tuple."""
    if not names:
        return lambda _: ()
    read = attrgetter(*names)
    return lambda node: (read(node),)


_IN_ORDER, _REVERSED = _Readers(1), _Readers(-1)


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
            stack += item[::-1]
        elif read := _REVERSED[kind]:
            yield item
            if kind not in skip:
                stack += read(item)


def _mapped(values: tuple[Any, ...], change: Callable[[Any], Any], leaves: Callable[[Any], Any]) -> Any:
    """Applies `leaves` to each leaf, and `change` to each other node. Returns `values` if nothing changed."""
    changed = None
    for index, old in enumerate(values):
        kind = type(old)
        if kind in _LEAVES:
            new = leaves(old)
        elif kind is tuple:
            new = _mapped(old, change, leaves) if old else old
        else:
            new = change(old) if _IN_ORDER[kind] else old
        if new is not old:
            changed = changed or list(values)
            changed[index] = new
    return tuple(changed) if changed else values


def map_children(node: N, change: Callable[[Any], Any]) -> N:
    """Returns `node` with `change` applied to each child, or the same object if nothing changed."""
    old = _IN_ORDER[type(node)](node)  # type: ignore[misc]
    new = _mapped(old, change, change) if old else old
    return node if new is old else type(node)(*new)


def _rebuilt(node: N, change: Callable[[Any], Any], leaves: Callable[[Any], Any]) -> N:
    old = _IN_ORDER[type(node)](node)  # type: ignore[misc]
    new = _mapped(old, change, leaves)
    return node if new is old else type(node)(*new)


def transform(node: N, change: Callable[[Any], Any]) -> N:
    """Applies `change` to every node, children first. A VALUES block, which may be huge, counts as one node."""

    def visit(child: Any) -> Any:
        return change(child if type(child) is Values else _rebuilt(child, visit, change))

    result: N = visit(node)
    return result


def renamed(node: Any, names: dict[Var, Var]) -> Any:
    def term(leaf: Any) -> Any:
        return names.get(leaf, leaf) if type(leaf) is Var else leaf

    def visit(child: Any) -> Any:
        return _rebuilt(child, visit, term)

    return term(visit(node)) if names else node
