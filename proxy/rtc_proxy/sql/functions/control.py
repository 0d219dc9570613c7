"""The functions that choose one of their arguments."""

from collections.abc import Sequence
from dataclasses import replace

from rtc_proxy.sql.column_types import BOOLEAN, TEXT, SqlType
from rtc_proxy.sql.functions.registry import function
from rtc_proxy.sql.values.comparisons import comparable, extreme
from rtc_proxy.sql.values.conversions import as_text, as_type, common_type
from rtc_proxy.sql.values.value import Value, build, slots


def choice(conditions: Sequence[Value], results: Sequence[Value]) -> Value:
    """This is CASE. There is one more result than there are conditions, for ELSE."""
    count = len(conditions)
    branches = [f"WHEN {x} THEN {y}" for x, y in zip(slots(count), slots(count, count), strict=True)]
    sql = f"CASE {' '.join(branches)} ELSE {{{2 * count}}} END"

    def in_type(kind: SqlType) -> Value:
        return build(sql, kind, *conditions, *[as_type(x, kind) for x in results])

    result = in_type(common_type([x.type for x in results]))
    if result.type.is_number and any(x.as_text or x.type != result.type for x in results):
        return replace(result, as_text=in_type(TEXT))
    return result


@function("coalesce")
def coalesce(first: Value, *others: Value) -> Value:
    kind = common_type([x.type for x in (first, *others)])
    values = [as_type(x, kind) for x in (first, *others)]
    return build(f"coalesce({', '.join(slots(len(values)))})", kind, *values)


@function("ifnull")
def ifnull(value: Value, otherwise: Value) -> Value:
    return coalesce(value, otherwise)


@function("nullif")
def nullif(value: Value, other: Value) -> Value:
    """MySQL types the result as text if the value is a date or a time."""
    left, right = comparable([value, other])
    result = as_text(value) if value.type.is_temporal else value
    if left.sql == result.sql:
        return build("CASE WHEN {0} = {1} THEN NULL ELSE {0} END", result.type, left, right)
    return build("CASE WHEN {0} = {1} THEN NULL ELSE {2} END", result.type, left, right, result)


@function("isnull")
def is_null(value: Value) -> Value:
    return build("{0} IS NULL", BOOLEAN, value)


@function("greatest")
def greatest(first: Value, second: Value, *others: Value) -> Value:
    return extreme("greatest", [first, second, *others])


@function("least")
def least(first: Value, second: Value, *others: Value) -> Value:
    return extreme("least", [first, second, *others])
