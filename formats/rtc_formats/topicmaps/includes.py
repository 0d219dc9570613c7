"""Keeps track of a map's file, and of the files that it includes or merges."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rtc_formats.files.data_file import File
from rtc_formats.topicmaps.model import Position, Topic, TopicMap

_MAX_DEPTH = 40


@dataclass(frozen=True)
class Document:
    file: File
    includers: tuple[str, ...] = ()
    """The addresses of the LTM files whose identifiers this one's are too."""
    added_scope: frozenset[Topic] = frozenset()
    depth: int = 0

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def address(self) -> str:
        return self.file.address


@dataclass
class Loader:
    report: Counter[str]
    readers: Mapping[str, Callable[["Loader", Document], None]]
    map: TopicMap = field(default_factory=TopicMap)
    seen: set[tuple[Path, frozenset[Topic], tuple[str, ...]]] = field(default_factory=set)
    legacy_reification: bool = False

    def read(self, document: Document, syntax: str) -> None:
        key = (document.file.path, document.added_scope, document.includers)
        if key not in self.seen and document.address not in document.includers:
            self.seen.add(key)
            self.readers["ltm" if syntax == "ltm" else "xtm"](self, document)

    def referenced_document(
        self,
        parent: Document,
        address: str,
        at: Position,
        includers: tuple[str, ...] = (),
        scope: frozenset[Topic] = frozenset(),
    ) -> Document:
        """A file that `parent` names. A map must not make us fetch anything, or read outside its folder."""
        if (file := parent.file.referenced_file(address)) is None:
            raise at.error(f"{address} is not a file beside the map, so it can't be included or merged")
        if not file.path.is_file():
            raise at.error(f"there is no file {file.path.name} to include or merge")
        if parent.depth == _MAX_DEPTH:
            raise at.error(f"files include each other more than {_MAX_DEPTH} deep")
        return Document(file, includers, parent.added_scope | scope, parent.depth + 1)
