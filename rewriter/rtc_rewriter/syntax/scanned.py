"""A request's text, read once, and what its tokens tell without the grammar."""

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
    """The lexer runs when something is first asked that needs it, and not again."""

    text: str

    @cached_property
    def tokens(self) -> list[lexer.Token]:
        return lexer.scan(self.text)

    @property
    def query_form(self) -> str:
        """One of `QUERY_FORMS`. Empty for anything else."""
        word = first_keyword(self.tokens)
        return word if word in QUERY_FORMS else ""

    @property
    def may_write(self) -> bool:
        """Some parsers decode `\\u` escapes before anything else, and so read another text than we do."""
        decoded = lexer.unescape(self.text)
        tokens = self.tokens if decoded == self.text else [*self.tokens, *lexer.scan(decoded)]
        return any(token.kind in UPDATE_WORDS for token in tokens)

    @cached_property
    def calls(self) -> list[Call]:
        """Raises `HiddenCall` if they can't be told."""
        return calls.calls_in(self.tokens) if self._may_call else []

    @cached_property
    def unmistakable(self) -> str:
        """The text, spelled so that no parser finds other `calls` in it. Raises `HiddenCall` if it can't be."""
        return calls.without_lookalikes(self.text, self.tokens) if self._may_call else self.text

    @cached_property
    def _may_call(self) -> bool:
        return calls.may_call(self.text)

    @property
    def prefixes(self) -> dict[str, str]:
        """Each declared namespace, as it is written, with its prefix and colon."""
        return {
            second.text[1:-1]: first.text
            for first, second in itertools.pairwise(self.tokens)
            if (first.kind, second.kind) == (lexer.PREFIXED, lexer.IRI) and first.text.endswith(":")
        }
