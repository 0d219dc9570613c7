"""Implements `rtc-proxy load` and `rtc-proxy convert`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rtc_formats.options import ReadOptions
from rtc_formats.writers.turtle import SYNTAXES
from rtc_proxy.cli import options as o
from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.cli.running import run
from rtc_proxy.errors import SetupError
from rtc_rewriter.internal import is_absolute

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer


@click.command()
@o.files(required=True)
@o.store(timeout=0)
@o.update_url()
@o.data_dir()
@o.option("--into", metavar="COMPOUND", help="Make the default graph's triples the elements of this IRI.")
@o.graphs_as_compounds()
@o.reading()
def load(
    files: tuple[Path, ...],
    data_dir: Path | None,
    into: str | None,
    graphs_as_compounds: bool,
    reading: ReadOptions,
    **options: Any,
) -> None:
    """Add the FILEs to --store or to --data-dir. If any is bad, nothing is written."""
    from rtc_proxy.answering.load_files import load_into_store
    from rtc_proxy.store.embedded.directory import DataDirectory

    if (options["store"] is None) == (data_dir is None):
        raise click.UsageError("Say where to load: --store URL or --data-dir DIR.")
    if into is not None and not is_absolute(into := into.removeprefix("<").removesuffix(">")):
        raise SetupError(f"--into must be an absolute IRI, not {into!r}.")

    async def job(answerer: "Answerer") -> int:
        with progress_bar("Loading") as progress:
            return await load_into_store(answerer, files, into, graphs_as_compounds, progress, reading)

    if data_dir is None:
        try:
            count = run(job, **options)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note("If the files were being sent, the store may or may not have taken them.")
            raise
    else:
        with DataDirectory(data_dir, progress_bar, options["compounds_in"]) as directory:
            count = directory.add_files(files, into, graphs_as_compounds, reading)
    noun = "triple" if count == 1 else "triples"
    click.echo(f"Loaded {count:,} {noun}." if count else "Nothing new to load.")


def conversion_options() -> Callable[[o.F], o.F]:
    """Adds the options that `convert` and `export` share."""
    syntax = "How OUT speaks of triples.  [default: rdf12; star for .ttls]"
    return o.together(
        o.option("--graphs-as-compounds", is_flag=True, help="Turn each named graph into a compound."),
        o.option("--compounds-as-graphs", is_flag=True, help="Turn each compound into a named graph."),
        o.option("--syntax", type=o.choice(*SYNTAXES), help=syntax),
    )


def check_conversion(graphs_as_compounds: bool, compounds_as_graphs: bool) -> None:
    if graphs_as_compounds and compounds_as_graphs:
        raise click.UsageError("Choose one of --graphs-as-compounds and --compounds-as-graphs.")


@click.command()
@click.argument("source", metavar="IN", type=o.FILE)
@click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path))
@conversion_options()
@o.compounds_in()
@o.option("--from-star", is_flag=True, help="IN is RDF-star: each << s p o >> of one triple is the same node.")
@o.reading()
def convert(
    source: Path,
    target: Path,
    graphs_as_compounds: bool,
    compounds_as_graphs: bool,
    compounds_in: str | None,
    syntax: str | None,
    from_star: bool,
    reading: ReadOptions,
) -> None:
    """Write IN as OUT, in the format that its ending names."""
    from rtc_formats.conversion import converter

    check_conversion(graphs_as_compounds, compounds_as_graphs)
    if compounds_in and not (graphs_as_compounds or compounds_as_graphs):
        raise click.UsageError("--compounds-in is for use with --graphs-as-compounds or --compounds-as-graphs.")
    with progress_bar("Converting") as progress:
        converter.convert(
            source,
            target,
            syntax=syntax,
            star_input=from_star,
            to_compounds=graphs_as_compounds,
            to_graphs=compounds_as_graphs,
            compounds_in=compounds_in,
            reading=reading,
            progress=progress,
        )
