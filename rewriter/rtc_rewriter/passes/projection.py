"""Replaces `*` by the variables that it stands for, before other passes add variables of their own.

{ SELECT * { ?s :p [] } }  →  { SELECT ?s { ?s :p [] } }
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import aggregates, in_scope
from rtc_rewriter.syntax.walk import transform


def spell_out_stars(select: t.Select, ctx: Context) -> t.Select:
    """Treats sub-queries and `COUNT(DISTINCT *)`. The outermost `*` depends on the query's form, so is left."""

    def visit(node: Any) -> Any:
        if isinstance(node, t.Group):
            return _with_columns(node, ctx)
        if isinstance(node, t.Select) and any(x.distinct and x.argument is None for x in aggregates(node)):
            variables = in_scope(node.where) or [ctx.fresh("none")]
            return replace(node, where=t.Group((t.Select(node.where, b.columns(variables)),)))
        return node

    return transform(select, visit)


def _with_columns(group: t.Group, ctx: Context) -> t.Group:
    select = group.elements[0] if group.elements else None
    if not isinstance(select, t.Select) or select.columns is not None:
        return group
    return t.Group((replace(select, columns=b.columns(in_scope(select) or [ctx.fresh("none")])),))
