"""Rewrites an update, one operation at a time. Each may become several, all within one request to the store.

`insert_delete.py` and `graph_management.py` rewrite the operations. `predicted_state.py` tracks what the
earlier ones do to the facts that the later ones need, and `write_set.py` tells the catalog what the whole
request may change.
"""

from dataclasses import replace
from itertools import takewhile

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.virtual import UNION_IS_READ_ONLY
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.updates.batching import batched
from rtc_rewriter.updates.default_graph_check import default_graph_check
from rtc_rewriter.updates.forms_in_use import forms_during
from rtc_rewriter.updates.graph_management import rewrite_graph_operation
from rtc_rewriter.updates.implied_reifiers import deletions, has_implied_reifiers
from rtc_rewriter.updates.index_maintenance import mark_stale
from rtc_rewriter.updates.insert_delete import rewrite_insert_delete
from rtc_rewriter.updates.predicted_state import PredictedState
from rtc_rewriter.updates.write_set import WriteSet
from rtc_rewriter.workarounds import avoid_update_faults


def rewrite_update(update: t.Update, ctx: Context, translated: bool) -> t.Update | None:
    """Returns the update to send, or None if the store can take the original text.

    `translated` says that the parser has already changed the request, so that its text can't be sent as it is.
    """
    _refuse_reserved(update, ctx)
    ctx.home_forms = forms_during(update, ctx)
    ctx.may_delete_same_as = ctx.dialect.deletes_same_as_everywhere and _may_touch_same_as(update)
    update = batched(update, ctx)
    state, write_set = PredictedState(ctx, update), WriteSet(ctx)
    managing, on_store = False, ctx.facts.available
    dataset = ctx.options.dataset
    steps: list[t.Declaration | t.UpdateOperation] = []
    for number, step in enumerate(update.steps, 1):
        if isinstance(step, t.Declaration):
            steps.append(step)
            continue
        if dataset and isinstance(step, t.Modify) and (step.using or step.graph):
            raise Refusal("A parameter such as using-graph-uri can't be combined with USING or WITH.")
        if dataset and isinstance(step, t.Modify):
            step = replace(step, using=dataset)
        if isinstance(step, t.Data) and has_implied_reifiers(step):
            operations = _delete_with_reifiers(step, ctx, state, write_set)
        elif isinstance(step, t.Data | t.Modify):
            operations = rewrite_insert_delete(step, ctx, state, write_set)
        else:
            operations, managing = rewrite_graph_operation(step, update.steps[number:], ctx, state), True
        translated |= operations is not None
        steps += [step] if operations is None else operations
        state.finish_operation()
    if not steps:
        # An empty text would be taken to mean that the request needs no rewriting.
        steps.append(t.Data("INSERT DATA", ()))
    steps = avoid_update_faults(steps, ctx.dialect, ctx.fresh)
    ctx.change = write_set.change() if on_store and not managing else None
    first = default_graph_check() if ctx.must_check_default_graph else []
    if on_store and ctx.has_index and not ctx.keeps_index:
        first.append(mark_stale(replaces_stamp=not ctx.options.is_guarded))
    prologue = len(list(takewhile(lambda step: isinstance(step, t.Declaration), steps)))
    return t.Update((*steps[:prologue], *first, *steps[prologue:])) if first or translated else None


def _may_touch_same_as(update: t.Update) -> bool:
    return any(
        isinstance(node, t.Manage | t.Transfer)
        or (isinstance(node, t.Triple) and (isinstance(node.predicate, t.Var) or node.predicate == v.SAME_AS))
        for node in walk(update, skip=(t.Group,))
    )


def _delete_with_reifiers(
    step: t.Data, ctx: Context, state: PredictedState, write_set: WriteSet
) -> list[t.UpdateOperation] | None:
    """Rewrites a DELETE DATA that has implied reifiers. Its generated patterns match stored triples only."""
    options, ctx.options = ctx.options, replace(ctx.options, infer=False, elements="all", hide_links=False)
    operations: list[t.UpdateOperation] = []
    for number, part in enumerate(deletions(step)):
        if number:
            state.finish_operation()
        changed = rewrite_insert_delete(part, ctx, state, write_set, is_generated=isinstance(part, t.Modify))
        operations += [part] if changed is None else changed
    ctx.options = options
    return operations


def _refuse_reserved(update: t.Update, ctx: Context) -> None:
    """Refuses an update that targets a graph of the index, or writes to the merge of all named graphs."""
    union = ctx.dialect.union_graph
    only_read = [
        step.source for step in update.steps if isinstance(step, t.Transfer) and step.keyword != "MOVE"
    ]
    for node in walk(update, skip=(t.Triple, t.Group)):
        name = node.name if isinstance(node, t.Target) else node.graph if isinstance(node, t.Modify) else None
        if index.is_reserved(name):
            raise Refusal(index.RESERVED)
        names_union = isinstance(node, t.Target) and name == union
        if union and names_union and not any(node is source for source in only_read):
            raise Refusal(UNION_IS_READ_ONLY.format(union.value))
