"""Work that goes on in the background, and whose failure must not go unseen."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from rtc_proxy.errors import Problem

T = TypeVar("T")
_log = logging.getLogger("rtc_proxy")


def background_task(
    work: Coroutine[Any, Any, T],
    what: str,
    when_done: Callable[[], object] = lambda: None,
    awaited: bool = False,
) -> asyncio.Task[T]:
    """Starts `work`, and logs its failure under the name `what`.

    `awaited` says that a request waits for it. A `Problem` then goes into its reply, and not the log.
    """

    def finish(task: asyncio.Task[T]) -> None:
        when_done()
        error = None if task.cancelled() else task.exception()
        if error and not (awaited and isinstance(error, Problem)):
            log_failure(what, error)

    task = asyncio.create_task(work)
    task.add_done_callback(finish)
    return task


def log_failure(what: str, error: BaseException) -> None:
    """A `Problem` explains itself. Anything else is unexpected, so it is logged with its traceback."""
    if isinstance(error, Problem):
        _log.warning("%s failed. %s", what, error)
    else:
        _log.error("%s failed.", what, exc_info=error)
