"""Data files to RDF 1.2 quads."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import pyoxigraph as ox
from pyoxigraph import RdfFormat

from rtc_formats import edge_syntax
from rtc_formats.edge_syntax import Quoting
from rtc_formats.errors import DataError
from rtc_formats.text import ChunkReader, text_chunks

ENDINGS = {
    **dict.fromkeys([".ttl", ".turtle", ".ttls"], RdfFormat.TURTLE),
    **dict.fromkeys([".trig", ".trigs"], RdfFormat.TRIG),
    **dict.fromkeys([".nt", ".nts"], RdfFormat.N_TRIPLES),
    **dict.fromkeys([".nq", ".nqs"], RdfFormat.N_QUADS),
    **dict.fromkeys([".rdf", ".xml", ".owl"], RdfFormat.RDF_XML),
    **dict.fromkeys([".jsonld", ".json"], RdfFormat.JSON_LD),
}
MAP_ENDINGS = (".ltm", ".xtm")
STAR_ENDINGS = (".ttls", ".trigs", ".nts", ".nqs")
LINE_FORMATS = (RdfFormat.N_TRIPLES, RdfFormat.N_QUADS)
TURTLE_FAMILY = (RdfFormat.TURTLE, RdfFormat.TRIG, *LINE_FORMATS)
_POSITION = re.compile(r"^Parser error (?:at|between) line [^:]*: ")
_QUOTED = re.compile(r"<<(?!\()|\{\|")
_OCCURRENCE = re.compile(r"occurrenceOf|reifies>?\s*<<(?!\()")


def ending_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def format_of(path: Path) -> RdfFormat:
    if ending_of(path) not in ENDINGS:
        raise DataError(
            str(path), f"the format is not known; the name should end in {', '.join([*ENDINGS, *MAP_ENDINGS])}"
        )
    return ENDINGS[ending_of(path)]


@dataclass
class Source:
    """An RDF document in a file."""

    path: Path
    name: str
    """What to call it in an error."""
    format: RdfFormat
    base: str | None = None
    charset: str | None = None
    quoting: Quoting = Quoting.REIFIER
    prefixes: dict[str, str] = field(default_factory=dict)
    """Those that it declares, once it has been read."""
    report: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, path: Path, quoting: Quoting = Quoting.REIFIER) -> "Source":
        """Turtle's `<< >>` is read as `quoting` says, unless the file's ending says that it is RDF-star."""
        quoting = Quoting.TRIPLE if ending_of(path) in STAR_ENDINGS else quoting
        return cls(path, str(path), format_of(path), path.resolve().as_uri(), quoting=quoting)

    def write_quads(self, output: BinaryIO, *, rename_blank_nodes: bool = False) -> None:
        """Append the whole document to `output` as N-Quads, or raise `DataError` and append nothing."""
        start = output.tell()
        attempts = [self._translated]
        if not self._needs_translation():
            attempts.insert(0, self._as_it_is)
        for attempt in attempts:
            try:
                ox.serialize(attempt(self._chunks(), rename_blank_nodes), output, RdfFormat.N_QUADS)
                self.prefixes = dict(self._parser.prefixes)
                return
            except Exception as error:
                output.seek(start)
                output.truncate()
                if self._reader.error or not isinstance(error, SyntaxError):
                    raise self._reader.error or error from None
                failure = error
            if self.format not in TURTLE_FAMILY:
                break
        raise DataError(self.name, _POSITION.sub("", failure.msg), failure.lineno or self._failing_line())

    def _chunks(self) -> Iterator[str]:
        return text_chunks(self.path, self.name, self.charset)

    def _needs_translation(self) -> bool:
        """Some forms parse as Turtle 1.2, but would mean something else."""
        if self.format not in TURTLE_FAMILY:
            return False
        patterns = [_OCCURRENCE, *([_QUOTED] if self.quoting is Quoting.TRIPLE else [])]
        tail = ""
        for chunk in self._chunks():
            window = tail + chunk
            if any(pattern.search(window) for pattern in patterns):
                return True
            tail = window[-200:]
        return False

    def _as_it_is(
        self, chunks: Iterable[str], rename: bool, format: RdfFormat | None = None
    ) -> Iterable[ox.Quad]:
        self._reader = ChunkReader(chunks)
        base = None if self.format in LINE_FORMATS else self.base
        self._parser = ox.parse(self._reader, format or self.format, base_iri=base, rename_blank_nodes=rename)  # type: ignore[arg-type]
        return self._parser

    def _translated(self, chunks: Iterable[str], rename: bool) -> Iterable[ox.Quad]:
        text = edge_syntax.translate(chunks, quads=self.format == RdfFormat.N_QUADS)
        format = RdfFormat.TRIG if self.format.supports_datasets else RdfFormat.TURTLE
        quoting = Quoting.TRIPLE if self.format in LINE_FORMATS else self.quoting
        return edge_syntax.resolve_marks(self._as_it_is(text, rename, format), quoting)

    def _failing_line(self) -> int:
        """The XML and JSON-LD parsers don't always say. Given a line at a time, they stop at it."""
        lines = (line for chunk in self._chunks() for line in re.findall(r"[^\n]*\n|[^\n]+", chunk))
        count = 0

        def counted() -> Iterator[str]:
            nonlocal count
            ended = True
            for line in lines:
                count += ended
                ended = line.endswith("\n")
                yield line

        with suppress(SyntaxError):
            for _ in self._as_it_is(counted(), rename=False):
                pass
        return count
