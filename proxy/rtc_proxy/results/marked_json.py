"""Passes SPARQL JSON on without parsing its rows, less the end marker and with encoded triple terms decoded.

Parsing and writing every row takes longer than GraphDB takes to find it. The patterns here can't match inside
a string, because each has a quote after a brace or a comma, where a string would have a backslash.
"""

import json
import re

from rtc_proxy.results import terms
from rtc_rewriter.internal import ENCODED_TRIPLE, CutShort

_START_OF_ROWS = re.compile(rb'"results"\s*:\s*\{\s*"bindings"\s*:\s*\[')
_END_OF_ROWS = rb"\]\s*\}\s*\}\s*\Z"
_TYPE, _VALUE = rb'\s*"type"\s*:\s*"uri"\s*', rb'\s*"value"\s*:\s*"%s[^"{}]*"\s*' % ENCODED_TRIPLE.encode()
_ENCODED_TERM = re.compile(rb"\{(?:%s,%s|%s,%s)\}" % (_TYPE, _VALUE, _VALUE, _TYPE))
_HELD_BACK = 512
"""The end marker's row fits in this many bytes."""


def split_head(text: bytes) -> tuple[list[str], bytes] | None:
    """Returns the variables and the text after the start of the rows, or None if `text` doesn't begin so."""
    if not (start := _START_OF_ROWS.search(text)):
        return None
    try:
        return json.loads(text[: start.end()] + b"]}}")["head"]["vars"], text[start.end() :]
    except (ValueError, KeyError, TypeError):
        return None


class MarkedRows:
    """Takes the text that follows the start of the rows. The end marker's row binds only `column`."""

    def __init__(self, column: str) -> None:
        name = re.escape(json.dumps(column).encode())
        self._marker = re.compile(rb",?\s*\{\s*%s\s*:\s*\{[^{}]*\}\s*\}\s*%s" % (name, _END_OF_ROWS))
        self._held = b""

    def feed(self, chunk: bytes) -> bytes:
        """Cuts only before a brace, so that an encoded term is never split."""
        text = self._held + chunk
        cut = max(0, text.rfind(b"{", 0, max(0, len(text) - _HELD_BACK)))
        self._held = text[cut:]
        return _decoded(text[:cut])

    def finish(self) -> bytes:
        """Returns the last rows. Raises `CutShort` if the marker is missing from a result that looks whole."""
        if marker := self._marker.search(self._held, max(0, len(self._held) - _HELD_BACK)):
            return _decoded(self._held[: marker.start()])
        if re.search(_END_OF_ROWS, self._held[-_HELD_BACK:]):
            raise CutShort
        raise ValueError("incomplete")


def _decoded(text: bytes) -> bytes:
    if ENCODED_TRIPLE.encode() not in text:
        return text
    return _ENCODED_TERM.sub(lambda match: json.dumps(terms.decoded(json.loads(match[0]))).encode(), text)
