"""Adds declarations for the prefixes that a request uses without declaring them."""

import itertools
from collections.abc import Mapping

from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax.lexer import Token


def undeclared(tokens: list[Token]) -> list[tuple[int, list[str]]]:
    """Returns each offset at which declarations must be inserted, with the prefixes to declare there.

    An update may need several such places, because RDF4J forgets earlier declarations at each later prologue.
    """
    places: list[tuple[int, dict[str, None]]] = [(0, {})]
    declared = set()
    for before, token in itertools.pairwise([None, *tokens]):
        assert token is not None
        kind = before and before.kind
        if kind == ";" and token.kind in ("PREFIX", "BASE"):
            places.append((token.start, {}))
        elif token.kind == lexer.PREFIXED:
            prefix = token.text.partition(":")[0]
            if kind == "PREFIX":
                declared.add(prefix)
            elif prefix not in declared:
                places[-1][1][prefix] = None
    return [(offset, list(prefixes)) for offset, prefixes in places if prefixes]


def with_declarations(text: str, places: list[tuple[int, list[str]]], namespaces: Mapping[str, str]) -> str:
    """Inserts the declarations without adding a line, so that the store's line numbers match the user's."""
    for offset, prefixes in reversed(places):
        added = "".join([f"PREFIX {name}: <{namespaces[name]}> " for name in prefixes if name in namespaces])
        text = text[:offset] + added + text[offset:]
    return text
