"""Scans a request's text once, and answers the questions that need only its tokens, and not the grammar."""

import itertools
from dataclasses import dataclass
from functools import cached_property

from rtc_rewriter.syntax import calls, lexer
from rtc_rewriter.syntax.calls import Call
from rtc_rewriter.syntax.parser import QUERY_FORMS, first_keyword

UPDATE_WORDS = frozenset(
    {"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE", "MODIFY"}
)


@dataclass(frozen=True)
class Scanned:
    """Holds a request's text. The lexer runs on that text once, when a property first needs the tokens."""

    text: str

    @cached_property
    def tokens(self) -> list[lexer.Token]:
        return lexer.scan(self.text)

    @property
    def query_form(self) -> str:
        """Returns one of `QUERY_FORMS`, or an empty string if the request is not a query."""
        word = first_keyword(self.tokens)
        return word if word in QUERY_FORMS else ""

    @property
    def may_write(self) -> bool:
        """Tells whether any parser could find an update keyword in the text.

        Some parsers decode `\\u` escapes before they do anything else, so the decoded text is checked too.
        """
        decoded = lexer.unescape(self.text)
        tokens = self.tokens if decoded == self.text else [*self.tokens, *lexer.scan(decoded)]
        return any(token.kind in UPDATE_WORDS for token in tokens)

    @cached_property
    def calls(self) -> list[Call]:
        """Returns the request's SERVICE and LOAD calls. Raises `HiddenCall` if they can't be determined."""
        return calls.calls_in(self.tokens) if self.may_call else []

    @cached_property
    def unmistakable(self) -> str:
        """Returns the text, spelled so that no parser finds a call in it that `calls` does not list.

        Raises `HiddenCall` if there is no such spelling.
        """
        return calls.without_lookalikes(self.text, self.tokens) if self.may_call else self.text

    @cached_property
    def may_call(self) -> bool:
        """Tells, without the lexer, whether the text has a word that some parser may take for a call."""
        return calls.may_call(self.text)

    @property
    def prefixes(self) -> dict[str, str]:
        """Maps each declared namespace, as it is written, to its prefix with the colon."""
        return {
            second.text[1:-1]: first.text
            for first, second in itertools.pairwise(self.tokens)
            if (first.kind, second.kind) == (lexer.PREFIXED, lexer.IRI) and first.text.endswith(":")
        }
