"""Adds operations to the start and the end of an update's text, without parsing it."""

import re

from rtc_rewriter.syntax import lexer

_DECLARATIONS = {"PREFIX": 2, "BASE": 1, "VERSION": 1}
"""This maps each keyword of a prologue to the number of tokens that follow it."""
_USUAL_ENDING = re.compile(r"\n(?:[^#\n]*\}|DROP SILENT GRAPH <[^#<>\s]*>)\s*\Z")


def between_operations(before: str, text: str, after: str) -> str:
    """Returns the update `text` with the operations `before` and `after`, which must use no prefix or base.

    `before` follows the prologue, because not every store takes a declaration after an operation.
    """
    start = _end_of_prologue(text)
    prologue, body = text[:start], text[start:]
    separator = ";" if after and _ends_with_operation(body) else ""
    return f"{prologue} {before} ; {body}\n{separator} {after}"


def _end_of_prologue(text: str) -> int:
    end, expected = 0, 0
    for token in lexer.each_token(text):
        if not expected and token.kind not in _DECLARATIONS:
            break
        expected = expected - 1 if expected else _DECLARATIONS[token.kind]
        end = token.start + len(token.text)
    return end


def _ends_with_operation(body: str) -> bool:
    """Tells whether a semicolon must come before another operation. A usual ending needs no tokens."""
    if _USUAL_ENDING.search(body[-200:]):
        return True
    tokens = lexer.scan(body)
    last = max((token.start for token in tokens if token.kind == ";"), default=-1) + 1
    return bool(lexer.scan(body[last:], _end_of_prologue(body[last:])))
