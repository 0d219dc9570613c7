"""Other ways to say the same, which several engines need."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk

Fresh = Callable[[str], t.Var]


def split_filters(group: t.Group) -> tuple[list[t.Filter], list[t.Pattern]]:
    """Its filters, which apply wherever they stand, and its other elements."""
    filters = [element for element in group.elements if isinstance(element, t.Filter)]
    return filters, [element for element in group.elements if not isinstance(element, t.Filter)]


def has_select(pattern: t.Pattern) -> bool:
    return any(isinstance(node, t.Select) for node in walk(pattern, skip=(t.Triples, t.Values, t.Filter)))


def has_minus(pattern: t.Pattern) -> bool:
    """Outside its sub-queries."""
    skipped = (t.Triples, t.Values, t.Filter, t.Select, t.Service)
    return any(isinstance(node, t.Minus) for node in walk(pattern, skip=skipped))


def one_row(fresh: Fresh) -> t.Select:
    """A sub-query that changes nothing by being joined."""
    return t.Select(t.Group(()), (t.Column(fresh("row"), b.TRUE),))


def compatible(one: t.Expression, other: t.Expression) -> t.Expression:
    """What a join asks of a shared variable: the same term, or none on either side."""
    return b.call("COALESCE", b.call("SAMETERM", one, other), b.TRUE)


def under_other_names(group: t.Group, shown: Iterable[t.Var], names: Mapping[t.Var, t.Var]) -> t.Select:
    return t.Select(group, tuple([t.Column(names[x], x) if x in names else t.Column(x) for x in shown]))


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
