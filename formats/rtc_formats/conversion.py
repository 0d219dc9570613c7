"""From one data file to another."""

import gzip
import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pyoxigraph as ox
from pyoxigraph import RdfFormat

from rtc_formats import encoding
from rtc_formats.documents import Documents, write_lines
from rtc_formats.edge_syntax import Quoting
from rtc_formats.errors import DataError
from rtc_formats.reading import LINE_FORMATS, STAR_ENDINGS, TURTLE_FAMILY, Source, ending_of, format_of
from rtc_formats.statements import Statement, as_quad_lines
from rtc_formats.text import ChunkReader
from rtc_formats.turtle_writer import TurtleWriter
from rtc_formats.unfolding import compounds_as_graphs
from rtc_rewriter import vocabulary as v


def convert(
    source: Path, target: Path, *, syntax: str | None, star_input: bool, to_compounds: bool, to_graphs: bool
) -> Counter[str]:
    """Returns what could not be carried over as it was. `target` is replaced only once all of it is written."""
    format = format_of(target)
    syntax = syntax or ("star" if ending_of(target) in STAR_ENDINGS else "rdf12")
    if syntax not in ("rdf12", "plain") and format not in TURTLE_FAMILY:
        raise DataError(str(target), f"only Turtle, TriG, N-Triples and N-Quads can be written as {syntax}")
    dialect = syntax if syntax in ("star", "plain") else "rdf12"
    quoting = Quoting.TRIPLE if star_input or (dialect == "star" and not to_graphs) else Quoting.REIFIER
    with Documents.read([Source.of(source, quoting)]) as documents, _replacing(target) as output:
        statements: Iterable[Statement]
        if to_graphs:
            unfolded = compounds_as_graphs(documents.statements(), documents.report)
            statements = encoding.in_dialect(unfolded, dialect, documents.name)
        else:
            statements = documents.encoded(dialect, graphs_as_compounds=to_compounds)
        if not format.supports_datasets:
            statements = _without_graphs(statements, target)
        prefixes = {"rdf": v.RDF, "rtc": v.RTC} | documents.prefixes
        if format in TURTLE_FAMILY:
            write_lines(
                TurtleWriter(syntax, None if format in LINE_FORMATS else prefixes).lines(statements), output
            )
        else:
            _serialize(statements, output, format, prefixes, target)
        return +documents.report


def _without_graphs(statements: Iterable[Statement], target: Path) -> Iterator[Statement]:
    for statement in statements:
        if statement[3]:
            advice = "write TriG or N-Quads, or use --graphs-as-compounds"
            raise DataError(str(target), f"this format can't hold the graph {statement[3]}; {advice}")
        yield statement


def _serialize(
    statements: Iterable[Statement], output: BinaryIO, format: RdfFormat, prefixes: dict[str, str], target: Path
) -> None:
    reader: Any = ChunkReader(as_quad_lines(statements, star=False))
    try:
        ox.serialize(ox.parse(reader, RdfFormat.N_QUADS, lenient=True), output, format, prefixes=prefixes)
    except (OSError, ValueError) as error:
        raise reader.error or DataError(
            str(target), f"{error}; try Turtle"
        ) from None


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    try:
        folder = tempfile.TemporaryDirectory(dir=target.parent, prefix=".rtc-proxy-")
    except OSError as error:
        raise DataError(str(target), error.strerror or str(error)) from None
    with folder:
        draft = Path(folder.name) / target.name
        opener: Any = gzip.open if target.suffix.lower() == ".gz" else open
        with opener(draft, "wb") as output:
            yield output
        os.replace(draft, target)
