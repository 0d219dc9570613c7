"""Runs one job against a store, for the commands that don't serve."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from rtc_proxy.service import Service

T = TypeVar("T")


def run(
    job: Callable[["Service"], Awaitable[T]],
    store: str | None,
    files: Sequence[Path] = (),
    data_dir: Path | None = None,
    **options: Any,
) -> T:
    from rtc_proxy.embedded import with_store
    from rtc_proxy.service import Service

    async def main(service: Service) -> T:
        try:
            return await job(service)
        finally:
            await service.close()

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    with with_store(store, files, data_dir, **options) as settings:
        # One job gains nothing from the costly facts that a sole writer learns.
        return asyncio.run(main(Service(replace(settings, sole_writer=False, catalog_max_age=3600))))
