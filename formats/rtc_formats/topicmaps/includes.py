"""Keeps track of a topic map's file, and of the files that it includes or merges."""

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
    """These are the addresses of the LTM files that include this file.

    Each id here is also an id in those files.
    """
    added_scope: frozenset[Topic] = frozenset()
    """A `<mergeMap>` adds these topics to the scope of every statement in this file."""
    depth: int = 0

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def address(self) -> str:
        return self.file.address


@dataclass
class Loader:
    """Holds the state that the readers share while they read one map from several files."""

    report: Counter[str]
    readers: Mapping[str, Callable[["Loader", Document], None]]
    map: TopicMap = field(default_factory=TopicMap)
    seen: set[tuple[Path, frozenset[Topic], tuple[str, ...]]] = field(default_factory=set)
    legacy_reification: bool = False
    """This flag is set once an LTM or XTM 1 file is read, because those can reify by subject identifier."""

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
        """Returns the document at `address`, which `parent` includes or merges.

        Only files in the map's folder or below it are allowed, so a map can't fetch anything or read other
        files.
        """
        if (file := parent.file.referenced_file(address)) is None:
            raise at.error(f"{address} is not a file beside the map, so it can't be included or merged")
        if not file.path.is_file():
            raise at.error(f"there is no file {file.path.name} to include or merge")
        if parent.depth == _MAX_DEPTH:
            raise at.error(f"files include each other more than {_MAX_DEPTH} deep")
        return Document(file, includers, parent.added_scope | scope, parent.depth + 1)
