"""The operations around the upload of a whole document, as text."""

from collections.abc import Iterable, Mapping

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Facts
from rtc_rewriter.options import Options
from rtc_rewriter.request_state import Context
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.updates.effects import Effects
from rtc_rewriter.updates.graph_management import Manager
from rtc_rewriter.updates.work import DEFAULT, Work


def into_compounds(graphs: Mapping[t.Iri, t.Iri], dialect: Dialect, replacing: bool) -> str:
    """`graphs` has each compound's document. `replacing` clears the compound first, but for its annotations."""
    ctx = Context(dialect, Facts(), Options(), frozenset())
    effects = Effects(ctx, t.Update(()))
    operations = [
        operation
        for compound, graph in graphs.items()
        for operation in Manager(ctx, effects).take_in(graph, t.Target("COMPOUND", compound), replacing)
    ]
    return to_text(t.Update(tuple(operations)), star=dialect.star, abbreviate=False)


def dropping(graphs: Iterable[t.Iri | None], dialect: Dialect) -> str:
    """None is the default graph."""
    work = Work(Context(dialect, Facts(), Options(), frozenset()))
    for name in graphs:
        if name:
            work.drop(name)
        else:
            work.operations.append(t.Manage("DROP", DEFAULT, silent=True))
    return to_text(t.Update(tuple(work.finish())), star=dialect.star, abbreviate=False)
