"""Compiles `@name`, and `@name := …` in the items of the outermost SELECT.

MySQL evaluates the items from left to right for each row, and ODBC's catalog queries rely on that. So a
variable that is read after it was set stands for the expression that set it. A variable that would carry a
value from one row to the next is refused, because the rows have no order here.
"""

from collections.abc import Callable, Sequence

from sqlglot import exp

from rtc_proxy.sql.column_types import TEXT
from rtc_proxy.sql.compiler.aggregates import NAMES as AGGREGATES
from rtc_proxy.sql.compiler.scopes import Scope
from rtc_proxy.sql.errors import SqlError, unsupported
from rtc_proxy.sql.functions.control import choice
from rtc_proxy.sql.values.context import CURRENT
from rtc_proxy.sql.values.conversions import as_number, as_text, shown
from rtc_proxy.sql.values.value import Value, literal

_SKIPPING = (exp.And, exp.Or, exp.In, exp.Between, exp.Window, exp.GroupConcat)
_SKIPPING_FUNCTIONS = ("coalesce", "ifnull", "elt", "field", *AGGREGATES)


def assigned_in(statement: exp.Expr) -> dict[str, Value | None]:
    return dict.fromkeys(node.this.name.lower() for node in statement.find_all(exp.PropertyEQ))


def carried_over(name: str) -> SqlError:
    return unsupported(f"@{name} with a value from an earlier row. Use a window function, such as ROW_NUMBER")


def as_stored(value: Value) -> Value:
    """Converts a value to what a user variable can hold, which is a number or a text."""
    return shown(as_number(value)) if value.type.is_number else as_text(value)


def read(node: exp.Parameter, scope: Scope) -> Value:
    name, statement = node.name.lower(), scope.statement
    CURRENT.get().repeatable = False
    value = statement.assigned.get(name)
    if name not in statement.assigned or (value is None and statement.has_one_row):
        return literal(*statement.variables.of_user.get(name, (None, TEXT)))
    if value is None or scope.clause != "field list" or scope.in_aggregate:
        raise carried_over(name)
    return value


def assign(node: exp.PropertyEQ, value: Value, scope: Scope) -> Value:
    context = CURRENT.get()
    if not isinstance(node.this, exp.Parameter) or context.random or not _is_always_evaluated(node):
        raise unsupported(":= in this place. It may stand in an item of the outermost SELECT, without RAND")
    context.repeatable = False
    scope.statement.assigned[node.this.name.lower()] = stored = as_stored(value)
    return stored


def _is_always_evaluated(node: exp.Expr) -> bool:
    """Tells whether `node` is evaluated for every row, in an item of the outermost SELECT.

    The results of CASE and IF count too, since `in_branches` tracks their conditions.
    """
    while (parent := node.parent) and not isinstance(parent, exp.Select):
        is_later_condition = isinstance(parent, exp.If) and node.arg_key == "this" and parent.arg_key == "ifs"
        skips = isinstance(parent, exp.Anonymous) and parent.name.lower() in _SKIPPING_FUNCTIONS
        if is_later_condition or skips or isinstance(parent, _SKIPPING):
            return False
        node = parent
    return bool(
        parent and not parent.parent and node.arg_key == "expressions" and not parent.args.get("distinct")
    )


def in_branches(
    conditions: Sequence[Value],
    results: Sequence[exp.Expr],
    scope: Scope,
    value_of: Callable[[exp.Expr, Scope], Value],
) -> list[Value]:
    """Compiles the results of a CASE. A variable that they set then depends on the same conditions."""
    statement, values, outcomes = scope.statement, [], []
    before = statement.assigned
    for result in results:
        statement.assigned = dict(before)
        values.append(value_of(result, scope))
        outcomes.append(statement.assigned)
    statement.assigned = dict(before)
    for name, old in before.items():
        if any(outcome[name] is not old for outcome in outcomes):
            new = [value for outcome in outcomes if (value := outcome[name])]
            statement.assigned[name] = choice(conditions, new) if len(new) == len(outcomes) else None
    return values
