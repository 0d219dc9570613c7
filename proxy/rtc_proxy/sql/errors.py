"""The SQL port's errors, with the numbers that MySQL's clients know."""

from enum import IntEnum
from typing import Any, cast

from mysql_mimic.errors import MysqlError

from rtc_proxy.errors import Problem


class Code(IntEnum):
    OUT_OF_MEMORY = 1037
    TOO_MANY = 1040
    DENIED = 1045
    NO_DATABASE = 1049
    AMBIGUOUS = 1052
    NO_COLUMN = 1054
    NOT_GROUPED = 1055
    SAME_COLUMN = 1060
    SYNTAX = 1064
    EMPTY = 1065
    SAME_ALIAS = 1066
    NO_CONNECTION = 1094
    NOT_OWNER = 1095
    OTHER = 1105
    MISPLACED = 1111
    NO_TABLE = 1146
    TOO_LARGE = 1153
    NO_VARIABLE = 1193
    BAD_PARAMETERS = 1210
    BAD_SETTING = 1231
    UNSUPPORTED = 1235
    COLUMN_COUNT = 1241
    MANY_ROWS = 1242
    READ_ONLY = 1290
    BAD_VALUE = 1292
    TOO_LONG = 1301
    NO_FUNCTION = 1305
    INTERRUPTED = 1317
    MISFIT = 1366
    STORE = 1430
    OUT_OF_RANGE = 1690
    TIME_LIMIT = 3024
    NEEDS_TLS = 3159
    BAD_PATTERN = 3685


_STATES = {
    Code.OUT_OF_MEMORY: "HY001",
    Code.DENIED: "28000",
    Code.NO_COLUMN: "42S22",
    Code.NO_TABLE: "42S02",
    Code.COLUMN_COUNT: "21000",
    Code.MANY_ROWS: "21000",
    Code.OUT_OF_RANGE: "22003",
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


def incorrect(type_name: str, text: str) -> SqlError:
    return SqlError(Code.BAD_VALUE, f"Incorrect {type_name} value: {text[:100]!r}")


def state_of(code: int) -> str:
    return _STATES.get(cast(Code, code), "HY000")
