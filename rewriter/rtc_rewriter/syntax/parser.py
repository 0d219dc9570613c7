"""Parses the text of a query or an update into a tree."""

from collections.abc import Mapping
from typing import NamedTuple

from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import pattern_in
from rtc_rewriter.syntax.combinators import Parsed
from rtc_rewriter.syntax.leniency import leniency_of
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.lifting import lift
from rtc_rewriter.syntax.operations import parse_operations
from rtc_rewriter.syntax.pattern_builder import PatternBuilder
from rtc_rewriter.syntax.repeatable import is_repeatable
from rtc_rewriter.syntax.rules import check_rules
from rtc_rewriter.syntax.shapes import parse_shape
from rtc_rewriter.syntax.sizing import check_size

QUERY_FORMS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "JSON")
_UPDATE_WORDS = ("INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE")
_PROLOGUE = ("BASE", "PREFIX", "VERSION", lexer.IRI, lexer.PREFIXED, lexer.STRING)
_TRIPLE_TERM_TOKENS = frozenset(
    {"<<", "<<(", "{|", "~", "TRIPLE", "ISTRIPLE", "SUBJECT", "PREDICATE", "OBJECT"}
)
_RDF4J_DEFAULT_GRAPH = t.Iri("http://rdf4j.org/schema/rdf4j#nil")
"""RDF4J reads FROM DEFAULT as this graph."""
_DATA = {"InsertData": "INSERT DATA", "DeleteData": "DELETE DATA", "DeleteWhere": "DELETE WHERE"}


class Request(NamedTuple):
    tree: t.Query | t.Update
    variables: frozenset[str]
    """This set holds the name of every variable, wherever it occurs in the request."""
    translated: bool
    """This flag is true if the store could not read the original text, so that the tree must be printed."""
    quoting: frozenset[str]
    """This set holds the punctuation and the functions for triple terms that the request uses.

    It also holds `~` if the request is `translated`.
    """

    @property
    def is_repeatable(self) -> bool:
        return is_repeatable(self.tree)

    @property
    def form(self) -> str:
        """Returns one of `QUERY_FORMS`, or QUADS for a CONSTRUCT with graphs, or UPDATE."""
        return "UPDATE" if isinstance(self.tree, t.Update) else "QUADS" if self.tree.graphs else self.tree.form


def parse(
    text: str,
    *,
    star: bool,
    engine: str = "generic",
    update: bool | None = None,
    tokens: list[Token] | None = None,
    prefixes: Mapping[str, str] | None = None,
) -> Request:
    """Parses a query or an update. If `update` is None, the first keyword decides which of them it is.

    With `star`, `<< s p o >>` is read as SPARQL-star reads it, and otherwise as SPARQL 1.2 does. The extensions
    of `engine` are accepted too. `tokens` are the tokens of `text`, if it has already been scanned. The request
    may use `prefixes` without declaring them.
    """
    tokens = lexer.checked(
        lexer.scan(text) if tokens is None else tokens,
        text,
        escaped_names=star,
        surrogate_pairs=leniency_of(engine).surrogate_pairs,
    )
    if update is None:
        update = first_keyword(tokens) in _UPDATE_WORDS
    lifted = lift(tokens)
    check_size(lifted)
    builder = _RequestBuilder(text, lifted, star, engine)
    builder.namespaces.prefixes.update(prefixes or {})
    tree: t.Query | t.Update
    if update:
        tree = builder.update(parse_operations(lifted, text, engine))
    else:
        tree = builder.query(parse_shape("query", lifted, text, engine))
    check_rules(tree, text, leniency_of(engine))
    names = frozenset([token.text[1:] for token in tokens if token.kind == lexer.VARIABLE])
    quoting = _TRIPLE_TERM_TOKENS.intersection([token.kind for token in tokens])
    if builder.translated:
        quoting |= {"~"}
    return Request(tree, names, builder.translated, quoting)


def first_keyword(tokens: list[Token]) -> str | None:
    """Returns the kind of the first token after the prologue, which tells what kind of request this is."""
    return next((token.kind for token in tokens if token.kind not in _PROLOGUE), None)


class _RequestBuilder(PatternBuilder):
    def query(self, node: Parsed) -> t.Query:
        prologue = tuple([self._declaration(step) for step in node.parts.get("steps", ())])
        body = node.parts["form"]
        parts = body.parts
        form = self.tokens[body.start].kind
        template: tuple[t.Triple, ...] = ()
        graphs: tuple[t.Quads, ...] = ()
        where = None
        if "quads" in parts:
            blocks = self._quads(body)
            template = tuple([triple for block in blocks if not block.target.name for triple in block.triples])
            graphs = tuple([block for block in blocks if block.target.name])
            where = (
                None if "where" in parts else t.Group(tuple([pattern_in(x.target, x.triples) for x in blocks]))
            )
        elif form == "CONSTRUCT" and self.tokens[body.start + 1].kind == "{":
            template = self.statements(parts.get("template", []))
        elif form == "CONSTRUCT" and "where" in parts:
            pattern = self.statements(parts["where"].parts["part"][0].parts["triples"])
            where, template = t.Group((t.Triples(pattern),)), pattern
        described = tuple([self.term(name) for name in parts.get("var", ())]) or None
        dataset = self._dataset(parts.get("datasetClause", []))
        members = tuple([self._member(member) for member in parts.get("member", ())])
        return t.Query(form, self.select(body, where), prologue, dataset, template, described, graphs, members)

    def _member(self, node: Parsed) -> tuple[t.Literal, t.Term]:
        self.check_colon(node)
        return self.term(node.parts["key"]), self.term(node.parts["value"])

    def _declaration(self, node: Parsed) -> t.Declaration:
        parts = node.parts
        if node.name == "Version":
            text = self.tokens[parts["text"]].text
            if text.startswith(('"""', "'''")):
                raise self.error("VERSION takes a string in single or double quotes", parts["text"])
            return t.Declaration("VERSION", None, text)
        iri = self.term(parts["iri"])
        if node.name == "Base":
            self.namespaces.base = iri.value
            return t.Declaration("BASE", None, iri.text)
        prefix, _, local = self.tokens[parts["prefix"]].text.partition(":")
        if local:
            raise self.error("a prefix ends with its colon", parts["prefix"])
        self.namespaces.prefixes[prefix] = iri.value
        return t.Declaration("PREFIX", prefix, iri.text)

    def _dataset(self, clauses: list[Parsed]) -> t.Dataset | None:
        def name(node: int | str) -> t.Iri:
            return _RDF4J_DEFAULT_GRAPH if isinstance(node, str) else self.term(node)

        default, named = (
            tuple([name(clause.parts[kind]) for clause in clauses if kind in clause.parts])
            for kind in ("default", "named")
        )
        return t.Dataset(default, named) if clauses else None

    def update(self, parts: list[tuple[list[Token], Parsed]]) -> t.Update:
        steps = []
        for tokens, node in parts:
            self.tokens = tokens
            steps += [self._step(step) for step in node.parts.get("steps", ())]
        return t.Update(tuple(steps))

    def _step(self, node: Parsed) -> t.Declaration | t.UpdateOperation:
        name, parts = node.name, node.parts
        silent = "silent" in parts
        if name in _DATA:
            return t.Data(_DATA[name], self._quads(node))
        if name == "Modify":
            return t.Modify(
                self._quads(parts["delete"]) if "delete" in parts else None,
                self._quads(parts["insert"]) if "insert" in parts else None,
                self.group(parts["where"]),
                self.term(parts["withClause"]) if "withClause" in parts else None,
                self._dataset(parts.get("using", [])),
            )
        if name == "Load":
            target = self._target(parts["target"]) if "target" in parts else None
            return t.Load(self.term(parts["iri"]), target, silent)
        if name in ("Create", "Clear", "Drop"):
            return t.Manage(name.upper(), self._target(parts["target"]), silent)
        if name in ("Add", "Copy", "Move"):
            source, target = map(self._target, parts["graph"])
            return t.Transfer(name.upper(), source, target, silent)
        return self._declaration(node)

    def _target(self, node: Parsed) -> t.Target:
        parts = node.parts
        name = self.term(parts["term"]) if "term" in parts else None
        return t.Target(parts.get("kind", "GRAPH"), name, self.mode(node), "direct" in parts)

    def _quads(self, clause: Parsed) -> tuple[t.Quads, ...]:
        return tuple(
            t.Quads(
                t.Target("DEFAULT") if part.name == "TriplesBlock" else self._target(part),
                self.statements(part.parts.get("triples", [])),
            )
            for part in clause.parts["quads"].parts.get("part", ())
        )
