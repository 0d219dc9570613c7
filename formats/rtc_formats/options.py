"""Holds the command-line options that control how data files are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    guidance: Sequence[Path] = ()
    """These RDF files say how to translate between topic maps and RDF, and override the data's own guidance."""
    input_format: str | None = None
    lenient: bool = False
    fetch_contexts: bool = False
    max_unpacked: int | None = None
    """A file may unpack to this many bytes. With None, the limit depends on the file's size."""


DEFAULT_READ_OPTIONS = ReadOptions()
