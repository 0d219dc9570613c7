"""How data files are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    guidance: Sequence[Path] = ()
    """For those that are topic maps."""
    input_format: str | None = None
    lenient: bool = False
    fetch_contexts: bool = False
    max_unpacked: int | None = None


DEFAULT_READ_OPTIONS = ReadOptions()
