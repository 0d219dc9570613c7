"""Implements `rtc-proxy query` and `rtc-proxy rewrite`."""

import json
import sys
from collections.abc import Callable
from contextlib import aclosing
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

import rtc_rewriter
from rtc_formats.files.charsets import decode
from rtc_proxy.cli import options as o
from rtc_proxy.cli.running import run
from rtc_proxy.cli.table import table
from rtc_proxy.errors import SetupError
from rtc_rewriter.internal import Scanned, undeclared, with_declarations

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer


def _request() -> Callable[[o.F], o.F]:
    return o.together(
        o.option("--query", "-q", "text", metavar="TEXT", help="The query."),
        o.option(
            "--file", "-f", "source", type=click.File("rb"), help="Read it from here; - is standard input."
        ),
    )


def _text(text: str | None, source: BinaryIO | None) -> str:
    if (text is None) == (source is None):
        raise click.UsageError("Give the query with -q TEXT or with -f FILE.")
    if source:
        return decode(source.read(), source.name)
    return decode((text or "").encode(errors="surrogateescape"), "The query")


@click.command()
@o.files()
@_request()
@o.option("--format", "name", type=o.choice("table", "csv", "tsv", "json", "xml", "turtle"), default="table")
@o.store()
@o.data_dir()
@o.graphs_as_compounds()
@o.reading()
@o.view()
@o.allow_service()
def query(
    files: tuple[Path, ...],
    text: str | None,
    source: BinaryIO | None,
    name: str,
    no_infer: bool,
    **options: Any,
) -> None:
    """Answer one query, from --store or from the FILEs, which may be folders."""
    from rtc_proxy.answering.answerer import Operation
    from rtc_proxy.results.formats import OFFERS, Format

    request = _text(text, source)

    def choose(form: str) -> Format:
        for offer in OFFERS[form]:
            if name in ("table", offer.name, *offer.aliases):
                return offer
        held = {"SELECT": "rows", "ASK": "rows", "JSON": "objects"}.get(form, "a graph")
        raise SetupError(f"--format {name} can't hold {held}.")

    async def job(answerer: "Answerer") -> None:
        answer = await answerer.query(Operation(request, False, answerer.defaults), choose)
        tabulate = name == "table" and answer.format.name == "json"
        whole = bytearray()
        write = whole.extend if tabulate else sys.stdout.buffer.write
        write(answer.first)
        if answer.rest:
            async with aclosing(answer.rest):
                async for piece in answer.rest:
                    write(piece)
        if tabulate:
            click.echo(table(json.loads(whole), request, (await answerer.store.dialect(None)).star))
        sys.stdout.flush()

    run(job, files=files, infer=not no_infer, **options)


@click.command()
@_request()
@o.store()
@o.view()
def rewrite(text: str | None, source: BinaryIO | None, no_infer: bool, **options: Any) -> None:
    """Print what a query or an update becomes: for --store as it is now, or for any store of a --dialect."""
    from rtc_proxy.answering.answerer import Operation
    from rtc_proxy.answering.prefixes import prefixes_in

    request = _text(text, source)
    if options["store"] is None:
        if options["engine"] != "auto":
            raise click.UsageError("--engine is for use with --store.")
        dialect = "rdf12" if options["dialect"] == "auto" else options["dialect"]
        request = with_declarations(
            request, undeclared(Scanned(request).tokens), prefixes_in(options["prefixes"])
        )
        result = rtc_rewriter.rewrite(
            request,
            dialect,  # type: ignore[arg-type]
            elements=options["elements"],
            infer=not no_infer,
            compounds_in=options["compounds_in"],
            hide_links=options["hide_links"],
        )
        click.echo(result.removesuffix("\n"))
        return

    async def job(answerer: "Answerer") -> bytes:
        return (await answerer.explain(Operation(request, None, answerer.defaults)))[0]

    click.echo(run(job, infer=not no_infer, **options).decode().removesuffix("\n"))
