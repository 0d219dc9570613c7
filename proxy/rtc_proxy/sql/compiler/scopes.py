"""Name resolution: what the names in one SELECT stand for."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlglot import exp

from rtc_proxy.sql.column_types import Source
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.references import Origin, Reference
from rtc_proxy.sql.scans import Table
from rtc_proxy.sql.values.value import Value
from rtc_proxy.sql.variables import Variables


@dataclass(frozen=True, eq=False)
class Field:
    """A column of a table in FROM, or an item of a SELECT."""

    name: str
    value: Value
    reads: frozenset[Origin] = frozenset()
    """These stored columns have to be read if the field is used."""
    source: Source = field(default_factory=Source)


@dataclass
class Relation:
    """A table, a sub-query or a join in a FROM clause."""

    sql: str = ""
    fields: list[Field] = field(default_factory=list)
    """These are the columns of *, and those that a name without a table may mean."""
    tables: dict[str, list[Field]] = field(default_factory=dict)
    """This maps each table's alias, in lower case, to its columns."""
    references: set[Reference] = field(default_factory=set)
    """A condition on the relation's columns can be pushed down to these tables."""
    preserved: set[Reference] = field(default_factory=set)
    """These tables stand directly in this FROM clause, and no outer join fills their columns with NULL."""
    weights: list[str] = field(default_factory=list)
    """The product of these columns is the number of rows that a row stands for."""
    weighted: set[Reference] = field(default_factory=set)
    leading: Reference | None = None
    """Each wanted row of this table gives at least one row, so a LIMIT can be pushed down to the table."""
    is_listing: bool = False
    """This is true if the rows are exactly the wanted rows of a single table, in that table's order."""


@dataclass
class Query:
    sql: str
    """The SQL calls its columns c0, c1 and so on."""
    fields: list[Field]
    rows: Relation = field(default_factory=Relation)
    """An enclosing SELECT may assume this of the rows. If it has `weights`, the SQL has a weight column."""
    offset: int = 0
    limit: int | None = None


@dataclass
class Statement:
    """The compiler's state that all the SELECTs of one statement share."""

    tables: Mapping[tuple[str, str], Table]
    """This holds the stored tables, by their database and name as the statement writes them."""
    variables: Variables
    compile_query: Callable[[exp.Expr, "Scope"], Query]
    references: list[Reference] = field(default_factory=list)
    used: list[Field] = field(default_factory=list)
    assigned: dict[str, Value | None] = field(default_factory=dict)
    """This holds the user variables that := sets. A value is None until every branch so far has set it."""
    has_one_row: bool = False
    """This is true if there is no FROM, as in `SET @n = @n + 1`, so no value is carried from row to row."""
    numbers: Iterator[int] = field(default_factory=itertools.count)

    def new_alias(self) -> str:
        return f"t{next(self.numbers)}"

    @contextmanager
    def collecting(self) -> Iterator[list[Field]]:
        """Collects the fields that the block uses in the yielded list.

        They don't count as used by the statement.
        """
        outer, self.used = self.used, []
        try:
            yield self.used
        finally:
            self.used = outer


@dataclass
class Scope:
    statement: Statement
    outer: "Scope | None" = None
    common_tables: dict[str, Query] = field(default_factory=dict)
    """This maps each table that a WITH defines in this scope to the query that reads it."""
    relation: Relation = field(default_factory=Relation)
    clause: str = "field list"
    """This names the clause that is being compiled, in the words of MySQL's errors."""
    items: Sequence[Field] = ()
    group_keys: set[str] = field(default_factory=set)
    windows: dict[str, exp.Window] = field(default_factory=dict)
    in_aggregate: bool = False
    is_aggregated: bool = False
    has_window: bool = False
    needs_each_row: bool = False
    """This is true if an aggregate, such as GROUP_CONCAT, can't be calculated from weighted rows."""

    def outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.outer

    def resolve(self, column: exp.Column) -> Field:
        for scope in self.outwards():
            if found := scope._find(column.table.lower(), column.name.lower()):
                self.statement.used.append(found)
                return found
        name = ".".join(filter(None, (column.table, column.name)))
        raise SqlError(Code.NO_COLUMN, f"Unknown column '{name[:200]}' in '{self.clause}'")

    def _find(self, table: str, name: str) -> Field | None:
        if table:
            return self.only(self.relation.tables.get(table, []), name)
        if self.clause == "having clause" and not self.in_aggregate:
            # MySQL prefers a column that is grouped by, and then an alias of the SELECT's items.
            keys = [x for x in self.relation.fields if x.value.sql in self.group_keys]
            if found := self.only(keys, name) or self.only(self.items, name):
                return found
        may_be_item = self.clause in ("group statement", "having clause", "order clause")
        return self.only(self.relation.fields, name) or (self.only(self.items, name) if may_be_item else None)

    def only(self, fields: Sequence[Field], name: str) -> Field | None:
        found = [x for x in fields if x.name.lower() == name.lower()]
        if len({x.value.sql for x in found}) > 1:
            raise SqlError(Code.AMBIGUOUS, f"Column '{name[:200]}' in {self.clause} is ambiguous")
        return found[0] if found else None


def check_parts(node: exp.Expr, *known: str) -> None:
    """Refuses any part of `node` that is not `known`.

    sqlglot reads the clauses of many dialects, and a clause that isn't compiled must not be ignored.
    """
    if other := [key for key, value in node.args.items() if value and key not in known]:
        raise unsupported(f"{other[0].strip('_').upper()} in {node.key.upper()}")
