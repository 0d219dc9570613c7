"""Implements `rtc-proxy export`."""

import tempfile
from contextlib import aclosing
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from rtc_formats.errors import DataError
from rtc_formats.options import ReadOptions
from rtc_proxy.cli import options as o
from rtc_proxy.cli.files import check_conversion, conversion_options
from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.cli.running import run
from rtc_proxy.errors import SetupError

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer

_SERVED = "While it is being served, give the proxy's endpoint instead: --store http://127.0.0.1:8000/sparql."


@click.command()
@click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path))
@o.store(timeout=0)
@o.data_dir()
@conversion_options()
@o.option("--lenient", is_flag=True, help="Mend or skip the bad IRIs and language tags that the store has.")
@o.option("--guidance", multiple=True, type=o.FILE, metavar="FILE", help="For writing a topic map. Repeatable.")
def export(
    target: Path, data_dir: Path | None, graphs_as_compounds: bool, compounds_as_graphs: bool,
    syntax: str | None, lenient: bool, guidance: tuple[Path, ...], **options: Any,
) -> None:  # fmt: skip
    """Write all that --store or --data-dir keeps to OUT, in the format that its ending names.

    Nothing inferred is written, and no index. --store may also be the endpoint of a running rtc-proxy.
    """
    from rtc_formats.conversion import converter
    from rtc_proxy.store.embedded.directory import DirectoryInUse

    if (options["store"] is None) == (data_dir is None):
        raise click.UsageError("Say what to export: --store URL or --data-dir DIR.")
    check_conversion(graphs_as_compounds, compounds_as_graphs)
    converter.syntax_for(target, syntax)
    if not target.parent.is_dir():
        raise SetupError(f"There is no folder {target.parent}.")
    # The download goes beside OUT, because the system's temporary folder may be small, or be in memory.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".rtc-proxy-") as folder:
        download = Path(folder) / "export.nq"
        with download.open("wb") as output:
            try:
                count = run(lambda x: _download(x, output), data_dir=data_dir, index=False, **options)
            except DirectoryInUse as error:
                raise SetupError(f"{error} {_SERVED}") from None
        with progress_bar("Writing") as progress:
            try:
                converter.convert(
                    download,
                    target,
                    syntax=syntax,
                    to_compounds=graphs_as_compounds,
                    to_graphs=compounds_as_graphs,
                    compounds_in=options["compounds_in"],
                    reading=ReadOptions(guidance, "nquads", lenient),
                    progress=progress,
                    name="The store's data",
                )
            except DataError as error:
                raise SetupError(f"{error}. {target} was not written.") from None
    click.echo(f"Exported {count:,} {'triple' if count == 1 else 'triples'}.")


async def _download(answerer: "Answerer", output: BinaryIO) -> int:
    """Writes the store's N-Quads to `output`, and returns their number."""
    from yarl import URL

    from rtc_proxy.store.export import fetched_quads, stored_quads
    from rtc_proxy.store.stored_data import is_proxy

    store, count = answerer.store, 0
    if await is_proxy(store):
        chunks = fetched_quads(store, (URL(store.settings.store).parent / "export").path, None)
    else:
        chunks = stored_quads(store)
    with progress_bar("Reading the store"):
        async with aclosing(chunks):
            async for chunk in chunks:
                count += chunk.count(b"\n")
                output.write(chunk)
    return count
