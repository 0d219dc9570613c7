"""From one data file to another."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pyoxigraph as ox
from pyoxigraph import RdfFormat

from rtc_formats.conversion import store_dialects
from rtc_formats.conversion.compounds_to_graphs import compounds_as_graphs
from rtc_formats.conversion.merged_documents import Documents, read_guidance, write_lines
from rtc_formats.errors import DataError
from rtc_formats.files.charsets import ChunkReader
from rtc_formats.files.compression import OPENERS
from rtc_formats.files.data_file import ending_of
from rtc_formats.format_names import ENDINGS, MAP_FORMATS, STAR_ENDINGS
from rtc_formats.options import AS_USUAL, Reading
from rtc_formats.progress import Progress, part, unwatched
from rtc_formats.rdf.statements import Statement, Term, as_quad_lines
from rtc_formats.readers.edge_syntax import Quoting
from rtc_formats.readers.input_files import sources_of, summarize
from rtc_formats.readers.rdf_source import LINE_FORMATS, RDF_FORMATS, TURTLE_FAMILY
from rtc_formats.readers.topic_map_source import MapSource
from rtc_formats.topicmaps.from_rdf import from_rdf
from rtc_formats.topicmaps.ltm_writer import write_ltm
from rtc_formats.topicmaps.model import TopicMap
from rtc_formats.topicmaps.reader import read_topic_map
from rtc_formats.topicmaps.xtm_writer import write_xtm
from rtc_formats.writers.turtle import TurtleWriter
from rtc_formats.xml.corrector import UnwritableXml, XmlCorrector
from rtc_rewriter.syntax import vocabulary as v

_READ = 0.2
"""Roughly the share of the time that reading takes."""


def convert(
    source: Path,
    target: Path,
    *,
    syntax: str | None = None,
    star_input: bool = False,
    to_compounds: bool = False,
    to_graphs: bool = False,
    reading: Reading = AS_USUAL,
    progress: Progress = unwatched,
) -> None:
    """`target` is replaced only once all of it is written. What it could not take as it was is logged."""
    report: Counter[str] = Counter()
    to_map = ENDINGS.get(ending_of(target)) in MAP_FORMATS
    syntax = syntax or ("star" if ending_of(target) in STAR_ENDINGS else "rdf12")
    if syntax not in ("rdf12", "plain") and (to_map or _format_of(target) not in TURTLE_FAMILY):
        raise DataError(str(target), f"only Turtle, TriG, N-Triples and N-Quads can be written as {syntax}")
    dialect = syntax if syntax in ("star", "plain") else "rdf12"
    quoting = Quoting.TRIPLE if star_input or (dialect == "star" and not to_graphs) else Quoting.REIFIER
    guidance = read_guidance(reading)
    with _replacing(target) as output, sources_of([source], quoting, reading, guidance) as sources:
        if to_map and not to_graphs and len(sources) == 1 and isinstance(only := sources[0], MapSource):
            _write_map(read_topic_map(only.file, only.syntax, report), target, output, report)
        else:
            rest = part(progress, _READ, 1)
            with Documents.read(sources, progress=part(progress, 0, _READ)) as documents:
                statements = documents.encoded(dialect, graphs_as_compounds=to_compounds, progress=rest)
                if to_graphs:
                    statements = store_dialects.in_dialect(
                        lambda: compounds_as_graphs(documents.statements, report, rest), dialect, documents.name
                    )
                if to_map:
                    _write_map(from_rdf(statements, guidance, report), target, output, report)
                else:
                    _write_rdf(
                        statements, target, output, syntax, {"rdf": v.RDF, "rtc": v.RTC} | documents.prefixes
                    )
    summarize(str(target), report)


def _format_of(target: Path) -> RdfFormat:
    if ending_of(target) not in ENDINGS:
        raise DataError(str(target), f"the format is not known; the name should end in {', '.join(ENDINGS)}")
    return RDF_FORMATS[ENDINGS[ending_of(target)]]


def _write_map(topic_map: TopicMap, target: Path, output: BinaryIO, report: Counter[str]) -> None:
    write_lines((write_ltm if ending_of(target) == ".ltm" else write_xtm)(topic_map, report), output)


def _write_rdf(
    statements: Iterable[Statement], target: Path, output: BinaryIO, syntax: str, prefixes: dict[str, str]
) -> None:
    format = _format_of(target)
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
    as_xml = format == RdfFormat.RDF_XML
    if as_xml:
        statements = ((_xml_label(s), p, _xml_label(o), graph) for s, p, o, graph in statements)
    reader: Any = ChunkReader(as_quad_lines(statements, star=False))
    quads = ox.parse(reader, RdfFormat.N_QUADS, lenient=True)
    try:
        if as_xml:
            _write_xml(quads, output, prefixes)
        else:
            ox.serialize(quads, output, format, prefixes=prefixes)
    except (OSError, ValueError, UnwritableXml) as error:
        raise reader.error or DataError(str(target), f"{error}; try Turtle") from None


def _xml_label(term: Term) -> Term:
    """An `rdf:nodeID` can't start with a digit, so such a label gains an underscore.

    A label that starts with an underscore gains one too, so that no two labels become the same.
    """
    if not isinstance(term, str):
        return _xml_label(term[0]), term[1], _xml_label(term[2])
    return f"_:_{term[2:]}" if term.startswith("_:") and term[2] in "_0123456789" else term


def _write_xml(quads: Iterable[ox.Quad], output: BinaryIO, prefixes: dict[str, str]) -> None:
    with tempfile.TemporaryFile() as draft:
        ox.serialize(quads, draft, RdfFormat.RDF_XML, prefixes=prefixes)
        draft.seek(0)
        corrector = XmlCorrector()
        while chunk := draft.read(2**20):
            output.write(corrector.feed(chunk))


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    try:
        folder = tempfile.TemporaryDirectory(dir=target.parent, prefix=".rtc-proxy-")
    except OSError as error:
        raise DataError(str(target), error.strerror or str(error)) from None
    with folder:
        draft = Path(folder.name) / target.name
        opener: Any = OPENERS.get(target.suffix.lower(), open)
        with opener(draft, "wb") as output:
            yield output
        os.replace(draft, target)
