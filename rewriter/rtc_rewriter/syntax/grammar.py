"""Builds a private copy of rdflib's SPARQL grammar, with corrections and extensions.

rdflib defines its grammar as a module of assignments, one for each production. We run that module's code in a
namespace of our own, which swaps in the productions below as they are assigned, so that every later production
is built on them. The module that other code imports is never touched.
"""

import importlib.util
from importlib.machinery import SourceFileLoader
from types import SimpleNamespace
from typing import Any

from pyparsing import Empty, FollowedBy, Forward, MatchFirst, OneOrMore, Opt, ParserElement, ZeroOrMore

from rtc_rewriter.syntax import lexer, lifting
from rtc_rewriter.syntax.combinators import Comp, Keyword, Param, ParamList, Slot
from rtc_rewriter.syntax.extensions import EXTENSIONS, Patch

_MODULE = "rdflib.plugins.sparql.parser"
_NUMBERS = (lexer.INTEGER, lexer.UNSIGNED, lexer.SIGNED)
_NEW_FUNCTIONS = {
    **dict.fromkeys(["isTRIPLE", "SUBJECT", "PREDICATE", "OBJECT", "LANGDIR", "hasLANG", "hasLANGDIR"], 1),
    **dict.fromkeys(["TRIPLE", "STRLANGDIR"], 3),
}

K = Keyword


def _string() -> ParserElement:
    return Slot("a string", lexer.STRING)


def _separated(item: ParserElement, separator: str) -> ParserElement:
    """Matches `item (separator item)* separator?` with a loop, where rdflib recurses once for each item."""
    return item + ZeroOrMore(K(separator) + item) + Opt(K(separator))


def _triple_terms(g: Any) -> ParserElement:
    """Builds `VarOrTerm` with the `<< >>` and `<<( )>>` of both SPARQL-star and SPARQL 1.2.

    The grammar accepts both forms in the same positions. The tree builder checks which form is allowed where.
    """
    node = Forward()
    parts = Param("subject", node) + Param("predicate", g.Var | g.iri | g.A) + Param("object", node)
    name = Param("name", g.Var | g.iri | g.BlankNode)
    g.Reifier = Comp("Reifier", K("~") + Opt(name))
    g.Edge = Comp("Edge", K("|") + name)
    g.LeadingName = Param("reifier", Comp("LeadingName", name + K(lexer.NAME_BAR)))
    named = g.LeadingName + parts | parts + Opt(Param("reifier", g.Reifier))
    g.Quoted = Comp("Quoted", K("<<") + named + K(">>"))
    g.TripleTerm = Comp("TripleTerm", K("<<(") + parts + K(")>>"))
    simple = g.Var | g.iri | g.RDFLiteral | g.NumericLiteral | g.BooleanLiteral | g.BlankNode
    node <<= simple | g.Quoted | g.TripleTerm
    g.Properties, g.PropertiesPath = Forward(), Forward()
    result: ParserElement = simple | g.NIL | g.Quoted | g.TripleTerm
    return result


def _object(g: Any, node: ParserElement, properties: ParserElement) -> ParserElement:
    block = Comp("Annotation", K("{|") + (g.LeadingName + Opt(properties) | properties) + K("|}"))
    notes = ZeroOrMore(ParamList("notes", g.Reifier | g.Edge | block))
    return ParamList("items", Comp("Object", Param("node", node) + notes))


def _statement(g: Any, node: ParserElement, properties: ParserElement) -> ParserElement:
    may_stand_alone = Param("subject", node | g.Quoted) + Opt(properties)
    return Comp("Statement", may_stand_alone | Param("subject", g.VarOrTerm) + properties)


def _compound(g: Any, name: ParserElement) -> ParserElement:
    mode = Opt(Param("mode", K("ASSERTED") | K("UNASSERTED")))
    return Param("kind", K("COMPOUND")) + mode + Opt(Param("direct", K("DIRECT"))) + Param("term", name)


def _graph(g: Any) -> ParserElement:
    return Param("kind", K("GRAPH") | K("COMPOUND")) + Param("term", g.iri)


def _functions(g: Any) -> ParserElement:
    calls = []
    for name, count in _NEW_FUNCTIONS.items():
        call = K(name) + "(" + Param("arg0", g.Expression)
        for position in range(1, count):
            call = call + "," + Param(f"arg{position}", g.Expression)
        calls.append(Comp(f"Builtin_{name}", call + ")"))
    # The look-ahead of one token saves trying some sixty alternatives for each plain operand.
    return ~Slot("a term", *"ipvsdnmt") + MatchFirst([g.BuiltInCall, *calls])


def _unary(g: Any) -> ParserElement:
    """Matches repeated negation, such as `!!x`, which SPARQL 1.2 allows."""
    return Comp("Negations", K("!") + OneOrMore(ParamList("more", K("!"))) + Param("expr", g.UnaryExpression))


def _additive(g: Any) -> ParserElement:
    """Builds sums and differences.

    In `?a -1` the sign is part of the number's token, so this is an addition.
    """
    sign = K("+") | K("-") | FollowedBy(Slot("a number", lexer.SIGNED))
    operand = g.MultiplicativeExpression
    more = ZeroOrMore(ParamList("op", sign) + ParamList("other", operand))
    return Comp("AdditiveExpression", Param("expr", operand) + more)


def _data_block(g: Any) -> ParserElement:
    lifted = Param("lifted", Slot("a value", lifting.ROWS))
    values = ZeroOrMore(ParamList("value", g.DataBlockValue))
    rows = ZeroOrMore(ParamList("row", Comp("Row", "(" + values + ")")))
    one = ParamList("var", g.Var) + "{" + (lifted | values) + "}"
    many = "(" + ZeroOrMore(ParamList("var", g.Var)) + ")" + "{" + (lifted | rows) + "}"
    return one | many


def _extra_patterns(g: Any) -> ParserElement:
    body = Param("graph", g.GroupGraphPattern)
    lateral = Comp("Lateral", K("LATERAL") + body)
    return MatchFirst([g.GraphPatternNotTriples, lateral, Comp("Compound", _compound(g, g.VarOrIri) + body)])


def _quads(g: Any) -> ParserElement:
    triples = Opt(ParamList("part", Comp("TriplesBlock", g.TriplesTemplate)))
    name = Param("kind", K("GRAPH")) + Param("term", g.VarOrIri) | _compound(g, g.VarOrIri)
    block = ParamList("part", Comp("QuadsNotTriples", name + "{" + Opt(g.TriplesTemplate) + "}"))
    return Comp("Quads", triples + ZeroOrMore(block + Opt(".") + triples))


PATCHES: dict[str, Patch] = {
    "Keyword": lambda g: Keyword,
    "Comp": lambda g: Comp,
    "Param": lambda g: Param,
    "ParamList": lambda g: ParamList,
    # The lexer has already read the terms, so these productions only match token kinds.
    "IRIREF": lambda g: Slot("an IRI", lexer.IRI),
    "iri": lambda g: Slot("an IRI", lexer.IRI, lexer.PREFIXED),
    "Var": lambda g: Slot("a variable", lexer.VARIABLE),
    "A": lambda g: Slot("a", lexer.A),
    "String": lambda g: _string(),
    "NumericLiteral": lambda g: Slot("a number", *_NUMBERS),
    "BooleanLiteral": lambda g: Slot("a boolean", lexer.BOOLEAN),
    "NIL": lambda g: Comp("Nil", K("(") + K(")")),
    "BlankNode": lambda g: Slot("a blank node", lexer.BLANK) | Comp("Anonymous", K("[") + K("]")),
    "RDFLiteral": lambda g: Comp(
        "Literal",
        Param("string", g.String)
        + Opt(Param("lang", Slot("a language tag", lexer.LANGUAGE)) | K("^^") + Param("datatype", g.iri)),
    ),
    "PrefixDecl": lambda g: Comp(
        "PrefixDecl", K("PREFIX") + Param("prefix", Slot("a prefix", lexer.PREFIXED)) + Param("iri", g.IRIREF)
    ),
    "Prologue": lambda g: ZeroOrMore(
        ParamList("steps", g.BaseDecl | g.PrefixDecl | Comp("Version", K("VERSION") + Param("text", _string())))
    ),
    "LimitClause": lambda g: K("LIMIT") + Param("limit", Slot("an integer", lexer.INTEGER)),
    "OffsetClause": lambda g: K("OFFSET") + Param("offset", Slot("an integer", lexer.INTEGER)),
    # These productions keep the structure of triples, which annotations need and which rdflib flattens.
    "VarOrTerm": _triple_terms,
    "Verb": lambda g: ParamList("items", g.Verb),
    "VerbSimple": lambda g: ParamList("items", g.VerbSimple),
    "VerbPath": lambda g: ParamList("items", g.VerbPath),
    "Object": lambda g: _object(g, g.GraphNode, g.Properties),
    "ObjectPath": lambda g: _object(g, g.GraphNodePath, g.PropertiesPath),
    "Collection": lambda g: Comp("Collection", "(" + OneOrMore(ParamList("items", g.GraphNode)) + ")"),
    "CollectionPath": lambda g: Comp("Collection", "(" + OneOrMore(ParamList("items", g.GraphNodePath)) + ")"),
    "BlankNodePropertyList": lambda g: Comp("Properties", "[" + g.PropertyListNotEmpty + "]"),
    "BlankNodePropertyListPath": lambda g: Comp("Properties", "[" + g.PropertyListPathNotEmpty + "]"),
    "TriplesSameSubject": lambda g: _statement(g, g.TriplesNode, g.PropertyListNotEmpty),
    "TriplesSameSubjectPath": lambda g: _statement(g, g.TriplesNodePath, g.PropertyListPathNotEmpty),
    "TriplesTemplate": lambda g: _separated(
        ParamList("triples", Slot("a statement", lifting.STATEMENTS) | g.TriplesSameSubject), "."
    ),
    # Paths are corrected, because rdflib drops the IRI of `!^p`, and accepts the non-standard `DISTINCT(p)`.
    "PathOneInPropertySet": lambda g: g.iri | g.A | Comp("InversePath", "^" + Param("part", g.iri | g.A)),
    "PathPrimary": lambda g: (
        g.iri
        | g.A
        | K("!").suppress() + g.PathNegatedPropertySet
        | K("(").suppress() + g.Path + K(")").suppress()
    ),
    "PathElt": lambda g: Comp(
        "PathElt", Param("part", g.PathPrimary) + Opt(Param("mod", K("?") | K("*") | K("+")))
    ),
    # Expressions
    "ExpressionList": lambda g: Comp(
        "List",
        "(" + Opt(ParamList("items", g.Expression) + ZeroOrMore("," + ParamList("items", g.Expression))) + ")",
    ),
    "BuiltInCall": _functions,
    "PrimaryExpression": lambda g: g.PrimaryExpression | g.Quoted | g.TripleTerm,
    "UnaryExpression": lambda g: _unary(g) | g.UnaryExpression,
    "AdditiveExpression": _additive,
    # Patterns
    "DataBlockValue": lambda g: g.DataBlockValue | g.Quoted | g.TripleTerm,
    "DataBlock": _data_block,
    "GraphPatternNotTriples": _extra_patterns,
    # Updates
    "GraphRef": lambda g: Param("target", Comp("Target", _graph(g))),
    "GraphRefAll": lambda g: (
        g.GraphRef | Param("target", Comp("Target", Param("kind", K("DEFAULT") | K("NAMED") | K("ALL"))))
    ),
    "GraphOrDefault": lambda g: ParamList(
        "graph", Comp("Target", Param("kind", K("DEFAULT")) | _graph(g) | Param("term", g.iri))
    ),
    "Quads": _quads,
    # rdflib makes these two productions skip comments, which slows down every other production. They are not
    # needed, because the lexer has already dropped the comments.
    "QueryUnit": lambda g: Empty(),
    "UpdateUnit": lambda g: Empty(),
}


class _Namespace(dict[str, Any]):
    def __init__(self, *layers: dict[str, Patch]) -> None:
        super().__init__()
        self.grammar = SimpleNamespace()
        self.layers = layers
        self.unused = set[str]().union(*layers)

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self.grammar, name, value)
        for patch in [layer[name] for layer in self.layers if name in layer]:
            value = patch(self.grammar)
            setattr(self.grammar, name, value)
            self.unused.discard(name)
        super().__setitem__(name, value)


def build(engine: str = "generic") -> dict[str, ParserElement]:
    """Returns a new copy of the grammar for `engine`, by start symbol: "query", "update" and "statement"."""
    spec = importlib.util.find_spec(_MODULE)
    assert spec is not None and isinstance(spec.loader, SourceFileLoader)
    code = spec.loader.get_code(_MODULE)
    assert code is not None
    namespace = _Namespace(PATCHES, EXTENSIONS.get(engine, {}))
    exec(code, vars(importlib.util.module_from_spec(spec)), namespace)
    if namespace.unused:
        raise ImportError(f"This version of rdflib has no production {', '.join(sorted(namespace.unused))}.")

    g = namespace.grammar
    g.Properties <<= g.PropertyListNotEmpty
    g.PropertiesPath <<= g.PropertyListPathNotEmpty
    g.TriplesBlock <<= _separated(ParamList("triples", g.TriplesSameSubjectPath), ".")
    g.ConstructTriples <<= _separated(ParamList("template", g.TriplesSameSubject), ".")
    g.GroupGraphPattern <<= Comp("Group", "{" + Param("body", g.SubSelect | g.GroupGraphPatternSub) + "}")
    form = g.SelectQuery | g.ConstructQuery | g.DescribeQuery | g.AskQuery
    operation = ParamList("steps", g.Update1)
    rest = K(";") + g.Prologue
    starts = {
        "query": Comp("Query", g.Prologue + Param("form", form)),
        "update": Comp("Update", g.Prologue + Opt(operation + ZeroOrMore(rest + operation) + Opt(rest))),
        "statement": g.TriplesSameSubject + K(".").suppress(),
    }
    return {name: start.parse_with_tabs().streamline() for name, start in starts.items()}
