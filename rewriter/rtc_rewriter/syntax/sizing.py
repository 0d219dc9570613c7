"""Refuses a request with too many patterns before it is parsed, because parsing it could take a minute."""

from rtc_rewriter import limits
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax.lexer import Token

_BEFORE_TEMPLATE = frozenset({"CONSTRUCT", "INSERT", "DELETE", "DATA"})
_STARTING = frozenset({"{", "{|", "["})
_SEPARATING = frozenset({".", ";", ","})


def check_size(tokens: list[Token]) -> None:
    """Raises `Refusal` if the tokens have too many groups and triple patterns.

    Templates, data and the arguments of functions are not counted. The count is an estimate that errs on the
    low side.
    """
    if len(tokens) <= limits.REWRITTEN_PATTERNS:
        return
    patterns = 0
    enclosing: list[str] = []
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        kind, inside = token.kind, enclosing[-1] if enclosing else "{"
        if kind in ("{", "("):
            enclosing.append("template" if inside == "template" or before.kind in _BEFORE_TEMPLATE else kind)
        elif kind in ("}", ")"):
            del enclosing[-1:]
        in_group = inside == "{" and enclosing and enclosing[-1] == "{"
        if in_group and (kind in _STARTING or (kind in _SEPARATING and after.kind.islower())):
            patterns += 1
    if patterns > limits.REWRITTEN_PATTERNS:
        raise Refusal(f"The request has more than the limit of {limits.REWRITTEN_PATTERNS:,} patterns.")
