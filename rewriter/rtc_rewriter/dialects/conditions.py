"""Filter conditions, written so that optimisers leave them alone."""

from rtc_rewriter import build as b
from rtc_rewriter.syntax import tree as t


def opaque(condition: t.Expression, constants: bool = False) -> t.Expression:
    """Jena and RDF4J turn `sameTerm(?a, ?b)` into one variable, and miss sub-queries and unbound values.

    With `constants`, a comparison with a constant is hidden too.
    """
    match condition:
        case t.Call("SAMETERM", (t.Var(), _) | (_, t.Var())) if constants:
            return b.call("COALESCE", condition, b.FALSE)
        case t.Call("SAMETERM", (t.Var(), t.Var())) | t.Operation((t.Var(), t.Var()), ("=",)):
            return b.call("COALESCE", condition, b.FALSE)
        case t.Operation(operands, operators) if operators[0] in ("&&", "||"):
            return t.Operation(tuple([opaque(operand, constants) for operand in operands]), operators)
    return condition
