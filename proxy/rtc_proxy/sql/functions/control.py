"""The functions that choose one of their arguments."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rtc_proxy.sql.column_types import BOOLEAN, NULL
from rtc_proxy.sql.errors import unsupported
from rtc_proxy.sql.functions.registry import function
from rtc_proxy.sql.values.comparisons import comparable, compare, extreme
from rtc_proxy.sql.values.conversions import as_double, as_integer, as_number, as_time, as_type, common_type
from rtc_proxy.sql.values.value import Value, build, literal, slots


def _in_one_type(values: Sequence[Value]) -> list[Value]:
    kind = common_type([x.type for x in values])
    return [as_type(x, kind).typed(kind) for x in values]


def branching(sql: str, operands: Sequence[Value], results: Sequence[Value]) -> Value:
    """Fills the template `sql`, which gives one of the `results`.

    Their slots follow those of the `operands`.
    """

    def converted(convert: Callable[[Value], Value]) -> Value:
        values = _in_one_type([x if x.type == NULL else convert(x) for x in results])
        return build(sql, values[0].type, *operands, *values)

    result = converted(lambda x: x)
    if result.type.is_temporal:
        return _of_temporal_types(result, results)
    return result if result.type == NULL else replace(result, converter=converted)


def _of_temporal_types(result: Value, branches: Sequence[Value]) -> Value:
    """Makes a choice between mixed temporal types refuse the conversions in which MySQL is inconsistent.

    As a number, a date among datetimes has 8 digits in some of MySQL's functions and 14 in others.
    """
    names = {x.type.name for x in branches if x.type != NULL}
    # A date or a time has a converter only if it is itself a choice between mixed types.
    has_mixed_branch = any(x.converter for x in branches)
    if len(names) <= 1 and not has_mixed_branch:
        return result

    def converted(convert: Callable[[Value], Value]) -> Value:
        if convert in (as_number, as_double, as_integer):
            raise unsupported("numbers from a choice between a date and a datetime. Cast them to one type")
        if convert is as_time and ("time" in names or has_mixed_branch):
            # MySQL may take the time as it is, or as a moment of today, which differs beyond 24 hours.
            raise unsupported("times from a choice between a time and a date. Cast them to one type")
        return convert(result)

    return replace(result, converter=converted)


def choice(conditions: Sequence[Value], results: Sequence[Value]) -> Value:
    """Compiles CASE. There is one more result than there are conditions, for ELSE."""
    count = len(conditions)
    branches = [f"WHEN {x} THEN {y}" for x, y in zip(slots(count), slots(count, count), strict=True)]
    return branching(f"CASE {' '.join(branches)} ELSE {{{2 * count}}} END", conditions, results)


def choice_once(subject: Value, candidates: Sequence[Value], results: Sequence[Value]) -> Value:
    """Compiles `CASE subject WHEN …` for a subject with RAND(), which DuckDB would draw again for each WHEN."""
    count, values = len(candidates), _in_one_type(results)
    branches = [
        f"WHEN {{0}} = {x} THEN {y}" for x, y in zip(slots(count, 1), slots(count, count + 1), strict=True)
    ]
    sql = f"CASE {' '.join(branches)} ELSE {{{2 * count + 1}}} END"
    return build(sql, values[0].type, *comparable([subject, *candidates]), *values)


@function("elt")
def element(number: Value, first: Value, *others: Value) -> Value:
    results = [first, *others]
    branches = " ".join(f"WHEN {{0}} = {n} THEN {x}" for n, x in enumerate(slots(len(results), 1), 1))
    # An unreachable text among the results makes the whole a text.
    return branching(f"CASE {branches} END", [as_integer(number)], [*results, literal("")])


@function("coalesce")
def coalesce(first: Value, *others: Value) -> Value:
    values = _in_one_type([first, *others])
    result = build(f"coalesce({', '.join(slots(len(values)))})", values[0].type, *values)
    return _of_temporal_types(result, [first, *others]) if result.type.is_temporal else result


@function("ifnull")
def ifnull(value: Value, otherwise: Value) -> Value:
    return coalesce(value, otherwise)


@function("nullif")
def nullif(value: Value, other: Value) -> Value:
    if value.converter:
        return choice([compare(value, "=", other)], [literal(None), value])
    left, right = comparable([value, other])
    if left.sql == value.sql:
        return build("CASE WHEN {0} = {1} THEN NULL ELSE {0} END", value.type, left, right)
    return build("CASE WHEN {0} = {1} THEN NULL ELSE {2} END", value.type, left, right, value)


@function("isnull")
def is_null(value: Value) -> Value:
    return build("{0} IS NULL", BOOLEAN, value)


@function("greatest")
def greatest(first: Value, second: Value, *others: Value) -> Value:
    return extreme("greatest", [first, second, *others])


@function("least")
def least(first: Value, second: Value, *others: Value) -> Value:
    return extreme("least", [first, second, *others])
