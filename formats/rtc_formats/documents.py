"""Whole documents: read and checked to the end before any statement is handed on."""

import io
import logging
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Self

from rtc_formats import encoding
from rtc_formats.edge_syntax import Quoting
from rtc_formats.reading import MAP_ENDINGS, Source, ending_of
from rtc_formats.statements import Statement, read_lines
from rtc_formats.topicmaps.rdf_graph import Graph
from rtc_formats.topicmaps.source import MapSource


def quoting_for(dialect: str) -> Quoting:
    """Turtle's `<< >>` is read as a store of this dialect would read it."""
    return Quoting.TRIPLE if dialect == "star" else Quoting.REIFIER


@dataclass
class Documents:
    """The merge of some documents, kept as N-Quads in a temporary file."""

    name: str
    file: BinaryIO
    prefixes: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, sources: Sequence[Source | MapSource], *, rename_blank_nodes: bool = False) -> Self:
        """Blank nodes of different documents are kept apart in any case."""
        documents = cls(", ".join(source.name for source in sources), tempfile.TemporaryFile())  # noqa: SIM115
        try:
            for source in sources:
                source.write_quads(documents.file, rename_blank_nodes=rename_blank_nodes or len(sources) > 1)
                documents.prefixes = source.prefixes | documents.prefixes
                summarize(source.name, source.report)
        except BaseException:
            documents.file.close()
            raise
        return documents

    @classmethod
    def of_files(
        cls,
        paths: Sequence[Path],
        quoting: Quoting,
        guidance: Sequence[Path] = (),
        *,
        rename_blank_nodes: bool = False,
    ) -> Self:
        """`guidance` is for those that are topic maps."""
        outside = read_guidance(guidance)
        sources = [
            MapSource(path, ending_of(path)[1:], outside)
            if ending_of(path) in MAP_ENDINGS
            else Source.of(path, quoting)
            for path in paths
        ]
        return cls.read(sources, rename_blank_nodes=rename_blank_nodes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def chunks(self) -> Iterator[bytes]:
        self.file.seek(0)
        return iter(lambda: self.file.read(2**20), b"")

    def count(self) -> int:
        return sum(chunk.count(b"\n") for chunk in self.chunks())

    def statements(self) -> Iterator[Statement]:
        self.file.flush()
        with open(self.file.fileno(), encoding="utf-8", newline="\n", closefd=False) as text:
            text.seek(0)
            yield from read_lines(text)

    def encoded(
        self,
        dialect: str,
        into: str | None = None,
        graphs_as_compounds: bool = False,
        waiting: Mapping[str, str] | None = None,
    ) -> Iterable[Statement]:
        statements = encoding.in_dialect(self.statements, dialect, self.name)
        if into or graphs_as_compounds:
            return encoding.into_compounds(
                statements, dialect, f"<{into}>" if into else "", graphs_as_compounds, waiting or {}
            )
        return statements


def write_lines(lines: Iterable[str], output: BinaryIO) -> None:
    text = io.TextIOWrapper(output, encoding="utf-8", newline="\n")
    try:
        text.writelines(lines)
    finally:
        text.detach()


def read_guidance(paths: Sequence[Path]) -> Graph:
    if not paths:
        return Graph()
    with Documents.of_files(paths, Quoting.REIFIER) as documents:
        return Graph(
            (s, p, o) for s, p, o, _ in documents.statements() if isinstance(s, str) and isinstance(o, str)
        )


def summarize(name: str, report: Counter[str]) -> None:
    """Log what was assumed, and what could not be carried over as it was."""
    if lines := [f"{count:>8,}  {what}" for what, count in sorted((+report).items())]:
        shown = ["".join(x if x.isprintable() else " " for x in line) for line in lines]
        logging.getLogger("rtc_formats").warning("%s:\n%s", name, "\n".join(shown))
