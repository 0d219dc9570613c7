"""Work that several requests wait for, and that goes on if they leave."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


def shared_task(work: Coroutine[Any, Any, T], when_done: Callable[[], object]) -> asyncio.Task[T]:
    """Its failure belongs to whoever awaits it. If nobody does, that is no error."""

    def finish(task: asyncio.Task[T]) -> None:
        when_done()
        if not task.cancelled():
            task.exception()

    task = asyncio.create_task(work)
    task.add_done_callback(finish)
    return task
