"""Names the option that would make compounds faster on a store."""

from rtc_proxy.settings import Settings
from rtc_rewriter.internal import Dialect, usage

_AS_GRAPHS = "Compounds are then as fast as named graphs"
_MORE_FACTS = "It then plans from more facts, and keeps answers until the next write"


def is_fastest(settings: Settings, dialect: Dialect) -> bool:
    """Tells whether no option would be faster whatever the data is, so that the store needn't be asked."""
    return settings.index or dialect.has_fingerprint


def faster_with(settings: Settings, dialect: Dialect, overview: usage.Overview) -> str | None:
    if is_fastest(settings, dialect) or not overview.home.has_compounds:
        return None
    if settings.embedded:
        return "the index: leave out --no-index"
    union = overview.hides_default or overview.default_may_repeat
    if dialect.can_build_index and not (union or overview.has_axioms):
        if dialect.counts_writes:
            return f"--index, with Fuseki's metrics on if other programs write to it. {_AS_GRAPHS}"
        return f"--index, if every program that writes straight to the store replaces the stamp. {_AS_GRAPHS}"
    if settings.sole_writer or settings.watch:
        return None
    if dialect.counts_writes:
        return f"--watch, with Fuseki's metrics on. {_MORE_FACTS}"
    return f"--sole-writer, if nothing but the proxy writes to the store. {_MORE_FACTS}"
