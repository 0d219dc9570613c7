"""Passes a store's reply on and checks that it is complete, because stores append errors to a 200 reply."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import pyoxigraph as ox

from rtc_formats.xml.corrector import UnwritableXml, XmlCorrector
from rtc_proxy.errors import Problem
from rtc_proxy.results import terms
from rtc_proxy.results.end_markers import LinesWithEndMarker, RowsWithEndMarker
from rtc_proxy.results.formats import Format
from rtc_proxy.results.marked_json import MarkedRows, split_head
from rtc_proxy.results.reading import JSON, XML, Row, RowReader
from rtc_proxy.results.spreadsheet import SpreadsheetWriter
from rtc_proxy.results.writing import (
    CsvWriter,
    JsonWriter,
    NQuadsWriter,
    StarJsonWriter,
    TrigWriter,
    TsvWriter,
    Writer,
    XmlWriter,
)
from rtc_rewriter.internal import ENCODED_TRIPLE, Dialect, EndMarker

NTRIPLES = "application/n-triples"
_WRITERS: dict[str, type[Writer]] = {
    "json": JsonWriter,
    "xml": XmlWriter,
    "csv": CsvWriter,
    "tsv": TsvWriter,
    "xlsx": SpreadsheetWriter,
    "nquads": NQuadsWriter,
    "trig": TrigWriter,
}
_GRAPH_FORMS = ("CONSTRUCT", "DESCRIBE", "QUADS")
_TAIL = 1024
_LONGEST_HEAD = 2**16
_ENDINGS = {
    "SELECT json": re.compile(rb"\]\s*\}\s*(,.*)?\}\s*\Z", re.DOTALL),
    "ASK json": re.compile(rb'"boolean"\s*:\s*(true|false).*\}\s*\Z', re.DOTALL),
    "xml": re.compile(rb"</sparql>\s*\Z"),
    "rdfxml": re.compile(rb"(</rdf:RDF>|<rdf:RDF[^<]*/>)\s*\Z"),
    "jsonld": re.compile(rb"(\A|[\]}\"{\[])\s*[\]}]\s*\Z"),
    "ntriples": re.compile(rb"(\A|[>\"\w]\s*\.[ \t\r]*\n|# Empty NT\n)\s*\Z"),
    "turtle": re.compile(rb"(\A|\.[ \t\r]*\n|(\A|\n)(?i:PREFIX|BASE|VERSION) [^\n]*\n|# Empty TURTLE\n)\s*\Z"),
    "objects": re.compile(rb"[\[}]\s*\]\s*\Z"),
}
_ENDINGS["nquads"] = _ENDINGS["ntriples"]
_ENDINGS["trig"] = re.compile(rb"\}\s*\Z|" + _ENDINGS["turtle"].pattern)
_ENCODED = re.compile(rb'"(?:[^"\\\n]|\\.)*"|<(' + ENCODED_TRIPLE.encode() + rb"[^>]*)>")
_BRACKETS = re.compile(rb'"(?:[^"\\\n]|\\.)*"|(<<\(|\)>>)|<[^<>\s]*>')
"""This finds the brackets of an RDF 1.2 triple term, and skips literals and IRIs that look like them."""


class Relay:
    """Turns the bytes of the store's reply into those of the client's.

    Its methods raise ValueError or SyntaxError if the store's reply is not a complete result.
    """

    accept: str
    slow_end = False

    def begin(self, content_type: str) -> "Relay":
        """Returns the relay that suits the content type which the store has chosen to send."""
        return self

    def feed(self, chunk: bytes) -> bytes:
        raise NotImplementedError

    def finish(self) -> Iterator[bytes]:
        raise NotImplementedError

    def close(self) -> None:
        pass


def relay_for(form: str, wanted: Format, dialect: Dialect, end_marker: EndMarker | None = None) -> Relay:
    if form == "JSON":
        return _Objects(form, wanted, dialect)
    if form in _GRAPH_FORMS:
        return _graph_relay(form, wanted, dialect, end_marker)
    if end_marker:
        reader = partial(RowsWithEndMarker, end_marker=end_marker, is_ask=form == "ASK")
        parsing = _Rewritten(wanted, dialect, reader)
        # With a LIMIT the marker may be absent, and the rows must then be counted.
        as_it_comes = wanted.name == "json" and not wanted.star and form == "SELECT" and end_marker.most is None
        return _MarkedJson(end_marker.column, parsing) if as_it_comes else parsing
    if wanted.name in ("json", "xml") and not (dialect.encodes_triples or wanted.star):
        return _Unchanged(form, wanted, dialect)
    return _Rewritten(wanted, dialect)


def _graph_relay(form: str, wanted: Format, dialect: Dialect, end_marker: EndMarker | None) -> Relay:
    """Chooses the relay for a graph.

    N-Triples is also valid Turtle, TriG and N-Quads, so one graph can be relayed as any of them line by line.
    """
    by_line = form != "QUADS" and wanted.name in ("turtle", "ntriples", "trig", "nquads")
    lines = _Lines(to_star=wanted.star and not dialect.star)
    if end_marker:
        return _GraphWithEndMarker(lines if by_line else _Converted(wanted, NTRIPLES))
    if by_line and (dialect.encodes_triples or wanted.star):
        return lines
    return _Unchanged(form, wanted, dialect)


def _corrected(corrector: XmlCorrector, chunk: bytes) -> bytes:
    try:
        return corrector.feed(chunk)
    except UnwritableXml as error:
        raise Problem(406, f"{error}. Ask for another format.") from None


class _Unchanged(Relay):
    def __init__(self, form: str, wanted: Format, dialect: Dialect) -> None:
        self._wanted = wanted
        self._dialect = dialect
        self._graph = form in _GRAPH_FORMS
        fallback = NTRIPLES if self._graph else XML if wanted.name == "json" else JSON
        self.accept = f"{wanted.media_type}, {fallback};q=0.1"
        self._ending = _ENDINGS.get(wanted.name) or _ENDINGS[f"{form} {wanted.name}"]
        self._tail = b""
        self._corrector = XmlCorrector() if wanted.is_xml and dialect.writes_raw_xml else None

    def begin(self, content_type: str) -> Relay:
        if content_type == self._wanted.media_type or content_type in self._wanted.aliases:
            return self
        return (
            _Converted(self._wanted, content_type)
            if self._graph
            else _Rewritten(self._wanted, self._dialect).begin(content_type)
        )

    def feed(self, chunk: bytes) -> bytes:
        self._tail = chunk[-_TAIL:] if len(chunk) >= _TAIL else (self._tail + chunk)[-_TAIL:]
        return _corrected(self._corrector, chunk) if self._corrector else chunk

    def finish(self) -> Iterator[bytes]:
        if not (
            self._ending.search(self._tail, max(0, len(self._tail) - 24)) or self._ending.search(self._tail)
        ):
            raise ValueError("incomplete")
        return iter(())


class _Objects(_Unchanged):
    """Relays the array that Jena's JSON query form gives, although Jena labels it as a SPARQL result."""

    def begin(self, content_type: str) -> Relay:
        return self


class _Rewritten(Relay):
    """Reads a SPARQL result as JSON or XML, and writes it in the wanted format.

    The stores' own CSV and TSV are not used: they differ, lose triple terms, and don't show whether they are
    complete.
    """

    accept = f"{JSON}, {XML};q=0.1"

    def __init__(
        self, wanted: Format, dialect: Dialect, reader: Callable[[str], RowReader] = RowReader
    ) -> None:
        self._reader_for = reader
        writer = StarJsonWriter if wanted.star and wanted.name == "json" else _WRITERS[wanted.name]
        self._writer = writer(dialect.star or wanted.star)
        self.slow_end = self._writer.slow_end
        self._encodes = dialect.encodes_triples
        self._decodes = False
        """This turns true at the first encoded triple term. Rows before that one need no decoding."""
        self._tail = b""
        self._started = False

    def begin(self, content_type: str) -> Relay:
        self._reader = self._reader_for(content_type)
        return self

    def _written(self, rows: list[Row]) -> bytes:
        head = b""
        if not self._started and self._reader.variables is not None:
            head, self._started = self._writer.start(self._reader.variables), True
        try:
            if self._decodes:
                rows = [{name: terms.decoded(term) for name, term in row.items()} for row in rows]
            return head + self._writer.rows(rows) if rows else head
        except (KeyError, TypeError, AttributeError):
            raise ValueError("not a SPARQL result") from None

    def feed(self, chunk: bytes) -> bytes:
        if self._encodes and not self._decodes:
            seen = self._tail + chunk
            self._decodes, self._tail = ENCODED_TRIPLE.encode() in seen, seen[-len(ENCODED_TRIPLE) :]
        rows = self._reader.feed(chunk)
        return b"" if self._reader.is_ask else self._written(rows)

    def finish(self) -> Iterator[bytes]:
        rows = self._reader.finish()
        if self._reader.boolean is not None:
            yield from self._writer.boolean(self._reader.boolean)
        else:
            yield self._written(rows)
            yield from self._writer.end()

    def close(self) -> None:
        self._writer.close()


class _MarkedJson(Relay):
    """Relays JSON that has an end marker without parsing its rows. `parsing` takes any other layout."""

    accept = _Rewritten.accept

    def __init__(self, column: str, parsing: Relay) -> None:
        self._column, self._parsing = column, parsing
        self._head = b""
        self._rows: MarkedRows | None = None
        self._is_other_layout = False

    def begin(self, content_type: str) -> Relay:
        parsing = self._parsing.begin(content_type)
        return self if content_type == JSON else parsing

    def feed(self, chunk: bytes) -> bytes:
        if self._rows:
            return self._rows.feed(chunk)
        if self._is_other_layout:
            return self._parsing.feed(chunk)
        self._head += chunk
        if (parts := split_head(self._head)) is None:
            self._is_other_layout = len(self._head) > _LONGEST_HEAD
            return self._parsing.feed(self._head) if self._is_other_layout else b""
        variables, rest = parts
        self._rows = MarkedRows(self._column)
        return JsonWriter(False).start([x for x in variables if x != self._column]) + self._rows.feed(rest)

    def finish(self) -> Iterator[bytes]:
        if self._rows:
            yield self._rows.finish()
            yield from JsonWriter(False).end()
        else:
            yield b"" if self._is_other_layout else self._parsing.feed(self._head)
            yield from self._parsing.finish()


class _Lines(Relay):
    """Relays N-Triples line by line, and decodes RDF4J's encoded triple terms.

    With `to_star`, the triple terms of RDF 1.2 are written in RDF-star's syntax.
    """

    accept = NTRIPLES

    def __init__(self, to_star: bool) -> None:
        self._to_star = to_star
        self._rest = b""

    def feed(self, chunk: bytes) -> bytes:
        lines, newline, self._rest = (self._rest + chunk).rpartition(b"\n")
        if not lines.rstrip().endswith(b".") and lines.strip():
            raise ValueError("incomplete")
        if self._to_star and b"<<(" in lines:
            lines = _BRACKETS.sub(lambda match: match[1].strip(b"()") if match[1] else match[0], lines)
        return (_ENCODED.sub(self._decoded, lines) if ENCODED_TRIPLE.encode() in lines else lines) + newline

    @staticmethod
    def _decoded(match: re.Match[bytes]) -> bytes:
        if match[1] is None:
            return match[0]
        term = terms.decoded({"type": "uri", "value": match[1].decode()})
        return terms.turtle(terms.with_ntriples_labels(term), True, bare=False).encode()

    def finish(self) -> Iterator[bytes]:
        if self._rest.strip():
            raise ValueError("incomplete")
        return iter(())


class _GraphWithEndMarker(Relay):
    accept = NTRIPLES

    def __init__(self, inner: Relay) -> None:
        self._inner = inner
        self._lines = LinesWithEndMarker()
        self.slow_end = inner.slow_end

    def feed(self, chunk: bytes) -> bytes:
        return self._inner.feed(self._lines.feed(chunk))

    def finish(self) -> Iterator[bytes]:
        self._lines.finish()
        return self._inner.finish()


class _Converted(Relay):
    """Converts a graph for a store that lacks the format that was asked for. The graph is held in memory."""

    slow_end = True
    _LARGEST = 64 * 2**20

    def __init__(self, wanted: Format, content_type: str) -> None:
        self._source = ox.RdfFormat.from_media_type(content_type)
        self._target = ox.RdfFormat.from_media_type(wanted.media_type)
        self._body = bytearray()

    def feed(self, chunk: bytes) -> bytes:
        self._body += chunk
        if len(self._body) > self._LARGEST:
            raise Problem(
                406, "The store lacks this format, and the graph is too large to convert. Ask for Turtle."
            )
        return b""

    def finish(self) -> Iterator[bytes]:
        if self._source is None:
            raise ValueError("not RDF")
        # Renaming the blank nodes gives them labels that are valid in every format.
        quads = ox.parse(bytes(self._body), self._source, rename_blank_nodes=True)
        try:
            document = ox.serialize(quads, format=self._target) or b""
        except OSError as error:
            raise Problem(406, f"{error}. Ask for another format.") from None
        yield _corrected(XmlCorrector(), document) if self._target == ox.RdfFormat.RDF_XML else document
