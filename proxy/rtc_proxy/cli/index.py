"""Implements `rtc-proxy index`."""

import sys
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from rtc_proxy.cli import options as o
from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.cli.running import check_data_directory, run
from rtc_proxy.cli.table import printable

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer
    from rtc_proxy.store.index.operations import Built
    from rtc_proxy.store.index.targets import Target

T = TypeVar("T")
_SHOWN = 20


@click.group()
def index() -> None:
    """Manage the index of --store or --data-dir. Stop any proxy that uses it before `drop`."""


def _target_options() -> Callable[[o.F], o.F]:
    return o.together(o.store(timeout=0), o.update_url(), o.data_dir())


def _run_operation(
    job: Callable[["Target", Callable[[float], None]], Coroutine[Any, Any, T]],
    label: str,
    data_dir: Path | None,
    on_shared_store: Callable[["Answerer", Callable[[float], None]], Coroutine[Any, Any, T]] | None = None,
    **options: Any,
) -> T:
    """Runs `job` on the index. For a store that others may be using, `on_shared_store` takes its place."""
    from rtc_proxy.store.embedded.directory import DataDirectory
    from rtc_proxy.store.index.targets import RunningStore

    if (options["store"] is None) == (data_dir is None):
        raise click.UsageError("Say whose index: --store URL or --data-dir DIR.")
    with progress_bar(label) as progress:

        async def on_store(answerer: "Answerer") -> T:
            if on_shared_store:
                return await on_shared_store(answerer, progress)
            return await job(RunningStore(answerer.store, await answerer.store.dialect(None)), progress)

        if data_dir is None:
            return run(on_store, **options)
        check_data_directory(data_dir)
        with DataDirectory(data_dir, compounds_in=options["compounds_in"]) as directory:
            return directory.on_index(lambda target: job(target, progress))


def _compounds(count: int) -> str:
    return "1 compound" if count == 1 else f"{count:,} compounds"


async def _build_on_shared_store(answerer: "Answerer", progress: Callable[[float], None]) -> "Built":
    from rtc_proxy.store.index import leased

    source = answerer.versions.source(await answerer.store.dialect(None))
    return await leased.build_when_free(answerer.store, source, progress)


@index.command()
@_target_options()
@o.watch_dataset()
def build(**options: Any) -> None:
    """Make the index, in place of any that is there."""
    from rtc_proxy.store.index import operations

    built = _run_operation(operations.build, "Indexing", on_shared_store=_build_on_shared_store, **options)
    click.echo(f"Indexed {_compounds(built.indexed)}.")
    if built.omitted:
        click.echo(f"Left out {_compounds(built.omitted)} to keep to the budget. Queries on those are slower.")


@index.command()
@_target_options()
def verify(**options: Any) -> None:
    """Compare the index with the data. Exits with 1 unless it is right."""
    from rtc_proxy.store.index import operations

    wrong = _run_operation(operations.verify, "Verifying", **options)
    if wrong == []:
        click.echo("The index is right.")
        return
    click.echo(f"The index is wrong for {_compounds(len(wrong))}:" if wrong else "There is no finished index.")
    for name in (wrong or [])[:_SHOWN]:
        click.echo(f"  {printable(name)}")
    click.echo("Run `rtc-proxy index build`.")
    sys.exit(1)


@index.command()
@_target_options()
def drop(**options: Any) -> None:
    """Remove the index, and nothing else."""
    from rtc_proxy.store.index import operations

    click.echo(
        "Dropped the index." if _run_operation(operations.drop, "Dropping", **options) else "There is no index."
    )
