"""Functions that DuckDB calls back in Python, for the rules of MySQL's that its own SQL can't say plainly."""

import inspect
import typing
from collections.abc import Callable
from datetime import date, datetime
from functools import wraps
from typing import Any, NamedTuple, NewType

from rtc_proxy.sql.column_types import BOOLEAN, DATE, DATETIME, DOUBLE, INTEGER, TEXT, TIME, SqlType
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.values.value import Value, build, literal, slots

Micros = NewType("Micros", int)
"""This type marks a TIME, which is held as a count of microseconds."""
_TYPES: dict[Any, SqlType] = {
    str: TEXT, int: INTEGER, float: DOUBLE, bool: BOOLEAN, date: DATE, datetime: DATETIME, Micros: TIME,
}  # fmt: skip


class PythonFunction(NamedTuple):
    name: str
    function: Callable[..., Any]
    parameters: list[SqlType]
    result: SqlType

    def __call__(self, *arguments: Any, result: SqlType | None = None) -> Value:
        """Compiles a call. An argument is a `Value` of the parameter's type, or a plain Python value."""
        values = [
            x if isinstance(x, Value) else literal(x, kind)
            for x, kind in zip(arguments, self.parameters, strict=True)
        ]
        return build(f"{self.name}({', '.join(slots(len(values)))})", result or self.result, *values)

    def for_duckdb(self) -> Callable[..., Any]:
        """Returns the callback for DuckDB, which gives NULL if any argument is NULL.

        An error's code is put into its text, where the engine reads it.
        """
        function = self.function

        @wraps(function)
        def call(*arguments: Any) -> Any:
            try:
                return None if None in arguments else function(*arguments)
            except SqlError as error:
                raise ValueError(f"[[{int(error.code)}]] {error.msg}") from None

        return call


REGISTERED: list[PythonFunction] = []
ABANDONED: set[int] = set()
"""This holds the numbers of the statements that still run, though nobody waits for them."""


def in_python(function: Callable[..., Any]) -> PythonFunction:
    """Registers a function for DuckDB to call. Its annotations give its types in SQL."""
    hints = typing.get_type_hints(function)
    result = (typing.get_args(hints["return"]) or [hints["return"]])[0]
    parameters = [_TYPES[hints[name]] for name in inspect.signature(function).parameters]
    REGISTERED.append(
        PythonFunction(f"mysql_{function.__name__.strip('_')}", function, parameters, _TYPES[result])
    )
    return REGISTERED[-1]


def check_not_abandoned(statement_number: int) -> None:
    if statement_number in ABANDONED:
        raise SqlError(Code.INTERRUPTED, "Query execution was interrupted")
