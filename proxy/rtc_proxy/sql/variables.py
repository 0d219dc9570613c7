"""A connection's system variables. One that would change an answer is either honoured or refused."""

from typing import Any

from mysql_mimic.charset import CharacterSet
from mysql_mimic.variables import SYSTEM_VARIABLES

from rtc_proxy.sql.column_types import SqlType
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.parsing import LONGEST

COLLATION = "utf8mb4_bin"
CHARSETS = {
    "utf8mb4": (CharacterSet.utf8mb4, "utf-8"),
    "utf8mb3": (CharacterSet.utf8, "utf-8"),
    "utf8": (CharacterSet.utf8, "utf-8"),
    "latin1": (CharacterSet.latin1, "cp1252"),
    "ascii": (CharacterSet.ascii, "ascii"),
}
NO_LIMIT = 2**64 - 1
_BYTES_PER_VARIABLE = 500
_FIXED: dict[str, Any] = {
    "version": "8.0.36-rtc-proxy",
    "version_comment": "rtc-proxy",
    "version_compile_os": "",
    "version_compile_machine": "",
    "protocol_version": 10,
    "hostname": "rtc-proxy",
    "have_ssl": "DISABLED",
    "div_precision_increment": 4,
    "default_week_format": 0,
    "lc_time_names": "en_US",
    "lower_case_file_system": 0,
    "read_only": 1,
    "super_read_only": 1,
    "innodb_read_only": 1,
    "max_allowed_packet": LONGEST,
    "lower_case_table_names": 2,
    "character_set_system": "utf8mb4",
    "character_set_server": "utf8mb4",
    "character_set_database": "utf8mb4",
    "collation_server": COLLATION,
    "collation_database": COLLATION,
}
_DEFAULTS: dict[str, Any] = {
    **{name: int(x) if isinstance(x, bool) else x for name, (_, x, _) in SYSTEM_VARIABLES.items()},
    **_FIXED,
    "collation_connection": COLLATION,
    "default_storage_engine": "SPARQL",
    "default_tmp_storage_engine": "SPARQL",
    "sql_mode": "ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES",
    "sql_select_limit": NO_LIMIT,
    "time_zone": "+00:00",
    "tx_isolation": "READ-COMMITTED",
    "tx_read_only": 0,
    "group_concat_max_len": NO_LIMIT,
    "net_read_timeout": 30,
    "session_track_system_variables": "",
    **dict.fromkeys(["session_track_gtids", "session_track_transaction_info", "query_cache_type"], "OFF"),
    **dict.fromkeys(["session_track_schema", "session_track_state_change", "sql_warnings", "big_tables"], 0),
    **dict.fromkeys(["foreign_key_checks", "sql_big_selects", "sql_notes", "sql_quote_show_create"], 1),
    **dict.fromkeys(
        ["profiling", "query_cache_size", "sql_safe_updates", "information_schema_stats_expiry"], 0
    ),
}
_OTHER_SYNTAX = {
    "ANSI",
    "ANSI_QUOTES",
    "HIGH_NOT_PRECEDENCE",
    "NO_BACKSLASH_ESCAPES",
    "ORACLE",
    "PIPES_AS_CONCAT",
    "TIME_TRUNCATE_FRACTIONAL",
    "ALLOW_INVALID_DATES",
}
_UTC = ("+00:00", "+0:00", "-00:00", "UTC", "GMT", "ETC/UTC", "SYSTEM")


class Variables:
    def __init__(self) -> None:
        self._values = dict(_DEFAULTS)
        self.of_user: dict[str, tuple[Any, SqlType]] = {}
        """This maps each `@name` to its value and its type."""

    def set_for_user(self, name: str, value: Any, kind: SqlType) -> None:
        others = [(key, x) for key, (x, _) in self.of_user.items() if key != name]
        if sum(len(key) + len(str(x)) + _BYTES_PER_VARIABLE for key, x in [*others, (name, value)]) > LONGEST:
            raise SqlError(Code.TOO_LONG, f"A connection's user variables may have {LONGEST:,} bytes.")
        self.of_user[name] = value, kind

    def all(self) -> list[tuple[str, Any]]:
        return sorted(self._values.items())

    def get(self, name: str, of_server: bool = False) -> Any:
        if name.lower() not in self._values:
            raise SqlError(Code.NO_VARIABLE, f"Unknown system variable '{name[:100]}'")
        return (_DEFAULTS if of_server and name.lower() not in _FIXED else self._values)[name.lower()]

    def reset(self, name: str) -> None:
        self.get(name)
        self._values[name.lower()] = _DEFAULTS[name.lower()]

    def set(self, name: str, value: Any, force: bool = False) -> None:
        """Sets a system variable. With `force`, the server itself can set one that is read-only."""
        self.get(name)
        name = name.lower()
        if isinstance(_DEFAULTS[name], int):
            value = {"ON": 1, "OFF": 0}.get(str(value).upper(), value)
        elif value is not None:
            value = str(value).lower() if name.startswith("character_set") else str(value)
        if not force and (reason := _objection(name, value)):
            raise SqlError(
                Code.BAD_SETTING, f"Variable '{name}' can't be set to {str(value)[:100]!r}: {reason}."
            )
        self._values[name] = int(value) if isinstance(value, bool) else value

    def charset(self, of: str) -> tuple[CharacterSet, str]:
        """Returns the character set of the "client" or of the "results", and Python's name for it."""
        return CHARSETS[self._values[f"character_set_{of}"] or "utf8mb4"]


def _objection(name: str, value: Any) -> str | None:
    if name in _FIXED or name == "external_user":
        return None if value == _FIXED.get(name) else "it is read-only"
    if isinstance(_DEFAULTS[name], int):
        return None if isinstance(value, int) and value >= 0 else "it takes a whole number"
    if name.startswith("character_set") and value is not None and value not in CHARSETS:
        return f"the character sets are {', '.join(CHARSETS)}"
    if name == "time_zone" and str(value).upper() not in _UTC:
        return "all times are in UTC"
    if name == "sql_mode" and _OTHER_SYNTAX.intersection(str(value).upper().replace(" ", "").split(",")):
        return "only MySQL's usual syntax is read"
    return None
