"""Shows the progress of long steps on a terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rtc_formats.progress import Progress, ignore_progress

_TICK_SECONDS = 0.4
_BAR_FORMAT = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}"


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yields a function that reports progress to a bar.

    No bar shows in a pipe, or for quick work. The elapsed time keeps running through steps that report nothing.
    """
    if not sys.stderr.isatty():
        yield ignore_progress
        return
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    # tqdm's own lock is a named semaphore, which outlives a process that is ended by a signal.
    tqdm.set_lock(threading.RLock())
    bar = tqdm(total=100, desc=label, bar_format=_BAR_FORMAT, leave=False, delay=_TICK_SECONDS, miniters=0)
    over, done = threading.Event(), 0.0

    def note(share: float) -> None:
        nonlocal done
        done = max(done, share)

    def tick() -> None:
        while not over.wait(_TICK_SECONDS):
            bar.update(min(int(done * 100), 99) - bar.n)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        with logging_redirect_tqdm():
            yield note
    finally:
        over.set()
        ticker.join()
        bar.close()
