"""Queries as nested tuples: their text, and their answers by the plain definitions of SPARQL's algebra.

An engine can't be the oracle here, for each departs from the standard somewhere, and none knows COMPOUND.
A variable is "?name". A group is a list of elements, each a tuple that starts with its kind.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

from tests.support import rdf


@dataclass
class Select:
    where: list
    columns: list | None = None
    distinct: bool = False
    count: tuple | None = None
    """(variable, what is counted: "*" or a variable, whether distinct). `columns` are then the group's keys."""
    limit: int | None = None
    """Only where the order is fixed, by the one column, or where the rows are only counted."""
    ordered: bool = False
    default: list = field(default_factory=list)
    named: list = field(default_factory=list)
    values: tuple | None = None
    """A VALUES element that follows the query, and so is joined after the rows are counted."""


@dataclass(frozen=True)
class Path:
    kind: str
    parts: tuple


def is_variable(term):
    """A blank node in a pattern is a variable that is never shown."""
    return isinstance(term, str) and term.startswith(("?", "_:v"))


class Text:
    def __init__(self, dialect):
        self.dialect = dialect

    def term(self, term):
        return "UNDEF" if term is None else rdf.text_of(term, self.dialect)

    def path(self, path):
        if not isinstance(path, Path):
            return path
        parts = [self.path(part) for part in path.parts]
        if path.kind == "!":
            return f"!({'|'.join(part.strip('()') for part in parts)})"
        return {"^": f"(^{parts[0]})", "/": f"({'/'.join(parts)})", "|": f"({'|'.join(parts)})"}.get(
            path.kind, f"({parts[0]}{path.kind})"
        )

    def expression(self, node):
        match node:
            case ("!", inner):
                return f"!({self.expression(inner)})"
            case ("EXISTS", group):
                return f"EXISTS {self.group(group)}"
            case (name, *arguments):
                return f"{name}({', '.join(arguments)})"
        return node

    def element(self, element):
        match element:
            case ("triples", triples):
                return " ".join(f"{self.term(s)} {self.path(p)} {self.term(o)} ." for s, p, o in triples)
            case ("group", group):
                return self.group(group)
            case ("UNION", left, right):
                return f"{self.group(left)} UNION {self.group(right)}"
            case ("OPTIONAL" | "MINUS" as word, group):
                return f"{word} {self.group(group)}"
            case ("GRAPH", name, group):
                return f"GRAPH {name} {self.group(group)}"
            case ("COMPOUND", name, group, mode, direct):
                return f"COMPOUND {(mode or '').upper()} {'DIRECT' * direct} {name} {self.group(group)}"
            case ("FILTER", condition):
                return f"FILTER({self.expression(condition)})"
            case ("BIND", value, variable):
                return f"BIND({self.expression(value)} AS {variable})"
            case ("VALUES", variable, terms):
                return f"VALUES {variable} {{ {' '.join(map(self.term, terms))} }}"
        return f"{{ {self.select(element[1])} }}"

    def group(self, group):
        return f"{{ {' '.join(map(self.element, group))} }}"

    def select(self, select):
        columns = list(select.columns or [])
        tail = f" GROUP BY {' '.join(columns)}" if select.count and columns else ""
        if select.count:
            variable, counted, distinct = select.count
            columns.append(f"(COUNT({'DISTINCT ' * distinct}{counted}) AS {variable})")
        tail += f" ORDER BY STR({columns[0]})" if select.ordered else ""
        tail += f" LIMIT {select.limit}" if select.limit is not None else ""
        tail += f" {self.element(select.values)}" if select.values else ""
        dataset = "".join(
            [*(f" FROM {x}" for x in select.default), *(f" FROM NAMED {x}" for x in select.named)]
        )
        head = f"SELECT {'DISTINCT ' * select.distinct}{' '.join(columns) or '*'}"
        return f"{head}{dataset} {self.group(select.where)}{tail}"


class TooLarge(Exception):
    pass


@dataclass(frozen=True)
class Active:
    triples: frozenset
    home: object
    """The nearest enclosing stored graph."""
    outer: dict = field(default_factory=dict)
    """What EXISTS has substituted."""


def compatible(left, right):
    return all(right.get(name, term) == term for name, term in left.items())


def join(left, right):
    if len(left) * len(right) > 200_000:
        raise TooLarge
    rows = [a | b for a in left for b in right if compatible(a, b)]
    if len(rows) > 3000:
        raise TooLarge
    return rows


def shown(row):
    return {name: term for name, term in row.items() if name.startswith("?")}


def unify(pattern, term, row):
    if is_variable(pattern):
        return row.setdefault(pattern, term) == term
    if isinstance(pattern, tuple):
        return isinstance(term, tuple) and all(unify(a, b, row) for a, b in zip(pattern, term, strict=True))
    return pattern == term


def pairs(path, triples, nodes):
    """The bag of (start, end). `nodes` are those that a path of no steps matches."""
    if not isinstance(path, Path):
        return [(s, o) for s, p, o in triples if p == path]
    if path.kind == "!":
        forward = [part for part in path.parts if not isinstance(part, Path)]
        backward = [part.parts[0] for part in path.parts if isinstance(part, Path)]
        found = [(s, o) for s, p, o in triples if forward and p not in forward]
        return found + [(o, s) for s, p, o in triples if backward and p not in backward]
    first, *others = [pairs(part, triples, nodes) for part in path.parts]
    if path.kind == "^":
        return [(o, s) for s, o in first]
    if path.kind == "|":
        return first + others[0]
    if path.kind == "/":
        return [(s, o) for s, middle in first for start, o in others[0] if middle == start]
    closed = set(first)
    while path.kind != "?" and (more := {(s, o) for s, m in closed for n, o in first if m == n} - closed):
        closed |= more
    return list(closed if path.kind == "+" else closed | {(node, node) for node in nodes})


class Evaluator:
    def __init__(self, virtual):
        self.virtual = virtual

    def query(self, select):
        virtual = self.virtual
        self.names = virtual.names
        active = Active(frozenset(virtual.shown(virtual.default)), virtual.home)
        if select.default or select.named:
            self.names = sorted(set(select.named))
            active = self.entering(select.default, active)
        return [{name[1:]: term for name, term in row.items()} for row in self.select(select, active)]

    def entering(self, names, active):
        triples, stored = self.virtual.merge(names)
        return replace(active, triples=frozenset(triples), home=stored or active.home)

    def select(self, select, active):
        rows = [shown(row) for row in self.group(select.where, active)]
        columns = list(select.columns or ())
        if select.count:
            variable, counted, distinct = select.count
            columns.append(variable)
            groups = {} if select.columns else {(): []}
            for row in rows:
                key = tuple((name, row[name]) for name in select.columns or () if name in row)
                value = frozenset(row.items()) if counted == "*" else row.get(counted)
                groups.setdefault(key, []).extend([] if value is None else [value])
            rows = [
                dict(key) | {variable: rdf.integer(len(set(x) if distinct else x))} for key, x in groups.items()
            ]
        if select.values:
            rows = join(rows, self.operand(select.values, active))
        if columns:
            rows = [{name: row[name] for name in columns if name in row} for row in rows]
        if select.distinct:
            rows = [dict(row) for row in Counter(frozenset(row.items()) for row in rows)]
        if select.ordered:
            rows.sort(key=lambda row: row[select.columns[0]].strip("<>"))
        return rows[: select.limit]

    def group(self, group, active):
        return [row for row in self.unfiltered(group, active) if self.passes(group, row, active)]

    def passes(self, group, row, active):
        conditions = [element[1] for element in group if element[0] == "FILTER"]
        return all(self.value(condition, active.outer | row, active) is True for condition in conditions)

    def unfiltered(self, group, active):
        rows = [{}]
        for element in group:
            match element:
                case ("OPTIONAL", inner):
                    right = self.unfiltered(inner, active)
                    rows = [
                        each
                        for row in rows
                        for each in [x for x in join([row], right) if self.passes(inner, x, active)] or [row]
                    ]
                case ("MINUS", inner):
                    right = self.group(inner, active)
                    rows = [a for a in rows if not any(a.keys() & b.keys() and compatible(a, b) for b in right)]
                case ("BIND", expression, variable):
                    values = [self.value(expression, row, active) for row in rows]
                    as_term = {True: f'"true"^^<{rdf.XSD}boolean>', False: f'"false"^^<{rdf.XSD}boolean>'}
                    rows = [
                        row if value is None else row | {variable: as_term.get(value, value)}
                        for row, value in zip(rows, values, strict=True)
                    ]
                case ("FILTER", _):
                    pass
                case _:
                    rows = join(rows, [x for x in self.operand(element, active) if compatible(x, active.outer)])
        return rows

    def operand(self, element, active):
        match element:
            case ("triples", triples):
                rows = [{}]
                for triple in triples:
                    rows = join(rows, self.matches(triple, active))
                return rows
            case ("group", inner):
                return self.group(inner, active)
            case ("UNION", left, right):
                return self.group(left, active) + self.group(right, active)
            case ("VALUES", variable, terms):
                return [{} if term is None else {variable: term} for term in terms]
            case ("GRAPH", name, inner):
                return self.in_each(name, inner, {each: self.entering([each], active) for each in self.names})
            case ("COMPOUND", name, inner, mode, direct):
                home, mode = active.home, mode or self.virtual.elements
                graphs = {
                    x: replace(active, triples=frozenset(home.content(x, mode, direct))) for x in home.compounds
                }
                return self.in_each(name, inner, graphs)
        return self.select(element[1], active)

    def in_each(self, name, inner, graphs):
        rows = []
        for each, active in graphs.items():
            if unify(name, each, binding := {}):
                rows += join(self.group(inner, active), [binding])
        return rows

    def matches(self, triple, active):
        subject, predicate, value = triple = self.virtual.kept(triple)
        if isinstance(predicate, Path):
            nodes = {end for s, _, o in active.triples for end in (s, o)}
            nodes |= {end for end in (subject, value) if not is_variable(end) and not isinstance(end, tuple)}
            candidates = [(s, predicate, o) for s, o in pairs(predicate, active.triples, nodes)]
        else:
            candidates = active.triples
        return [row for candidate in candidates if unify(triple, candidate, row := {})]

    def value(self, expression, row, active):
        """None is an error."""
        match expression:
            case ("!", inner):
                value = self.value(inner, row, active)
                return None if value is None else not value
            case ("EXISTS", group):
                return bool(self.group(group, replace(active, outer=shown(row))))
            case ("BOUND", variable):
                return variable in row
            case (name, *arguments):
                values = [self.value(argument, row, active) for argument in arguments]
                if None in values:
                    return None
                return rdf.is_iri(values[0]) if name == "isIRI" else values[0] == values[1]
        return row.get(expression) if is_variable(expression) else expression
