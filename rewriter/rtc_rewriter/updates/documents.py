"""The operations that put whole documents, once each is in a graph of its own, into compounds."""

from collections.abc import Mapping

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Facts
from rtc_rewriter.options import Options
from rtc_rewriter.request_state import Context
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.updates.effects import Effects
from rtc_rewriter.updates.graph_management import Manager


def into_compounds(graphs: Mapping[t.Iri, t.Iri], dialect: Dialect, replacing: bool) -> list[t.UpdateOperation]:
    """`graphs` has each compound's. `replacing` clears the compound first, which keeps its annotations."""
    ctx = Context(dialect, Facts(), Options(), frozenset())
    effects = Effects(ctx, t.Update(()))
    return [
        operation
        for compound, graph in graphs.items()
        for operation in Manager(ctx, effects).take_in(graph, t.Target("COMPOUND", compound), replacing)
    ]
