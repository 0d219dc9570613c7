"""Translates SHOW into a SELECT from `information_schema`."""

from typing import NamedTuple

from sqlglot import exp

from rtc_proxy.sql.errors import unsupported
from rtc_proxy.sql.parsing import Parameter, parse
from rtc_proxy.sql.scans import Table
from rtc_proxy.sql.variables import COLLATION


class _Listing(NamedTuple):
    columns: str
    """Each column is `Heading=column`, or a heading that is also its name. `+` marks those of SHOW FULL."""
    table: str | None = None
    """The rows come from this table of `information_schema`. None means that there are never any rows."""
    order: str | None = None
    """The rows are sorted by this column, or by the first column if this is None."""


_ROUTINES = _Listing("Db Name Type Definer Modified Created Security_type Comment")
_MESSAGES = _Listing("Level Code Message")
_LISTINGS = {
    "DATABASES": _Listing("Database=schema_name", "schemata"),
    "TABLES": _Listing("Tables_in_{}=table_name +Table_type", "tables"),
    "TABLE STATUS": _Listing(
        """Name=table_name Engine Version Row_format Rows=table_rows Avg_row_length Data_length
        Max_data_length Index_length Data_free Auto_increment Create_time Update_time Check_time
        Collation=table_collation Checksum Create_options Comment=table_comment""",
        "tables",
    ),
    "COLUMNS": _Listing(
        """Field=column_name Type=column_type +Collation=collation_name Null=is_nullable Key=column_key
        Default=column_default Extra +Privileges +Comment=column_comment""",
        "columns",
        "ordinal_position",
    ),
    "VARIABLES": _Listing("Variable_name Value=variable_value", "session_variables"),
    "CHARACTER SET": _Listing(
        "Charset=character_set_name Description Default_collation=default_collate_name Maxlen", "character_sets"
    ),
    "COLLATION": _Listing(
        """Collation=collation_name Charset=character_set_name Id Default=is_default Compiled=is_compiled
        Sortlen""",
        "collations",
    ),
    "ENGINES": _Listing("Engine Support Comment Transactions XA Savepoints", "engines"),
    "INDEX": _Listing(
        """Table Non_unique Key_name Seq_in_index Column_name Collation Cardinality Sub_part Packed Null
        Index_type Comment Index_comment Visible Expression"""
    ),
    "STATUS": _Listing("Variable_name Value"),
    "TRIGGERS": _Listing("Trigger Event Table Statement Timing Created sql_mode Definer"),
    "EVENTS": _Listing("Db Name Definer Type Status"),
    "PLUGINS": _Listing("Name Status Type Library License"),
    "FUNCTION STATUS": _ROUTINES,
    "PROCEDURE STATUS": _ROUTINES,
    "WARNINGS": _MESSAGES,
    "ERRORS": _MESSAGES,
}


def as_select(show: exp.Show, database: str, table: str | None) -> exp.Expr:
    """Returns the SELECT for a SHOW. `database` and `table` are what it is about, as the schema spells them."""
    kind = show.name.upper()
    if kind == "GRANTS":
        return parse(
            "SELECT CONCAT('GRANT SELECT ON *.* TO ', QUOTE(@@external_user), '@', QUOTE('%')) AS Grants"
        )
    if kind not in _LISTINGS:
        raise unsupported(f"SHOW {kind}")
    listing = _LISTINGS[kind]
    items = [
        x.lstrip("+").partition("=") for x in listing.columns.split() if show.args.get("full") or x[0] != "+"
    ]
    headings = [heading.format(database) for heading, _, _ in items]
    if listing.table is None:
        return parse(f"SELECT {', '.join(f'NULL AS `{heading}`' for heading in headings)} LIMIT 0")
    columns = ", ".join(
        f"`{x or own}` AS `{heading}`" for heading, (own, _, x) in zip(headings, items, strict=True)
    )
    about: dict[str, Parameter] = {"table_schema": database} if listing.table in ("tables", "columns") else {}
    if table:
        about["table_name"] = table
    where = " AND ".join([f"{name} = ?" for name in about] or ["TRUE"])
    order = listing.order or items[0][2] or items[0][0]
    source = f"SELECT {columns}, `{order}` AS place FROM information_schema.`{listing.table}` WHERE {where}"
    shown = ", ".join(f"`{heading}`" for heading in headings)
    select = parse(f"SELECT {shown} FROM ({source}) AS shown ORDER BY place", list(about.values()))
    if like := show.args.get("like"):
        sides = [exp.Anonymous(this="lower", expressions=[x]) for x in (exp.column(headings[0]), like)]
        select.set("where", exp.Where(this=exp.Like(this=sides[0], expression=sides[1])))
    else:
        select.set("where", show.args.get("where"))
    return select


def creation(table: Table) -> exp.Expr:
    def quoted(name: str) -> str:
        return "`{}`".format(name.replace("`", "``"))

    columns = ",\n".join(
        f"  {quoted(column.name)} {column.type.in_mysql} DEFAULT NULL" for column in table.columns
    )
    options = f"ENGINE=SPARQL DEFAULT CHARSET=utf8mb4 COLLATE={COLLATION}"
    text = f"CREATE TABLE {quoted(table.name)} (\n{columns}\n) {options}"
    return parse("SELECT ? AS `Table`, ? AS `Create Table`", [table.name, text])
