"""The functions that report on the connection and the clock. Each has one value throughout a statement."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from rtc_proxy.sql.column_types import DATETIME, TIME, time_of_day
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.functions.registry import function
from rtc_proxy.sql.values.context import CURRENT
from rtc_proxy.sql.values.value import Value, literal


def _connection_information(name: str) -> Value:
    context = CURRENT.get()
    context.repeatable = False
    return literal(context.information[name])


function("connection_id")(partial(_connection_information, "connection_id"))
function("database schema")(partial(_connection_information, "database"))
function("user current_user session_user system_user")(partial(_connection_information, "user"))
function("version")(partial(_connection_information, "version"))


def _clock(digits: Value | None) -> tuple[datetime, int]:
    count = digits.literal if digits else 0
    if type(count) is not int or not 0 <= count <= 6:
        raise SqlError(Code.BAD_VALUE, "The clock has 0 to 6 digits after the seconds.")
    context = CURRENT.get()
    context.repeatable = False
    micros = context.now.microsecond
    return context.now.replace(microsecond=micros - micros % 10 ** (6 - count)), count


@function("now current_timestamp localtime localtimestamp sysdate utc_timestamp")
def now(digits: Value | None = None) -> Value:
    moment, count = _clock(digits)
    return literal(moment, replace(DATETIME, scale=count))


@function("curtime current_time utc_time")
def current_time(digits: Value | None = None) -> Value:
    moment, count = _clock(digits)
    return literal(time_of_day(moment), replace(TIME, scale=count))


@function("curdate current_date utc_date")
def current_date() -> Value:
    return literal(_clock(None)[0].date())


def unix_time() -> Value:
    return literal(int(_clock(None)[0].replace(tzinfo=UTC).timestamp()))
