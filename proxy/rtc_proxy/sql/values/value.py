"""An expression in DuckDB's SQL, with the type that MySQL gives it.

The translation of every function is chosen here in Python, from the types of its arguments. DuckDB's own choice
among overloads follows other rules, and goes wrong for an argument that holds an aggregate or a window.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from rtc_proxy.sql.column_types import BOOLEAN, DATE, DATETIME, DIGITS, DOUBLE, NULL, TEXT, SqlType
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.references import Origin
from rtc_proxy.sql.values.context import CURRENT

MOST_SCALE = 30
_LONGEST_SQL = 2**24
_ARGUMENT = re.compile(r"\{(\d+)\}")
_COLUMN = re.compile(r"t\d+\.c\d+")
_NO_LITERAL: Any = object()


@dataclass(frozen=True)
class Value:
    sql: str
    """The text needs no brackets around it, and has the DuckDB type `type.in_duckdb`."""
    type: SqlType
    is_constant: bool = False
    literal: Any = _NO_LITERAL
    converter: "Callable[[Callable[[Value], Value]], Value] | None" = None
    """This function applies a conversion, for a value where that differs from converting the result.

    For example, MySQL converts the branch that IF or CASE takes, and not a value of the branches' common type.
    So CONCAT(IF(1, 2, 2.50)) is '2'.
    """
    is_temporal_text: bool = False
    """This is true for a date or a time that MySQL types as a text, because it was calculated from a text."""
    origin: Origin | None = None
    """If the value is just a stored column, this is that column."""
    equality: "tuple[Value, tuple[Value, ...]] | None" = None
    """If this is set, the value is true exactly where the first of these values equals one of the others."""

    def __post_init__(self) -> None:
        if len(self.sql) > _LONGEST_SQL:
            raise SqlError(Code.UNSUPPORTED, "The statement is too large once its names are spelled out.")

    @property
    def is_literal(self) -> bool:
        return self.literal is not _NO_LITERAL

    @property
    def is_column(self) -> bool:
        return bool(_COLUMN.fullmatch(self.sql))

    @property
    def is_random(self) -> bool:
        """Tells whether a second copy of the SQL could have another value, because it calls RAND()."""
        return CURRENT.get().random and "random()" in self.sql

    def constant(self) -> Any:
        """Returns the value of a constant expression.

        Some types depend on such a value, as that of ROUND does.
        """
        return self.literal if self.is_literal else CURRENT.get().evaluate(self.sql)

    def typed(self, kind: SqlType) -> "Value":
        """Returns the same SQL as a value of type `kind`, which must have the same type in DuckDB."""
        return replace(self, type=kind, converter=None)


def build(template: str, kind: SqlType, *arguments: Value) -> Value:
    """Fills `{0}`, `{1}` and so on in a template, which must never hold a user's text.

    If an argument is needed twice, the template becomes a lambda that is called with the arguments. Copies of
    them would double the size at each level of nesting, and would draw RAND() again.
    """
    counts = Counter(map(int, _ARGUMENT.findall(template)))
    if any(counts[n] > 1 and not (x.is_literal or x.is_column) for n, x in enumerate(arguments)):
        names = ", ".join(f"a{n}" for n in range(len(arguments)))
        body = _ARGUMENT.sub(r"a\1", template)
        sql = f"invoke(lambda {names}: {body}, {', '.join(x.sql for x in arguments)})"
    else:
        sql = "(" + _ARGUMENT.sub(lambda match: arguments[int(match[1])].sql, template) + ")"
    return Value(sql, kind, all(x.is_constant for x in arguments))


def cast(template: str, kind: SqlType, *arguments: Value) -> Value:
    """Fills a template as `build` does, and casts it to `kind`, since its own type in DuckDB may be another."""
    return build(f"CAST({template} AS {kind.in_duckdb})", kind, *arguments)


def slots(count: int, start: int = 0) -> list[str]:
    return [f"{{{n}}}" for n in range(start, start + count)]


def failure(code: Code, message: str) -> str:
    """Returns SQL for a template that raises this error. The engine reads the code from the error's text."""
    return f"error({quoted(f'[[{int(code)}]] {message}')})"


def quoted(text: str) -> str:
    parts = ["'" + part.replace("'", "''") + "'" for part in text.split("\0")]
    return parts[0] if len(parts) == 1 else "(" + " || chr(0) || ".join(parts) + ")"


def integer_type(digits: int) -> SqlType:
    return SqlType("integer", min(digits, 19))


def decimal_type(whole_digits: int, scale: int, hidden: int = 0) -> SqlType:
    return SqlType("decimal", min(max(whole_digits, 1) + scale, DIGITS), scale, hidden)


def literal(value: Any, kind: SqlType | None = None) -> Value:
    kind = kind or _type_of(value)
    text = quoted(f"{value:f}" if isinstance(value, Decimal) else str(value))
    return Value(f"CAST({'NULL' if value is None else text} AS {kind.in_duckdb})", kind, True, value)


def _type_of(value: Any) -> SqlType:
    match value:
        case None:
            return NULL
        case bool():
            return BOOLEAN
        case int() if -(2**63) <= value < 2**63:
            return integer_type(len(str(abs(value))))
        case int() | Decimal():
            whole, _, fraction = f"{Decimal(value).copy_abs():f}".partition(".")
            if len(whole + fraction) > DIGITS or len(fraction) > MOST_SCALE:
                raise SqlError(
                    Code.OUT_OF_RANGE,
                    f"A decimal has up to {DIGITS} digits, {MOST_SCALE} of them after the point.",
                )
            return decimal_type(len(whole), len(fraction))
        case float() if not math.isfinite(value):
            raise SqlError(Code.OUT_OF_RANGE, "A number is out of range for a double.")
        case float():
            return DOUBLE
        case datetime():
            return DATETIME
        case date():
            return DATE
    return TEXT


def bounded(length: str, template: str, *arguments: Value) -> Value:
    """Fills a template that gives a string, which is built only if its `length` in bytes is in bounds."""
    most = CURRENT.get().longest_text
    too_long = failure(Code.TOO_LONG, too_long_message(most))
    return build(f"CASE WHEN {length} > {most} THEN {too_long} ELSE {template} END", TEXT, *arguments)


def too_long_message(most: int) -> str:
    return f"A function would build a string of more than {most:,} bytes. The limit grows with --sql-memory."
