"""Writes the text of the updates that the proxy sends before and after it uploads a whole document."""

from collections.abc import Iterable, Mapping

from rtc_rewriter.context import Context
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Facts
from rtc_rewriter.options import Options
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.updates.builder import DEFAULT, UpdateBuilder, home_target
from rtc_rewriter.updates.default_graph_check import default_graph_check
from rtc_rewriter.updates.graph_management import GraphOperationRewriter
from rtc_rewriter.updates.predicted_state import PredictedState


def into_compounds(
    graphs: Mapping[t.Iri | None, t.Iri], dialect: Dialect, replacing: bool, indexed: bool
) -> str:
    """Returns the update that moves uploaded documents from their staging graphs into compounds.

    `graphs` maps each compound, or None for the home graph, to its staging graph. With `replacing`, each
    compound is cleared first, and keeps its annotations. With `indexed`, the update also maintains the index.
    """
    ctx = Context(dialect, Facts(), Options(), frozenset())
    ctx.keeps_index = indexed
    state = PredictedState(ctx, t.Update(()))
    operations = [
        operation
        for compound, graph in graphs.items()
        for operation in GraphOperationRewriter(ctx, state).move_document(
            graph, t.Target("COMPOUND", compound) if compound else home_target(dialect), replacing
        )
    ]
    return to_text(t.Update(tuple(operations)), star=dialect.star, abbreviate=False)


def dropping(graphs: Iterable[t.Iri | None], dialect: Dialect) -> str:
    """Returns the update that drops these stored graphs. None stands for the default graph."""
    builder = UpdateBuilder(Context(dialect, Facts(), Options(), frozenset()))
    for name in graphs:
        if name:
            builder.drop(name)
        else:
            builder.operations.append(t.Manage("DROP", DEFAULT, silent=True))
    return to_text(t.Update(tuple(builder.finish())), star=dialect.star, abbreviate=False)


def checking_default_graph() -> str:
    return to_text(t.Update(tuple(default_graph_check())), star=False, abbreviate=False)
