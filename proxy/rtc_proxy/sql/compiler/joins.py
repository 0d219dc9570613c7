"""Compiles a FROM clause."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlglot import exp

from rtc_proxy.sql.column_types import Source
from rtc_proxy.sql.compiler.filters import Conjunct, conjuncts, narrow
from rtc_proxy.sql.compiler.scopes import Field, Query, Relation, Scope, check_parts
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.references import WEIGHT, Origin, Reference, column_sql
from rtc_proxy.sql.values.comparisons import compare
from rtc_proxy.sql.values.value import Value


@dataclass
class FromClause:
    scope: Scope
    _outer_joins: list[tuple[list[Conjunct], Relation, Relation]] = field(default_factory=list)
    """Each outer join has its conditions, its preserved side, and the side that may be filled with NULL."""

    def compile(self, first: exp.Expr, joins: Sequence[exp.Join]) -> Relation:
        """Compiles the tables and their joins. A comma binds less tightly than JOIN."""
        lists = [self._table(first)]
        for join in joins:
            if join.meta.get("comma"):
                lists.append(self._table(join.this))
            else:
                lists[-1] = self._join(lists[-1], join)
        relation = lists[0]
        for right in lists[1:]:
            relation = replace(_combined(relation, right, ""), sql=_join_sql(relation, right, "", ()))
        return relation

    def note_required(self, references: set[Reference]) -> None:
        """Notes that WHERE rejects the rows in which these tables are NULL.

        An outer join to such a table acts as an inner join, so its conditions also narrow its preserved side.
        """
        for conditions, kept, optional in reversed(self._outer_joins):
            if optional.references & references:
                for condition in conditions:
                    narrow(condition, kept.references)

    def _table(self, node: exp.Expr) -> Relation:
        if (
            isinstance(node, exp.Subquery)
            and not node.alias
            and isinstance(node.this, exp.Table | exp.Subquery)
        ):
            relation = self._table(node.this)
        elif isinstance(node, exp.Subquery):
            check_parts(node, "this", "alias", "joins")
            # A derived table sees the tables of enclosing queries, and not those beside it.
            apart = Scope(self.scope.statement, self.scope.outer, self.scope.common_tables)
            relation = derived(self.scope.statement.compile_query(node.this, apart), node, self.scope)
        elif isinstance(node, exp.Table):
            check_parts(node, "this", "db", "alias", "joins", "hints")
            relation = self._named(node)
        else:
            raise unsupported(f"{node.key.upper()} in FROM")
        for join in node.args.get("joins") or ():
            relation = self._join(relation, join)
        return relation

    def _named(self, node: exp.Table) -> Relation:
        if not node.db:
            for scope in self.scope.outwards():
                if query := scope.common_tables.get(node.name.lower()):
                    return derived(query, node, self.scope)
        statement = self.scope.statement
        if node.alias_column_names or (node.db, node.name) not in statement.tables:
            raise unsupported(f"this use of the table {node.name}")
        table = statement.tables[node.db, node.name]
        reference = Reference(table, statement.new_alias())
        statement.references.append(reference)
        fields = []
        for column in table.columns:
            origin = Origin(reference, column)
            value = Value(f"{reference.alias}.{column_sql(table, column)}", column.type, origin=origin)
            source = Source(table.schema, node.alias_or_name, table.name, column.name)
            fields.append(Field(column.name, value, frozenset([origin]), source))
        return Relation(
            f"{reference.placeholder} AS {reference.alias}", fields, {node.alias_or_name.lower(): fields},
            references={reference}, preserved={reference}, weights=[f"{reference.alias}.{WEIGHT}"],
            weighted={reference}, leading=reference, is_listing=True,
        )  # fmt: skip

    def _join(self, left: Relation, node: exp.Join) -> Relation:
        check_parts(node, "this", "on", "using", "side", "kind", "method")
        if node.method not in ("", "NATURAL") or node.kind in ("SEMI", "ANTI"):
            raise unsupported(f"{node.method or node.kind} JOIN")
        if node.side == "FULL" and not node.args.get("on"):
            raise unsupported("FULL JOIN without ON")
        right = self._table(node.this)
        kept, other = (right, left) if node.side == "RIGHT" else (left, right)
        joined = _combined(left, right, node.side)
        scope = replace(self.scope, relation=joined, clause="on clause")
        if node.method or node.args.get("using"):
            conditions = _using(node, kept, other, scope)
        else:
            conditions = conjuncts(node.args.get("on"), scope)
        if node.side != "FULL":
            for condition in conditions:
                narrow(condition, other.references if node.side else joined.references)
        if node.side in ("LEFT", "RIGHT"):
            self._outer_joins.append((conditions, kept, other))
        return replace(joined, sql=_join_sql(left, right, node.side, conditions))


def _join_sql(left: Relation, right: Relation, side: str, conditions: Sequence[Conjunct]) -> str:
    on = " AND ".join(x.value.sql for x in conditions) or "true"
    return f"({left.sql} {side} JOIN {right.sql} ON {on})"


def _combined(left: Relation, right: Relation, side: str) -> Relation:
    """Returns the join's columns without its SQL, since the join's condition is compiled against them."""
    if same := left.tables.keys() & right.tables.keys():
        raise SqlError(Code.SAME_ALIAS, f"Not unique table/alias: '{min(same)[:100]}'")
    kept, other = (right, left) if side == "RIGHT" else (left, right)
    if side == "FULL":
        kept, other = Relation(), Relation(weights=left.weights + right.weights)
    return Relation(
        fields=left.fields + right.fields, tables=left.tables | right.tables,
        references=left.references | right.references,
        preserved=kept.preserved if side else left.preserved | right.preserved,
        weights=kept.weights + [f"coalesce({x}, 1)" if side else x for x in other.weights],
        weighted=left.weighted | right.weighted,
        leading=kept.leading if side else None,
    )  # fmt: skip


def _using(node: exp.Join, kept: Relation, other: Relation, scope: Scope) -> list[Conjunct]:
    """Returns the conditions of USING or NATURAL, and merges each pair of columns into one that leads in *."""
    names = [x.name for x in node.args.get("using") or ()]
    if node.method:
        names = [x.name for x in kept.fields if scope.only(other.fields, x.name)]
    pairs = {}
    for name in names:
        first, second = scope.only(kept.fields, name), scope.only(other.fields, name)
        if not first or not second:
            raise SqlError(Code.NO_COLUMN, f"Unknown column '{name[:200]}' in 'from clause'")
        pairs[first] = second
        scope.statement.used += [first, second]
    rest = [x for x in kept.fields + other.fields if x not in pairs and x not in pairs.values()]
    scope.relation.fields = [x for x in kept.fields if x in pairs] + rest
    return [Conjunct(compare(first.value, "=", second.value)) for first, second in pairs.items()]


def renamed(fields: Sequence[Field], names: Sequence[str]) -> list[Field]:
    """Gives the fields the names that are listed after a table's alias, if any, and refuses duplicate names."""
    if names and len(names) != len(fields):
        raise SqlError(Code.COLUMN_COUNT, "The list of column names has another length than the SELECT.")
    result = [replace(x, name=name) for x, name in zip(fields, names, strict=True)] if names else list(fields)
    seen = [x.name.lower() for x in result]
    if repeated := [name for number, name in enumerate(seen) if name in seen[:number]]:
        raise SqlError(Code.SAME_COLUMN, f"Duplicate column name '{repeated[0][:200]}'")
    return result


def derived(query: Query, node: exp.Expr, scope: Scope) -> Relation:
    """Returns a relation that reads the query as a table, under the name that `node` gives it."""
    alias, name, rows = scope.statement.new_alias(), node.alias_or_name, query.rows
    fields = [
        Field(
            x.name,
            Value(f"{alias}.c{n}", x.value.type, origin=x.value.origin),
            x.reads,
            Source("", name, "", x.name),
        )
        for n, x in enumerate(renamed(query.fields, node.alias_column_names))
    ]
    weights = [f"{alias}.{WEIGHT}"] if rows.weights else []
    return replace(
        rows, sql=f"({query.sql}) AS {alias}", fields=fields, tables={name.lower(): fields}, preserved=set(),
        weights=weights, is_listing=rows.is_listing and query.limit is None,
    )  # fmt: skip
