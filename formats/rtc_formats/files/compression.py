"""Reads a file's bytes. Compression is recognised by the first bytes, and is undone within a size limit."""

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
_MAGIC_NUMBERS = {
    ".gz": ("gzip", re.compile(rb"\x1f\x8b")),
    ".bz2": ("bzip2", re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)")),
    ".xz": ("xz", re.compile(rb"\xfd7zXZ\x00")),
}
CORRUPTION_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class UnpackLimit:
    """Counts the bytes that a file unpacks to, and raises `DataError` when they exceed its limit."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._unpacked = 0

    def charge(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > (limit_bytes := self._file.max_unpacked):
            raise DataError(
                self._file.name, f"it unpacks to more than {limit_bytes:,} bytes; raise --max-unpacked"
            )


def raw_chunks(file: File, progress: Progress = ignore_progress) -> Iterator[bytes]:
    """Yields the file's bytes in chunks, decompressed unless its `max_unpacked` is 0."""
    try:
        with file.path.open("rb") as stream:
            if file.max_unpacked and _compression(stream):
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
    return next((extension for extension, (_, magic) in _MAGIC_NUMBERS.items() if magic.match(start)), None)


def decompressed(stream: IO[bytes], name: str, limit: UnpackLimit) -> Iterator[bytes]:
    extension = _compression(stream)
    try:
        reader = OPENERS[extension](stream) if extension else stream
        while chunk := reader.read(CHUNK):
            limit.charge(len(chunk))
            yield chunk
    except CORRUPTION_ERRORS as error:
        raise DataError(
            name, f"the {_MAGIC_NUMBERS[extension][0] if extension else 'packed'} data is damaged ({error})"
        ) from None
