"""The embedded store: an Oxigraph server that lives and dies with the proxy."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtc_formats.options import AS_USUAL, Reading
from rtc_proxy.errors import SetupError
from rtc_proxy.settings import Settings
from rtc_proxy.store.embedded.directory import DataDirectory
from rtc_proxy.store.embedded.supervisor import Supervisor
from rtc_proxy.store.index.work import Progress


@contextmanager
def with_store(
    store: str | None,
    files: Sequence[Path],
    data_dir: Path | None,
    reading: Reading = AS_USUAL,
    index: bool | None = None,
    indexing: Callable[[], AbstractContextManager[Progress]] = lambda: nullcontext(lambda _: None),
    **options: Any,
) -> Iterator[Settings]:
    """Settings for the store at `store` or, without one, for an embedded store that runs meanwhile.

    That has an index unless `index` is false. `indexing` shows the progress of its build.
    """
    if store is not None:
        if files or data_dir or reading.guidance:
            raise SetupError(
                "Files and --data-dir are for the embedded store. "
                "To put a file in your own, use `rtc-proxy load`."
            )
        if options.get("allow_service"):
            raise SetupError("--allow-service is for the embedded store. Your own store decides whom it calls.")
        settings = Settings(store, **options)
        yield replace(settings, index=True, sole_writer=True) if index else settings
        return
    if options.get("dialect", "auto") not in ("auto", "rdf12") or options.get("update_url"):
        raise SetupError("--dialect and --update-url are for use with --store. The embedded store is rdf12.")
    if options.get("engine", "auto") not in ("auto", "oxigraph"):
        raise SetupError("--engine is for use with --store. The embedded store is Oxigraph.")
    settings = Settings("http://127.0.0.1/", **options)
    with ExitStack() as stack:
        path = data_dir or Path(tempfile.mkdtemp(prefix="rtc-proxy-"))
        if data_dir is None:
            stack.callback(shutil.rmtree, path, ignore_errors=True)
        directory = stack.enter_context(DataDirectory(path))
        directory.add_files(files, reading=reading)
        if index is not False:
            with indexing() as progress:
                directory.have_index(progress)
        supervisor = Supervisor(directory.store_path, settings.writable, None if data_dir else path)
        stack.callback(supervisor.stop)
        yield replace(
            settings,
            store=supervisor.start(),
            embedded=True,
            supervisor=os.getpid(),
            sole_writer=True,
            index=index is not False,
        )
