"""Compressed files and archives, known by their first bytes, and unpacked within a limit."""

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rtc_formats.errors import DataError
from rtc_formats.files.data_file import File, Folder
from rtc_formats.progress import Progress, unwatched

CHUNK = 1 << 20
OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MARKS = {
    ".gz": ("gzip", re.compile(rb"\x1f\x8b")),
    ".bz2": ("bzip2", re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)")),
    ".xz": ("xz", re.compile(rb"\xfd7zXZ\x00")),
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_OFFICE = {"[Content_Types].xml", "mimetype"}
_MOST_MEMBERS = 1_000_000
_Member = tuple[str, IO[bytes]]


class _Allowance:
    def __init__(self, file: File) -> None:
        self._file = file
        self._spent = 0

    def spend(self, size: int) -> None:
        self._spent += size
        if self._spent > (most := self._file.most_unpacked):
            raise DataError(self._file.name, f"it unpacks to more than {most:,} bytes; raise --max-unpacked")


def raw_chunks(file: File, progress: Progress = unwatched) -> Iterator[bytes]:
    """Its bytes, decompressed."""
    try:
        with file.path.open("rb") as stream:
            if file.most_unpacked and _compression(stream):
                chunks = _decompressed(stream, file.name, _Allowance(file))
            else:
                chunks = iter(partial(stream.read, CHUNK), b"")
            size = file.path.stat().st_size
            for chunk in chunks:
                yield chunk
                progress(stream.tell() / size if size else 1)
    except OSError as error:
        raise DataError(file.name, error.strerror or str(error)) from None


def _compression(stream: Any) -> str | None:
    start = stream.peek(10)
    return next((ending for ending, (_, mark) in _MARKS.items() if mark.match(start)), None)


def _decompressed(stream: IO[bytes], name: str, allowance: _Allowance) -> Iterator[bytes]:
    ending = _compression(stream)
    try:
        reader = OPENERS[ending](stream) if ending else stream
        while chunk := reader.read(CHUNK):
            allowance.spend(len(chunk))
            yield chunk
    except _DAMAGE as error:
        raise DataError(
            name, f"the {_MARKS[ending][0] if ending else 'packed'} data is damaged ({error})"
        ) from None


@contextmanager
def unpacked(file: File) -> Iterator[list[File] | None]:
    """The files of a zip or tar archive, kept in a temporary folder meanwhile. None if it is no archive."""
    start = next(raw_chunks(file), b"")
    is_zip, is_tar = start.startswith((b"PK\x03\x04", b"PK\x05\x06")), start[257:263] in (b"ustar\0", b"ustar ")
    if not (is_zip or is_tar):
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="rtc-proxy-") as scratch:
        folder = Folder(Path(scratch).resolve(), file.path, file.name)
        try:
            files = _written(file, folder, _in_zip(file) if is_zip else _in_tar(file))
        except (*_DAMAGE, NotImplementedError, UnicodeError) as error:
            raise DataError(file.name, f"the archive can't be unpacked ({error})") from None
        yield files


def _written(archive: File, folder: Folder, members: Iterator[_Member]) -> list[File]:
    allowance = _Allowance(archive)
    files: list[File] = []
    for name, stream in members:
        relative = PurePosixPath(name.replace("\\", "/").lstrip("/"))
        file = folder.file(relative)
        if not file.path.resolve().is_relative_to(folder.path):
            raise DataError(archive.name, f"the name {name!r} leads out of the archive")
        if file.path.exists():
            raise DataError(archive.name, f"it has two files called {name!r}")
        if len(files) == _MOST_MEMBERS:
            raise DataError(archive.name, f"it has more than {_MOST_MEMBERS:,} files")
        file.path.parent.mkdir(parents=True, exist_ok=True)
        with file.path.open("wb") as output:
            output.writelines(_decompressed(stream, file.name, allowance))
        files.append(file)
    return sorted(files, key=lambda each: each.name)


def _in_zip(file: File) -> Iterator[_Member]:
    with zipfile.ZipFile(file.path) as archive:
        if not _OFFICE.isdisjoint(archive.namelist()):
            raise DataError(file.name, "this is a spreadsheet or another office document, which is not RDF")
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise DataError(file.name, "it needs a password; unpack it first")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield member.filename, stream


def _in_tar(file: File) -> Iterator[_Member]:
    """Links and devices are left out."""
    with tarfile.open(file.path) as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name, stream
