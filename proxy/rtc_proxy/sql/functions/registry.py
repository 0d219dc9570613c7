"""The registry of SQL functions by name, and three ways to define a function."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from rtc_proxy.sql.column_types import SqlType
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.values.conversions import as_type
from rtc_proxy.sql.values.python_functions import PythonFunction, in_python
from rtc_proxy.sql.values.value import Value, cast

Rule = Callable[..., Value]
R = TypeVar("R", bound=Rule)
FUNCTIONS: dict[str, tuple[Rule, inspect.Signature]] = {}


def function(names: str) -> Callable[[R], R]:
    """Registers a rule under these names. The rule takes the arguments as `Value`s, and returns the call's."""

    def register(rule: R) -> R:
        FUNCTIONS.update(dict.fromkeys(names.split(), (rule, inspect.signature(rule))))
        return rule

    return register


def template(names: str, sql: str, result: SqlType, *conversions: Callable[[Value], Value]) -> None:
    """Registers a function that is a template of DuckDB's SQL, with one argument for each conversion."""

    def rule(*arguments: Value) -> Value:
        return cast(sql, result, *[convert(x) for convert, x in zip(conversions, arguments, strict=True)])

    parameters = [
        inspect.Parameter(f"x{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(len(conversions))
    ]
    FUNCTIONS.update(dict.fromkeys(names.split(), (rule, inspect.Signature(parameters))))


def computed(names: str) -> Callable[[Callable[..., Any]], PythonFunction]:
    """Registers a Python function that is called for each row, with arguments of its declared types."""

    def register(body: Callable[..., Any]) -> PythonFunction:
        callback, signature = in_python(body), inspect.signature(body)
        defaults = [parameter.default for parameter in signature.parameters.values()]

        def rule(*arguments: Value) -> Value:
            converted = [as_type(x, kind) for x, kind in zip(arguments, callback.parameters, strict=False)]
            return callback(*converted, *defaults[len(arguments) :])

        FUNCTIONS.update(dict.fromkeys(names.split(), (rule, signature)))
        return callback

    return register


def call(name: str, arguments: Sequence[Value]) -> Value:
    if name.lower() not in FUNCTIONS:
        raise no_function(name)
    rule, signature = FUNCTIONS[name.lower()]
    try:
        signature.bind(*arguments)
    except TypeError:
        raise wrong_arguments(name) from None
    return rule(*arguments)


def no_function(name: str) -> SqlError:
    return SqlError(Code.NO_FUNCTION, f"rtc-proxy's SQL has no function {name[:100].upper()}.")


def wrong_arguments(name: str) -> SqlError:
    return SqlError(Code.NO_FUNCTION, f"The function {name[:100].upper()} doesn't take these arguments.")
