"""The request parameters that change some engine's answer. Each is honoured or refused, and never dropped."""

from dataclasses import replace

from rtc_proxy.errors import Problem
from rtc_proxy.store.client import Parameters
from rtc_rewriter.internal import UNION_DEFAULT_GRAPH, Dialect, Options, ServerKind

_UNION = {False: "union-default-graph", True: "using-union-graph"}
"""Oxigraph's parameter for the union graph has one name in a query (False) and another in an update (True)."""
_OF_RDF4J = ("baseURI", "limit", "offset", "distinct", "insert-graph-uri", "remove-graph-uri")


def is_store_parameter(name: str) -> bool:
    return name in _UNION.values() or _is_of_rdf4j(name)


def _is_of_rdf4j(name: str) -> bool:
    """Tells whether RDF4J acts on the parameter. There, a name that starts with `$` binds a variable."""
    return name in _OF_RDF4J or name.startswith("$")


def known_to(dialect: Dialect, given: Parameters, update: bool) -> Parameters:
    """Returns the parameters that this store would act on.

    It would ignore the others, and so does the proxy.
    """
    if dialect.server is ServerKind.OXIGRAPH:
        return [(name, value) for name, value in given if name == _UNION[update]]
    if dialect.server is ServerKind.RDF4J:
        return [(name, value) for name, value in given if _is_of_rdf4j(name)]
    return ()


def options_with(options: Options, known: Parameters) -> Options:
    """Returns the options under which a rewriting has the effect of the `known` parameters."""
    for name, _ in known:
        if name not in _UNION.values():
            raise Problem(
                400,
                f"The store's parameter {name[:40]} can't be applied to compounds. "
                "Say it in the request's text, or add rtc=off to pass it on.",
            )
        if options.dataset:
            raise Problem(400, f"{name} can't be combined with parameters that name graphs.")
    return replace(options, dataset=UNION_DEFAULT_GRAPH) if known else options
