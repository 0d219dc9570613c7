"""Chooses the data files among the files of an archive or a folder."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import TypeVar

from rtc_formats.errors import DataError
from rtc_formats.format_names import INPUT_FORMAT_BY_EXTENSION, extension_of
from rtc_formats.options import ReadOptions
from rtc_formats.reports import log_report

T = TypeVar("T")


def data_members(
    members: Sequence[T], name_of: Callable[[T], str], container: str, options: ReadOptions
) -> list[T]:
    """Returns the members that are data files by their names, and warns of the others.

    Hidden files, such as those that macOS adds, are left out without a warning.
    """
    data: list[T] = []
    others: list[T] = []
    for member in members:
        if not PurePath(name := name_of(member)).name.startswith("."):
            (data if extension_of(name) in INPUT_FORMAT_BY_EXTENSION else others).append(member)
    if not data and not (options.input_format and others):
        endings = ", ".join(INPUT_FORMAT_BY_EXTENSION)
        raise DataError(container, f"no file in it has a name that ends in {endings}")
    if data and others:
        skipped = f"files skipped for their names, such as {name_of(others[0])}"
        log_report(container, Counter({skipped: len(others)}))
    return data or others
