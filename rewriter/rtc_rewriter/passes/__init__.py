"""The passes, in order. Each is a function from tree to tree."""

from rtc_rewriter.context import Context
from rtc_rewriter.passes.blank_nodes import name_blank_nodes
from rtc_rewriter.passes.graphs import resolve_graphs
from rtc_rewriter.passes.literals_by_value import join_by_value
from rtc_rewriter.passes.paths import expand_paths
from rtc_rewriter.passes.per_graph import evaluate_per_graph
from rtc_rewriter.passes.planning import fill_placeholders
from rtc_rewriter.passes.projection import spell_out_stars
from rtc_rewriter.passes.semi_joins import expand_semi_joins
from rtc_rewriter.passes.variable_renaming import rename_variables
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds import guard_triple_terms

ANALYSIS = (spell_out_stars, name_blank_nodes, expand_semi_joins, rename_variables, resolve_graphs)
"""After these, `Context.touched` says whether the request needs rewriting at all."""

LOWERING = (join_by_value, evaluate_per_graph, expand_paths, fill_placeholders)


def analyse(select: t.Select, ctx: Context) -> t.Select:
    for rewrite in ANALYSIS:
        select = rewrite(select, ctx)
    return select


def lower(select: t.Select, ctx: Context) -> t.Select:
    written = select
    for rewrite in LOWERING:
        select = rewrite(select, ctx)
    return guard_triple_terms(written, select, ctx.dialect)
