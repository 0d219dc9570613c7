"""Replaces the folders that a user names by the data files in them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rtc_formats.errors import DataError
from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.readers.data_members import data_members

_MANIFEST = "rtc-proxy.json"
"""A folder with this file is a data directory, whose files only look like data by their endings."""


def with_folders_expanded(paths: Iterable[Path], options: ReadOptions = DEFAULT_READ_OPTIONS) -> list[Path]:
    """Returns `paths`, with each folder replaced by the data files in it and below it, in sorted order."""
    files = []
    for path in paths:
        files += _data_files(path, options) if path.is_dir() else [path]
    return files


def _data_files(folder: Path, options: ReadOptions) -> list[Path]:
    if (folder / _MANIFEST).exists():
        raise DataError(str(folder), "this is a data directory of rtc-proxy; give it to --data-dir")
    try:
        found = sorted(_files_below(folder, set()), key=str)
    except OSError as error:
        raise DataError(str(error.filename), error.strerror or str(error)) from None
    return data_members(found, str, str(folder), options)


def _files_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Follows links, but enters each folder once, since a link may lead back up."""
    if (real := folder.resolve()) in seen or (folder / _MANIFEST).exists():
        return
    seen.add(real)
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_dir():
            yield from _files_below(entry, seen)
        # A broken link is kept, so that missing data is reported. A pipe or a device could block for ever.
        elif entry.is_file() or not entry.exists():
            yield entry
