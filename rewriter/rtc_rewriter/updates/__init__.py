"""Takes an update through the passes, one operation at a time. Each may become several, in the same request."""

from dataclasses import replace

from rtc_rewriter.errors import Refusal
from rtc_rewriter.request_state import Context
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.updates.effects import Effects
from rtc_rewriter.updates.graph_management import manage_graphs
from rtc_rewriter.updates.templates import change_triples


def rewrite_update(update: t.Update, ctx: Context) -> t.Update | None:
    """The update for the store, or None if the store can take this one."""
    effects = Effects(ctx, update)
    dataset, translated = ctx.options.dataset, ctx.touched
    steps: list[t.Declaration | t.UpdateOperation] = []
    for step in update.steps:
        if isinstance(step, t.Declaration):
            steps.append(step)
            continue
        if dataset and isinstance(step, t.Modify) and (step.using or step.graph):
            raise Refusal("using-graph-uri and using-named-graph-uri can't be combined with USING or WITH.")
        if dataset and isinstance(step, t.Modify):
            step = replace(step, using=dataset)
        ctx.touched = False
        if isinstance(step, t.Data | t.Modify):
            operations = change_triples(step, ctx, effects)
        else:
            operations = manage_graphs(step, ctx, effects)
        translated |= operations is not None
        steps += [step] if operations is None else operations
        effects.finish_operation()
    return t.Update(tuple(steps)) if translated else None
