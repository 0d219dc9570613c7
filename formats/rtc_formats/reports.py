"""Logs the warnings about a file: what was assumed, skipped or changed while it was read or written."""

import logging
from collections import Counter

_LOG = logging.getLogger("rtc_formats")


def log_report(name: str, report: Counter[str]) -> None:
    """Logs one warning that counts what was assumed about the file `name`, and what was changed or left out."""
    if lines := [f"{count:>8,}  {what}" for what, count in sorted((+report).items())]:
        _LOG.warning("%s:\n%s", _printable(name), "\n".join(map(_printable, lines)))


def log_no_triples(name: str, reason: str) -> None:
    _LOG.warning("%s gave no triples: %s.", _printable(name), reason)


def _printable(text: str) -> str:
    return "".join(x if x.isprintable() else " " for x in text)
