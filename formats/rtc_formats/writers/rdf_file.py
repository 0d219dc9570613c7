"""Writes statements in the RDF format that the extension of the output file names."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pyoxigraph as ox
from pyoxigraph import RdfFormat

from rtc_formats.errors import DataError
from rtc_formats.files.streams import ChunkReader, write_lines
from rtc_formats.format_names import FORMAT_BY_EXTENSION, extension_of
from rtc_formats.rdf.formats import LINE_FORMATS, RDF_FORMATS, TURTLE_FAMILY
from rtc_formats.rdf.statements import Statement, Term, as_quad_lines
from rtc_formats.writers.turtle import TurtleWriter
from rtc_formats.xml.corrector import UnwritableXml, XmlCorrector


def output_format(target: Path) -> RdfFormat:
    if extension_of(target) not in FORMAT_BY_EXTENSION:
        raise DataError(
            str(target), f"the format is not known; the name should end in {', '.join(FORMAT_BY_EXTENSION)}"
        )
    return RDF_FORMATS[FORMAT_BY_EXTENSION[extension_of(target)]]


def write_rdf(
    statements: Iterable[Statement], target: Path, output: BinaryIO, syntax: str, prefixes: dict[str, str]
) -> None:
    format = output_format(target)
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
    """Returns `term` with blank node labels that are valid as an `rdf:nodeID`, which can't start with a digit.

    A label that starts with a digit gains an underscore. A label that starts with an underscore gains one too,
    so that no two labels become the same.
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
