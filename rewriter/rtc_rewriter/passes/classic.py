"""For a store without triple terms: a name of a triple is a classic statement.

?n rdf:reifies <<( ?s ?p ?o )>>  →  ?n rdf:subject ?s ; rdf:predicate ?p ; rdf:object ?o
"""

from dataclasses import replace
from typing import Any, TypeVar

from rtc_rewriter import vocabulary as v
from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import transform, walk

R = TypeVar("R", bound=t.Query | t.Update)


def classic_statement(name: t.Term, term: t.TripleTerm) -> list[t.Triple]:
    parts = ((v.SUBJECT, term.subject), (v.PREDICATE, term.predicate), (v.OBJECT, term.object))
    return [t.Triple(name, predicate, value) for predicate, value in parts]


def use_classic_statements(request: R, ctx: Context) -> R:
    def spelled_out(triples: tuple[t.Triple, ...]) -> tuple[t.Triple, ...]:
        found: list[t.Triple] = []
        for triple in triples:
            if triple.predicate == v.REIFIES and isinstance(triple.object, t.TripleTerm):
                found += classic_statement(triple.subject, triple.object)
                ctx.touched = True
            else:
                found.append(triple)
        return tuple(found)

    def visit(node: Any) -> Any:
        if isinstance(node, t.Triples | t.Quads):
            return replace(node, triples=spelled_out(node.triples))
        return replace(node, template=spelled_out(node.template)) if isinstance(node, t.Query) else node

    request = transform(request, visit)
    if any(isinstance(node, t.TripleTerm) for node in walk(request)):
        raise Refusal(
            "This store has no triple terms. Write << s p o >> or << s p o ~ name >>, which name a triple."
        )
    return request
