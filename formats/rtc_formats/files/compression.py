"""Compressed files and archives, known by their first bytes, and unpacked within a limit."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from rtc_formats.errors import DataError
from rtc_formats.files.data_file import File
from rtc_formats.progress import Progress, ignore_progress

CHUNK = 1 << 20
OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MARKS = {
    ".gz": ("gzip", re.compile(rb"\x1f\x8b")),
    ".bz2": ("bzip2", re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)")),
    ".xz": ("xz", re.compile(rb"\xfd7zXZ\x00")),
}
CORRUPTION_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class UnpackLimit:
    def __init__(self, file: File) -> None:
        self._file = file
        self._spent = 0

    def spend(self, size: int) -> None:
        self._spent += size
        if self._spent > (most := self._file.most_unpacked):
            raise DataError(self._file.name, f"it unpacks to more than {most:,} bytes; raise --max-unpacked")


def raw_chunks(file: File, progress: Progress = ignore_progress) -> Iterator[bytes]:
    """Its bytes, decompressed."""
    try:
        with file.path.open("rb") as stream:
            if file.most_unpacked and _compression(stream):
                chunks = decompressed(stream, file.name, UnpackLimit(file))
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


def decompressed(stream: IO[bytes], name: str, limit: UnpackLimit) -> Iterator[bytes]:
    ending = _compression(stream)
    try:
        reader = OPENERS[ending](stream) if ending else stream
        while chunk := reader.read(CHUNK):
            limit.spend(len(chunk))
            yield chunk
    except CORRUPTION_ERRORS as error:
        raise DataError(
            name, f"the {_MARKS[ending][0] if ending else 'packed'} data is damaged ({error})"
        ) from None
