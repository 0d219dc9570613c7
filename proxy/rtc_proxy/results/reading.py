"""Reads SPARQL results as they arrive, a row at a time. Terms stay in the shape that SPARQL JSON gives them."""

import codecs
import json
import re
from typing import Any

import pyoxigraph as ox

JSON = "application/sparql-results+json"
XML = "application/sparql-results+xml"
Term = dict[str, Any]
Row = dict[str, Term]

_DECODER = json.JSONDecoder(strict=False)
_OPENING = re.compile(r'"bindings"\s*:\s*\[')
_BETWEEN = re.compile(r"\s*,?\s*")
_LONGEST_ROW = 256 * 2**20


def whole_results(body: bytes, content_type: str) -> dict[str, Any]:
    """Parses a whole body. Raises ValueError or SyntaxError if it is not one complete SPARQL result."""
    if "xml" in content_type:
        body = (
            ox.parse_query_results(body, ox.QueryResultsFormat.XML).serialize(format=ox.QueryResultsFormat.JSON)
            or b""
        )
    results = _DECODER.decode(body.decode())
    if not isinstance(results, dict) or not ("boolean" in results or "results" in results):
        raise ValueError("not a SPARQL result")
    return results


class RowReader:
    """Parses a result in chunks. Raises ValueError or SyntaxError as soon as the result proves incomplete."""

    def __init__(self, content_type: str) -> None:
        self.variables: list[str] | None = None
        self.boolean: bool | None = None
        self.is_ask = False
        """This is true if the rows only stand for a Boolean, because an ASK was sent as a SELECT."""
        self._content_type = content_type
        self._decoder = codecs.getincrementaldecoder("utf-8")()
        self._text = ""
        self._streaming = "xml" not in content_type
        self._retry_at = 0

    def feed(self, chunk: bytes) -> list[Row]:
        self._text += self._decoder.decode(chunk)
        if self._streaming and self.variables is None and (opening := _OPENING.search(self._text)):
            try:
                self.variables = json.loads(self._text[: opening.end()] + "]}}")["head"]["vars"]
                self._text = self._text[opening.end() :]
            except (ValueError, KeyError):
                self._streaming = False  # The head follows the rows, so the result is parsed at its end.
        return self._rows() if self.variables is not None and len(self._text) >= self._retry_at else []

    def _rows(self) -> list[Row]:
        text, rows, position = self._text, [], 0
        while between := _BETWEEN.match(text, position):
            if not text.startswith("{", between.end()):
                break
            try:
                row, position = _DECODER.raw_decode(text, between.end())
            except ValueError:
                break
            rows.append(row)
        self._text = text[position:]
        self._retry_at = 2 * len(self._text)
        if len(self._text) > _LONGEST_ROW:
            raise ValueError("not a SPARQL result")
        return rows

    def finish(self) -> list[Row]:
        self._decoder.decode(b"", final=True)
        if self.variables is not None:
            rows = self._rows()
            json.loads('{"results":{"bindings":[' + self._text)
            return rows
        results = whole_results(self._text.encode(), self._content_type)
        self.boolean = results.get("boolean")
        self.variables = results.get("head", {}).get("vars", [])
        whole: list[Row] = results.get("results", {}).get("bindings", [])
        return whole
