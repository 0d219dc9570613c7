"""Finds the addresses at which a store takes updates and documents."""

import re
from dataclasses import dataclass

from yarl import URL

from rtc_proxy.settings import Settings
from rtc_rewriter.internal import Dialect, ServerKind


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
