"""Prints the lines of `rtc-proxy check` on how changes can be detected, and on the index."""

from typing import TYPE_CHECKING

import click

from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.cli.table import printable
from rtc_rewriter.internal import Dialect

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer
    from rtc_proxy.store.version.version import Version

_SHOWN = 5


async def report_changes_and_index(answerer: "Answerer", dialect: Dialect) -> bool:
    """Returns True if the store has a finished index that differs from the data."""
    from rtc_proxy.store.index import operations
    from rtc_proxy.store.index.targets import RunningStore
    from rtc_proxy.store.version.signals import NoSignal

    source = answerer.versions.source(dialect)
    try:
        version = await source.read()
    except NoSignal:
        version = None
    click.echo(f"Changes: {_changes(dialect, version, source.lacks_signal)}")
    target = RunningStore(answerer.store, dialect)
    if version is None or not dialect.can_build_index or not await operations.exists(target):
        click.echo("Index: none")
        return False
    with progress_bar("Verifying the index") as progress:
        wrong = await operations.verify(target, progress)
    unused = "" if version.index_status == "current" else f"; not in use, because {version.why_stale}"
    if wrong is None:
        click.echo(f"Index: stale or unfinished{unused}")
    elif not wrong:
        click.echo(f"Index: finished, and right{unused}")
    else:
        click.echo(f"Index: finished, but wrong for {len(wrong):,} of the compounds{unused}")
        for name in wrong[:_SHOWN]:
            click.echo(f"  {printable(name)}")
        itself = ", or let a proxy with --index repair it" if unused else ", since no proxy has seen the change"
        click.echo(f"Run `rtc-proxy index build`{itself}.")
    return bool(wrong)


def _changes(dialect: Dialect, version: "Version | None", lacks_signal: str | None) -> str:
    from rtc_proxy.answering.store_status import DETECTIONS

    if version and version.signal:
        return (
            DETECTIONS["fingerprint"] if dialect.has_fingerprint else f"with --watch, {DETECTIONS['counters']}"
        )
    if lacks_signal:
        return f"direct writes can't be seen. {lacks_signal}"
    return (
        f"with --watch, {DETECTIONS['stamp']}"
        if dialect.can_build_index
        else "this store has no way to show them"
    )
