"""Keeps the embedded store from calling any address that `--allow-service` doesn't name.

This works on tokens, so that it holds under `rtc=off` too. The store's parser has no tokens: it may see a
keyword where we see the inside of a name, an IRI or a comment. So wherever else the letters stand as a call
would, they are spelled in a way that no parser can take for the keyword.
"""

import re
from collections.abc import Collection

from rtc_proxy.errors import Problem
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
_UPDATES = frozenset({"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE", "MODIFY"})


def looks_like_update(text: str) -> bool:
    """Some stores run an update that is sent to their query address."""
    return any(
        token.kind in _UPDATES for source in {text, lexer.unescape(text)} for token in lexer.scan(source)
    )


def is_allowed(address: str | None, allowed: Collection[str]) -> bool:
    """An entry names one address or, if it ends in `/`, those below it."""
    if address is None:
        return False
    climbs = re.search(r"(?:^|/|%2f|%5c)(?:\.|%2e){2}", address, re.IGNORECASE)
    return any(
        address == entry or (entry.endswith("/") and address.startswith(entry) and not climbs)
        for entry in allowed
    )


def checked(text: str, allowed: Collection[str]) -> str:
    """`text`, or one that means the same. Raises `Problem` if it calls an address that isn't allowed."""
    if not _WORD.search(text) and not _WORD.search(lexer.unescape(text)):
        return text
    tokens = lexer.scan(text)
    if any(token.text == "\\" for token in tokens):
        raise Problem(403, "The embedded store takes \\u escapes in strings and IRIs only.")
    doubtful = [match.start() for match in _CALL.finditer(text)]
    namespaces = Namespaces()
    pieces = []
    for index, token in enumerate(tokens):
        following = tokens[index + 1 : index + 3]
        kinds = [each.kind for each in following]
        if token.kind == "BASE" and kinds[:1] == [lexer.IRI]:
            namespaces.base = namespaces.expand(following[0])
        elif token.kind == "PREFIX" and kinds == [lexer.PREFIXED, lexer.IRI]:
            namespaces.prefixes[following[0].text[:-1]] = namespaces.expand(following[1]) or ""
        elif token.kind in ("SERVICE", "LOAD"):
            target = next((each for each in following if each.kind != "SILENT"), token)
            address = namespaces.expand(target) if target.kind in (lexer.IRI, lexer.PREFIXED) else None
            if not is_allowed(address, allowed):
                named = f"<{address}>" if address else "an address that is not written out"
                raise Problem(403, f"{token.kind} to {named} is not allowed. Name it with --allow-service.")
            doubtful = [offset for offset in doubtful if offset != token.start]
        declared = index > 0 and tokens[index - 1].kind == "PREFIX"
        pieces.append(token.text if declared else _harmless(token, namespaces))
        if token.kind == lexer.VARIABLE:
            doubtful = [offset for offset in doubtful if not 0 < offset - token.start < len(token.text)]
    if not doubtful:
        return text
    safe = " ".join(pieces)
    keywords = {token.start for token in lexer.scan(safe) if token.kind in ("SERVICE", "LOAD")}
    inside_variables = re.sub(r"[?$]\w+", lambda match: "?" + "v" * (len(match[0]) - 1), safe)
    if any(match.start() not in keywords for match in _CALL.finditer(inside_variables)):
        raise Problem(403, "SERVICE and LOAD must stand apart from the words around them.")
    return safe


def _harmless(token: Token, namespaces: Namespaces) -> str:
    text = token.text
    if token.kind == lexer.PREFIXED and _WORD.search(text):
        address = namespaces.expand(token)
        if address is None or not is_writable(address):
            return text
        text = f"<{address}>"
    elif token.kind not in (lexer.IRI, lexer.STRING):
        return text
    return _WORD.sub(lambda match: f"\\u{ord(match[0][0]):04X}{match[0][1:]}", text)
