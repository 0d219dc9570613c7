"""Offers the proxy as a Python library, through `create_app`."""

import atexit
import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from starlette.types import ASGIApp


def create_app(
    store: str | None = None,
    *,
    files: Iterable[str | os.PathLike[str]] = (),
    data_dir: str | os.PathLike[str] | None = None,
    update_url: str | None = None,
    dialect: Literal["auto", "star", "rdf12", "plain"] = "auto",
    writable: bool = False,
    elements: Literal["all", "asserted", "unasserted"] = "all",
    infer: bool = True,
    new_graphs: Literal["named", "compound"] = "named",
    catalog_max_age: float = 1.0,
    sole_writer: bool = False,
    timeout: float = 120.0,
    cors: Iterable[str] = (),
    allow_service: Iterable[str] = (),
    queries: str | os.PathLike[str] | None = None,
    public_url: str | None = None,
    store_auth: str | None = None,
    store_ca: str | os.PathLike[str] | None = None,
    engine: Literal["auto", "fuseki", "jena", "graphdb", "rdf4j", "oxigraph", "generic"] = "auto",
    index: bool | None = None,
    result_cache: int = 64 * 2**20,
    prefixes: str | os.PathLike[str] | None = None,
    watch: bool = False,
    watch_dataset: Iterable[str] = (),
    compounds_in: str | None = None,
    hide_links: bool = False,
    graphs_as_compounds: bool = False,
) -> "ASGIApp":
    """Returns an ASGI application, to run or to mount in another.

    The arguments are the options of `rtc-proxy serve`. Without `store`, the function starts the embedded store,
    which stops when the application or the process does. Raises `ValueError` for a bad argument or a bad file.
    """
    # These are imported late, because the command line must configure metrics before their library loads.
    from rtc_formats.readers.folders import with_folders_expanded
    from rtc_proxy.answering.service import Service
    from rtc_proxy.store.embedded import with_store
    from rtc_proxy.web.app import build_app

    with ExitStack() as stack:
        settings = stack.enter_context(
            with_store(
                store,
                with_folders_expanded(map(Path, _several(files))),
                Path(data_dir) if data_dir else None,
                graphs_as_compounds=graphs_as_compounds,
                update_url=update_url,
                dialect=dialect,
                engine=engine,
                compounds_in=compounds_in,
                index=index,
                result_cache=result_cache,
                writable=writable,
                elements=elements,
                infer=infer,
                hide_links=hide_links,
                new_graphs=new_graphs,
                catalog_max_age=catalog_max_age,
                sole_writer=sole_writer,
                watch=watch,
                watch_dataset=tuple(_several(watch_dataset)),
                timeout=timeout,
                cors=tuple(_several(cors)),
                allow_service=tuple(_several(allow_service)),
                queries=queries and os.fspath(queries),
                prefixes=prefixes and os.fspath(prefixes),
                public_url=public_url,
                store_auth=store_auth,
                store_ca=store_ca and os.fspath(store_ca),
            )
        )
        app = build_app(Service(settings), on_shutdown=lambda: running.close())
        running: ExitStack = stack.pop_all()
    atexit.register(running.close)
    return app


def _several(values: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Returns the values as a list. A lone string or path counts as one value, not as its characters."""
    return [os.fspath(value) for value in ([values] if isinstance(values, str | os.PathLike) else values)]
