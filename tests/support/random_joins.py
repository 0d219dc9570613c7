"""Random SELECTs with joins, sub-queries, filters and groups: the shapes through which work is pushed down."""

import itertools
from typing import NamedTuple

from pymysql.converters import escape_string


class Column(NamedTuple):
    sql: str
    is_text: bool
    values: list


class _Builder:
    def __init__(self, chance, tables):
        self.chance, self.tables, self.numbers = chance, tables, itertools.count()

    def table(self, depth):
        alias = f"t{next(self.numbers)}"
        if depth and self.chance.random() < 0.35:
            text, columns = self.select(depth - 1)
            if self.chance.random() < 0.15:
                text += f" ORDER BY {', '.join(f'c{n}' for n in range(len(columns)))} LIMIT 5"
            return f"({text}) {alias}", [x._replace(sql=f"{alias}.c{n}") for n, x in enumerate(columns)]
        name = self.chance.choice([*self.tables, "elements", "annotations", "compounds"])
        names, types, rows = self.tables[name]
        values = [sorted({row[n] for row in rows} - {None}) for n in range(len(names))]
        columns = [
            Column(f"{alias}.`{x}`", y == "text", z) for x, y, z in zip(names, types, values, strict=True)
        ]
        return f"`{name}` {alias}", columns

    def constant(self, column):
        value = self.chance.choice(column.values or [0])
        return f"'{escape_string(str(value))}'" if column.is_text else str(value)

    def pair(self, left, right):
        """The two columns have values in common if any do, so that the join has rows."""
        pairs = [(x, y) for x in left for y in right if x.is_text == y.is_text]
        shared = [(x, y) for x, y in pairs if set(x.values) & set(y.values)]
        return self.chance.choice(shared or pairs) if pairs else None

    def condition(self, columns, depth):
        column, other, roll = self.chance.choice(columns), self.chance.choice(columns), self.chance.random()
        if depth and roll < 0.2:
            table, inner = self.table(depth - 1)
            if pair := self.pair(columns, inner):
                where, (x, y) = self.condition(inner, 0), (each.sql for each in pair)
                return self.chance.choice(["", "", "NOT "]) + self.chance.choice(
                    [
                        f"({x} IN (SELECT {y} FROM {table} WHERE {where}))",
                        f"EXISTS (SELECT 1 FROM {table} WHERE {y} = {x})",
                    ]
                )
        x, a, b = column.sql, self.constant(column), self.constant(column)
        return self.chance.choice(
            [f"{x} = {a}"] * 4
            + [f"{x} IN ({a}, {b}, NULL)", f"({x} = {a} OR {b} = {x})", f"({x} = {a} OR {other.sql} IS NULL)"]
            + [f"{x} IS NULL", f"{x} <> {a}", f"{x} > {a}", f"COALESCE({x}, {a}) = {a}", "1 = 0"]
        )

    def joined(self, depth):
        text, columns = self.table(depth)
        for _ in range(self.chance.choice([0, 1, 1, 2] if depth else [0, 0, 1])):
            table, more = self.table(depth)
            pair = self.pair(columns, more)
            on = [f"{pair[0].sql} = {pair[1].sql}"] if pair else []
            columns = columns + more
            if not on or self.chance.random() < 0.3:
                on.append(self.condition(columns, 0))
            text += (
                f" {self.chance.choice(['', '', 'LEFT', 'LEFT', 'RIGHT'])} JOIN {table} ON {' AND '.join(on)}"
            )
        return text, columns

    def select(self, depth):
        source, columns = self.joined(depth)
        conditions = [self.condition(columns, depth) for _ in range(self.chance.choice([0, 0, 1, 1, 2]))]
        items = self.chance.sample(columns, self.chance.randint(1, min(3, len(columns))))
        roll, other, tail = self.chance.random(), self.chance.choice(columns), ""
        if roll < 0.35:
            keys = items[: self.chance.randint(0, 2)]
            forms = [
                "COUNT(*)",
                "COUNT(*)",
                "COUNT({})",
                "COUNT(DISTINCT {})",
                "SUM(LENGTH({}))",
                "MAX(LENGTH({}))",
            ]
            items = [*keys, Column(self.chance.choice(forms).format(other.sql), False, [0, 1, 2])]
            tail = f" GROUP BY {', '.join(x.sql for x in keys)}" if keys else ""
        elif roll < 0.42:
            items.append(Column("COUNT(*) OVER ()", False, [1, 2]))
        listed = ", ".join(f"{x.sql} AS c{n}" for n, x in enumerate(items))
        where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
        return f"SELECT {'DISTINCT ' if roll > 0.85 else ''}{listed} FROM {source}{where}{tail}", items


def statement(chance, tables):
    """`tables` has each table's names, types and rows, from which the constants are taken."""
    return _Builder(chance, tables).select(chance.choice([0, 1, 1, 2]))[0]
