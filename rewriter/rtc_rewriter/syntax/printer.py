"""Prints a tree as SPARQL text."""

import re
from itertools import takewhile
from typing import Any

from rtc_rewriter import limits
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v

_INDENT = "  "
_MAX_INDENT = 60
_VOCABULARY_TERM = re.compile(
    "|".join(f"{re.escape(iri)}(?P<{name}>[A-Za-z]+)" for name, iri in v.PREFIXES.items())
)
_WRAPPERS = {t.Optional: "OPTIONAL", t.Minus: "MINUS", t.Lateral: "LATERAL"}


def to_text(request: t.Query | t.Update, *, star: bool, abbreviate: bool = True) -> str:
    """Returns the text of `request`.

    With `star`, triple terms are written as in SPARQL-star. With `abbreviate`, the prefixes `rdf:`, `rtc:` and
    `rdftm:` may be declared and used.
    """
    steps = request.prologue if isinstance(request, t.Query) else request.steps
    prologue = list(takewhile(lambda step: isinstance(step, t.Declaration), steps))
    declared = {step.prefix: step.text for step in steps if isinstance(step, t.Declaration)}
    # RDF4J rejects a prefix that is declared twice, and forgets earlier declarations at each later prologue.
    if any(isinstance(step, t.Declaration) for step in steps[len(prologue) :]):
        abbreviate = False
    usable = {
        name for name, iri in v.PREFIXES.items() if abbreviate and declared.get(name, f"<{iri}>") == f"<{iri}>"
    }
    printer = _Printer(star, usable)
    text = printer.query(request) if isinstance(request, t.Query) else printer.update(request)
    return (
        "".join([f"PREFIX {name}: <{v.PREFIXES[name]}>\n" for name in sorted(printer.used - declared.keys())])
        + text
    )


def term_text(term: t.Term, *, star: bool) -> str:
    return _Printer(star, set(v.PREFIXES)).term(term)


def expression_text(expression: t.Expression) -> str:
    return _Printer(False, set()).expression(expression, "")


def triple_text(triple: t.Triple, *, star: bool) -> str:
    return _Printer(star, set(v.PREFIXES)).triples((triple,))[0].removesuffix(" .")


class _Printer:
    def __init__(self, star: bool, usable: set[str]) -> None:
        self.star = star
        self.usable = usable
        self.used: set[str] = set()
        self.iris: dict[str, str] = {}
        self.size = 0

    def term(self, term: Any) -> str:
        kind = type(term)
        if kind is t.Var:
            return f"?{term.name}"
        if kind is t.Iri:
            return term.text or self.iris.get(term.value) or self._iri(term.value)
        if kind is t.Literal:
            return f"{term.text}^^{self.term(term.datatype)}" if term.datatype else term.text
        if kind is t.BlankNode:
            return f"_:{term.label}"
        inner = f"{self.term(term.subject)} {self.term(term.predicate)} {self.term(term.object)}"
        return f"<< {inner} >>" if self.star else f"<<( {inner} )>>"

    def _iri(self, value: str) -> str:
        text = f"<{value}>"
        if (match := _VOCABULARY_TERM.fullmatch(value)) and match.lastgroup in self.usable:
            self.used.add(match.lastgroup)
            text = f"{match.lastgroup}:{match[match.lastgroup]}"
        self.iris[value] = text
        return text

    def path(self, path: Any, nested: bool = False) -> str:
        match path:
            case t.Iri() | t.Var():
                return self.term(path)
            case t.Sequence(steps):
                text = "/".join([self.path(step, True) for step in steps])
            case t.Alternative(options):
                text = "|".join([self.path(option, True) for option in options])
            case t.Inverse(inner):
                text = "^" + self.path(inner, True)
            case t.Repeat(inner, modifier) if modifier.isalpha():
                text = f"{modifier}({self.path(inner)})"
            case t.Repeat(inner, modifier):
                text = self.path(inner, True) + modifier
            case _:
                members = [*map(self.term, path.forward), *["^" + self.term(iri) for iri in path.backward]]
                text = f"!({'|'.join(members)})"
        return f"({text})" if nested else text

    def triples(self, triples: tuple[t.Triple, ...]) -> list[str]:
        return [f"{self.term(x.subject)} {self.path(x.predicate)} {self.term(x.object)} ." for x in triples]

    def expression(self, node: Any, pad: str, nested: bool = False) -> str:
        match node:
            case t.Call(function, arguments, distinct):
                name = function if isinstance(function, str) else self.term(function)
                return f"{name}({'DISTINCT ' if distinct else ''}{self._list(arguments, pad)})"
            case t.Aggregate(function, argument, distinct, separator):
                text = self._list((argument, *node.more), pad) if argument else "*"
                if node.order_by:
                    text += " ORDER BY " + " ".join([self._ordering(x, pad) for x in node.order_by])
                if node.iri:
                    function = f"{function} {self.term(node.iri)}".lstrip()
                if separator:
                    text += f"; SEPARATOR={separator.text}"
                return f"{function}({'DISTINCT ' if distinct else ''}{text})"
            case t.Exists(pattern, negated):
                text = f"{'NOT ' if negated else ''}EXISTS {self.group(pattern, pad)}"
            case t.Operation(operands, operators):
                first, *rest = [self.expression(operand, pad, True) for operand in operands]
                text = first + "".join([f" {op} {other}" for op, other in zip(operators, rest, strict=True)])
            case t.Unary(operator, operand):
                text = operator + ("" if operator == "!" else " ") + self.expression(operand, pad, True)
            case t.In(value, options, negated):
                keyword = "NOT IN" if negated else "IN"
                text = f"{self.expression(value, pad, True)} {keyword} ({self._list(options, pad)})"
            case _:
                return self.term(node)
        return f"({text})" if nested else text

    def _list(self, expressions: tuple[t.Expression, ...], pad: str) -> str:
        return ", ".join([self.expression(expression, pad) for expression in expressions])

    def _block(self, lines: list[str], pad: str) -> str:
        if len(lines) == 1 and len(lines[0]) < 100 and "\n" not in lines[0]:
            return f"{{ {lines[0]} }}"
        inner = "\n" + _deeper(pad)
        return f"{{{inner}{inner.join(lines)}\n{pad}}}" if lines else "{}"

    def _count_size(self, lines: list[str]) -> list[str]:
        """Counts `lines` towards the limit on the size of the text, and returns them.

        The limit is needed because sub-trees can be shared, so a small tree may stand for an enormous text.
        """
        self.size += sum(map(len, lines))
        if self.size > limits.REWRITTEN_BYTES:
            raise Refusal(f"The rewritten text would pass the limit of {limits.REWRITTEN_BYTES >> 20} MiB.")
        return lines

    def group(self, group: t.Group, pad: str) -> str:
        inner = _deeper(pad)
        if len(group.elements) == 1 and isinstance(only := group.elements[0], t.Select):
            return self._block([self._select(only, inner)], pad)
        lines: list[str] = []
        for element in group.elements:
            if isinstance(element, t.Triples):
                lines += self._count_size(self.triples(element.triples))
            else:
                lines.append(self._pattern(element, inner))
        return self._block(lines, pad)

    def _pattern(self, node: Any, pad: str) -> str:
        match node:
            case t.Group():
                return self.group(node, pad)
            case t.Select():
                return self.group(t.Group((node,)), pad)
            case t.Union(branches):
                return f"\n{pad}UNION ".join([self.group(branch, pad) for branch in branches])
            case t.Filter(t.Exists() as condition):
                return f"FILTER {self.expression(condition, pad)}"
            case t.Filter(condition):
                return f"FILTER({self.expression(condition, pad)})"
            case t.SemiJoin(pattern, negated):
                return f"{'ANTIJOIN' if negated else 'SEMIJOIN'} {self.group(pattern, pad)}"
            case t.Let(expression, variable):
                return f"LET(?{variable.name} := {self.expression(expression, pad)})"
            case t.Unfold(expression, variable, second):
                names = ", ".join([self.term(name) for name in (variable, second) if name])
                return f"UNFOLD({self.expression(expression, pad)} AS {names})"
            case t.Bind(expression, variable):
                return f"BIND({self.expression(expression, pad)} AS ?{variable.name})"
            case t.Values():
                return self._values(node, pad)
            case t.Graph(name, pattern):
                return f"GRAPH {self.term(name)} {self.group(pattern, pad)}"
            case t.Compound(name, pattern, mode, direct):
                return f"{self._target(t.Target('COMPOUND', name, mode, direct))} {self.group(pattern, pad)}"
            case t.Service(name, silent, body):
                return f"SERVICE {'SILENT ' if silent else ''}{self.term(name)} {body}"
        return f"{_WRAPPERS[type(node)]} {self.group(node.pattern, pad)}"

    def _values(self, values: t.Values, pad: str) -> str:
        rows = [" ".join([self.term(cell) if cell else "UNDEF" for cell in row]) for row in values.rows]
        header = " ".join(map(self.term, values.variables))
        if len(values.variables) != 1:
            header, rows = f"({header})", [f"({row})" for row in rows]
        return f"VALUES {header} {self._block([' '.join(self._count_size(rows))] if rows else [], pad)}"

    def _column(self, column: t.Column, pad: str) -> str:
        if column.expression is None:
            return self.term(column.variable)
        name = f" AS {self.term(column.variable)}" if column.variable else ""
        return f"({self.expression(column.expression, pad)}{name})"

    def _projection(self, select: t.Select, pad: str) -> str:
        columns = [self._column(column, pad) for column in select.columns] if select.columns else ["*"]
        return " ".join(filter(None, ["SELECT", select.modifier, *columns]))

    def _select(self, select: t.Select, pad: str) -> str:
        return f"{self._projection(select, pad)} {self._solutions(select, pad)}"

    def _solutions(self, select: t.Select, pad: str) -> str:
        lines = [f"WHERE {self.group(select.where, pad)}"]
        if select.group_by:
            lines.append("GROUP BY " + " ".join([self._column(key, pad) for key in select.group_by]))
        if select.having:
            lines.append("HAVING " + " ".join([f"({self.expression(x, pad)})" for x in select.having]))
        if select.order_by:
            lines.append("ORDER BY " + " ".join([self._ordering(key, pad) for key in select.order_by]))
        if select.limit is not None:
            lines.append(f"LIMIT {select.limit}")
        if select.offset is not None:
            lines.append(f"OFFSET {select.offset}")
        if select.values:
            lines.append(self._values(select.values, pad))
        return f"\n{pad}".join(lines)

    def _ordering(self, key: t.Ordering, pad: str) -> str:
        return f"{'DESC' if key.descending else 'ASC'}({self.expression(key.expression, pad)})"

    def _declaration(self, declaration: t.Declaration) -> str:
        prefix = "" if declaration.prefix is None else f"{declaration.prefix}: "
        return f"{declaration.keyword} {prefix}{declaration.text}\n"

    def _dataset(self, keyword: str, dataset: t.Dataset | None) -> list[str]:
        if dataset is None:
            return []
        default = [f"{keyword} {self.term(name)}" for name in dataset.default]
        return default + [f"{keyword} NAMED {self.term(name)}" for name in dataset.named]

    def query(self, query: t.Query) -> str:
        head = query.form
        if query.form == "SELECT":
            head = self._projection(query.select, "")
        elif query.form == "JSON":
            head += f" {{ {', '.join([f'{key.text} : {self.term(value)}' for key, value in query.members])} }}"
        elif query.graphs:
            head += " " + self._quads((t.Quads(t.Target("DEFAULT"), query.template), *query.graphs))
        elif query.form == "CONSTRUCT":
            head += " " + self._block(self.triples(query.template), "")
        elif query.form == "DESCRIBE":
            head += " " + (" ".join(map(self.term, query.described)) if query.described else "*")
        lines = [head, *self._dataset("FROM", query.dataset), self._solutions(query.select, "")]
        return "".join(map(self._declaration, query.prologue)) + "\n".join(lines) + "\n"

    def update(self, update: t.Update) -> str:
        pieces = []
        for index, step in enumerate(update.steps, 1):
            if isinstance(step, t.Declaration):
                pieces.append(self._declaration(step))
            else:
                pieces.append(self._operation(step) + (" ;\n" if index < len(update.steps) else "\n"))
        return "".join(pieces)

    def _operation(self, step: t.UpdateOperation) -> str:
        match step:
            case t.Data(keyword, quads):
                return f"{keyword} {self._quads(quads)}"
            case t.Load(iri, into, silent):
                text = f"LOAD {'SILENT ' if silent else ''}{self.term(iri)}"
                return f"{text} INTO {self._target(into)}" if into else text
            case t.Manage(keyword, target, silent):
                return f"{keyword} {'SILENT ' if silent else ''}{self._target(target)}"
            case t.Transfer(keyword, source, target, silent):
                graphs = f"{self._target(source)} TO {self._target(target)}"
                return f"{keyword} {'SILENT ' if silent else ''}{graphs}"
        lines = [f"WITH {self.term(step.graph)}"] if step.graph else []
        for keyword, template in (("DELETE", step.delete), ("INSERT", step.insert)):
            if template is not None:
                lines.append(f"{keyword} {self._quads(template)}")
        return "\n".join([*lines, *self._dataset("USING", step.using), f"WHERE {self.group(step.where, '')}"])

    def _target(self, target: t.Target) -> str:
        words = [target.kind, (target.mode or "").upper(), "DIRECT" if target.direct else ""]
        return " ".join(filter(None, [*words, self.term(target.name) if target.name else ""]))

    def _quads(self, blocks: tuple[t.Quads, ...]) -> str:
        lines: list[str] = []
        for block in blocks:
            triples = self.triples(block.triples)
            if block.target.name is None:
                lines += triples
            else:
                lines.append(f"{self._target(block.target)} {self._block(triples, _INDENT)}")
        return self._block(lines, "")


def _deeper(pad: str) -> str:
    return pad + _INDENT if len(pad) < _MAX_INDENT else pad
