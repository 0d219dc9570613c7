"""Describes a data file: where its bytes are, what it is called, and which other files it may refer to."""

from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Self
from urllib.parse import urlsplit
from urllib.request import url2pathname

_MAX_UNPACKED_RATIO = 200
_MIN_UNPACK_LIMIT = 2**30


@dataclass(frozen=True)
class Folder:
    path: Path
    logical_path: Path
    """File IRIs use this path for the folder. For an unpacked archive, it is the path of the archive itself."""
    name: str

    def file(self, relative: PurePath, max_unpacked: int = 0) -> "File":
        address = (self.logical_path / relative).as_uri()
        return File(self.path / relative, str(self.name / relative), address, self, max_unpacked)


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """Messages call the file by this name."""
    address: str
    """Relative IRIs in the file are resolved against this base IRI."""
    folder: Folder | None = None
    """The file may refer to other files in this folder or below it. An upload has no folder."""
    max_unpacked: int = 0
    """The file may unpack to this many bytes. With 0, it is read without decompression."""

    @classmethod
    def at(cls, path: Path, max_unpacked: int | None = None) -> Self:
        real = path.resolve()
        size = real.stat().st_size if real.is_file() else 0
        limit = max_unpacked or max(_MIN_UNPACK_LIMIT, _MAX_UNPACKED_RATIO * size)
        return cls(real, str(path), real.as_uri(), Folder(real.parent, real.parent, str(path.parent)), limit)

    def referenced_file(self, address: str) -> "File | None":
        """Returns the file at `address`, which need not exist, or None if it is outside this file's folder."""
        parts, folder = urlsplit(address), self.folder
        if folder is None or parts.scheme != "file" or parts.netloc or "%00" in parts.path:
            return None
        path = Path(url2pathname(parts.path))
        if path.is_relative_to(folder.logical_path):
            path = folder.path / path.relative_to(folder.logical_path)
        if not (path := path.resolve()).is_relative_to(folder.path):
            return None
        return folder.file(path.relative_to(folder.path), self.max_unpacked)
