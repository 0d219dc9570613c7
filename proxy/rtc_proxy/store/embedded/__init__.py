"""The embedded store is an Oxigraph server that starts and stops with the proxy."""

import os
import shutil
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.progress import ProgressDisplay, no_display
from rtc_proxy.errors import SetupError
from rtc_proxy.settings import Settings
from rtc_proxy.store.embedded.directory import DataDirectory
from rtc_proxy.store.embedded.supervisor import Supervisor


@contextmanager
def with_store(
    store: str | None,
    files: Sequence[Path],
    data_dir: Path | None,
    reading: ReadOptions = DEFAULT_READ_OPTIONS,
    index: bool | None = None,
    showing: ProgressDisplay = no_display,
    graphs_as_compounds: bool = False,
    **options: Any,
) -> Iterator[Settings]:
    """Yields the settings for the store at `store` or, without one, for an embedded store that runs meanwhile.

    The embedded store has an index unless `index` is false. `showing` displays the progress of loading and
    indexing.
    """
    if store is not None:
        if graphs_as_compounds:
            raise SetupError(
                "--graphs-as-compounds is for files in the embedded store. "
                "To turn the named graphs of your own store into compounds, use `rtc-proxy migrate`."
            )
        if files or data_dir or reading.guidance:
            raise SetupError(
                "Files and --data-dir are for the embedded store. "
                "To put a file in your own, use `rtc-proxy load`."
            )
        if options.get("allow_service"):
            raise SetupError("--allow-service is for the embedded store. Your own store decides whom it calls.")
        yield Settings(store, index=bool(index), **options)
        return
    if options.get("dialect", "auto") not in ("auto", "rdf12") or options.get("update_url"):
        raise SetupError("--dialect and --update-url are for use with --store. The embedded store is rdf12.")
    if options.get("engine", "auto") not in ("auto", "oxigraph"):
        raise SetupError("--engine is for use with --store. The embedded store is Oxigraph.")
    if graphs_as_compounds and not files:
        raise SetupError("--graphs-as-compounds applies to files as they are loaded, and none is given.")
    settings = Settings("http://127.0.0.1/", **options)
    with ExitStack() as stack:
        path = data_dir or Path(tempfile.mkdtemp(prefix="rtc-proxy-"))
        if data_dir is None:
            stack.callback(shutil.rmtree, path, ignore_errors=True)
        directory = stack.enter_context(DataDirectory(path, showing, settings.compounds_in))
        try:
            directory.add_files(files, graphs_as_compounds=graphs_as_compounds, reading=reading)
            if index is not False:
                directory.ensure_index()
        except BaseException as error:
            # The traceback's frames hold the store open, and it would go on writing into a folder that is being
            # removed.
            traceback.clear_frames(error.__traceback__)
            if data_dir is None:
                error.__notes__ = []
            raise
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
