"""Failures, by the numbers that MySQL's clients know."""

from enum import IntEnum
from typing import Any, cast

from mysql_mimic.errors import MysqlError

from rtc_proxy.errors import Problem


class Code(IntEnum):
    OUT_OF_MEMORY = 1037
    TOO_MANY = 1040
    DENIED = 1045
    NO_DATABASE = 1049
    SYNTAX = 1064
    EMPTY = 1065
    NO_CONNECTION = 1094
    NOT_OWNER = 1095
    OTHER = 1105
    NO_TABLE = 1146
    TOO_LARGE = 1153
    NO_VARIABLE = 1193
    BAD_PARAMETERS = 1210
    BAD_SETTING = 1231
    UNSUPPORTED = 1235
    READ_ONLY = 1290
    NO_FUNCTION = 1305
    INTERRUPTED = 1317
    MISFIT = 1366
    STORE = 1430
    TIME_LIMIT = 3024


_STATES = {
    Code.OUT_OF_MEMORY: "HY001",
    Code.DENIED: "28000",
    Code.NO_TABLE: "42S02",
    Code.TOO_LARGE: "08S01",
    Code.INTERRUPTED: "70100",
    **dict.fromkeys(
        [Code.NO_DATABASE, Code.SYNTAX, Code.EMPTY, Code.BAD_SETTING, Code.UNSUPPORTED, Code.NO_FUNCTION],
        "42000",
    ),
}
_BY_STATUS = {400: Code.OTHER, 503: Code.TOO_MANY, 504: Code.TIME_LIMIT}


class SqlError(MysqlError):
    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message, cast(Any, code))

    @classmethod
    def of(cls, problem: Problem) -> "SqlError":
        return cls(_BY_STATUS.get(problem.status, Code.STORE), str(problem))


def unsupported(what: str) -> SqlError:
    return SqlError(Code.UNSUPPORTED, f"rtc-proxy's SQL doesn't have {what[:200]}.")


def state_of(code: int) -> str:
    return _STATES.get(cast(Code, code), "HY000")
