"""Says which stored graphs hold compounds, for `check` and the start-up lines."""

from typing import TYPE_CHECKING

from rtc_proxy.cli.table import printable
from rtc_rewriter.internal import DEFAULT_GRAPH, Iri, diagnosis, home_of, term_text, usage

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer

_MOST_LISTED = 5


async def where_compounds_are(answerer: "Answerer") -> list[str]:
    """Returns a line about the home graph, and two about any other graphs, whose compounds are not served."""
    dialect = await answerer.store.dialect(None)
    home = f"<{printable(dialect.home.value)}>" if dialect.home else "the default graph"
    if dialect.scans_for_graphs:
        # The overview would scan the store. Its default graph is a union, and so shows the named graphs too.
        in_home = (await answerer.ask(usage.usage(dialect, home_of(dialect)))).has_compounds
        in_graphs = (await answerer.ask(usage.usage(dialect, DEFAULT_GRAPH))).has_compounds
        in_default = False
    else:
        overview = await answerer.ask(usage.overview(dialect))
        in_home, in_graphs = overview.home.has_compounds, overview.named.has_compounds
        is_union = dialect.own_default or overview.hides_default or overview.default_may_repeat
        in_default = bool(dialect.home) and overview.default.has_compounds and not is_union
    lines = [f"in {home}" if in_home else f"none in {home}"]
    also = "also " if in_home else "but "
    graphs = await answerer.ask(diagnosis.graphs_with_compounds(dialect, _MOST_LISTED + 1)) if in_graphs else []
    if graphs:
        names = ", ".join(printable(term_text(name, star=False)) for name in graphs[:_MOST_LISTED])
        only = printable(graphs[0].value) if len(graphs) == 1 and isinstance(graphs[0], Iri) else "IRI"
        lines.append(f"{also}in {names}{' and more' if len(graphs) > _MOST_LISTED else ''}")
        lines.append(f"To serve one graph's compounds as named graphs, use --compounds-in {only}")
    if in_default:
        lines.append(f"{also}in the default graph, whose compounds are served without --compounds-in")
    return lines
