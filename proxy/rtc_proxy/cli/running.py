"""Runs one job against a store, for the commands that don't serve."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.errors import SetupError

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer

T = TypeVar("T")


def check_data_directory(path: Path) -> None:
    """Opening a data directory would create it, and a mistyped name would then look like an empty store."""
    if not (path.is_dir() and any(path.iterdir())):
        raise SetupError(f"There is no data directory {path}. `rtc-proxy load --data-dir` makes one.")


def run(
    job: Callable[["Answerer"], Awaitable[T]],
    store: str | None,
    files: Sequence[Path] = (),
    data_dir: Path | None = None,
    **options: Any,
) -> T:
    from rtc_proxy.answering.answerer import Answerer
    from rtc_proxy.store.embedded import with_store

    async def main(answerer: Answerer) -> T:
        try:
            return await job(answerer)
        finally:
            await answerer.close()

    if store is None and data_dir and not files:
        check_data_directory(data_dir)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # asyncio would replace the default handler with its own, which takes effect only after a file has been
        # read to its end.
        signal.signal(signal.SIGINT, lambda number, frame: signal.default_int_handler(number, frame))
    with with_store(store, files, data_dir, showing=progress_bar, **options) as settings:
        # A single job gains nothing from the costly facts that a sole writer learns.
        return asyncio.run(
            main(Answerer(replace(settings, sole_writer=False, single_job=True, catalog_max_age=5)))
        )
