"""Builds graph patterns and expressions from a parse result."""

from typing import Any

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.combinators import Parsed
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.term_builder import TermBuilder

_LOGICAL = {"ConditionalOrExpression": "||", "ConditionalAndExpression": "&&"}
_UNARY = {"UnaryNot": "!", "UnaryPlus": "+", "UnaryMinus": "-"}
_WRAPPERS = {"OptionalGraphPattern": t.Optional, "MinusGraphPattern": t.Minus, "Lateral": t.Lateral}
_LARGEST_COUNT = 2**63 - 1


class PatternBuilder(TermBuilder):
    def group(self, node: Parsed) -> t.Group:
        body = node.parts["body"]
        if body.name == "SubSelect":
            return t.Group((self.select(body),))
        return t.Group(tuple([self._pattern(part) for part in body.parts.get("part", ())]))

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
        if name == "InlineData":
            return self._values(node)
        if name == "ServiceGraphPattern":
            return self._service(node)
        pattern = self.group(parts["graph"])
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
            tuple(
                t.Ordering(self.expression(key.parts["expr"]), key.parts.get("order") == "DESC")
                for key in conditions("orderby")
            ),
            self._count(window.get("limit")),
            self._count(window.get("offset")),
            self._values(parts["valuesClause"]) if "valuesClause" in parts else None,
        )
        if select.group_by and not columns and node.name in ("SelectQuery", "SubSelect"):
            raise self.error("SELECT * can't be used with GROUP BY", node)
        return select

    def _count(self, index: int | None) -> int | None:
        if index is None:
            return None
        digits = self.tokens[index].text.lstrip("0") or "0"
        if len(digits) > len(str(_LARGEST_COUNT)) or int(digits) > _LARGEST_COUNT:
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
        if variable is None and isinstance(expression, t.Var):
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
                return t.Call(self.term(parts["iri"]), arguments, bool(parts.get("distinct")))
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
        )
