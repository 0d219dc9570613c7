"""Takes a query through the passes."""

from dataclasses import replace

from rtc_rewriter import passes
from rtc_rewriter.context import Context
from rtc_rewriter.dataset.virtual import UNION_DEFAULT_GRAPH
from rtc_rewriter.queries.describe import describe_as_construct
from rtc_rewriter.queries.no_columns import without_columns
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.workarounds import avoid_engine_faults


def rewrite_query(query: t.Query, ctx: Context, translated: bool) -> t.Query | None:
    """Returns the query for the store, or None if the store can answer the original.

    `translated` says that the store can't read the original text, so that a query must be returned in any case.
    """
    dataset = ctx.options.dataset or query.dataset
    if ctx.options.dataset == UNION_DEFAULT_GRAPH:
        ctx.keeps_named_graphs = query.dataset is None
        dataset = replace(UNION_DEFAULT_GRAPH, named=query.dataset.named if query.dataset else ())
    ctx.use_dataset(dataset)

    def lower_block(block: Block) -> Block:
        return [passes.lower(passes.analyse(t.Select(b.group(block)), ctx), ctx).where]

    is_describe = query.form == "DESCRIBE"
    if is_describe:
        query = describe_as_construct(query, ctx, lower_block)
    select = query.select
    if query.form == "SELECT" and select.columns is None:
        select = replace(select, columns=b.columns(in_scope(select)) or None)
    analysed = passes.analyse(select, ctx)
    if not (translated or is_describe or analysed.needs_rewriting):
        return None
    select = ctx.without_index(passes.lower(analysed, ctx))
    finished = avoid_engine_faults(select, ctx.dialect, ctx.fresh)
    if query.form == "SELECT" and select.columns is None and in_scope(finished):
        finished = without_columns(select, ctx)
    return replace(query, select=finished, dataset=ctx.clauses.final)
