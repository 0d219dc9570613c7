"""Shows how far long work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Nothing shows before its first call, or in a pipe."""
    with ExitStack() as stack:
        bars: list[Any] = []

        def show(share: float) -> None:
            if not bars:
                bar = click.progressbar(
                    length=100, label=label, file=sys.stderr, hidden=not sys.stderr.isatty()
                )
                bars.append(stack.enter_context(bar))
            bars[0].update(int(share * 100) - bars[0].pos)

        yield show
        if bars:
            show(1)
