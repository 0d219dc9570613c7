"""Lists the passes in order. Each is a function from tree to tree, and has a file of fixtures in the tests."""

from collections.abc import Callable
from typing import NamedTuple

from rtc_rewriter.context import Context
from rtc_rewriter.passes.access_paths import choose_access_paths
from rtc_rewriter.passes.blank_nodes import name_blank_nodes
from rtc_rewriter.passes.expansion import expand_reads
from rtc_rewriter.passes.graphs import resolve_graphs
from rtc_rewriter.passes.literals_by_value import join_by_value
from rtc_rewriter.passes.narrowing import narrow_graphs
from rtc_rewriter.passes.needs_rewriting import needs_rewriting
from rtc_rewriter.passes.paths import expand_paths
from rtc_rewriter.passes.per_graph import evaluate_per_graph
from rtc_rewriter.passes.planning import plan_matches
from rtc_rewriter.passes.projection import spell_out_stars
from rtc_rewriter.passes.semi_joins import expand_semi_joins
from rtc_rewriter.passes.trailing_values import push_trailing_values
from rtc_rewriter.passes.unused_names import skip_unused_names
from rtc_rewriter.passes.variable_renaming import rename_variables
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds import guard_triple_terms

Pass = Callable[[t.Select, Context], t.Select]

ANALYSIS: tuple[Pass, ...] = (
    spell_out_stars,
    name_blank_nodes,
    expand_semi_joins,
    rename_variables,
    push_trailing_values,
    resolve_graphs,
    choose_access_paths,
    narrow_graphs,
    skip_unused_names,
)
"""Every request goes through these. Their result shows whether it needs rewriting at all."""

LOWERING: tuple[Pass, ...] = (expand_reads, join_by_value, evaluate_per_graph, expand_paths, plan_matches)
"""These turn the access paths into patterns that the store can run."""


class Analysed(NamedTuple):
    select: t.Select
    needs_rewriting: bool


def analyse(select: t.Select, ctx: Context) -> Analysed:
    for rewrite in ANALYSIS:
        select = rewrite(select, ctx)
    return Analysed(select, needs_rewriting(select, ctx))


def lower(analysed: Analysed, ctx: Context) -> t.Select:
    ctx.clauses.check_rewritable()
    expand, *others = LOWERING
    # The guard needs the tree from before planning, in which every triple term is still the request's own.
    select = unplanned = expand(analysed.select, ctx)
    for rewrite in others:
        select = rewrite(select, ctx)
    return guard_triple_terms(unplanned, select, ctx.dialect)
