"""Defines the errors that say why a text could not be rewritten."""

import re

_EXCERPT = 100
_LINE_BREAK = re.compile(r"\r\n?|\n")


class RewriteError(ValueError):
    """The text is not valid SPARQL, or has no exact rewriting. The message is meant for its author."""


class SparqlSyntaxError(RewriteError):
    """The text has a mistake at `line` and `column`, which count from 1 in the text as its author wrote it."""

    def __init__(self, reason: str, text: str, offset: int) -> None:
        before = _LINE_BREAK.split(text[:offset])
        self.line = len(before)
        self.column = len(before[-1]) + 1
        left = before[-1] if self.column <= _EXCERPT else "..." + before[-1][-_EXCERPT:]
        right = _LINE_BREAK.split(text[offset : offset + _EXCERPT])[0]
        margin = re.sub(r"[^\t]", " ", left)
        super().__init__(
            f"Syntax error at line {self.line}, column {self.column}: {reason}\n{left}{right}\n{margin}^"
        )


class UndeclaredPrefix(SparqlSyntaxError):
    """The text uses a prefix that it doesn't declare. The store, or the proxy's settings, may know it."""


class Refusal(RewriteError):
    """The text is valid, but can't be answered exactly."""


class HiddenCall(Refusal):
    """A store might find a SERVICE or a LOAD in the text where we find none."""
