"""Recognises the HTML that servers and gateways send in place of an answer, so that no message shows markup."""

import re
from html.parser import HTMLParser

_TAGS = "html|head|body|title|h[1-6]|div|pre|center|table|script"
_START = re.compile(rf"\W*?(?:<\?xml[^>]*>\s*)?<(?:!--|!doctype\s+html|(?:{_TAGS}|p|b)[\s>])", re.IGNORECASE)
_END_TAG = re.compile(rf"</(?:{_TAGS})>", re.IGNORECASE)
_UNSEEN = ("script", "style")


def starts_a_page(text: str) -> bool:
    """Only the start counts, because a plain message may quote a query that has HTML in a literal."""
    return bool(_START.match(text))


def ends_a_page(text: str) -> bool:
    return bool(_END_TAG.search(text))


def without_markup(text: str) -> str:
    """Returns the words of a web page on one line, and any other text as it is."""
    if not starts_a_page(text):
        return text.strip()
    page = _Words()
    # The parser is not closed, because it would then give out a tag that was cut off as text.
    page.feed(text)
    return " ".join(" ".join(dict.fromkeys(page.pieces)).split())


class _Words(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._unseen = tag in _UNSEEN

    def handle_endtag(self, tag: str) -> None:
        self._unseen = False

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self.pieces.append(data.strip())
