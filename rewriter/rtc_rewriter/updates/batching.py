"""Joins successive INSERT DATA operations, or DELETE DATA operations, into one that has the same effect.

Clients often send one operation for each triple. A write to a compound becomes several operations, however many
triples it has, so a long request is far cheaper as one.
"""

from collections.abc import Iterator
from itertools import groupby

from rtc_rewriter.context import Context
from rtc_rewriter.facts import gather
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.updates.forms_in_use import inserted_structure, may_reason
from rtc_rewriter.updates.structural_triples import structural_predicates
from rtc_rewriter.workarounds.common import Step


def batched(update: t.Update, ctx: Context) -> t.Update:
    if sum(isinstance(step, t.Data) for step in update.steps) < 2:
        return update
    inserts_structure = bool(inserted_structure(update))
    steps: list[Step] = []
    for kind, group in groupby(_without_repeated_declarations(update), _kind):
        run = list(group)
        blocks = [block for step in run if isinstance(step, t.Data) for block in step.quads]
        if kind and len(run) > 1 and _may_be_joined(kind, blocks, inserts_structure, ctx):
            run = [t.Data(kind, tuple(blocks))]
        steps += run
    return t.Update(tuple(steps))


def _without_repeated_declarations(update: t.Update) -> Iterator[Step]:
    """Leaves out each PREFIX that changes nothing, as some clients repeat them before every operation."""
    declared: set[t.Declaration] = set()
    is_settled = True
    for step in update.steps:
        if not isinstance(step, t.Declaration):
            yield step
        elif step not in declared or not is_settled:
            is_settled &= step.keyword == "PREFIX" and all(step.prefix != x.prefix for x in declared)
            declared.add(step)
            yield step


def _kind(step: Step) -> str | None:
    """Returns the keyword of data that has no structural triple, since those change what later names mean."""
    if not isinstance(step, t.Data) or step.keyword == "DELETE WHERE":
        return None
    is_structural = any(structural_predicates(x) for block in step.quads for x in block.triples)
    return None if is_structural else step.keyword


def _may_be_joined(keyword: str, blocks: list[t.Quads], inserts_structure: bool, ctx: Context) -> bool:
    """`inserts_structure` says that the request may insert structural triples, which outdate the facts."""
    if keyword == "INSERT DATA":
        names = {x: {y.target.name for y in blocks if y.target.kind == x} for x in ("GRAPH", "COMPOUND")}
        # An insertion into `COMPOUND x` changes what `GRAPH x` means from then on.
        return names["GRAPH"].isdisjoint(names["COMPOUND"])
    # Whether a triple is retracted depends on the order of deletions that differ in their modes.
    modes = {block.target.mode or "all" for block in blocks}
    if len(modes) > 1 or "asserted" in modes or inserts_structure:
        return False
    if not ctx.facts.available or may_reason(ctx.dialect, ctx.catalog):
        return False
    # An edge set that ends with its last link loses its other elements too, from that operation on.
    named = list({block.target.name: None for block in blocks if block.target.name})
    roles = gather(lambda name: ctx.catalog.role(ctx.home, name), named)
    return all(role and not role.names_triples for role in roles)
