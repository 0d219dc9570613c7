"""Patches the grammar with the syntax that each engine accepts beyond the standard."""

from collections.abc import Callable
from typing import Any

from pyparsing import FollowedBy, MatchFirst, OneOrMore, Opt, ParserElement, ZeroOrMore

from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax.combinators import Comp, Keyword, Param, ParamList, Slot

Patch = Callable[[Any], Any]
"""A patch builds a production from `g`, the grammar so far.

In `g`, the production's own name still refers to its unpatched version.
"""

K = Keyword
_JENA_AGGREGATES = ("MEDIAN", "MODE", "STDEV", "STDEV_SAMP", "STDEV_POP", "VARIANCE", "VAR_SAMP", "VAR_POP")
_JENA_FUNCTIONS = ("EBV", "sameValue", "MOD", "IDIV", "ADJUST", "VERSION", "CALL", "IRI", "URI")


def _functions(*names: str) -> Patch:
    """Returns a patch that adds built-in functions. The number of arguments is left for the store to check."""

    def patch(g: Any) -> ParserElement:
        word = MatchFirst(map(K, names))
        return MatchFirst([g.BuiltInCall, Comp("Builtin_", word + Param("arg", g.ExpressionList))])

    return patch


def _colon() -> ParserElement:
    """Matches a colon, which the lexer reads as a prefixed name with the empty prefix."""
    return Param("colon", Slot(":", lexer.PREFIXED))


def _aggregates(g: Any) -> ParserElement:
    start = "(" + Param("distinct", Opt(K("DISTINCT"))) + Param("vars", g.Expression)
    more = "," + ParamList("more", g.Expression)
    direction = Opt(Param("order", K("ASC") | K("DESC")))
    key = Comp("OrderCondition", direction + Param("expr", g.Expression))
    order = Opt(K("ORDER") + K("BY") + OneOrMore(ParamList("order", key)))
    forms = [
        MatchFirst(map(K, _JENA_AGGREGATES)) + start,
        K("FOLD") + start + Opt(more) + order,
        K("AGG") + Param("iri", g.iri) + start + ZeroOrMore(more),
    ]
    return MatchFirst([g.Aggregate, Comp("Aggregate_", MatchFirst(forms) + ")")])


def _select_clause(g: Any) -> ParserElement:
    """Builds Jena's SELECT clause, in which an expression needs no `AS ?name`."""
    bracketed = "(" + Param("expr", g.Expression) + Opt(K("AS") + Param("evar", g.Var)) + ")"
    bare = g.BuiltInCall | g.FunctionCall | g.RDFLiteral | g.NumericLiteral | g.BooleanLiteral
    column = Comp("vars", Param("var", g.Var) | bracketed | Param("expr", bare))
    modifier = Opt(Param("modifier", K("DISTINCT") | K("REDUCED")))
    return K("SELECT") + modifier + (OneOrMore(ParamList("projection", column)) | "*")


def _patterns(g: Any) -> ParserElement:
    body, value = Param("graph", g.GroupGraphPattern), Param("expr", g.Expression)
    variable = Param("var", g.Var)
    return MatchFirst(
        [
            g.GraphPatternNotTriples,
            Comp("Let", K("LET") + "(" + variable + _colon() + "=" + value + ")"),
            Comp(
                "Unfold",
                K("UNFOLD") + "(" + value + K("AS") + variable + Opt("," + Param("second", g.Var)) + ")",
            ),
            Comp("SemiJoin", (K("SEMIJOIN") | K("ANTIJOIN")) + body),
            Comp("BareExists", Opt(K("NOT")) + K("EXISTS") + body),
        ]
    )


def _path_element(g: Any) -> ParserElement:
    number = Slot("an integer", lexer.INTEGER)
    count = Comp("Count", "{" + (K("*") | K("+") | number + Opt("," + Opt(number)) | "," + number) + "}")
    return Comp("PathElt", Param("part", g.PathPrimary) + Opt(Param("mod", K("?") | K("*") | K("+") | count)))


def _path_sequence(g: Any) -> ParserElement:
    """Builds Jena's sequence path, in which `:a^:b` means `:a/^:b`."""
    step = ParamList("part", g.PathEltOrInverse)
    return Comp("PathSequence", step + ZeroOrMore((K("/") | FollowedBy(K("^"))) + step))


def _path_primary(g: Any) -> ParserElement:
    word = Param("mod", K("DISTINCT") | K("MULTI") | K("SHORTEST"))
    return MatchFirst([g.PathPrimary, Comp("PathElt", word + "(" + Param("part", g.Path) + ")")])


def _multiplication(g: Any) -> ParserElement:
    operator = ParamList("op", K("*") | K("/") | K("MOD") | K("IDIV"))
    more = ZeroOrMore(operator + ParamList("other", g.UnaryExpression))
    return Comp("MultiplicativeExpression", Param("expr", g.UnaryExpression) + more)


def _query_forms(g: Any) -> ParserElement:
    """Adds two of Jena's query forms: CONSTRUCT with graphs in its template, and JSON."""
    dataset = ZeroOrMore(ParamList("datasetClause", g.DatasetClause))
    end = g.SolutionModifier + g.ValuesClause
    triples = Opt(ParamList("part", Comp("TriplesBlock", g.TriplesTemplate)))
    name = Opt(Param("kind", K("GRAPH")) + Param("term", g.VarOrIri | g.BlankNode))
    block = ParamList("part", Comp("Block", name + "{" + Opt(g.TriplesTemplate) + "}"))
    quads = "{" + Param("quads", Comp("Quads", triples + ZeroOrMore(block + Opt(".") + triples))) + "}"
    construct = K("CONSTRUCT") + (quads + dataset + g.WhereClause | dataset + K("WHERE") + quads) + end
    value = g.Var | g.RDFLiteral | g.NumericLiteral | g.BooleanLiteral
    member = ParamList("member", Comp("Member", Param("key", g.String) + _colon() + Param("value", value)))
    json = K("JSON") + "{" + member + ZeroOrMore("," + member) + "}" + dataset + g.WhereClause + end
    return MatchFirst([g.ConstructQuery, Comp("ConstructQuads", construct), Comp("Json", json)])


def _bindings(g: Any) -> ParserElement:
    """Adds BINDINGS, which is what drafts of SPARQL 1.1 called VALUES."""
    row = Comp("Row", "(" + ZeroOrMore(ParamList("value", g.DataBlockValue)) + ")")
    block = ZeroOrMore(ParamList("var", g.Var)) + "{" + ZeroOrMore(ParamList("row", row)) + "}"
    return MatchFirst([Param("valuesClause", Comp("ValuesClause", K("BINDINGS") + block)), g.ValuesClause])


def _describe(g: Any) -> ParserElement:
    described = OneOrMore(ParamList("var", g.VarOrIri | g.Quoted)) | "*"
    dataset = ZeroOrMore(ParamList("datasetClause", g.DatasetClause))
    return Comp(
        "DescribeQuery",
        K("DESCRIBE") + described + dataset + Opt(g.WhereClause) + g.SolutionModifier + g.ValuesClause,
    )


_RDF4J: dict[str, Patch] = {
    "DatasetClause": lambda g: (
        g.DatasetClause | Comp("DatasetClause", K("FROM") + Param("default", K("DEFAULT")))
    ),
    "ValuesClause": _bindings,
    "DescribeQuery": _describe,
}
ON_RDF4J = ("rdf4j", "graphdb")
EXTENSIONS: dict[str, dict[str, Patch]] = {
    "jena": {
        "Aggregate": _aggregates,
        "BuiltInCall": _functions(*_JENA_FUNCTIONS),
        "MultiplicativeExpression": _multiplication,
        "SelectClause": _select_clause,
        "GraphPatternNotTriples": _patterns,
        "PathPrimary": _path_primary,
        "PathElt": _path_element,
        "PathSequence": _path_sequence,
        "ConstructQuery": _query_forms,
    },
    **dict.fromkeys(ON_RDF4J, _RDF4J),
    "oxigraph": {"BuiltInCall": _functions("ADJUST")},
}
