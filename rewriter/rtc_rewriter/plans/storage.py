"""Gives the patterns over a place, cut down to the forms that the catalog shows it to use."""

from functools import partial

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import Forms, Storage, take_apart
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.plans.closure import closure
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import term_variables


def storage_of(ctx: Context, place: Place, forms: Forms | None = None) -> Storage:
    forms = ctx.catalog.forms(place) if forms is None else forms
    return Storage(ctx.dialect, place, forms, ctx.fresh, partial(_merged_hierarchy, ctx))


def inferring_storage(ctx: Context, place: Place) -> Storage:
    """Serves patterns that don't ask what an element stands for, and so gain nothing from a costly fact."""
    return storage_of(ctx, place, ctx.catalog.usage(place).forms)


def _merged_hierarchy(ctx: Context, storage: Storage, lower: t.Term, upper: t.Term) -> Block:
    """Computes `rtc:subCompoundOf+` in the proxy, because its steps may lie in different graphs."""
    start, end = ctx.fresh("d"), ctx.fresh("c")
    pairs = closure(ctx, lambda a, z: storage.triple(a, v.SUB_COMPOUND_OF, z), start, end, ())
    if b.is_nothing(pairs):
        return pairs
    bound: set[t.Var] = set()
    ends = [*take_apart(ctx.dialect, start, lower, bound), *take_apart(ctx.dialect, end, upper, bound)]
    return b.distinct(term_variables(lower, upper), [*pairs, *ends])
