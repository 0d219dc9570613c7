"""Writes each name of a triple as a classic statement, for a store that has no triple terms.

?n rdf:reifies <<( ?s ?p ?o )>>  →  ?n rdf:subject ?s ; rdf:predicate ?p ; rdf:object ?o
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import structure
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.printer import term_text
from rtc_rewriter.syntax.walk import transform, walk


def classic_statement(name: t.Term, term: t.TripleTerm) -> list[t.Triple]:
    parts = ((v.SUBJECT, term.subject), (v.PREDICATE, term.predicate), (v.OBJECT, term.object))
    return [t.Triple(name, predicate, value) for predicate, value in parts]


def use_classic_statements(request: t.Query | t.Update, ctx: Context) -> t.Query | t.Update:
    def spelled_out(triples: tuple[t.Triple, ...]) -> tuple[t.Triple, ...]:
        found: list[t.Triple] = []
        for triple in triples:
            if triple.predicate == v.REIFIES and isinstance(triple.object, t.TripleTerm):
                found += classic_statement(triple.subject, triple.object)
            else:
                found.append(triple)
        return tuple(found)

    def visit(node: Any) -> Any:
        if isinstance(node, t.Triples | t.Quads):
            return replace(node, triples=spelled_out(node.triples))
        return replace(node, template=spelled_out(node.template)) if isinstance(node, t.Query) else node

    if isinstance(request, t.Update):
        request = _one_triple_a_name(request, ctx)
    request = transform(request, visit)
    if any(isinstance(node, t.TripleTerm) for node in walk(request)):
        raise Refusal(
            "This store has no triple terms. Write << s p o >> or << s p o ~ name >>, which name a triple."
        )
    return request


def _one_triple_a_name(update: t.Update, ctx: Context) -> t.Update:
    """Keeps an INSERT DATA from giving one name a second triple, whose parts would mix with the first one's.

    A compound gets such triples as elements instead. Any other name is refused.
    """
    if any(not isinstance(step, t.Declaration) and not _inserts_data(step) for step in update.steps):
        return update  # Another operation may delete the first triple before the second is inserted.
    triples = [node for node in walk(update, skip=(t.Triple,)) if isinstance(node, t.Triple)]
    named: dict[t.Term, set[t.TripleTerm]] = defaultdict(set)
    for triple in triples:
        if triple.predicate == v.REIFIES and isinstance(triple.object, t.TripleTerm):
            named[triple.subject].add(triple.object)
    several = {name for name, terms in named.items() if len(terms) > 1}
    single = {name: min(terms, key=repr) for name, terms in named.items() if isinstance(name, t.Iri)}
    if single:
        several.update(ctx.facts.ask(structure.naming_others(ctx.dialect, single)) or ())
    typed = {x.subject for x in triples if x.predicate == v.SUB_COMPOUND_OF or x.object == v.COMPOUND}
    for name in several - typed:
        if not (isinstance(name, t.Iri) and ctx.catalog.is_compound(ctx.home, name)):
            shown = term_text(name, star=False)
            raise Refusal(
                f"{shown} would name several triples. On a store without triple terms only a compound can."
            )

    def as_elements(node: Any) -> Any:
        if not isinstance(node, t.Quads):
            return node
        found: list[t.Triple] = []
        for triple in node.triples:
            if triple.predicate == v.REIFIES and triple.subject in several:
                edge = ctx.blank()
                found += [
                    t.Triple(edge, v.REIFIES, triple.object),
                    t.Triple(edge, v.ELEMENT_OF, triple.subject),
                ]
            else:
                found.append(triple)
        return t.Quads(node.target, tuple(found))

    return transform(update, as_elements) if several else update


def _inserts_data(step: t.Node) -> bool:
    return isinstance(step, t.Data) and step.keyword == "INSERT DATA"
