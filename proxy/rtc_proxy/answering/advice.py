"""Names the option that would make compounds faster on a store."""

from rtc_proxy.settings import Settings
from rtc_rewriter.internal import Dialect, usage

_ALONE = "if nothing but the proxy writes to the store"


def faster_with(settings: Settings, dialect: Dialect, overview: usage.Overview) -> str | None:
    if settings.index or not overview.default.has_compounds:
        return None
    if settings.embedded:
        return "the index: leave out --no-index"
    union = overview.hides_default or overview.default_may_repeat
    if dialect.can_build_index and not (union or overview.has_axioms):
        return f"--index, {_ALONE}. Compounds are then as fast as named graphs"
    if settings.sole_writer:
        return None
    return f"--sole-writer, {_ALONE}. It then plans from more facts, and keeps answers until the next write"
