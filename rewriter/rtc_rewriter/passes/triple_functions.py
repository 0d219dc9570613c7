"""Renames the functions on triple terms for RDF4J and GraphDB, which have them as `rdf:` functions.

SUBJECT(?t), BIND(<< ?s ?p ?o >> AS ?t)  →  rdf:subject(?t), BIND(rdf:Statement(?s, ?p, ?o) AS ?t)
"""

from dataclasses import replace
from typing import Any, TypeVar

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import put_together
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.walk import map_children, walk

R = TypeVar("R", bound=t.Query | t.Update)


def is_beyond_rdf4j(request: t.Query | t.Update, quoting: frozenset[str]) -> bool:
    """Tells whether the text has SPARQL-star that RDF4J can't read: more than `<< >>`, or `a` inside that.

    The printer spells out `{| |}` and `a`, so only the functions need the pass below.
    """
    return quoting != {"<<"} or any(
        isinstance(x, t.TripleTerm) and x.predicate is v.TYPE for x in walk(request)
    )


def use_rdf_functions(request: R, ctx: Context) -> R:
    def visit(node: Any) -> Any:
        if isinstance(node, t.Triple | t.Values):
            return node
        if isinstance(node, t.Query):
            return replace(map_children(node, visit), described=node.described)
        if isinstance(node, t.TripleTerm):
            return put_together(ctx.dialect, node)
        node = map_children(node, visit)
        if isinstance(node, t.Call) and isinstance(node.function, str):
            return t.Call(ctx.dialect.function(node.function), node.arguments, node.distinct)
        return node

    respelled: R = visit(request)
    return respelled
