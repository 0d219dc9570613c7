"""Implements `rtc-proxy migrate`."""

import asyncio
import tempfile
import textwrap
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rtc_proxy.cli import options as o
from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.cli.running import check_data_directory, run
from rtc_proxy.cli.table import printable
from rtc_proxy.errors import Problem, SetupError
from rtc_rewriter.internal import Iri, is_absolute

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer
    from rtc_proxy.migration.running import Announcement, Migration
    from rtc_proxy.migration.targets import Target

_RESUMING = "Nothing is lost. Run the same command again to finish."
_WIDTH = 100


@click.command()
@o.option("--to", type=o.choice("compounds", "graphs"), required=True, help="What the store is to have.")
@o.option("--graph", multiple=True, metavar="IRI", help="Convert only this one. Repeatable.  [default: all]")
@o.option("--unasserted", is_flag=True, help="Neither assert the elements, nor retract them on the way back.")
@o.option("--yes", is_flag=True, help="Do it. Without this, the command only says what it would do.")
@o.option(
    "--batch-size",
    type=click.IntRange(1, 10**9),
    default=20_000,
    metavar="N",
    help="Triples in one transaction.",
)
@o.store(timeout=0)
@o.update_url()
@o.data_dir()
def migrate(
    to: str, graph: tuple[str, ...], unasserted: bool, yes: bool, batch_size: int, data_dir: Path | None,
    **options: Any,
) -> None:  # fmt: skip
    """Turn the named graphs of --store or --data-dir into compounds, or back, in place.

    It can be interrupted at any moment. Run it again to finish.
    """
    from rtc_proxy.migration.targets import RunningTarget, StoppedTarget
    from rtc_proxy.migration.to_compounds import GraphsToCompounds
    from rtc_proxy.migration.to_graphs import CompoundsToGraphs
    from rtc_proxy.store.embedded.directory import DataDirectory
    from rtc_proxy.store.stored_data import is_proxy

    if (options["store"] is None) == (data_dir is None):
        raise click.UsageError("Say what to migrate: --store URL or --data-dir DIR.")
    chosen = [_checked_name(name) for name in dict.fromkeys(graph)]

    async def job(target: "Target") -> str | None:
        direction = GraphsToCompounds if to == "compounds" else CompoundsToGraphs
        with tempfile.TemporaryFile("w+", encoding="utf-8", newline="\n") as spool:
            migration: Migration = direction(target, chosen, not unasserted, batch_size, spool)
            with progress_bar("Reading the store"):
                announcement = await migration.survey(in_detail=not yes)
            _announce(announcement, yes)
            return await _run(migration) if yes and announcement.work else None

    async def on_store(answerer: "Answerer") -> str | None:
        if await is_proxy(answerer.store):
            raise SetupError("--store is the address of an rtc-proxy. Give that of the store behind it.")
        target = RunningTarget(answerer.store, await answerer.store.dialect(None))
        await target.check_nodes_are_not_merged()
        async with target.alone() if yes else nullcontext():
            return await job(target)

    def on_directory(path: Path) -> str | None:
        if options["dialect"] not in ("auto", "rdf12") or options["engine"] not in ("auto", "oxigraph"):
            raise SetupError("--dialect and --engine are for use with --store.")
        check_data_directory(path)
        with DataDirectory(path, progress_bar) as directory:
            target = StoppedTarget(directory.open_store(), options["compounds_in"])
            done = asyncio.run(job(target))
            if yes:
                with progress_bar("Compacting"):
                    target.tidy()
            return done

    try:
        done = on_directory(data_dir) if data_dir else run(on_store, **options)
    except KeyboardInterrupt as interrupt:
        if yes:
            interrupt.add_note(_RESUMING)
        raise
    if done:
        click.echo(f"\n{done}")


def _checked_name(given: str) -> Iri:
    if not is_absolute(name := given.removeprefix("<").removesuffix(">")):
        raise SetupError(f"--graph must be an absolute IRI, not {given!r}.")
    return Iri(name)


def _announce(announcement: "Announcement", acting: bool) -> None:
    def show(text: str, first: str = "", later: str = "") -> None:
        wrapper = textwrap.TextWrapper(_WIDTH, first, later, break_long_words=False, break_on_hyphens=False)
        click.echo(wrapper.fill(printable(text)))

    work = announcement.work
    show(f"This {'will' if acting else 'would'} {work}." if work else "There is nothing to migrate.")
    for sentence in announcement.left:
        show(sentence)
    if announcement.changes:
        click.echo()
    for sentence in announcement.changes:
        show(sentence, "- ", "  ")
    if work and not acting:
        click.echo("\nNothing was changed. Back the store up with `rtc-proxy export`, and then add --yes.")


async def _run(migration: "Migration") -> str:
    with progress_bar("Migrating") as progress:
        try:
            return await migration.run(progress)
        except Problem as problem:
            if problem.status in (400, 409):
                raise
            raise Problem(problem.status, f"{problem}\nThe batches before it are done. {_RESUMING}") from None
