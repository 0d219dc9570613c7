"""Repairs for Apache Jena, which Fuseki runs."""

from collections.abc import Callable
from typing import Any

from rtc_rewriter import build as b
from rtc_rewriter import vocabulary as v
from rtc_rewriter.dialects.disguises import opaque, salted
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import walk


def repair(node: Any, parent: Any, fresh: Callable[[str], t.Var]) -> Any:
    if isinstance(node, t.Filter):
        return t.Filter(opaque(node.condition))
    if isinstance(node, t.Select) and parent and node.modifier:
        # Given the rows on its left, a bare DISTINCT would remove their repeats too.
        return t.Select(
            t.Group((salted(node, fresh) if node.limit == b.ALL_ROWS else node,)), b.columns(in_scope(node))
        )
    if isinstance(node, t.Group):
        node = _without_doubtful_minus(_fence_optionals(node, fresh), fresh)
        return _deferred(node, parent, fresh) if _may_hash(node) else node
    return node


def _fence_optionals(group: t.Group, fresh: Callable[[str], t.Var]) -> t.Group:
    """Jena feeds a group any variable that it surely binds, even if an OPTIONAL gets to that variable first."""
    elements = group.elements
    for end in range(len(elements) - 1, 0, -1):
        if isinstance(optional := elements[end - 1], t.Optional):
            first = in_scope(optional.pattern).keys() - surely_bound(t.Group(elements[: end - 1]))
            if first & surely_bound(t.Group(elements[end:])):
                filters = [x for x in elements[:end] if isinstance(x, t.Filter)]
                head = t.Group(tuple([x for x in elements[:end] if not isinstance(x, t.Filter)]))
                fence = t.Select(repair(head, None, fresh), b.columns(in_scope(head)), limit=b.ALL_ROWS)
                return t.Group((fence, *elements[end:], *filters))
    return group


def _without_doubtful_minus(group: t.Group, fresh: Callable[[str], t.Var]) -> t.Group:
    """Where a shared variable is unbound, Jena's MINUS takes one equal variable for a match of them all."""
    if not any(isinstance(element, t.Minus) for element in group.elements):
        return group
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Minus):
            left = t.Group(tuple(block))
            shared = [name for name in in_scope(element.pattern) if name in in_scope(left)]
            certain = surely_bound(left) & surely_bound(element.pattern)
            if len(shared) > 1 and not certain.issuperset(shared):
                others = {name: fresh("m") for name in shared if name not in certain}
                columns = [t.Column(others[x], x) if x in others else t.Column(x) for x in shared]
                equal = [b.call("SAMETERM", name, other) for name, other in others.items()]
                tests: list[t.Expression] = [b.call("COALESCE", each, b.TRUE) for each in equal]
                tests += [] if certain else [b.any_of([b.call("COALESCE", each, b.FALSE) for each in equal])]
                removal = b.exists([t.Select(element.pattern, tuple(columns)), t.Filter(b.all_of(tests))], True)
                block = [repair(t.Group((*block, removal)), None, fresh)]
                continue
        if not isinstance(element, t.Filter):
            block.append(element)
    return t.Group((*block, *[element for element in group.elements if isinstance(element, t.Filter)]))


def _deferred(group: t.Group, parent: Any, fresh: Callable[[str], t.Var]) -> t.Group:
    """Jena 5 fails if it closes a hash join that it never read. It builds a UNION's branches only on demand.

    { A B }  →  { { A B } UNION { nothing } }
    """
    outside = [x for x in group.elements if isinstance(x, t.Filter) and isinstance(parent, t.Optional)]
    inside = t.Group(tuple([x for x in group.elements if not (outside and isinstance(x, t.Filter))]))
    # Jena passes bindings into a UNION only for variables that every branch binds.
    names: list[t.Term] = [*sorted(surely_bound(inside), key=lambda variable: variable.name)] or [v.NOTHING]
    never = t.Group((t.Triples(tuple([t.Triple(v.NOTHING, v.NOTHING, name) for name in names])),))
    block: b.Block = [t.Union((inside, never))]
    if isinstance(parent, t.Union) or any(isinstance(x, t.Bind) for x in inside.elements):
        block.append(t.Bind(b.TRUE, fresh("fence")))  # Or it would merge the two unions, or feed the BIND.
    return t.Group((*block, *outside))


def _may_hash(group: t.Group) -> bool:
    joined = [element for element in group.elements if not isinstance(element, t.Filter)]
    if any(isinstance(element, t.Values) for element in joined) or (joined and type(joined[0]) is t.Optional):
        return True
    simple = [_is_simple(element) for element in joined[1:] if not isinstance(element, t.Bind | t.Lateral)]
    return not all(simple) or (bool(simple) and _has_minus(joined[0]))


def _is_simple(pattern: t.Pattern) -> bool:
    if isinstance(pattern, t.Graph):
        return _is_simple(pattern.pattern)
    if isinstance(pattern, t.Group | t.Union):
        return all(map(_is_simple, pattern.elements if isinstance(pattern, t.Group) else pattern.branches))
    return isinstance(pattern, t.Triples)


def _has_minus(pattern: t.Pattern) -> bool:
    return any(isinstance(node, t.Minus) for node in walk(pattern, skip=(t.Triples, t.Values)))
