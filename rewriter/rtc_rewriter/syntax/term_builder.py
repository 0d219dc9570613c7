"""Builds terms, paths and triples from a parse result, and expands their abbreviations."""

from typing import Any

from rtc_rewriter.errors import SparqlSyntaxError, UndeclaredPrefix
from rtc_rewriter.syntax import iris, lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.combinators import Parsed
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.shapes import parse_shape


class TermBuilder:
    """Builds the terms of one request.

    With `star`, `<< s p o >>` is read as the triple itself. Otherwise it is a reifier of the triple, as in
    SPARQL 1.2.
    """

    def __init__(self, text: str, tokens: list[Token], star: bool, engine: str = "generic") -> None:
        self.text = text
        self.tokens = tokens
        self.star = star
        self.engine = engine
        self.namespaces = iris.Namespaces()
        self.translated = False
        """This flag is set once the text uses syntax that the store's version of SPARQL does not have."""
        self._blank_prefix = "b"
        while f"_:{self._blank_prefix}" in text:
            self._blank_prefix += "_"
        self._blanks = 0

    def offset(self, node: Parsed | int) -> int:
        return self.tokens[node if isinstance(node, int) else node.start].start

    def error(self, reason: str, node: Parsed | int) -> SparqlSyntaxError:
        return SparqlSyntaxError(reason, self.text, self.offset(node))

    def token_term(self, token: Token) -> Any:
        kind = token.kind
        if kind == lexer.VARIABLE:
            return t.Var(token.text[1:], token.start)
        if kind in (lexer.PREFIXED, lexer.IRI):
            value = self.namespaces.expand(token)
            if value is None:
                prefix = token.text.partition(":")[0]
                raise UndeclaredPrefix(f"the prefix '{prefix}:' is not declared", self.text, token.start)
            if "\\" in token.text and not iris.is_writable(value):
                raise SparqlSyntaxError("an IRI can't hold this escaped character", self.text, token.start)
            return t.Iri(value, token.text)
        if kind == lexer.A:
            return v.TYPE
        if kind == lexer.BLANK:
            return t.BlankNode(token.text[2:], token.start)
        return t.Literal(token.text)

    def literal(self, string: Token, suffix: Token | None) -> t.Literal:
        if suffix is None:
            return t.Literal(string.text)
        if suffix.kind != lexer.LANGUAGE:
            return t.Literal(string.text, self.token_term(suffix))
        if suffix.text.partition("--")[2] not in ("", "ltr", "rtl"):
            raise SparqlSyntaxError("a base direction is --ltr or --rtl", self.text, suffix.start)
        return t.Literal(string.text + suffix.text)

    def term(self, node: Parsed | int, out: list[t.Triple] | None = None) -> Any:
        """Returns the term for `node`, and appends the triples that it abbreviates to `out`.

        `out` is None where no triples can be added, as in an expression.
        """
        if isinstance(node, int):
            return self.token_term(self.tokens[node])
        parts = node.parts
        if node.name == "Literal":
            suffix = parts.get("lang", parts.get("datatype"))
            return self.literal(self.tokens[parts["string"]], None if suffix is None else self.tokens[suffix])
        if node.name == "Nil":
            return v.NIL
        if node.name in ("Quoted", "TripleTerm"):
            return self._quoted(node, out)
        subject = self._blank(node)
        if node.name == "Properties":
            assert out is not None
            self._properties(subject, parts["items"], out)
        elif node.name == "Collection":
            assert out is not None
            cells = [subject, *[self._blank(node) for _ in parts["items"][1:]]]
            rests: list[t.Term] = [*cells[1:], v.NIL]
            for cell, item, rest in zip(cells, parts["items"], rests, strict=True):
                out += [t.Triple(cell, v.FIRST, self.term(item, out)), t.Triple(cell, v.REST, rest)]
        return subject

    def _blank(self, node: Parsed, implied: bool = False) -> t.BlankNode:
        self._blanks += 1
        return t.BlankNode(f"{self._blank_prefix}{self._blanks}", self.offset(node), implied)

    def _quoted(self, node: Parsed, out: list[t.Triple] | None, as_triple_term: bool = False) -> t.Term:
        """Returns the term for a `<< >>` or a `<<( )>>`.

        `as_triple_term` says that `<< >>` stands where only the triple itself makes sense, as after
        `rdf:reifies`.
        """
        parts = node.parts
        names = ("subject", "predicate", "object")
        if node.name == "TripleTerm" and not self.star:
            for name in names:
                if isinstance(parts[name], Parsed) and parts[name].name == "Quoted":
                    raise self.error("a triple term can't hold a reified triple; write <<( … )>>", parts[name])
        triple = t.TripleTerm(*[self.term(parts[name], out) for name in names])
        reified = node.name == "Quoted" and ("reifier" in parts or not (self.star or as_triple_term))
        is_other_syntax = (reified or node.name == "TripleTerm") if self.star else as_triple_term
        if is_other_syntax or ("reifier" in parts and parts["reifier"].name == "LeadingName"):
            self.translated = True
        if out is not None:
            return self._reifier(parts.get("reifier", node), triple, out) if reified else triple
        if reified:
            raise self.error("a reified triple is not a value; write the triple term as <<( … )>>", node)
        if isinstance(triple.subject, t.BlankNode) or isinstance(triple.object, t.BlankNode):
            raise self.error("a blank node can't be used in a value", node)
        if not self.star and isinstance(triple.subject, t.Literal | t.TripleTerm):
            raise self.error("this can't be the subject of a triple term", parts["subject"])
        return triple

    def _reifier(self, node: Parsed, triple: t.TripleTerm, out: list[t.Triple]) -> t.Term:
        name: t.Term = self.term(node.parts["name"]) if "name" in node.parts else self._blank(node, True)
        out.append(t.Triple(name, v.REIFIES, triple))
        return name

    def statements(self, nodes: list[Parsed | int]) -> tuple[t.Triple, ...]:
        out: list[t.Triple] = []
        for node in nodes:
            if isinstance(node, Parsed):
                self._statement(node, out)
                continue
            outer = self.tokens
            for tokens in outer[node].inner:
                self.tokens = tokens
                self._statement(parse_shape("statement", self.tokens, self.text, self.engine), out)
            self.tokens = outer
        return tuple(out)

    def _statement(self, node: Parsed, out: list[t.Triple]) -> None:
        subject = self.term(node.parts["subject"], out)
        if "items" in node.parts:
            self._properties(subject, node.parts["items"], out)
        elif isinstance(subject, t.TripleTerm):
            raise self.error("a quoted triple needs a predicate and an object", node)

    def _properties(self, subject: t.Term, items: list[Any], out: list[t.Triple]) -> None:
        for item in items:
            if isinstance(item, int) or item.name != "Object":
                predicate = self.path(item)
                if predicate == v.OCCURRENCE_OF:
                    predicate, self.translated = v.REIFIES, True
                continue
            nested: list[t.Triple] = []
            node, notes = item.parts["node"], item.parts.get("notes", ())
            names_triple = predicate == v.REIFIES and isinstance(node, Parsed) and node.name == "Quoted"
            value = self._quoted(node, nested, as_triple_term=True) if names_triple else self.term(node, nested)
            if not any(note.name == "Edge" for note in notes):
                out.append(t.Triple(subject, predicate, value))
            out += nested
            if notes:
                if not isinstance(predicate, t.Iri | t.Var):
                    raise self.error("a property path can't be annotated or named", notes[0])
                self._annotations(t.TripleTerm(subject, predicate, value), notes, out)

    def _annotations(self, triple: t.TripleTerm, notes: list[Parsed], out: list[t.Triple]) -> None:
        if self.star and (len(notes) > 1 or notes[0].name == "Reifier"):
            self.translated = True
        name: t.Term | None = None
        for note in notes:
            if note.name == "Edge" or "reifier" in note.parts:
                self.translated = True
            if note.name != "Annotation" or "reifier" in note.parts:
                name = self._reifier(note.parts.get("reifier", note), triple, out)
            if note.name == "Annotation":
                name = name or (triple if self.star else self._reifier(note, triple, out))
                self._properties(name, note.parts.get("items", []), out)
                name = None

    def path(self, node: Parsed | int) -> Any:
        if isinstance(node, int):
            return self.token_term(self.tokens[node])
        part = node.parts.get("part", [])
        if node.name == "PathAlternative":
            return t.Alternative(tuple([self.path(each) for each in part]))
        if node.name == "PathSequence":
            return t.Sequence(tuple([self.path(each) for each in part]))
        if node.name == "PathElt":
            modifier = node.parts["mod"]
            if isinstance(modifier, Parsed):
                modifier = "".join([token.text for token in self.tokens[modifier.start : modifier.end]])
            return t.Repeat(self.path(part), modifier)
        if node.name == "PathEltOrInverse":
            return t.Inverse(self.path(part))
        forward = [self.path(each) for each in part if isinstance(each, int)]
        backward = [self.path(each.parts["part"]) for each in part if isinstance(each, Parsed)]
        return t.Negated(tuple(forward), tuple(backward))
