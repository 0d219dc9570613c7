"""Tells whether a request's answer depends on the data alone, so that it may be cached."""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.walk import walk


def is_repeatable(tree: t.Node) -> bool:
    """Tells whether the request always gives the same answer for the same data.

    A store's extension functions may do anything, so a request that calls one is not repeatable.
    """
    for node in walk(tree, skip=(t.Triples, t.Values)):
        name = node.function if isinstance(node, t.Call) else None
        if isinstance(name, t.Iri) and not name.value.startswith((v.XSD, v.RDF)):
            return False
        if name in t.VOLATILE or name in ("NOW", "CALL") or isinstance(node, t.Service):
            return False
    return True
