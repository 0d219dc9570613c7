"""Decides which writes to compounds are unsafe on a store whose default graph is the union of its graphs."""

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts.usage import Overview

HIDDEN_DEFAULT = (
    "Compounds are written to the default graph, and this Fuseki hides what is written there, because it has "
    "unionDefaultGraph set. Keep the compounds in a named graph with --compounds-in IRI, or turn that setting "
    "off. Nothing was written."
)
_LINKS_IN_GRAPHS = (
    "This store's default graph seems to be the union of its graphs, and some named graph holds compounds. "
    "On an unknown engine, deleting from a compound could then change that graph. If the store is RDF4J or "
    "GraphDB, say so with --engine. Nothing was written."
)


def may_delete_everywhere(dialect: Dialect, overview: Overview) -> bool:
    """Tells whether a DELETE from the default graph may remove the triple from the named graphs too.

    On an unknown engine we assume so, unless some named graph has a triple that the default graph lacks.
    """
    return not dialect.can_delete_from_default_only and (overview.default_may_repeat or not overview.sampled)


def has_write_limits(dialect: Dialect, deleting: bool) -> bool:
    """Tells whether `write_refusal` can ever refuse on this engine. If not, the overview needn't be fetched."""
    if dialect.home:
        return False  # Every write to a compound then names the graph that it changes.
    return dialect.may_hide_default_graph or (deleting and not dialect.can_delete_from_default_only)


def write_refusal(dialect: Dialect, overview: Overview, deleting: bool) -> str | None:
    """Returns the reason why this store can't take a write to a compound, or None if it can."""
    if overview.hides_default:
        return HIDDEN_DEFAULT
    if deleting and overview.named.has_compounds and may_delete_everywhere(dialect, overview):
        return _LINKS_IN_GRAPHS
    return None
