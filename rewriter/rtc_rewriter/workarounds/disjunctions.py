"""Works around the duplicate rows that Jena and RDF4J give when they turn a disjunction into a UNION."""

import re
from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t

_ONE_SPELLING = re.compile(r'"[^"\\]*"|0|[1-9][0-9]*')
"""Two literals of these forms have different values if their texts differ."""


def hide_overlapping_disjunctions(node: Any) -> Any:
    """Keeps the engine from splitting a FILTER or a HAVING whose alternatives may hold together.

    Where an alternative has an equality, Jena and RDF4J evaluate the pattern once for each alternative. A row
    that passes several then comes several times. We hide such a condition from the optimizer. A list of
    different constants for one variable is left alone, because there the split is exact and much faster.

        FILTER(?a = :x || ?b = :y)  →  FILTER(COALESCE(?a = :x || ?b = :y, false))

    Evidence: `test_a_row_comes_once_for_each_alternative_that_it_passes`.
    Upstream: https://github.com/apache/jena/issues/4160
    Upstream: https://github.com/eclipse-rdf4j/rdf4j/issues/6050
    """
    if isinstance(node, t.Filter):
        return t.Filter(_hidden(node.condition))
    if isinstance(node, t.Select) and node.having:
        return replace(node, having=tuple(map(_hidden, node.having)))
    return node


def _hidden(condition: t.Expression) -> t.Expression:
    if isinstance(condition, t.Operation) and condition.operators[0] == "&&":
        return t.Operation(tuple(map(_hidden, condition.operands)), condition.operators)
    alternatives = _alternatives(condition)
    if len(alternatives) > 1 and any(map(_has_equality, alternatives)) and not _are_exclusive(alternatives):
        return b.call("COALESCE", condition, b.FALSE)
    return condition


def _alternatives(condition: t.Expression) -> list[t.Expression]:
    match condition:
        case t.Operation(operands, operators) if operators[0] == "||":
            return [each for operand in operands for each in _alternatives(operand)]
        case t.In(value, options, negated=False):
            return [t.Operation((value, option), ("=",)) for option in options]
    return [condition]


def _has_equality(test: t.Expression) -> bool:
    """RDF4J looks for an equality at any depth of `&&` and `||`, whatever that compares."""
    if isinstance(test, t.Operation) and test.operators[0] in ("&&", "||"):
        return any(map(_has_equality, test.operands))
    if isinstance(test, t.Operation):
        return test.operators == ("=",)
    return isinstance(test, t.In) or (isinstance(test, t.Call) and test.function == "SAMETERM")


def _as_equality(test: t.Expression) -> tuple[t.Var, t.Expression] | None:
    """Returns the variable that `test` compares, and what it compares it with."""
    match test:
        case t.Operation((left, right), ("=",)) | t.Call("SAMETERM", (left, right)):
            if isinstance(left, t.Var):
                return left, right
            if isinstance(right, t.Var):
                return right, left
    return None


def _are_exclusive(alternatives: list[t.Expression]) -> bool:
    """Tells whether all compare the same variable, each with a constant that surely differs from the others."""
    pairs = {each for each in map(_as_equality, alternatives) if each and _has_one_spelling(each[1])}
    return len(pairs) == len(alternatives) and len({variable for variable, _ in pairs}) == 1


def _has_one_spelling(term: t.Expression) -> bool:
    if isinstance(term, t.Literal):
        return term.datatype is None and _ONE_SPELLING.fullmatch(term.text) is not None
    return isinstance(term, t.Iri)
