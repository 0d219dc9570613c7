"""Builds patterns with LATERAL, whose right side must not assign a variable that its left side has."""

from collections.abc import Set
from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import map_children, walk


def assigned(group: t.Group) -> set[t.Var]:
    """Returns the variables that a BIND or a VALUES in `group` assigns."""
    found: set[t.Var] = set()
    for node in walk(group, skip=(t.Triples, t.Values)):
        if isinstance(node, t.Values | t.Bind):
            found.update(in_scope(node))
    return found


def comparing(ctx: Context, node: Any, bound: Set[t.Var]) -> Any:
    """Returns `node` with each assignment to a variable in `bound` replaced by a comparison with its value."""
    if not bound or isinstance(node, t.Triples | t.Values | t.Var | t.Iri | t.Literal):
        return node
    if isinstance(node, t.Select):
        return replace(node, where=comparing(ctx, node.where, bound & in_scope(node).keys()))
    if not isinstance(node, t.Group):
        return map_children(node, lambda child: comparing(ctx, child, bound))
    block: Block = []
    for element in node.elements:
        if isinstance(element, t.Values):
            columns = tuple([ctx.fresh("v") if name in bound else name for name in element.variables])
            block.append(t.Values(columns, element.rows))
            for column, name in zip(columns, element.variables, strict=True):
                if column != name:
                    block.append(t.Filter(b.call("SAMETERM", b.call("COALESCE", column, name), name)))
        elif isinstance(element, t.Bind) and element.variable in bound:
            block.append(b.same(element.expression, element.variable))
        else:
            block.append(comparing(ctx, element, bound))
    return t.Group(tuple(block))


def one_after_another(ctx: Context, *blocks: Block) -> Block:
    """Builds a union whose branches run in order. Oxigraph would take those of a UNION in any order."""
    groups = [t.Group(tuple(block)) for block in blocks]
    if not ctx.dialect.needs_lateral:
        return [t.Union(tuple(groups))]
    turn, numbers = ctx.fresh("turn"), [b.integer(number) for number in range(len(groups))]
    branches = [
        b.in_turn([t.Group((b.same(turn, x),))], [group]) for x, group in zip(numbers, groups, strict=True)
    ]
    return b.in_turn([b.values(turn, numbers)], b.union(branches))
