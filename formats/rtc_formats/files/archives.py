"""Recognises zip and tar archives by their first bytes, and unpacks them into a temporary folder."""

import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from rtc_formats.errors import DataError
from rtc_formats.files.compression import CORRUPTION_ERRORS, UnpackLimit, decompressed, raw_chunks
from rtc_formats.files.data_file import File, Folder

_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}
"""A zip archive with one of these members is an office document, such as a spreadsheet."""
_MAX_MEMBERS = 1_000_000
_Member = tuple[str, IO[bytes]]


@contextmanager
def unpacked(file: File) -> Iterator[list[File] | None]:
    """Yields the files of a zip or tar archive, or None if `file` is not an archive.

    The files are in a temporary folder, which is deleted when the context ends.
    """
    start = next(raw_chunks(file), b"")
    is_zip, is_tar = start.startswith((b"PK\x03\x04", b"PK\x05\x06")), start[257:263] in (b"ustar\0", b"ustar ")
    if not (is_zip or is_tar):
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="rtc-proxy-") as scratch:
        folder = Folder(Path(scratch).resolve(), file.path, file.name)
        try:
            files = _extract(file, folder, _zip_members(file) if is_zip else _tar_members(file))
        except (*CORRUPTION_ERRORS, NotImplementedError, UnicodeError) as error:
            raise DataError(file.name, f"the archive can't be unpacked ({error})") from None
        yield files


def _extract(archive: File, folder: Folder, members: Iterator[_Member]) -> list[File]:
    limit = UnpackLimit(archive)
    files: list[File] = []
    for name, stream in members:
        relative = PurePosixPath(name.replace("\\", "/").lstrip("/"))
        file = folder.file(relative)
        if not file.path.resolve().is_relative_to(folder.path):
            raise DataError(archive.name, f"the name {name!r} leads out of the archive")
        if file.path.exists():
            raise DataError(archive.name, f"it has two files called {name!r}")
        if len(files) == _MAX_MEMBERS:
            raise DataError(archive.name, f"it has more than {_MAX_MEMBERS:,} files")
        file.path.parent.mkdir(parents=True, exist_ok=True)
        with file.path.open("wb") as output:
            output.writelines(decompressed(stream, file.name, limit))
        files.append(file)
    return sorted(files, key=lambda each: each.name)


def _zip_members(file: File) -> Iterator[_Member]:
    with zipfile.ZipFile(file.path) as archive:
        if not _OFFICE_MEMBERS.isdisjoint(archive.namelist()):
            raise DataError(file.name, "this is a spreadsheet or another office document, which is not RDF")
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise DataError(file.name, "it needs a password; unpack it first")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield member.filename, stream


def _tar_members(file: File) -> Iterator[_Member]:
    """Yields the regular files of a tar archive. Links and devices are left out."""
    with tarfile.open(file.path) as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name, stream
