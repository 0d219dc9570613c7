"""Gives values to a query's variables. A value becomes one term in the tree, and is never read as SPARQL."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts.answers import string_literal
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import iris, lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.term_builder import TermBuilder
from rtc_rewriter.syntax.walk import map_children

_ONE_TERM = re.compile(r"[ipdnmts]|s l|s \^\^ [ip]")
_WEB_ADDRESS = re.compile(r"https?://|urn:", re.IGNORECASE)
Bindings = Mapping[t.Var, t.Iri | t.Literal]


def bind_parameters(text: str, values: Mapping[str, str], dialect: Dialect) -> str:
    if not values:
        return text
    request = parse(text, star=dialect.star, engine=dialect.engine, update=False)
    query = request.tree
    assert isinstance(query, t.Query)
    if unknown := sorted(values.keys() - request.variables):
        raise Refusal(
            f"The query has no variable ?{unknown[0][:100]}. It has: {', '.join(sorted(request.variables))}."
        )
    bindings = {t.Var(name): _term(value, query.prologue) for name, value in values.items()}
    bound = _substituted(query, bindings)
    if query.form == "SELECT" and query.select.columns:
        shown = zip(query.select.columns, bound.select.columns, strict=True)
        columns = [
            t.Column(x.variable, bindings[x.variable]) if x.variable in bindings else new for x, new in shown
        ]
        bound = replace(bound, select=replace(bound.select, columns=tuple(columns)))
    return to_text(bound, star=dialect.star)


def _term(value: str, prologue: tuple[t.Declaration, ...]) -> t.Iri | t.Literal:
    """Reads one SPARQL term as it is, a web address as an IRI, and anything else as a string."""
    if _WEB_ADDRESS.match(value) and iris.is_absolute(value):
        return t.Iri(value)
    tokens = lexer.scan(value)
    whole = "".join(token.text for token in tokens) == value and _ONE_TERM.fullmatch(
        " ".join(x.kind for x in tokens)
    )
    builder = TermBuilder(value, tokens, star=False)
    for each in prologue:
        if each.prefix is not None:
            builder.namespaces.prefixes[each.prefix] = each.text[1:-1]
    if not whole or (tokens[0].kind == lexer.PREFIXED and builder.namespaces.expand(tokens[0]) is None):
        return t.Literal(string_literal(value))
    if tokens[0].kind == lexer.STRING:
        return builder.literal(tokens[0], tokens[-1] if len(tokens) > 1 else None)
    term: t.Iri | t.Literal = builder.token_term(tokens[0])
    return term


def _substituted(node: Any, bindings: Bindings) -> Any:
    def refuse(variable: t.Var, reason: str) -> Refusal:
        return Refusal(f"The parameter {variable.name} {reason}.")

    match node:
        case t.Var():
            return bindings.get(node, node)
        case t.Call("BOUND", (variable,)) if variable in bindings:
            return b.TRUE
        case t.Bind(_, variable) | t.Column(t.Var() as variable, t.Node()) if variable in bindings:
            raise refuse(variable, "can't be given: the query works it out")
        case t.Values(variables) | t.Service(variables=variables) if not bindings.keys().isdisjoint(variables):
            raise refuse(
                next(x for x in variables if x in bindings), "can't be given: VALUES or SERVICE uses it"
            )
        case (
            t.Triple(_, t.Var() as name)
            | t.TripleTerm(_, t.Var() as name)
            | t.Graph(t.Var() as name)
            | t.Compound(t.Var() as name)
            | t.Service(t.Var() as name)
        ) if isinstance(bindings.get(name), t.Literal):
            raise refuse(name, "must be an IRI")
        case t.Column(t.Var() as variable, None) if variable in bindings:
            # The column gets a new name, so that a sub-query's column doesn't clash with the query's own.
            return t.Column(t.Var(f"{variable.name}_given_{variable.offset}"), bindings[variable])
    return map_children(node, lambda child: _substituted(child, bindings))
