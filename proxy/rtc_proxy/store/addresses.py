"""Finds the addresses at which a store takes updates and documents."""

import re
from dataclasses import dataclass

from yarl import URL

from rtc_proxy.settings import Settings, without_secrets
from rtc_rewriter.internal import Dialect, ServerKind

_QUERY_BESIDE = {"update": "query", "store": "query", "data": "sparql", "get": "sparql", "statements": ""}
"""These last segments of a path mark a store's other addresses. The query address has the value instead."""


@dataclass(frozen=True)
class Addresses:
    update: str
    data: tuple[str, ...] = ()
    """These addresses may take a TriG document by POST. The store's configuration decides which one does."""


def addresses_of(query_url: str, dialect: Dialect) -> Addresses:
    """Derives a store's other endpoints from its query address, by the usual layout of each known server."""
    url = URL(query_url)
    path = url.path.rstrip("/")
    base, _, last = path.rpartition("/")

    def at(new_path: str) -> str:
        return str(url.with_path(new_path, keep_query=True))

    if re.search(r"/repositories/[^/]+$", path):
        return Addresses(at(f"{path}/statements"), (at(f"{path}/statements"),))
    if dialect.server is ServerKind.OXIGRAPH and last in ("query", "sparql"):
        return Addresses(at(f"{base}/update"), (at(f"{base}/store"),))
    if dialect.server is ServerKind.FUSEKI:
        dataset = base if last in ("query", "sparql") and base else path
        return Addresses(
            at(f"{base}/update" if dataset == base else path), (at(dataset), at(f"{dataset}/data"))
        )
    return Addresses(at(f"{base}/update") if last == "query" else query_url)


def addresses_for(settings: Settings, dialect: Dialect) -> Addresses:
    """Returns the store's addresses. `--update-url` means that its layout is unusual, so none is derived."""
    return Addresses(settings.update_url) if settings.update_url else addresses_of(settings.store, dialect)


def query_address_advice(wrong_url: str) -> str:
    """Says what `--store` should be, given an address that answers no queries."""
    url = URL(without_secrets(wrong_url))
    base, _, last = url.path.rstrip("/").rpartition("/")
    if in_browser := re.match(r"/dataset/([^/?]+)", URL(wrong_url).fragment):
        likely = url / in_browser[1] / "sparql"
        return f"That is the address of Fuseki's web page. --store takes the query address, probably {likely}"
    if last in _QUERY_BESIDE:
        likely = url.with_path(f"{base}/{_QUERY_BESIDE[last]}".rstrip("/"))
        return f"That looks like an address for writes. --store takes the query address, probably {likely}"
    doubt = "Check the name of the dataset or repository." if last else "That is the server's root."
    return (
        f"{doubt} --store takes the query address: /DATASET/sparql on Fuseki, /repositories/ID on GraphDB and "
        "RDF4J, or /query on Oxigraph."
    )
