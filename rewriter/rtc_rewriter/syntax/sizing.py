"""Refuses a request with too many patterns by its tokens alone, for parsing it would take a minute."""

from rtc_rewriter import limits
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax.lexer import Token

_BEFORE_TEMPLATE = frozenset({"CONSTRUCT", "INSERT", "DELETE", "DATA"})
_STARTING = frozenset({"{", "{|", "["})
_SEPARATING = frozenset({".", ";", ","})


def check_size(tokens: list[Token]) -> None:
    """Counts groups and triple patterns, but not templates, data or the arguments of functions. It errs low."""
    if len(tokens) <= limits.REWRITTEN_PATTERNS:
        return
    patterns = 0
    around: list[str] = []
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        kind, inside = token.kind, around[-1] if around else "{"
        if kind in ("{", "("):
            around.append("template" if inside == "template" or before.kind in _BEFORE_TEMPLATE else kind)
        elif kind in ("}", ")"):
            del around[-1:]
        if inside == "{" and around and around[-1] == "{":
            patterns += kind in _STARTING or (kind in _SEPARATING and after.kind.islower())
    if patterns > limits.REWRITTEN_PATTERNS:
        raise Refusal(f"The request has more than the limit of {limits.REWRITTEN_PATTERNS:,} patterns.")
