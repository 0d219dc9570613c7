"""Runs the grammar and caches the result by shape, which is the sequence of a request's token kinds.

Requests that differ only in the text of their terms have the same shape, and are parsed once.
"""

import threading
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

import pyparsing as pp
from cachetools import LRUCache

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import grammar
from rtc_rewriter.syntax.combinators import Parsed, Shape
from rtc_rewriter.syntax.lexer import NAME_BAR, Token
from rtc_rewriter.syntax.lookahead import each_element, with_lookahead

_CACHE_BYTES = 32 * 2**20
_BYTES_PER_TOKEN = 300
_MAX_SUGGESTIONS = 8

_cache: LRUCache[tuple[str, str, str], Parsed] = LRUCache(
    _CACHE_BYTES, getsizeof=lambda parsed: (parsed.end + 1) * _BYTES_PER_TOKEN
)
_lock = threading.Lock()
_failures: ContextVar[dict[int, set[str]]] = ContextVar("failures")


def parse_shape(start: str, tokens: list[Token], text: str, engine: str = "generic") -> Parsed:
    """Matches `tokens`, which come from `text`, against the grammar's start symbol `start`."""
    kinds = " ".join([token.kind for token in tokens])
    with _lock:
        parsed = _cache.get((engine, start, kinds))
    if parsed is None:
        try:
            parsed = _grammar(engine)[start].parse_string(Shape.of(kinds), parse_all=True)[0]
        except pp.ParseBaseException:
            raise _diagnose(_diagnostic_grammar(engine)[start], Shape.of(kinds), tokens, text) from None
        if _cache.getsizeof(parsed) <= _CACHE_BYTES // 8:
            with _lock:
                _cache[engine, start, kinds] = parsed
    assert parsed is not None
    return parsed


@cache
def _grammar(engine: str) -> dict[str, pp.ParserElement]:
    return with_lookahead(grammar.build(engine))


@cache
def _diagnostic_grammar(engine: str) -> dict[str, pp.ParserElement]:
    """Returns a second copy of the grammar, whose terminals record where they fail.

    pyparsing alone reports the position that it backtracked to, and not the furthest one that it reached.
    """

    def note(shape: Any, loc: int, terminal: pp.ParserElement, error: Exception) -> None:
        while shape[loc : loc + 1] == " ":
            loc += 1
        if loc in shape.token_at:
            _failures.get().setdefault(shape.token_at[loc], set()).add(terminal.name.strip("'"))

    starts = {name: start + pp.StringEnd().set_name("the end") for name, start in grammar.build(engine).items()}
    for element in each_element(starts.values()):
        if isinstance(element, pp.Token):
            element.set_fail_action(note)
    return {name: start.parse_with_tabs() for name, start in starts.items()}


def _diagnose(start: pp.ParserElement, shape: Shape, tokens: list[Token], text: str) -> SparqlSyntaxError:
    failures: dict[int, set[str]] = {0: set()}
    _failures.set(failures)
    with suppress(pp.ParseBaseException):
        start.parse_string(shape)
    index = max(failures)
    if index < len(tokens):
        token = tokens[index]
        while token.inner:
            token = token.inner[0][0]
        reason, offset = f"unexpected '{token.text[:40]}'", token.start
    else:
        reason, offset = "the text ends too early", len(text.rstrip())
    expected = sorted(
        name if " " in name or name.isupper() else f"'{name}'"
        for name in failures[index] - {"a statement", NAME_BAR}
    )
    if 0 < len(expected) <= _MAX_SUGGESTIONS:
        reason += "; expected " + " or ".join(filter(None, [", ".join(expected[:-1]), expected[-1]]))
    return SparqlSyntaxError(reason, text, offset)
