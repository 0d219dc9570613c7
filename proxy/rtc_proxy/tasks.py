"""Starts background tasks and logs their failures, which would otherwise go unseen."""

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
    """Starts `work` as a task, and logs its failure under the name `what`.

    `awaited` says that a request waits for the task. A `Problem` then goes into that request's reply, and is
    not logged.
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
    """Logs a `Problem` by its message. Any other error is unexpected, so it is logged with its traceback."""
    if isinstance(error, Problem):
        _log.warning("%s failed. %s", what, error)
    else:
        _log.error("%s failed.", what, exc_info=error)
