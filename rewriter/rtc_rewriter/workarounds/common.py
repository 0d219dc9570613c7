"""Other ways to say the same, which several engines need."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk

Fresh = Callable[[str], t.Var]


def has_select(pattern: t.Pattern) -> bool:
    return any(isinstance(node, t.Select) for node in walk(pattern, skip=(t.Triples, t.Values, t.Filter)))


def has_minus(pattern: t.Pattern) -> bool:
    """Outside its sub-queries."""
    skipped = (t.Triples, t.Values, t.Filter, t.Select, t.Service)
    return any(isinstance(node, t.Minus) for node in walk(pattern, skip=skipped))


def one_row(fresh: Fresh) -> t.Select:
    """A sub-query that changes nothing by being joined."""
    return t.Select(t.Group(()), (t.Column(fresh("row"), b.TRUE),))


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


def salted(select: t.Select, fresh: Fresh) -> t.Select:
    """They hash a row by XOR, so rows of similar IRIs collide, and a large DISTINCT takes quadratic time.

    One more column, made from the others, spreads them without telling any two apart. The caller hides it.
    """
    columns = select.columns or ()
    if (
        select.modifier != "DISTINCT"
        or len(columns) < 2
        or select.group_by
        or any(x.expression for x in columns)
    ):
        return select
    return replace(select, columns=(*columns, t.Column(fresh("salt"), salt(in_scope(select)))))


def salt(variables: Iterable[t.Var]) -> t.Expression:
    return b.call("CONCAT", *[b.call("STR", variable) for variable in variables])
