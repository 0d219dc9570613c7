"""Decides whether the `GRAPH x` that an update writes to is a compound or a stored graph.

A resolved target has the kind COMPOUND or GRAPH if the facts settle the matter. Otherwise it has one of the
`UNDECIDED` kinds, and the rewritten update tests the name as it runs.
"""

from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.updates.predicted_state import PredictedState

STORED_KINDS = ("GRAPH", "DEFAULT", "ALL")
EITHER = "EITHER"
"""A target of this kind may be a compound, a stored graph or both when the operation runs.

An insertion goes to the compound if there is one. A deletion acts on both.
"""
UNLESS_STORED = "UNLESS STORED"
"""This kind is like `EITHER`, but the name becomes a compound unless a stored graph of that name has triples.
"""
UNDECIDED = (EITHER, UNLESS_STORED)


def resolve(
    target: t.Target, ctx: Context, state: PredictedState, *, creating: bool, marked: bool = False
) -> t.Target:
    """Returns `target` with the kind that `GRAPH x` has at this point of the request.

    `creating` says that the operation inserts into it, and `marked` that the same operation makes `x` a
    compound.
    """
    if target.kind != "GRAPH" or target.name is None:
        return target
    compound = state.is_compound(target.name)
    if marked and not compound:
        certain = compound is False and state.is_graph(target.name) is False
        return replace(target, kind="COMPOUND" if certain else UNLESS_STORED)
    if compound is False and creating and ctx.options.new_graphs_are_compounds:
        stored = state.is_graph(target.name)
        compound = None if stored is None else not stored
    if compound and not creating and state.is_graph(target.name) is not False:
        return replace(target, kind=EITHER)
    return replace(target, kind={True: "COMPOUND", False: "GRAPH", None: EITHER}[compound])


def is_new_graph(name: t.Iri | t.Var, ctx: Context) -> t.Expression:
    """Builds a test that `name` is no stored graph. The home graph counts as one even while it is empty."""
    tests: list[t.Expression] = [t.Exists(b.group(stored_graph(ctx.dialect, name, ctx.fresh)), negated=True)]
    if ctx.dialect.home:
        tests.append(b.negate(b.call("SAMETERM", name, ctx.dialect.home)))
    return b.all_of(tests)


def record_write(block: t.Quads, state: PredictedState, deleting: bool, certain: bool = False) -> None:
    """Records a write of the resolved `block` in `state`.

    `certain` says that the block is data, and so is surely written.
    """
    kind, name = block.target.kind, block.target.name
    state.record_triples(block.triples, deleting=deleting, in_graph=kind not in ("DEFAULT", "COMPOUND"))
    exists = True if certain and not deleting and kind not in UNDECIDED else None
    if kind in ("COMPOUND", *UNDECIDED):
        state.record_compound(name, deleting=deleting, exists=exists)
    if kind in ("GRAPH", *UNDECIDED):
        state.record_graph(name, exists)
