"""Writes Jena's SEMIJOIN and ANTIJOIN in standard SPARQL, so that the other passes need not know them.

?a :p ?b SEMIJOIN { ?b :q ?c }  →  ?a :p ?b { SELECT DISTINCT ?b { ?b :q ?c } }
?a :p ?b ANTIJOIN { ?b :q ?c }  →  ?a :p ?b MINUS { ?b :q ?c }
"""

from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible, split_filters, under_other_names
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import transform


def expand_semi_joins(select: t.Select, ctx: Context) -> t.Select:
    def visit(node: Any) -> Any:
        if not isinstance(node, t.Group) or not any(isinstance(x, t.SemiJoin) for x in node.elements):
            return node
        filters, rest = split_filters(node)
        block: b.Block = []
        for element in rest:
            block = _joined(block, element, ctx) if isinstance(element, t.SemiJoin) else [*block, element]
        return t.Group((*block, *filters))

    return transform(select, visit) if ctx.dialect.semi_joins else select


def _joined(before: b.Block, join: t.SemiJoin, ctx: Context) -> b.Block:
    """Uses a join or MINUS where both sides always bind the shared variables, and otherwise EXISTS."""
    left, right = t.Group(tuple(before)), join.pattern
    shared = [name for name in in_scope(right) if name in in_scope(left)]
    if shared and (surely_bound(left) & surely_bound(right)).issuperset(shared):
        return [*before, *([t.Minus(right)] if join.negated else b.distinct(shared, [right]))]
    names = {name: ctx.fresh("h") for name in shared}
    inner = t.Select(right, (t.Column(ctx.fresh("none")),))
    apart = under_other_names(right, shared, names) if shared else t.Group((inner,))
    tests = [t.Filter(compatible(*pair)) for pair in names.items()]
    return [t.Group((*before, b.exists([apart, *tests], join.negated)))]
