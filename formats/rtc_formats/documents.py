"""Whole documents: read and checked to the end before any statement is handed on."""

import io
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Self

from rtc_formats import encoding
from rtc_formats.edge_syntax import Quoting
from rtc_formats.reading import Source
from rtc_formats.statements import Statement, read_lines


def quoting_for(dialect: str) -> Quoting:
    """Turtle's `<< >>` is read as a store of this dialect would read it."""
    return Quoting.TRIPLE if dialect == "star" else Quoting.REIFIER


@dataclass
class Documents:
    """The merge of some documents, kept as N-Quads in a temporary file."""

    name: str
    file: BinaryIO
    prefixes: dict[str, str] = field(default_factory=dict)
    report: Counter[str] = field(default_factory=Counter)
    """What could not be carried over as it was, by kind."""

    @classmethod
    def read(cls, sources: Sequence[Source], *, rename_blank_nodes: bool = False) -> Self:
        """Blank nodes of different documents are kept apart in any case."""
        documents = cls(", ".join(source.name for source in sources), tempfile.TemporaryFile())  # noqa: SIM115
        try:
            for source in sources:
                source.write_quads(documents.file, rename_blank_nodes=rename_blank_nodes or len(sources) > 1)
                documents.prefixes = source.prefixes | documents.prefixes
        except BaseException:
            documents.file.close()
            raise
        return documents

    @classmethod
    def of_files(cls, paths: Sequence[Path], dialect: str, *, rename_blank_nodes: bool = False) -> Self:
        sources = [Source.of(path, quoting_for(dialect)) for path in paths]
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
        statements = encoding.in_dialect(self.statements(), dialect, self.name)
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
