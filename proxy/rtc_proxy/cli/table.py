"""Formats results as a table for a terminal."""

import unicodedata
from typing import Any

from rtc_proxy.results import terms
from rtc_proxy.results.reading import Term
from rtc_rewriter.internal import Scanned


def table(results: dict[str, Any], query: str, star: bool) -> str:
    """Returns the results as a table, in which IRIs are shortened by the query's own prefixes."""
    if "boolean" in results:
        return str(results["boolean"]).lower()
    prefixes = Scanned(query).prefixes
    namespaces = sorted(prefixes, key=len, reverse=True)

    def cell(term: Term) -> str:
        text = terms.plain(term, star)
        if term["type"] == "uri" and (namespace := next((n for n in namespaces if text.startswith(n)), None)):
            text = prefixes[namespace] + text[len(namespace) :]
        return printable(text)

    names = results["head"]["vars"]
    rows = [
        [cell(row[name]) if name in row else "" for name in names] for row in results["results"]["bindings"]
    ]
    widths = [max(map(_width, column)) for column in zip(names, *rows, strict=True)]
    lines = [names, ["-" * width for width in widths], *rows]
    padded = ("  ".join(x + " " * (w - _width(x)) for x, w in zip(line, widths, strict=True)) for line in lines)
    noun = "row" if len(rows) == 1 else "rows"
    return "\n".join([*map(str.rstrip, padded), f"({len(rows)} {noun})"])


def printable(text: str) -> str:
    """Escapes control characters, so that data can't move the cursor or recolour the terminal."""
    if text.isprintable():
        return text
    return "".join(x.encode("unicode_escape").decode() if unicodedata.category(x) == "Cc" else x for x in text)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(x) else 1 + (unicodedata.east_asian_width(x) in "WF") for x in text)
