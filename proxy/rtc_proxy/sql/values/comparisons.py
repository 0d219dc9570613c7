"""Compiles comparisons, by MySQL's rules for values of different types."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from rtc_proxy.sql.column_types import BOOLEAN, DATE, DATETIME, DOUBLE, NULL, TEXT, TIME, SqlType, time_of_day
from rtc_proxy.sql.errors import incorrect, unsupported
from rtc_proxy.sql.values.conversions import (
    as_datetime,
    as_double,
    as_integer,
    as_number,
    as_text,
    as_time,
    as_type,
    common_type,
    number_text_of,
)
from rtc_proxy.sql.values.number_text import NUMBER
from rtc_proxy.sql.values.temporal_text import datetime_in_time, parse_datetime, parse_time
from rtc_proxy.sql.values.value import Value, build, literal, slots

_LONGEST_EXACT = 24


def comparable(values: Sequence[Value]) -> list[Value]:
    """Converts the values to the one type that they are compared in."""
    if any(x.type.is_temporal for x in values):
        if all(x.type.name == "time" for x in values if x.type.is_temporal):
            as_times = [_compared_with_time(x) for x in values]
            # MySQL reads a text as a time only beside a column. It compares any other time as a text.
            if any(x.type.is_text for x in values) and not any(x.is_column for x in values):
                return [as_text(x) for x in values]
            values = as_times
        elif any(x.type.name == "time" for x in values):
            raise unsupported("comparisons of a time with a date. Cast one of them")
        else:
            values = [_compared_with_date(x) for x in values]
    elif any(x.type.is_exact and x.origin for x in values):
        values = [_compared_with_exact_column(x) for x in values]
    kinds = [x.type for x in values if x.type != NULL]
    mixed = any(kind.is_text for kind in kinds) and any(kind.is_number for kind in kinds)
    kind: SqlType = DOUBLE if mixed else common_type(kinds or [TEXT])
    return [as_type(x, kind) for x in values]


def _compared_with_exact_column(value: Value) -> Value:
    """Makes a text such as '9007199254740993' an exact number, so it isn't compared as the nearest double."""
    text = value.literal
    if (
        isinstance(text, str)
        and len(text) <= _LONGEST_EXACT
        and NUMBER.fullmatch(text)
        and "e" not in text.lower()
    ):
        return literal(Decimal(text) if "." in text else int(text))
    return value


def _compared_with_date(value: Value) -> Value:
    if value.type.is_temporal or value.type == NULL:
        return value
    if value.is_constant and (value.type.is_text or value.type.is_whole):
        if (constant := value.constant()) is None:
            return literal(None)
        if constant == 0:
            return Value("TIMESTAMP '-infinity'", DATETIME, is_constant=True)
        parsed = parse_datetime(str(constant))
        if not parsed or (value.type.is_whole and len(str(constant)) not in (8, 14)):
            raise incorrect("DATE", str(constant))
        at_midnight = time_of_day(parsed.moment) == 0
        return literal(parsed.moment.date(), DATE) if at_midnight else literal(parsed.moment, DATETIME)
    if value.type.is_text and not value.origin:
        return as_datetime(value, zero_is_null=False, must_be_date=True)
    if value.type.is_text:
        # In a column, MySQL compares a text that is no date as 0000-00-00, which comes before all dates.
        template = "CASE WHEN {0} IS NOT NULL THEN coalesce({1}, TIMESTAMP '-infinity') END"
        return build(template, DATETIME, value, as_datetime(value, zero_is_null=False))
    raise unsupported("comparisons of a date with a number")


def _compared_with_time(value: Value) -> Value:
    if value.type.is_temporal or value.type == NULL:
        return value
    if not (value.type.is_text and value.is_constant):
        raise unsupported("comparisons of a time with a number or a text that varies. Cast that to TIME")
    if (text := value.constant()) is not None and (
        ":" not in text or datetime_in_time(text) or not parse_time(text)
    ):
        raise incorrect("TIME", text)
    return as_time(value).typed(TIME)


def compare(left: Value, operator: str, right: Value) -> Value:
    """Compiles a comparison. `operator` is spelled as in DuckDB."""
    condition = build(f"{{0}} {operator} {{1}}", BOOLEAN, *comparable([left, right]))
    if operator != "=":
        return condition
    return replace(condition, equality=(left, (right,)) if left.origin else (right, (left,)))


def among(value: Value, others: Sequence[Value]) -> Value:
    """Compiles IN, which compares the value with each of the others by the rules for that pair."""
    if len({_family(x.type) for x in others if x.type != NULL}) < 2:
        # DuckDB would read a list that holds only a scalar sub-query as IN (SELECT …).
        template = f"{{0}} IN ({', '.join(slots(len(others), 1))})" if len(others) > 1 else "{0} = {1}"
        return replace(build(template, BOOLEAN, *comparable([value, *others])), equality=(value, tuple(others)))
    if not value.type.is_temporal and any(x.type.is_temporal for x in others):
        raise unsupported("IN with both dates and other values. Cast them to one type")
    if value.is_random:
        raise unsupported("RAND before an IN with values of several types")
    families = dict.fromkeys(_family(x.type) for x in others)
    return any_of([among(value, [x for x in others if _family(x.type) == family]) for family in families])


def _family(kind: SqlType) -> str:
    return "text" if kind.is_text else "exact" if kind.is_exact else kind.name


def between(value: Value, low: Value, high: Value) -> Value:
    return build("{0} >= {1} AND {0} <= {2}", BOOLEAN, *comparable([value, low, high]))


def all_of(conditions: Sequence[Value]) -> Value:
    return build(" AND ".join(slots(len(conditions))), BOOLEAN, *conditions)


def any_of(conditions: Sequence[Value]) -> Value:
    """Compiles OR. `a = 1 OR a = 2` is noted as `a IN (1, 2)`, since tools write their filters in both ways."""
    result = build(" OR ".join(slots(len(conditions))), BOOLEAN, *conditions)
    equalities = [x.equality for x in conditions if x.equality]
    if len(equalities) == len(conditions) and len({first.sql for first, _ in equalities}) == 1:
        return replace(result, equality=(equalities[0][0], tuple([x for _, each in equalities for x in each])))
    return result


def _typed_as_text(date: Value) -> Value:
    def converted(convert: Callable[[Value], Value]) -> Value:
        if convert in (as_time, as_double, as_integer, number_text_of):
            raise unsupported("times or numbers from a date beside a text. Cast the text to DATE")
        return convert(date)

    return replace(as_text(date), converter=converted)


def extreme(function: str, values: Sequence[Value]) -> Value:
    """Compiles `function`, which is "greatest" or "least". Unlike in DuckDB, any NULL argument gives NULL."""
    kinds = [x.type for x in values if x.type != NULL]
    result = common_type(kinds)
    others = [x for x in values if not isinstance(x.literal, str)]
    if result.is_text and others and all(x.type.name in ("date", "datetime") for x in others):
        # MySQL compares a date with a constant text as dates, and gives the result as a text.
        kind, dates = common_type([x.type for x in others]), [_compared_with_date(x) for x in values]
        if kind == common_type([x.type for x in dates]):
            return _typed_as_text(extreme(function, dates))
    if result.is_text and not all(kind.is_text for kind in kinds):
        raise unsupported(f"{function.upper()} of text beside other types. Cast the arguments to one type")
    places = slots(len(values))
    if function == "greatest":
        # Of equal values, such as 0 and -0, MySQL's GREATEST gives the last, and DuckDB's the first.
        places = places[::-1]
    template = (
        f"CASE WHEN {' AND '.join(f'{x} IS NOT NULL' for x in places)} THEN {function}({', '.join(places)}) END"
    )
    if result == BOOLEAN:
        return extreme(function, [x if x.type == NULL else as_number(x) for x in values])
    return build(template, result, *[as_type(x, result) for x in values])
