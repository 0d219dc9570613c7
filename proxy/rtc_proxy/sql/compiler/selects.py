"""Compiles one SELECT, and notes on its tables which of their rows are enough to answer it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sqlglot import exp

from rtc_proxy.sql.column_types import TEXT, Source
from rtc_proxy.sql.compiler import user_variables
from rtc_proxy.sql.compiler.aggregates import sort_key
from rtc_proxy.sql.compiler.expressions import truth_of, value_of
from rtc_proxy.sql.compiler.filters import conjuncts, is_false, narrow
from rtc_proxy.sql.compiler.joins import FromClause
from rtc_proxy.sql.compiler.scopes import Field, Query, Relation, Scope, check_parts
from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.references import WEIGHT
from rtc_proxy.sql.values.conversions import shown
from rtc_proxy.sql.values.value import Value

_CLAUSES = "expressions distinct from_ joins where group having windows order limit offset with_".split()
_WITHOUT_EFFECT = ("hint", "operation_modifiers", "locks")
_ALL_ROWS = 2**61


class Select:
    def __init__(self, node: exp.Select, scope: Scope) -> None:
        check_parts(node, *_CLAUSES, *_WITHOUT_EFFECT)
        self._node, self._scope = node, scope
        self._filters: list[str] = []
        self._keys: list[str] = []
        self._has_rollup = False
        self._is_filtered_exactly = True
        """This stays true while the leading table's wanted values express the whole WHERE clause."""

    def compile(self) -> Query:
        node, scope, statement = self._node, self._scope, self._scope.statement
        first_reference = len(statement.references)
        self._read_from_and_where()
        scope.clause = "field list"
        scope.windows = {x.name.lower(): x for x in node.args.get("windows") or ()}
        items = [field for item in node.expressions for field in self._fields(item)]
        if not items:
            raise SqlError(Code.SYNTAX, "You have an error in your SQL syntax: SELECT has no columns.")
        if not node.parent:
            items += self._assigned()
        self._group(items)
        scope.clause = "having clause"
        having = truth_of(node.args["having"].this, scope).sql if node.args.get("having") else ""
        order = self._order()
        having = self._placed(having)
        limit, offset = limit_and_offset(node)
        if distinct := node.args.get("distinct"):
            check_parts(distinct)
        is_row_by_row = not (distinct or scope.is_aggregated or scope.has_window)
        if not is_row_by_row or limit is not None or not node.parent:
            # MySQL materializes such rows before it reads on, and a stored quotient has no hidden digits.
            items = list(scope.items)
        if not is_row_by_row:
            statement.used += items
        if limit == 0:
            for reference in statement.references[first_reference:]:
                reference.cut_to(0)
        rows = self._rows(is_row_by_row and not order, limit, offset)
        if not is_row_by_row or limit is not None:
            rows.weights, rows.weighted = [], set()
        columns = [f"{x.value.sql} AS c{n}" for n, x in enumerate(items)]
        if rows.weights:
            columns.append(f"{' * '.join(rows.weights)} AS {WEIGHT}")
        keys = ", ".join(self._keys)
        clauses = {
            "SELECT DISTINCT" if distinct else "SELECT": ", ".join(columns),
            "FROM": scope.relation.sql,
            "WHERE": " AND ".join(self._filters),
            "GROUP BY": f"ROLLUP ({keys})" if self._has_rollup else keys,
            "HAVING": having,
            "ORDER BY": order,
            "LIMIT": "" if limit is None else f"{limit} OFFSET {offset}",
        }
        sql = " ".join(f"{word} {text}" for word, text in clauses.items() if text)
        is_narrowable = limit is None and not scope.has_window and not self._has_rollup
        if not is_narrowable:
            rows.references = set()
        return Query(sql, items, rows, offset, limit)

    def _read_from_and_where(self) -> None:
        node, scope, statement = self._node, self._scope, self._scope.statement
        tables, first_reference = FromClause(scope), len(statement.references)
        if source := node.args.get("from_"):
            scope.relation = tables.compile(source.this, node.args.get("joins") or ())
        elif node.args.get("joins"):
            raise SqlError(Code.SYNTAX, "You have an error in your SQL syntax: JOIN needs FROM.")
        scope.clause, relation, from_end = "where clause", scope.relation, len(statement.references)
        for conjunct in conjuncts(node.args["where"].this if node.args.get("where") else None, scope):
            self._filters.append(conjunct.value.sql)
            if is_false(conjunct):
                for reference in statement.references[first_reference:from_end]:
                    reference.cut_to(0)
            elif narrowed := narrow(conjunct, relation.references):
                tables.note_required({narrowed})
                self._is_filtered_exactly &= narrowed is relation.leading
            elif not conjunct.value.is_constant:
                self._is_filtered_exactly = False
                if conjunct.only_reads:
                    conjunct.only_reads.conditions.append(conjunct.value.sql)

    def _fields(self, item: exp.Expr) -> Iterator[Field]:
        scope = self._scope
        if isinstance(item, exp.Star) or (isinstance(item, exp.Column) and item.is_star):
            check_parts(item if isinstance(item, exp.Star) else item.this)
            table = item.text("table").lower()
            if not (fields := scope.relation.tables.get(table) if table else scope.relation.fields):
                raise SqlError(Code.NO_TABLE, f"Unknown table '{table[:100]}'" if table else "No tables used")
            yield from fields
            return
        inner = item.this if isinstance(item, exp.Alias) else item
        with scope.statement.collecting() as used:
            value = value_of(inner, scope)
        while isinstance(inner, exp.Paren):
            inner = inner.this
        if isinstance(item, exp.Alias):
            name = item.alias
        else:
            name = (
                inner.name if isinstance(inner, exp.Column) or inner.is_string else item.meta.get("typed", "")
            )
        source = used[0].source if isinstance(inner, exp.Column) and used else Source()
        yield Field(name, value, frozenset([origin for field in used for origin in field.reads]), source)

    def _assigned(self) -> Iterator[Field]:
        """Yields a trailing column for each variable that := has set.

        The session takes its value from there.
        """
        for name, value in self._scope.statement.assigned.items():
            if value is None:
                raise user_variables.carried_over(name)
            yield Field(f"@{name}", value)

    def _group(self, items: Sequence[Field]) -> None:
        scope, group = self._scope, self._node.args.get("group")
        scope.items = [replace(x, value=shown(x.value)) for x in items]
        if not group:
            return
        check_parts(group, "expressions", "rollup")
        nodes, rollups = group.expressions, group.args.get("rollup") or []
        if len(nodes + rollups) == 1 and isinstance(only := (nodes + rollups)[0], exp.Rollup):
            nodes, rollups = only.expressions, [only]
        elif any(x.expressions for x in rollups):
            raise unsupported("ROLLUP of only some of the groups")
        scope.clause, scope.is_aggregated = "group statement", True
        self._has_rollup = bool(rollups)
        keys = [shown(at_position(x, scope) or value_of(x, scope)).sql for x in nodes]
        self._keys = list(dict.fromkeys(keys))
        scope.group_keys = set(keys)

    def _placed(self, having: str) -> str:
        """Returns what remains for HAVING, once it is known whether the SELECT has groups."""
        if self._has_rollup:
            # MySQL gives no grand total when there are no rows.
            return " AND ".join(filter(None, (having, "count(*) > 0")))
        if having and not self._scope.is_aggregated:
            # Without any grouping, MySQL's HAVING is a filter that may use the aliases of the items.
            self._filters.append(having)
            self._is_filtered_exactly = False
            return ""
        return having

    def _order(self) -> str:
        order = order_by(self._node, self._scope)
        if not self._node.args.get("order") and self._has_rollup and not self._node.args.get("distinct"):
            # MySQL puts each subtotal after its rows, and reports rely on that.
            return ", ".join(f"grouping({x}), {x} NULLS FIRST" for x in self._keys)
        return order

    def _rows(self, keeps_order: bool, limit: int | None, offset: int) -> Relation:
        """Pushes LIMIT and counting down to the tables, and returns what an enclosing SELECT may push down."""
        scope, rows = self._scope, replace(self._scope.relation)
        ignores_repeats = scope.is_aggregated or (self._node.args.get("distinct") and not scope.has_window)
        if ignores_repeats and not scope.needs_each_row:
            for reference in rows.weighted:
                reference.countable = True
        if not (keeps_order and self._is_filtered_exactly):
            rows.leading, rows.is_listing = None, False
        if rows.leading and limit is not None:
            rows.leading.cut_to(limit + offset)
            if offset:
                rows.leading = None
        return rows


def at_position(node: exp.Expr, scope: Scope) -> Value | None:
    """Returns the item that a whole number in GROUP BY or ORDER BY refers to, or None for any other key."""
    if not (isinstance(node, exp.Literal) and node.is_int):
        return None
    if not 1 <= int(node.name) <= len(scope.items):
        raise SqlError(Code.NO_COLUMN, f"Unknown column '{node.name[:30]}' in '{scope.clause}'")
    scope.statement.used.append(item := scope.items[int(node.name) - 1])
    return item.value


def order_by(node: exp.Expr, scope: Scope) -> str:
    scope.clause, keys = "order clause", []
    if not node.args.get("order"):
        return ""
    for ordered in node.args["order"].expressions:
        check_parts(ordered, "this", "desc", "nulls_first")
        key = ordered.this
        # A bare name is first looked up among the items, and a name in an expression among the tables.
        if isinstance(key, exp.Column) and not key.table and (item := scope.only(scope.items, key.name)):
            scope.statement.used.append(item)
            value = item.value
        else:
            value = at_position(key, scope) or value_of(key, scope)
        if value.is_random and (
            position := next((n for n, x in enumerate(scope.items, 1) if x.value is value), 0)
        ):
            # The rows must be sorted by the same random numbers that they show.
            keys.append(sort_key(Value(str(position), TEXT), ordered))
        elif not value.is_constant:
            keys.append(sort_key(value, ordered))
    return ", ".join(keys)


def limit_and_offset(node: exp.Expr) -> tuple[int | None, int]:
    numbers: list[int | None] = []
    for clause in (node.args.get("limit"), node.args.get("offset")):
        if clause:
            check_parts(clause, "expression")
            if not (isinstance(clause.expression, exp.Literal) and clause.expression.name.isdecimal()):
                raise SqlError(Code.SYNTAX, "LIMIT and OFFSET take whole numbers.")
        numbers.append(min(int(clause.expression.name[:30]), _ALL_ROWS) if clause else None)
    limit, offset = numbers
    return (_ALL_ROWS if limit is None and offset else limit), offset or 0
