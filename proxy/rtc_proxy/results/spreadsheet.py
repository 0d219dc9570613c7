"""Writes results as an Excel workbook with typed cells."""

import datetime
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import xlsxwriter

from rtc_proxy.errors import Problem
from rtc_proxy.results import terms
from rtc_proxy.results.reading import Row, Term
from rtc_proxy.results.writing import Writer

_MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_DIGITS = 15
_NUMERIC = re.compile(
    r"decimal|double|float|(nonP|p)ositiveInteger|(nonN|n)egativeInteger|integer|(unsigned)?(long|int|short|byte)",
    re.I,
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_FIRST_DATE = datetime.datetime(1900, 3, 1)


class SpreadsheetWriter(Writer):
    """Writes one sheet.

    A value that a typed cell would alter, such as a long number or early date, stays text.
    """

    slow_end = True

    def __init__(self, star: bool) -> None:
        super().__init__(star)
        self._folder = tempfile.TemporaryDirectory()
        self._path = Path(self._folder.name) / "result.xlsx"
        self._book = xlsxwriter.Workbook(
            self._path, {"constant_memory": True, "tmpdir": self._folder.name, "use_zip64": True}
        )
        self._sheet = self._book.add_worksheet("Result")
        self._styles = {
            "date": self._book.add_format({"num_format": "yyyy-mm-dd"}),
            "dateTime": self._book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
            "text": self._book.add_format({"num_format": "@"}),
        }
        self._row = 0

    def start(self, variables: list[str]) -> bytes:
        bold = self._book.add_format({"bold": True})
        self._sheet.set_column(0, max(len(variables) - 1, 0), 32)
        self._sheet.freeze_panes(1, 0)
        for column, name in enumerate(variables):
            self._sheet.write_string(0, column, name, bold)
        return super().start(variables)

    def rows(self, rows: list[Row]) -> bytes:
        for row in rows:
            self._row += 1
            if self._row == _MOST_ROWS:
                raise Problem(406, f"A sheet holds at most {_MOST_ROWS - 1:,} rows. Ask for CSV.")
            for column, name in enumerate(self.variables):
                if name in row:
                    self._cell(column, row[name])
        return b""

    def _cell(self, column: int, term: Term) -> None:
        sheet, row, text = self._sheet, self._row, terms.plain(term, self.star)
        kind = term.get("datatype", "").removeprefix(terms.XSD)
        if kind == "boolean" and text in ("true", "false", "1", "0"):
            sheet.write_boolean(row, column, text in ("true", "1"))
        elif _NUMERIC.fullmatch(kind) and _fits(text, kind):
            sheet.write_number(row, column, float(text))
        elif kind in ("date", "dateTime") and (moment := _moment(text, kind)):
            sheet.write_datetime(row, column, moment, self._styles[kind])
        elif len(text) > _LONGEST_TEXT:
            raise Problem(406, f"A cell holds at most {_LONGEST_TEXT:,} characters. Ask for CSV.")
        elif text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this text for its own rich-text markup, so it is written in pieces.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], self._styles["text"])
        else:
            sheet.write_string(row, column, text, self._styles["text"])

    def end(self) -> Iterator[bytes]:
        self._book.close()
        with self._path.open("rb") as file:
            yield from iter(lambda: file.read(2**18), b"")

    def close(self) -> None:
        self._sheet.row_data_fh.close()
        self._folder.cleanup()


def _fits(text: str, kind: str) -> bool:
    if not _NUMBER.fullmatch(text):
        return False
    return (
        kind in ("double", "float")
        or len(Decimal(text).as_tuple().digits) <= _DIGITS
        or "." in text[: _DIGITS + 1]
    )


def _moment(text: str, kind: str) -> datetime.datetime | None:
    """Returns the value for a date cell, or None. A cell has no time zone, so a zoned time is given in UTC."""
    with suppress(ValueError, OverflowError):
        moment = datetime.datetime.fromisoformat(text[:10] if kind == "date" else text)
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None) if moment.tzinfo else moment
        return moment if moment >= _FIRST_DATE else None
    return None
