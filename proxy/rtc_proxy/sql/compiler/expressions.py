"""Compiles an expression: each kind of node in sqlglot's tree has a rule, and any other is refused."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from sqlglot import exp

from rtc_proxy.sql import functions
from rtc_proxy.sql.column_types import BOOLEAN
from rtc_proxy.sql.compiler import aggregates, subqueries, user_variables
from rtc_proxy.sql.compiler.scopes import Scope, check_parts
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions import casts, control, dates, intervals, patterns, text
from rtc_proxy.sql.functions.registry import FUNCTIONS, no_function, wrong_arguments
from rtc_proxy.sql.grammar import Conversion, TemporalLiteral
from rtc_proxy.sql.values import arithmetic, comparisons
from rtc_proxy.sql.values.context import CURRENT
from rtc_proxy.sql.values.conversions import as_text, as_truth
from rtc_proxy.sql.values.value import Value, build, literal

_COMPARISONS: dict[type[exp.Expr], str] = {
    exp.EQ: "=", exp.NEQ: "<>", exp.NullSafeEQ: "IS NOT DISTINCT FROM",
    exp.GT: ">", exp.GTE: ">=", exp.LT: "<", exp.LTE: "<=",
}  # fmt: skip
_OPERATORS: dict[type[exp.Expr], Callable[[Value, Value], Value]] = {
    exp.Mul: arithmetic.multiply,
    exp.Div: arithmetic.divide,
    exp.IntDiv: arithmetic.divide_whole,
    exp.Mod: arithmetic.remainder,
    exp.BitwiseAnd: lambda x, y: arithmetic.bitwise("{0} & {1}", x, y),
    exp.BitwiseOr: lambda x, y: arithmetic.bitwise("{0} | {1}", x, y),
    exp.BitwiseXor: lambda x, y: arithmetic.bitwise("xor({0}, {1})", x, y),
    exp.BitwiseLeftShift: lambda x, y: arithmetic.bitwise("{0} << {1}", x, y),
    exp.BitwiseRightShift: lambda x, y: arithmetic.bitwise("{0} >> {1}", x, y),
    exp.Xor: lambda x, y: build("{0} <> {1}", BOOLEAN, as_truth(x), as_truth(y)),
    exp.RegexpLike: patterns.regexp_like,
}
_WITHOUT_BRACKETS: dict[type[exp.Expr], str] = {
    exp.CurrentDate: "curdate", exp.CurrentTime: "curtime", exp.CurrentUser: "user",
    **dict.fromkeys([exp.CurrentTimestamp, exp.Localtime, exp.Localtimestamp], "now"),
}  # fmt: skip
_TAKING_TEXT = (exp.Anonymous, exp.Substring, exp.StrPosition, Conversion)
_WITH_UNITS = ("date_add", "date_sub", "adddate", "subdate", "timestampadd", "timestampdiff")


def value_of(node: exp.Expr, scope: Scope) -> Value:
    kind = type(node)
    if kind in _OPERATORS:
        return _OPERATORS[kind](value_of(node.this, scope), value_of(node.expression, scope))
    if kind in _COMPARISONS:
        return _comparison(node, scope)
    if kind in _WITHOUT_BRACKETS:
        return functions.call(_WITHOUT_BRACKETS[kind], [])
    if kind not in _RULES:
        raise unsupported(f"this kind of expression: {node.meta.get('typed') or node.key.upper()}")
    return _RULES[kind](node, scope)


def truth_of(node: exp.Expr, scope: Scope) -> Value:
    value = value_of(node, scope)
    if value.type == BOOLEAN and value.origin:
        return replace(value, equality=(value, (literal(True),)))
    return as_truth(value)


def operands(node: exp.Expr, connector: type[exp.Expr]) -> Iterator[exp.Expr]:
    """Yields the operands of a chain of AND or OR.

    It uses no recursion, since tools write thousands of terms.
    """
    pending = [node]
    while pending:
        node = pending.pop()
        if isinstance(node, exp.Paren):
            pending.append(node.this)
        elif isinstance(node, connector):
            pending += [node.expression, node.this]
        else:
            yield node


def _values(scope: Scope, *nodes: exp.Expr | None) -> list[Value]:
    return [value_of(node, scope) for node in nodes if node]


def _literal(node: exp.Literal, _: Scope) -> Value:
    written = node.name
    if node.is_string:
        return literal(written)
    try:
        return literal(
            float(written) if "e" in written.lower() else Decimal(written) if "." in written else int(written)
        )
    except (ValueError, ArithmeticError):
        raise SqlError(Code.SYNTAX, f"You have an error in your SQL syntax near '{written[:80]}'") from None


def _bytes(node: exp.HexString, scope: Scope) -> Value:
    """Compiles a hexadecimal literal as a text, which is how MySQL's JDBC driver sends a character stream.

    Next to anything but a text, such a literal means a number, and is refused.
    """
    parent = node.parent
    is_compared = isinstance(parent, exp.Predicate) and parent.this is not node
    if isinstance(parent, exp.Introducer) or (
        parent and is_compared and value_of(parent.this, scope).type.is_text
    ):
        with suppress(ValueError):
            return literal(bytes.fromhex(node.name).decode())
    raise unsupported("binary strings")


def _column(node: exp.Column, scope: Scope) -> Value:
    if node.is_star:
        raise SqlError(Code.SYNTAX, "You have an error in your SQL syntax near '*'")
    if (
        not node.table
        and not node.this.quoted
        and node.name.lower() in ("utc_date", "utc_time", "utc_timestamp")
    ):
        return functions.call(node.name, [])
    value = scope.resolve(node).value
    if scope.clause == "having clause" and value.is_random:
        raise unsupported("a column with RAND in HAVING. Filter it in an enclosing SELECT")
    return value


def _system_variable(node: exp.SessionParameter, scope: Scope) -> Value:
    CURRENT.get().repeatable = False
    return literal(scope.statement.variables.get(node.name, of_server=node.text("kind").upper() == "GLOBAL"))


def _function(node: exp.Anonymous, scope: Scope) -> Value:
    name = node.name.lower()
    if name in aggregates.NAMES:
        return aggregates.aggregate(node, scope, value_of)
    if name in _WITH_UNITS:
        return _with_unit(name, node.expressions, scope)
    if name not in FUNCTIONS:
        raise no_function(name)
    return functions.call(name, _values(scope, *node.expressions))


def _with_unit(name: str, arguments: list[exp.Expr], scope: Scope) -> Value:
    sign = -1 if "sub" in name else 1
    match name, arguments:
        case "date_add" | "date_sub" | "adddate" | "subdate", [moment, exp.Interval() as span]:
            return intervals.later(value_of(moment, scope), value_of(span.this, scope), _unit(span.unit), sign)
        case "adddate" | "subdate", [moment, days]:
            return intervals.later(value_of(moment, scope), value_of(days, scope), "DAY", sign)
        case "timestampadd", [unit, amount, moment]:
            return intervals.later(value_of(moment, scope), value_of(amount, scope), _unit(unit))
        case "timestampdiff", [unit, start, end]:
            return dates.difference_in(_unit(unit), value_of(start, scope), value_of(end, scope))
    raise wrong_arguments(name)


def _unit(node: exp.Expr | None) -> str:
    return node.name.upper().removeprefix("SQL_TSI_") if node else ""


def _sum(node: exp.Add | exp.Sub, scope: Scope) -> Value:
    left, right, adds = node.this, node.expression, isinstance(node, exp.Add)
    if isinstance(left, exp.Interval) and adds:
        left, right = right, left
    if isinstance(right, exp.Interval):
        return _with_unit("date_add" if adds else "date_sub", [left, right], scope)
    return arithmetic.add(value_of(left, scope), "+" if adds else "-", value_of(right, scope))


def _row(node: exp.Expr, scope: Scope) -> list[Value]:
    return _values(scope, *node.expressions) if isinstance(node, exp.Tuple) else [value_of(node, scope)]


def _rows_equal(left: list[Value], operator: str, right: list[Value]) -> Value:
    if len(left) != len(right):
        raise SqlError(Code.COLUMN_COUNT, f"Operand should contain {len(left)} column(s)")
    return comparisons.all_of([comparisons.compare(x, operator, y) for x, y in zip(left, right, strict=True)])


def _comparison(node: exp.Expr, scope: Scope) -> Value:
    operator, other = _COMPARISONS[type(node)], node.expression
    if isinstance(other, exp.Any | exp.All) and not isinstance(node, exp.NullSafeEQ):
        return subqueries.quantified(
            [value_of(node.this, scope)], operator, other.key.upper(), other.this, scope
        )
    if not isinstance(node.this, exp.Tuple):
        return comparisons.compare(value_of(node.this, scope), operator, value_of(other, scope))
    if not isinstance(node, exp.EQ | exp.NEQ | exp.NullSafeEQ):
        raise unsupported(f"the comparison {operator} between rows")
    equal = _rows_equal(_row(node.this, scope), "=" if operator == "<>" else operator, _row(other, scope))
    return _negated(equal) if operator == "<>" else equal


def _among(node: exp.In, scope: Scope) -> Value:
    check_parts(node, "this", "expressions", "query")
    row = _row(node.this, scope)
    if query := node.args.get("query"):
        return subqueries.quantified(row, "=", "ANY", query, scope)
    if not node.expressions:
        raise SqlError(Code.SYNTAX, "You have an error in your SQL syntax near ')'")
    if len(row) > 1:
        return comparisons.any_of([_rows_equal(row, "=", _row(x, scope)) for x in node.expressions])
    return comparisons.among(row[0], _values(scope, *node.expressions))


def _between(node: exp.Between, scope: Scope) -> Value:
    check_parts(node, "this", "low", "high")
    return comparisons.between(*_values(scope, node.this, node.args["low"], node.args["high"]))


def _negated(condition: Value) -> Value:
    result = build("NOT {0}", BOOLEAN, condition)
    return replace(result, equality=(condition, (literal(False),))) if condition.origin else result


def _is(node: exp.Is, scope: Scope) -> Value:
    check_parts(node, "this", "expression")
    if isinstance(node.expression, exp.Null):
        return control.is_null(value_of(node.this, scope))
    if not isinstance(node.expression, exp.Boolean):
        raise SqlError(Code.SYNTAX, "IS takes NULL, TRUE, FALSE or UNKNOWN.")
    return build(f"{{0}} IS {'TRUE' if node.expression.this else 'FALSE'}", BOOLEAN, truth_of(node.this, scope))


def _like(node: exp.Like | exp.Escape, scope: Scope) -> Value:
    like, escape = (
        (node.this, value_of(node.expression, scope)) if isinstance(node, exp.Escape) else (node, None)
    )
    if not isinstance(like, exp.Like):
        raise unsupported("ESCAPE without LIKE")
    matches = patterns.like(value_of(like.this, scope), value_of(like.expression, scope), escape)
    return _negated(matches) if like.args.get("negate") else matches


def _choice(node: exp.Case | exp.If, scope: Scope) -> Value:
    if isinstance(node, exp.If):
        if not node.args.get("false"):
            raise wrong_arguments("if")
        branches, subject, default = [node], None, node.args["false"]
    else:
        branches, default = node.args["ifs"], node.args.get("default") or exp.Null()
        subject = value_of(node.this, scope) if node.this else None
    results = [*[x.args["true"] for x in branches], default]
    if subject and subject.is_random:
        return control.choice_once(
            subject, _values(scope, *[x.this for x in branches]), _values(scope, *results)
        )
    if subject:
        conditions = [comparisons.compare(subject, "=", value_of(x.this, scope)) for x in branches]
    else:
        conditions = [truth_of(x.this, scope) for x in branches]
    return control.choice(conditions, user_variables.in_branches(conditions, results, scope, value_of))


def _conversion(node: Conversion, scope: Scope) -> Value:
    if (charset := node.args.get("charset")) and not charset.startswith("UTF8"):
        raise unsupported(f"conversions to the character set {charset}")
    if node.args["to"] == "BINARY" and not node.args["sizes"]:
        return _binary(node, scope)
    sizes = [int(size.name) for size in node.args.get("sizes") or ()]
    return casts.cast_to(value_of(node.this, scope), node.args["to"], sizes)


def _binary(node: exp.Cast | Conversion, scope: Scope) -> Value:
    """Compiles BINARY, which asks for an exact comparison. All comparisons here are exact anyway.

    In a function's argument, BINARY would ask to count bytes, so it is refused there.
    """
    if isinstance(node, exp.Cast) and not node.to.is_type(exp.DType.BINARY):
        raise unsupported("this way to write a cast. Use CAST(… AS …)")
    if isinstance(node.find_ancestor(*_TAKING_TEXT, exp.Predicate, exp.Select), _TAKING_TEXT):
        raise unsupported("binary strings as the arguments of functions")
    return as_text(value_of(node.this, scope))


def _collated(node: exp.Collate, scope: Scope) -> Value:
    if not node.expression.name.lower().endswith("_bin"):
        raise unsupported(f"the collation {node.expression.name}. Text is compared exactly; use LOWER")
    return value_of(node.this, scope)


def _substring(node: exp.Substring, scope: Scope) -> Value:
    return functions.call(
        "substring", _values(scope, node.this, node.args.get("start"), node.args.get("length"))
    )


def _trim(node: exp.Trim, scope: Scope) -> Value:
    cut = value_of(node.expression, scope) if node.expression else None
    return text.trim(value_of(node.this, scope), cut, node.args.get("position") or "BOTH")


_RULES: dict[type[exp.Expr], Callable[[Any, Scope], Value]] = {
    exp.Literal: _literal,
    exp.National: lambda node, _: literal(node.name),
    exp.Boolean: lambda node, _: literal(bool(node.this)),
    exp.Null: lambda *_: literal(None),
    exp.HexString: _bytes,
    TemporalLiteral: lambda node, _: casts.temporal_literal(node.args["kind"], node.this.name),
    exp.Introducer: lambda node, scope: value_of(node.expression, scope),
    exp.Paren: lambda node, scope: value_of(node.this, scope),
    exp.Column: _column,
    exp.SessionParameter: _system_variable,
    exp.Parameter: user_variables.read,
    exp.PropertyEQ: lambda node, scope: user_variables.assign(node, value_of(node.expression, scope), scope),
    exp.Anonymous: _function,
    exp.GroupConcat: lambda node, scope: aggregates.group_concat(node, scope, value_of),
    exp.Window: lambda node, scope: aggregates.window(node, scope, value_of),
    exp.Subquery: subqueries.scalar,
    exp.Exists: subqueries.exists,
    exp.Add: _sum,
    exp.Sub: _sum,
    exp.Neg: lambda node, scope: arithmetic.negative(value_of(node.this, scope)),
    exp.And: lambda node, scope: comparisons.all_of([truth_of(x, scope) for x in operands(node, exp.And)]),
    exp.Or: lambda node, scope: comparisons.any_of([truth_of(x, scope) for x in operands(node, exp.Or)]),
    exp.Not: lambda node, scope: _negated(truth_of(node.this, scope)),
    exp.In: _among,
    exp.Between: _between,
    exp.Is: _is,
    exp.Like: _like,
    exp.Escape: _like,
    exp.Case: _choice,
    exp.If: _choice,
    Conversion: _conversion,
    exp.Cast: _binary,
    exp.Collate: _collated,
    exp.Concat: lambda node, scope: text.concat(*_values(scope, *node.expressions)),
    exp.Substring: _substring,
    exp.StrPosition: lambda node, scope: functions.call(
        "locate", _values(scope, node.args["substr"], node.this)
    ),
    exp.Trim: _trim,
    exp.Extract: lambda node, scope: dates.extract(_unit(node.this), value_of(node.expression, scope)),
}
