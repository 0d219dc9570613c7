"""Writes an output file so that a failure leaves the existing file untouched."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from rtc_formats.errors import DataError
from rtc_formats.files.compression import OPENERS


@contextmanager
def replace_atomically(target: Path) -> Iterator[BinaryIO]:
    """Yields a temporary file that replaces `target` on success.

    The extension of `target` decides on compression.
    """
    try:
        folder = tempfile.TemporaryDirectory(dir=target.parent, prefix=".rtc-proxy-")
    except OSError as error:
        raise DataError(str(target), error.strerror or str(error)) from None
    with folder:
        draft = Path(folder.name) / target.name
        opener: Any = OPENERS.get(target.suffix.lower(), open)
        with opener(draft, "wb") as output:
            yield output
        os.replace(draft, target)
