"""Builds graph patterns and expressions from a parse result."""

import re
from dataclasses import replace
from typing import Any

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.combinators import Parsed
from rtc_rewriter.syntax.leniency import leniency_of
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.term_builder import TermBuilder

_LOGICAL = {"ConditionalOrExpression": "||", "ConditionalAndExpression": "&&"}
_UNARY = {"UnaryNot": "!", "UnaryPlus": "+", "UnaryMinus": "-"}
_WRAPPERS = {"OptionalGraphPattern": t.Optional, "MinusGraphPattern": t.Minus, "Lateral": t.Lateral}
_ENGINE_AGGREGATES = re.compile(
    r"http://rdf4j\.org/aggregate#|"
    r"http://jena\.apache\.org/ARQ/function(?:/aggregate)?#(?:stdev|var)(?:iance|_samp|_pop)?$"
)
"""This pattern matches the IRIs of the engines' own aggregates, which are called like functions."""
_MAX_COUNT = 2**63 - 1


class PatternBuilder(TermBuilder):
    def group(self, node: Parsed) -> t.Group:
        body = node.parts["body"]
        if body.name == "SubSelect":
            return t.Group((self.select(body),))
        elements: list[t.Pattern] = []
        for part in body.parts.get("part", ()):
            elements.append(self._pattern(part))
            if part.name == "BareExists":
                # Unlike a FILTER, Jena's bare EXISTS sees only the patterns that come before it.
                filters = [each for each in elements[:-1] if isinstance(each, t.Filter)]
                before = [each for each in elements[:-1] if not isinstance(each, t.Filter)]
                elements = [t.Group((*before, elements[-1])), *filters]
        return t.Group(tuple(elements))

    def check_colon(self, node: Parsed) -> None:
        if self.tokens[node.parts["colon"]].text != ":":
            raise self.error("expected ':', and then a space", node.parts["colon"])

    def _pattern(self, node: Parsed) -> t.Pattern:
        name, parts = node.name, node.parts
        if name == "TriplesBlock":
            return t.Triples(self.statements(parts["triples"]))
        if name == "GroupOrUnionGraphPattern":
            branches = tuple([self.group(branch) for branch in parts["graph"]])
            return t.Union(branches) if len(branches) > 1 else branches[0]
        if name == "Filter":
            return t.Filter(self.expression(parts["expr"]))
        if name == "Bind":
            return t.Bind(self.expression(parts["expr"]), self.term(parts["var"]))
        if name == "Let":
            self.check_colon(node)
            return t.Let(self.expression(parts["expr"]), self.term(parts["var"]))
        if name == "Unfold":
            second = self.term(parts["second"]) if "second" in parts else None
            return t.Unfold(self.expression(parts["expr"]), self.term(parts["var"]), second)
        if name == "InlineData":
            return self._values(node)
        if name == "ServiceGraphPattern":
            return self._service(node)
        pattern = self.group(parts["graph"])
        if name == "BareExists":
            return t.Filter(t.Exists(pattern, self.tokens[node.start].kind == "NOT"))
        if name == "SemiJoin":
            return t.SemiJoin(pattern, self.tokens[node.start].kind == "ANTIJOIN")
        if name == "GraphGraphPattern":
            return t.Graph(self.term(parts["term"]), pattern)
        if name == "Compound":
            return t.Compound(self.term(parts["term"]), pattern, self.mode(node), "direct" in parts)
        return _WRAPPERS[name](pattern)

    def mode(self, node: Parsed) -> Any:
        return node.parts["mode"].lower() if "mode" in node.parts else None

    def _service(self, node: Parsed) -> t.Service:
        body = node.parts["graph"]
        translated = self.translated
        variables = tuple(in_scope(self.group(body)))
        self.translated = translated
        text = self.text[self.offset(body) : self.offset(body.end - 1) + 1]
        return t.Service(self.term(node.parts["term"]), "silent" in node.parts, text, variables)

    def _values(self, node: Parsed) -> t.Values:
        parts = node.parts
        variables = tuple([self.term(index) for index in parts.get("var", ())])
        if len(set(variables)) < len(variables):
            raise self.error("VALUES names a variable twice", node)
        if "lifted" in parts:
            rows = [(row[0].start, self._lifted_row(row)) for row in self.tokens[parts["lifted"]].inner]
        elif "row" in parts:
            rows = [(self.offset(row), self._row(row.parts.get("value", []))) for row in parts["row"]]
        else:
            rows = [(0, self._row([value])) for value in parts.get("value", ())]
        for offset, row in rows:
            if len(row) != len(variables):
                reason = f"this row has {len(row)} values for {len(variables)} variables"
                raise SparqlSyntaxError(reason, self.text, offset)
        return t.Values(variables, tuple([row for _, row in rows]))

    def _row(self, values: list[Any]) -> tuple[t.Term | None, ...]:
        for value in values:
            if isinstance(value, Parsed) and any(
                token.kind == lexer.VARIABLE for token in self.tokens[value.start : value.end]
            ):
                raise self.error("VALUES can't hold a variable", value)
        return tuple([None if value == "UNDEF" else self.term(value) for value in values])

    def _lifted_row(self, tokens: list[Token]) -> tuple[t.Term | None, ...]:
        row: list[t.Term | None] = []
        for index, token in enumerate(tokens):
            if token.kind == lexer.LANGUAGE:
                row[-1] = self.literal(tokens[index - 1], token)
            elif index and tokens[index - 1].kind == "^^":
                row[-1] = self.literal(tokens[index - 2], token)
            elif token.kind not in ("(", ")", "^^"):
                row.append(None if token.kind == "UNDEF" else self.token_term(token))
        return tuple(row)

    def select(self, node: Parsed, where: t.Group | None = None) -> t.Select:
        parts = node.parts

        def conditions(clause: str) -> Any:
            return parts[clause].parts["condition"] if clause in parts else ()

        columns = tuple([self._column(column) for column in parts.get("projection", ())])
        window = parts["limitoffset"].parts if "limitoffset" in parts else {}
        select = t.Select(
            where or (self.group(parts["where"]) if "where" in parts else t.Group()),
            columns or None,
            parts.get("modifier"),
            tuple([self._column(key) for key in conditions("groupby")]),
            tuple([self.expression(condition) for condition in conditions("having")]),
            self._orderings(conditions("orderby")),
            self._count(window.get("limit")),
            self._count(window.get("offset")),
            self._values(parts["valuesClause"]) if "valuesClause" in parts else None,
        )
        if select.group_by and not columns and node.name in ("SelectQuery", "SubSelect"):
            projected = leniency_of(self.engine).star_with_group_by
            if projected == "all":
                return replace(select, columns=tuple(map(t.Column, in_scope(select))) or None)
            if projected is None:
                raise self.error("SELECT * can't be used with GROUP BY", node)
            keys = [t.Column(key.variable) for key in select.group_by if key.variable]
            return replace(select, columns=tuple(keys) or None)
        return select

    def _orderings(self, keys: list[Parsed]) -> tuple[t.Ordering, ...]:
        return tuple(
            [t.Ordering(self.expression(x.parts["expr"]), x.parts.get("order") == "DESC") for x in keys]
        )

    def _count(self, index: int | None) -> int | None:
        if index is None:
            return None
        digits = self.tokens[index].text.lstrip("0") or "0"
        if len(digits) > len(str(_MAX_COUNT)) or int(digits) > _MAX_COUNT:
            raise self.error("this number is too large", index)
        return int(digits)

    def _column(self, node: Parsed | int) -> t.Column:
        variable = expression = None
        if isinstance(node, int) or node.name not in ("vars", "GroupAs"):
            expression = self.expression(node)
        else:
            name = node.parts.get("evar", node.parts.get("var"))
            variable = None if name is None else self.term(name)
            expression = self.expression(node.parts["expr"]) if "expr" in node.parts else None
        if variable is None and isinstance(expression, t.Var) and not _is_column(node):
            return t.Column(expression)
        return t.Column(variable, expression)

    def expression(self, node: Parsed | int) -> t.Expression:
        if isinstance(node, Parsed):
            name, parts = node.name, node.parts
            if name.endswith("Expression"):
                return self._operation(node)
            if name in _UNARY:
                return t.Unary(_UNARY[name], self.expression(parts["expr"]))
            if name == "Negations":
                once = t.Unary("!", self.expression(parts["expr"]))
                return t.Unary("!", once) if len(parts["more"]) % 2 else once
            if name == "Function":
                arguments = self._expressions(parts.get("expr", ()))
                iri, distinct = self.term(parts["iri"]), bool(parts.get("distinct"))
                if arguments and _ENGINE_AGGREGATES.match(iri.value):
                    return t.Aggregate("", arguments[0], distinct, None, self.offset(node), iri, arguments[1:])
                return t.Call(iri, arguments, distinct)
            if name.startswith("Aggregate_"):
                return self._aggregate(node)
            if name.endswith("EXISTS"):
                return t.Exists(self.group(parts["graph"]), name == "Builtin_NOTEXISTS")
            if name.startswith("Builtin_"):
                return t.Call(self.tokens[node.start].kind, self._expressions(parts.values()))
        term: t.Term = self.term(node)
        return term

    def _expressions(self, nodes: Any) -> tuple[t.Expression, ...]:
        found: list[t.Expression] = []
        for node in nodes:
            if isinstance(node, Parsed) and node.name == "List":
                found += self._expressions(node.parts.get("items", ()))
            else:
                found.append(self.expression(node))
        return tuple(found)

    def _operation(self, node: Parsed) -> t.Expression:
        parts = node.parts
        first = self.expression(parts["expr"])
        if node.name == "RelationalExpression":
            others = self._expressions([parts["other"]])
            if parts["op"] in ("IN", "NOT IN"):
                return t.In(first, others, parts["op"] == "NOT IN")
            return t.Operation((first, *others), (parts["op"],))
        others = self._expressions(parts["other"])
        operators = parts.get("op") or [_LOGICAL[node.name]] * len(others)
        return t.Operation((first, *others), tuple([operator or "+" for operator in operators]))

    def _aggregate(self, node: Parsed) -> t.Aggregate:
        parts = node.parts
        return t.Aggregate(
            self.tokens[node.start].kind,
            None if parts["vars"] == "*" else self.expression(parts["vars"]),
            bool(parts["distinct"]),
            self.term(parts["separator"]) if "separator" in parts else None,
            self.offset(node),
            self.term(parts["iri"]) if "iri" in parts else None,
            self._expressions(parts.get("more", ())),
            self._orderings(parts.get("order", [])),
        )


def _is_column(node: Parsed | int) -> bool:
    return isinstance(node, Parsed) and node.name == "vars"
