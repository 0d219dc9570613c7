"""Turns the blank nodes of patterns into variables, which can then span the sub-queries that a plan adds.

?s :p [ :q ?o ]  →  ?s :p ?_b1 . ?_b1 :q ?o
"""

from collections import defaultdict

from rtc_rewriter.context import Context
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import transform


def name_blank_nodes(select: t.Select, ctx: Context) -> t.Select:
    names: dict[t.BlankNode, t.Var] = defaultdict(lambda: ctx.fresh("b"))
    return transform(select, lambda node: names[node] if type(node) is t.BlankNode else node)
