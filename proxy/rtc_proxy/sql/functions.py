"""The functions that SQL may call, and no others: the macros of functions.sql, and those named here."""

import re
from pathlib import Path

PREFIX = "mysql_"
DEFINITIONS = Path(__file__).with_name("functions.sql").read_text("utf-8")
WITH_UNITS = ("date_add", "date_sub", "adddate", "subdate", "timestampadd", "timestampdiff")
WITH_FORMATS = ("date_format", "str_to_date")
OF_THE_SESSION = """connection_id curdate current_date current_time current_timestamp current_user curtime
    database localtime localtimestamp now schema session_user sysdate system_user user utc_date
    utc_time utc_timestamp version""".split()


def _repeats() -> dict[str, int]:
    """At most how many copies of an argument each macro makes."""
    found: dict[str, int] = {}
    for name, body in re.findall(r"CREATE MACRO (\w+)([^;]*)", DEFINITIONS):
        first = re.findall(r"\b[a-z]+\b", body.partition(" AS")[0]) or ["none"]
        overloads = re.split(r",\s+\([\w, ]*\) AS", body.partition(" AS")[2])
        own = max(len(re.findall(rf"\b{each}\b", overload)) for each in first for overload in overloads)
        found[name] = max(own, 1) * max([found.get(x, 1) for x in re.findall(rf"{PREFIX}\w+", body)], default=1)
    return found


MACROS = {PREFIX + name: 1 for name in (*WITH_UNITS, *WITH_FORMATS, *OF_THE_SESSION)} | _repeats()
"""By name, how many times larger a call gets when DuckDB spells it out."""
