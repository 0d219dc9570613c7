"""Parses the operations of an update one at a time, so that those of the same shape are parsed once."""

from contextlib import suppress

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax.combinators import Parsed
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.shapes import parse_shape


def parse_operations(tokens: list[Token], text: str, engine: str) -> list[tuple[list[Token], Parsed]]:
    """Returns the parts of the update, each with its tokens. A mistake is reported from the update as a whole.

    Each part keeps its semicolon, so the grammar accepts the parts only if it would accept them in a row.
    """
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        parts[-1].append(token)
        depth += (token.kind == "{") - (token.kind == "}")
        if token.kind == ";" and depth == 0:
            parts.append([])
    if len(parts) > 2:
        with suppress(SparqlSyntaxError):
            return [(part, parse_shape("update", part, text, engine)) for part in parts if part]
    return [(tokens, parse_shape("update", tokens, text, engine))]
