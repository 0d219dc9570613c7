"""Finds the addresses that a request calls with SERVICE or LOAD. This needs only tokens, and no grammar.

A store's parser may work without a lexer, and so may see a keyword where our lexer sees part of a name, an IRI
or a comment. Wherever such text looks like a call, `without_lookalikes` respells the request so that no parser
can take the text for the keyword.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rtc_rewriter.errors import HiddenCall
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax.iris import Namespaces, is_writable
from rtc_rewriter.syntax.lexer import Token

_WORD = re.compile("service|load", re.IGNORECASE)
_GAP = r"(?:\s|\#[^\r\n]*+)*+"
_NAME = r"(?:[^\s<{#\\]|\\.)"
_CALL = re.compile(
    rf"""(?= service {_GAP} (?:silent {_GAP})? (?:<[^<>\s]*+> | [?$]{_NAME}*+ | [^\s<{{:]*+:{_NAME}*+)
               {_GAP} \{{
           | load {_GAP} (?:silent {_GAP})? (?:<[^<>\s]*+> | [^\s<:]*+:{_NAME}*+) {_GAP} (?:into|;|\Z) )""",
    re.IGNORECASE | re.VERBOSE,
)
_KEYWORDS = ("SERVICE", "LOAD")


class Call(NamedTuple):
    keyword: str
    address: str | None
    """The address is None if the request does not state it, as when SERVICE has a variable."""


def may_call(text: str) -> bool:
    return _has_word(text) or ("\\" in text and _has_word(lexer.unescape(text)))


def _has_word(text: str) -> bool:
    """Searches for `_WORD`. In ASCII, where `s` and `i` have no third case, a plain search is faster."""
    if text.isascii():
        lower = text.lower()
        return "service" in lower or "load" in lower
    return _WORD.search(text) is not None


def declaring(tokens: list[Token], namespaces: Namespaces) -> Iterator[tuple[int, Token]]:
    """Yields each token with its index, and records in `namespaces` each BASE and PREFIX as it is reached."""
    for index, token in enumerate(tokens):
        following = tokens[index + 1 : index + 3]
        kinds = [each.kind for each in following]
        if token.kind == "BASE" and kinds[:1] == [lexer.IRI]:
            namespaces.base = namespaces.expand(following[0])
        elif token.kind == "PREFIX" and kinds == [lexer.PREFIXED, lexer.IRI]:
            namespaces.prefixes[following[0].text[:-1]] = namespaces.expand(following[1]) or ""
        yield index, token


def calls_in(tokens: list[Token]) -> list[Call]:
    if any(token.text == "\\" for token in tokens):
        raise HiddenCall("The embedded store takes \\u escapes in strings and IRIs only.")
    namespaces = Namespaces()
    calls = []
    for index, token in declaring(tokens, namespaces):
        if token.kind in _KEYWORDS:
            target = next((each for each in tokens[index + 1 : index + 3] if each.kind != "SILENT"), token)
            address = namespaces.expand(target) if target.kind in (lexer.IRI, lexer.PREFIXED) else None
            calls.append(Call(token.kind, address))
    return calls


def without_lookalikes(text: str, tokens: list[Token]) -> str:
    """Returns `text`, or an equivalent text, in which any parser finds only the calls that `calls_in` finds."""
    lookalikes = {match.start() for match in _CALL.finditer(text)}
    if not lookalikes:
        return text
    for token in tokens:
        if token.kind in _KEYWORDS:
            lookalikes.discard(token.start)
        elif token.kind == lexer.VARIABLE:
            lookalikes.difference_update(range(token.start + 1, token.start + len(token.text)))
    if not lookalikes:
        return text
    namespaces = Namespaces()
    safe = " ".join(
        token.text
        if index and tokens[index - 1].kind == "PREFIX"
        else _with_keywords_escaped(token, namespaces)
        for index, token in declaring(tokens, namespaces)
    )
    keywords = {token.start for token in lexer.scan(safe) if token.kind in _KEYWORDS}
    inside_variables = re.sub(r"[?$]\w+", lambda match: "?" + "v" * (len(match[0]) - 1), safe)
    if any(match.start() not in keywords for match in _CALL.finditer(inside_variables)):
        raise HiddenCall("SERVICE and LOAD must stand apart from the words around them.")
    return safe


def _with_keywords_escaped(token: Token, namespaces: Namespaces) -> str:
    text = token.text
    if token.kind == lexer.PREFIXED and _WORD.search(text):
        address = namespaces.expand(token)
        if address is None or not is_writable(address):
            return text
        text = f"<{address}>"
    elif token.kind not in (lexer.IRI, lexer.STRING):
        return text
    return _WORD.sub(lambda match: f"\\u{ord(match[0][0]):04X}{match[0][1:]}", text)
