"""From one data file to another."""

import gzip
import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pyoxigraph as ox
from pyoxigraph import RdfFormat

from rtc_formats import encoding
from rtc_formats.documents import Documents, read_guidance, summarize, write_lines
from rtc_formats.edge_syntax import Quoting
from rtc_formats.errors import DataError
from rtc_formats.reading import LINE_FORMATS, MAP_ENDINGS, STAR_ENDINGS, TURTLE_FAMILY, ending_of, format_of
from rtc_formats.statements import Statement, as_quad_lines
from rtc_formats.text import ChunkReader
from rtc_formats.topicmaps.from_rdf import from_rdf
from rtc_formats.topicmaps.ltm_writer import write_ltm
from rtc_formats.topicmaps.model import TopicMap
from rtc_formats.topicmaps.reading import read_topic_map
from rtc_formats.topicmaps.xtm_writer import write_xtm
from rtc_formats.turtle_writer import TurtleWriter
from rtc_formats.unfolding import compounds_as_graphs
from rtc_rewriter.syntax import vocabulary as v


def convert(
    source: Path,
    target: Path,
    *,
    syntax: str | None = None,
    star_input: bool = False,
    to_compounds: bool = False,
    to_graphs: bool = False,
    guidance: Sequence[Path] = (),
) -> None:
    """`target` is replaced only once all of it is written. What it could not take as it was is logged."""
    report: Counter[str] = Counter()
    to_map = ending_of(target) in MAP_ENDINGS
    syntax = syntax or ("star" if ending_of(target) in STAR_ENDINGS else "rdf12")
    if syntax not in ("rdf12", "plain") and (to_map or format_of(target) not in TURTLE_FAMILY):
        raise DataError(str(target), f"only Turtle, TriG, N-Triples and N-Quads can be written as {syntax}")
    dialect = syntax if syntax in ("star", "plain") else "rdf12"
    quoting = Quoting.TRIPLE if star_input or (dialect == "star" and not to_graphs) else Quoting.REIFIER
    with _replacing(target) as output:
        if to_map and ending_of(source) in MAP_ENDINGS and not to_graphs:
            _write_map(read_topic_map(source, ending_of(source)[1:], report), target, output, report)
        else:
            with Documents.of_files([source], quoting, guidance) as documents:
                statements = documents.encoded(dialect, graphs_as_compounds=to_compounds)
                if to_graphs:
                    statements = encoding.in_dialect(
                        lambda: compounds_as_graphs(documents.statements(), report), dialect, documents.name
                    )
                if to_map:
                    _write_map(from_rdf(statements, read_guidance(guidance), report), target, output, report)
                else:
                    _write_rdf(
                        statements, target, output, syntax, {"rdf": v.RDF, "rtc": v.RTC} | documents.prefixes
                    )
    summarize(str(target), report)


def _write_map(topic_map: TopicMap, target: Path, output: BinaryIO, report: Counter[str]) -> None:
    write_lines((write_ltm if ending_of(target) == ".ltm" else write_xtm)(topic_map, report), output)


def _write_rdf(
    statements: Iterable[Statement], target: Path, output: BinaryIO, syntax: str, prefixes: dict[str, str]
) -> None:
    format = format_of(target)
    if not format.supports_datasets:
        statements = _without_graphs(statements, target)
    if format in TURTLE_FAMILY:
        write_lines(
            TurtleWriter(syntax, None if format in LINE_FORMATS else prefixes).lines(statements), output
        )
    else:
        _serialize(statements, output, format, prefixes, target)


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
        raise reader.error or DataError(str(target), f"{error}; try Turtle") from None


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
