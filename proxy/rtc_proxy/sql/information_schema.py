"""The tables of `information_schema`. They have MySQL's columns, and no rows for features the proxy lacks."""

from collections.abc import Awaitable, Callable, Hashable, Sequence
from typing import Any

from mysql_mimic.constants import INFO_SCHEMA

from rtc_proxy.errors import Problem
from rtc_proxy.sql.column_types import INTEGER, TEXT, Column
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.scans import COMPOUNDS, DATABASE, Batches, Findings, Scan, Table
from rtc_proxy.sql.variables import COLLATION, Variables

SCHEMA = "information_schema"
_LAYOUTS = {
    **INFO_SCHEMA[SCHEMA],
    "collations": {**INFO_SCHEMA[SCHEMA]["collations"], "id": "INT"},
    "collation_character_set_applicability": dict.fromkeys(["collation_name", "character_set_name"], "TEXT"),
    "engines": dict.fromkeys(["engine", "support", "comment", "transactions", "xa", "savepoints"], "TEXT"),
    "keywords": {"word": "TEXT", "reserved": "INT"},
    "session_variables": {"variable_name": "TEXT", "variable_value": "TEXT"},
}
_COLUMNS = {
    table: [Column(name.upper(), INTEGER if kind == "INT" else TEXT) for name, kind in layout.items()]
    for table, layout in _LAYOUTS.items()
}
_TEXT_BYTES = 65_535
_CHARSET = {"character_set_name": "utf8mb4"}
_COLLATIONS = [
    (COLLATION, 46, "utf8mb4", 4),
    ("utf8mb4_general_ci", 45, "utf8mb4", 4),
    ("utf8mb4_0900_ai_ci", 255, "utf8mb4", 4),
    ("utf8_general_ci", 33, "utf8", 3),
    ("latin1_swedish_ci", 8, "latin1", 1),
    ("ascii_general_ci", 11, "ascii", 1),
    ("binary", 63, "binary", 1),
]
"""Each collation has its name, its id, its character set, and that set's most bytes for a character.

Connector/NET looks up here the ids that the greeting and each column carry. Only the first collation is ever
used to compare.
"""
_FIXED: dict[str, list[dict[str, Any]]] = {
    "schemata": [
        {
            "catalog_name": "def",
            "schema_name": name,
            "default_character_set_name": "utf8mb4",
            "default_collation_name": COLLATION,
        }
        for name in (SCHEMA, DATABASE)
    ],
    "character_sets": [
        {"character_set_name": charset, "default_collate_name": name, "description": charset, "maxlen": width}
        for name, _, charset, width in _COLLATIONS
        if charset != "utf8mb4" or name == COLLATION
    ],
    "collations": [
        {
            "character_set_name": charset,
            "collation_name": name,
            "id": number,
            "is_default": "Yes" if charset != "utf8mb4" or name == COLLATION else "",
            "is_compiled": "Yes",
            "sortlen": 1,
        }
        for name, number, charset, _ in _COLLATIONS
    ],
    "engines": [
        {"engine": "SPARQL", "support": "DEFAULT", "transactions": "NO", "xa": "NO", "savepoints": "NO"}
    ],
}


class SchemaTable:
    schema = SCHEMA
    definition: tuple[Hashable, ...] | None = None
    size_rank = COMPOUNDS
    can_count = False
    costly_column: str | None = None

    def __init__(
        self,
        name: str,
        names: Callable[[], list[str]],
        open_table: Callable[[str], Awaitable[Table]],
        variables: Variables,
    ) -> None:
        if name.lower() not in _COLUMNS:
            raise SqlError(Code.NO_TABLE, f"Table '{SCHEMA}.{name[:100]}' doesn't exist")
        self.name = name.lower()
        self.columns: Sequence[Column] = _COLUMNS[self.name]
        self._names, self._open, self._variables = names, open_table, variables

    def check(self, scan: Scan) -> None:
        """Accepts every scan, because these tables can be filtered by any value."""

    async def read(self, scan: Scan, findings: Findings) -> Batches:
        wanted = {column.name.lower(): values for column, values in scan.wanted.items()}
        rows = [] if scan.is_empty else await self._rows(wanted)
        rows = [row for row in rows if all(row.get(name) in values for name, values in wanted.items())]
        yield [tuple([row.get(column.name.lower()) for column in scan.columns]) for row in rows[: scan.limit]]

    async def _rows(self, wanted: dict[str, frozenset[Any]]) -> list[dict[str, Any]]:
        if self.name == "session_variables":
            return [
                {"variable_name": x, "variable_value": str("" if y is None else y)}
                for x, y in self._variables.all()
            ]
        if self.name == "collation_character_set_applicability":
            return _FIXED["collations"]
        if self.name not in ("tables", "columns"):
            return _FIXED.get(self.name, [])
        names = [*[(DATABASE, name) for name in self._names()], *[(SCHEMA, name.upper()) for name in _COLUMNS]]
        rows: list[dict[str, Any]] = []
        for schema, name in names:
            place = {"table_catalog": "def", "table_schema": schema, "table_name": name}
            if any(key in wanted and value not in wanted[key] for key, value in place.items()):
                continue
            if self.name == "tables":
                kind = "BASE TABLE" if schema == DATABASE else "SYSTEM VIEW"
                rows.append(
                    {
                        **place,
                        "table_type": kind,
                        "engine": "SPARQL",
                        "table_collation": COLLATION,
                        "table_comment": "",
                    }
                )
            else:
                columns = await self._columns(name) if schema == DATABASE else _COLUMNS[name.lower()]
                rows += [{**place, "ordinal_position": n, **_described(x)} for n, x in enumerate(columns, 1)]
        return rows

    async def _columns(self, name: str) -> Sequence[Column]:
        """Returns a table's columns.

        A faulty saved query has none, so that tools can still list the other tables.
        """
        try:
            return (await self._open(name)).columns
        except Problem as problem:
            if problem.status not in (400, 403):
                raise
            return ()


def _described(column: Column) -> dict[str, Any]:
    kind = column.type
    row: dict[str, Any] = {
        "column_name": column.name,
        "is_nullable": "YES",
        "data_type": kind.in_mysql.partition("(")[0],
        "column_type": kind.in_mysql,
        "numeric_precision": {"integer": 19, "double": 22, "boolean": 3, "decimal": kind.precision}.get(
            kind.name
        ),
        "numeric_scale": kind.scale if kind.name in ("integer", "boolean", "decimal") else None,
        "datetime_precision": 6 if kind.name in ("datetime", "time") else None,
        "privileges": "select",
        **dict.fromkeys(["column_key", "extra", "column_comment", "generation_expression"], ""),
    }
    if kind.is_text:
        row |= {**_CHARSET, "collation_name": COLLATION}
        row |= dict.fromkeys(["character_maximum_length", "character_octet_length"], _TEXT_BYTES)
    return row
