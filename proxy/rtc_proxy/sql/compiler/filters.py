"""Compiles WHERE and ON, and notes on each stored table which of its rows they rule out.

Each condition also stays in the compiled SQL, so a table may always be read with more rows than are noted.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlglot import exp

from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.compiler.expressions import operands, truth_of
from rtc_proxy.sql.compiler.scopes import Scope
from rtc_proxy.sql.references import Reference
from rtc_proxy.sql.values.value import Value


class Conjunct(NamedTuple):
    value: Value
    only_reads: Reference | None = None
    """If the condition reads one table of this FROM clause and nothing else, this is that table."""


def conjuncts(condition: exp.Expr | None, scope: Scope) -> list[Conjunct]:
    if not condition:
        return []
    found = []
    for node in operands(condition, exp.And):
        before = len(scope.statement.used)
        value = truth_of(node, scope)
        fields = scope.statement.used[before:]
        tables = [
            x for x in scope.relation.preserved if all(y.value.sql.startswith(f"{x.alias}.") for y in fields)
        ]
        found.append(Conjunct(value, tables[0] if fields and tables and not node.find(exp.Query) else None))
    return found


def is_false(conjunct: Conjunct) -> bool:
    """Tells whether the condition is a constant that fails. Tools learn a table's columns by `WHERE 1 = 0`."""
    return conjunct.value.is_constant and not conjunct.value.constant()


def narrow(conjunct: Conjunct, references: Collection[Reference]) -> Reference | None:
    """Pushes an equality down to `references`, the tables whose rows the condition rejects.

    Returns the table whose wanted values now express the whole condition, if there is one.
    """
    if not conjunct.value.equality:
        return None
    first, others = conjunct.value.equality
    if not first.origin:
        return None
    if len(others) == 1 and (second := others[0]).origin:
        for target, source in ((first.origin, second.origin), (second.origin, first.origin)):
            if (
                target.reference in references
                and target.reference is not source.reference
                and _alike(first, second)
            ):
                target.reference.joined.append((target.column, source))
        return None
    reference, column = first.origin
    if reference not in references or (values := _constants(column, others)) is None:
        return None
    reference.want(column, values)
    return reference


def _alike(first: Value, second: Value) -> bool:
    return (first.type.is_text and second.type.is_text) or first.type.name == second.type.name == "integer"


def _constants(column: Column, others: tuple[Value, ...]) -> frozenset[Any] | None:
    """Returns the constants as Python values, or None if Python might compare them differently from SQL."""
    if not all(x.is_constant for x in others):
        return None
    if column.type.is_text and all(x.type.is_text or x.literal is None for x in others):
        return frozenset([x.constant() for x in others]) - {None}
    if column.type.is_exact and all(x.type.is_whole or x.literal is None for x in others):
        numbers = frozenset([int(number) for x in others if (number := x.constant()) is not None])
        return frozenset(map(bool, numbers & {0, 1})) if column.type.name == "boolean" else numbers
    return None
