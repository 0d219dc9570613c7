"""Removes the end marker from an answer. An answer that lacks the marker raises `CutShort`."""

from rtc_proxy.results.reading import Row, RowReader
from rtc_rewriter.internal import END, CutShort, EndMarker

_LAST_LINE = f"<{END.value}> <{END.value}> <{END.value}> .".encode()


class RowsWithEndMarker(RowReader):
    def __init__(self, content_type: str, end_marker: EndMarker, is_ask: bool) -> None:
        super().__init__(content_type)
        self.is_ask = is_ask
        self._end_marker = end_marker
        self._count = 0
        self._whole = False

    def _without_end_marker(self, rows: list[Row]) -> list[Row]:
        column = self._end_marker.column
        if self.variables and column in self.variables:
            self.variables = [name for name in self.variables if name != column]
        if rows:
            self._whole = column in rows[-1]
            rows = rows[:-1] if self._whole else rows
            self._count += len(rows)
        return rows

    def feed(self, chunk: bytes) -> list[Row]:
        return self._without_end_marker(super().feed(chunk))

    def finish(self) -> list[Row]:
        rows = self._without_end_marker(super().finish())
        if not self._whole and self._count != self._end_marker.most:
            raise CutShort
        if self.is_ask:
            self.boolean = bool(self._count)
        return rows


class LinesWithEndMarker:
    """Passes N-Triples on, but holds back the latest line, because that line may be the end marker."""

    def __init__(self) -> None:
        self._kept = b""

    def feed(self, chunk: bytes) -> bytes:
        text = self._kept + chunk
        start = text.rstrip().rfind(b"\n") + 1
        self._kept = text[start:]
        return text[:start]

    def finish(self) -> None:
        if self._kept.strip() != _LAST_LINE:
            raise CutShort
