"""Parses an RDF document in any supported format into RDF 1.2 quads."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

import pyoxigraph as ox
from pyoxigraph import RdfFormat

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import text_chunks
from rtc_formats.files.data_file import File
from rtc_formats.files.streams import ChunkReader
from rtc_formats.format_names import extension_of
from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.progress import Progress, ignore_progress
from rtc_formats.rdf.formats import LINE_FORMATS
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.rdf.terms import is_valid_iri
from rtc_formats.readers import edge_syntax, json_ld
from rtc_formats.readers.leniency import RECOVERABLE_ERROR, Leniency, count_invalid
from rtc_formats.readers.rdf_xml import RdfXmlNormalizer

_POSITION = re.compile(r"^Parser error (?:at|between) line [^:]*: ")
_QUOTED = re.compile(r"<<(?!\()|\{\|")
_OCCURRENCE = re.compile(r"occurrenceOf|reifies>?\s*<<(?!\()")
_Attempt = Callable[[Iterable[str]], Iterable[ox.Quad]]
"""An attempt is one way to parse the text. The attempts are tried in order until one has no syntax error."""


@dataclass
class RdfSource:
    file: File
    format: RdfFormat
    quoting: Quoting = Quoting.REIFIER
    charset: str | None = None
    options: ReadOptions = DEFAULT_READ_OPTIONS
    prefixes: dict[str, str] = field(default_factory=dict)
    """This dictionary holds the prefixes that the document declares, once the document has been read."""
    report: Counter[str] = field(default_factory=Counter)

    def write_quads(
        self, output: BinaryIO, *, rename_blank_nodes: bool = False, progress: Progress = ignore_progress
    ) -> None:
        """Appends the whole document to `output` as N-Quads, or raises `DataError` and appends nothing."""
        self._rename, self._lenient = rename_blank_nodes, self.options.lenient
        self._reader = ChunkReader(())
        start, failure = output.tell(), None
        for attempt in self._attempts():
            if (
                failure
                and self.format == RdfFormat.JSON_LD
                and json_ld.EXTERNAL_CONTEXT_ERROR not in failure.msg
            ):
                break
            try:
                return self._write(attempt, output, progress)
            except Exception as error:
                output.seek(start)
                output.truncate()
                if self._reader.error or not isinstance(error, SyntaxError):
                    raise self._reader.error or error from None
                failure, failed = error, attempt
        assert failure is not None
        raise self._syntax_error(failure, failed)

    def _attempts(self) -> list[_Attempt]:
        if self.format == RdfFormat.RDF_XML:
            return [self._parse_xml]
        if self.format == RdfFormat.JSON_LD:
            self._contexts = json_ld.Contexts(self.file, self.options.fetch_contexts)
            if self._contains([json_ld.MAY_BE_STAR]):
                return [self._parse_with_contexts]
            return [self._parse, self._parse_with_contexts]
        return [self._parse_translated] if self._needs_translation() else [self._parse, self._parse_translated]

    def _write(self, attempt: _Attempt, output: BinaryIO, progress: Progress) -> None:
        leniency, chunks = Leniency(), text_chunks(self.file, self.charset, progress)
        if self._lenient and self.format in LINE_FORMATS:
            chunks = leniency.lines(chunks, self._parses)
        quads = attempt(chunks)
        ox.serialize(leniency.quads(quads) if self._lenient else quads, output, RdfFormat.N_QUADS)
        self.prefixes = {name: iri for name, iri in self._parser.prefixes.items() if is_valid_iri(iri)}
        self.report = leniency.report
        if self.format == RdfFormat.JSON_LD and self.file.folder and not self._lenient:
            self._count_dropped(attempt)

    def _count_dropped(self, attempt: _Attempt) -> None:
        """Counts the triples with a bad IRI or language tag, which a JSON-LD parser drops silently."""
        self._lenient = True
        with suppress(SyntaxError):
            what = "triples skipped for a bad IRI or language tag, which --lenient would mend"
            self.report[what] = count_invalid(attempt(self._chunks()))

    def _syntax_error(self, failure: SyntaxError, attempt: _Attempt) -> DataError:
        reason, line = _POSITION.sub("", failure.msg), None
        if attempt != self._parse_with_contexts:
            line = failure.lineno or self._failing_line(attempt)
        may_help = self.file.folder and not self._lenient and self.format != RdfFormat.JSON_LD
        if may_help and RECOVERABLE_ERROR.search(reason):
            reason += "; --lenient loads the file, and counts what it mends or skips"
        elif may_help and self.format in LINE_FORMATS:
            reason += "; --lenient skips such lines, and counts them"
        elif extension_of(self.file.name) == ".n3":
            reason += "; only the part of N3 that is Turtle is read, and no rules"
        return DataError(self.file.name, reason, line)

    def _chunks(self) -> Iterator[str]:
        return text_chunks(self.file, self.charset)

    def _needs_translation(self) -> bool:
        """Tells whether the text may have a form that parses as Turtle 1.2, but with another meaning."""
        patterns = [_OCCURRENCE]
        if self.quoting is Quoting.TRIPLE:
            patterns.append(_QUOTED)
        return self._contains(patterns)

    def _contains(self, patterns: list[re.Pattern[str]]) -> bool:
        tail = ""
        for chunk in self._chunks():
            window = tail + chunk
            if any(pattern.search(window) for pattern in patterns):
                return True
            tail = window[-200:]
        return False

    def _parse(self, chunks: Iterable[str], format: RdfFormat | None = None) -> Iterable[ox.Quad]:
        self._reader = ChunkReader(chunks)
        self._parser = ox.parse(
            self._reader,  # type: ignore[arg-type]
            format or self.format,
            base_iri=None if self.format in LINE_FORMATS else self.file.address,
            rename_blank_nodes=self._rename,
            lenient=self._lenient,
        )
        return self._parser

    def _parse_translated(self, chunks: Iterable[str]) -> Iterable[ox.Quad]:
        text = edge_syntax.translate(chunks, quads=self.format == RdfFormat.N_QUADS)
        format = RdfFormat.TRIG if self.format.supports_datasets else RdfFormat.TURTLE
        quoting = Quoting.TRIPLE if self.format in LINE_FORMATS else self.quoting
        return edge_syntax.resolve_markers(self._parse(text, format), quoting)

    def _parse_xml(self, chunks: Iterable[str]) -> Iterable[ox.Quad]:
        normalizer = RdfXmlNormalizer(self.file.name, self.file.address)
        return normalizer.without_markers(self._parse(normalizer.chunks(chunks)))

    def _parse_with_contexts(self, chunks: Iterable[str]) -> Iterable[ox.Quad]:
        return self._parse(self._contexts.inlined("".join(chunks)))

    def _parses(self, lines: str) -> bool:
        """Tells whether `lines` parse in pyoxigraph's lenient mode, without the repairs of `Leniency`."""
        format, quads = self.format, self.format == RdfFormat.N_QUADS
        if _QUOTED.search(lines) or " | " in lines:
            format, lines = RdfFormat.TRIG, "".join(edge_syntax.translate([lines], quads))
        try:
            deque(ox.parse(lines, format, lenient=True), maxlen=0)
        except SyntaxError:
            return False
        return True

    def _failing_line(self, attempt: _Attempt) -> int:
        """Finds the line of a syntax error, which the RDF/XML and JSON-LD parsers don't always report.

        The parser is given one line at a time, so the last line that it asks for is the one with the error.
        """
        chunks = self._chunks()
        if attempt == self._parse_xml:
            chunks = RdfXmlNormalizer(self.file.name, self.file.address).chunks(chunks)
        count = 0

        def counted() -> Iterator[str]:
            nonlocal count
            ended = True
            for line in (line for chunk in chunks for line in re.findall(r"[^\n]*\n|[^\n]+", chunk)):
                if ended:
                    count += 1
                ended = line.endswith("\n")
                yield line

        with suppress(SyntaxError):
            deque(self._parse(counted()), maxlen=0)
        return count
