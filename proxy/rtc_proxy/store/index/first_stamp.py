"""Makes sure that a store can be watched, and gives it a stamp if its engine has no signal of its own."""

import uuid
from contextlib import suppress

from rtc_formats.progress import ignore_progress
from rtc_proxy.errors import SetupError
from rtc_proxy.store.client import Store
from rtc_proxy.store.index import operations
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.version.signals import NoSignal
from rtc_proxy.store.version.source import VersionSource
from rtc_rewriter.internal import Stamping, usage

_UNION = "This store's default graph is the union of all graphs, so it would show the stamp that --watch needs."


async def prepare_watching(store: Store, source: VersionSource) -> None:
    """Raises `SetupError` if the store has no version that `--watch` could go by."""
    dialect = source.dialect
    if not (dialect.has_fingerprint or dialect.can_build_index):
        raise SetupError(
            "--watch is for Fuseki and Oxigraph, and GraphDB needs no option. "
            "If this is one of them, say so with --engine."
            if dialect.may_have_index
            else _UNION
        )
    version = None
    with suppress(NoSignal):
        version = await source.read()
    if source.lacks_signal:
        raise SetupError(f"--watch can't see this store's writes. {source.lacks_signal}")
    if version and version.shows_changes:
        return
    target = RunningStore(store, dialect)
    await target.update(Stamping(dialect).first_stamp(uuid.uuid4().hex))
    if (await target.ask(usage.overview(dialect))).index_shows:
        await operations.drop(target, ignore_progress)
        raise SetupError(_UNION)
