"""Prepares the store before `serve` begins, and words the start-up lines about it."""

import asyncio
from typing import TYPE_CHECKING

import click

from rtc_proxy.cli.holders import where_compounds_are
from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.errors import Problem, StoreFailure
from rtc_proxy.settings import Settings

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer

_LONGEST_WAIT = 5
"""The start waits this many seconds for a store that is slow to answer."""
_CHANGES_UNKNOWN = "Changes   not known until the store answers"


async def prepare_store(settings: Settings) -> list[str]:
    """Returns the lines. Raises `SetupError` if the store can't be watched or indexed as the options ask.

    A store that is down is no error. It is prepared in the background when it returns.
    """
    from rtc_proxy.answering.answerer import Answerer
    from rtc_proxy.answering.index_maintainer import IndexMaintainer
    from rtc_proxy.answering.store_status import DETECTIONS, store_status

    answerer = Answerer(settings)
    try:
        if settings.embedded:
            return await _compound_lines(answerer)
        if failure := await _failure_of(answerer):
            later = f" {_postponed(settings)}" if settings.watches else ""
            click.echo(f"Warning: {failure}\nRequests will fail until the store answers.{later}", err=True)
            return [f"Status    NOT WORKING ({failure.reason}); see the warning above", _CHANGES_UNKNOWN]
        if settings.watches and isinstance(answerer.index, IndexMaintainer):
            try:
                with progress_bar("Indexing") as progress:
                    await answerer.index.prepare(progress)
            except Problem as problem:
                click.echo(f"{_postponed(settings)} {problem}", err=True)
        async with asyncio.timeout(_LONGEST_WAIT):
            status = await store_status(answerer)
        compounds = await _compound_lines(answerer)
    except Problem as problem:
        if not _wants_credentials(problem):
            click.echo(f"Warning: {problem}", err=True)
        return [_CHANGES_UNKNOWN]
    except TimeoutError:
        return [_CHANGES_UNKNOWN]
    finally:
        await answerer.close()
    if status.warning:
        click.echo(f"Warning: {status.warning}", err=True)
    index = (
        f"{status.index.state}, because {status.index.reason}" if status.index.reason else status.index.state
    )
    lines = [*compounds, f"Changes   {DETECTIONS[status.detection]}", f"Index     {index}"]
    return [*lines, f"Faster    with {status.faster_with}"] if status.faster_with else lines


async def _failure_of(answerer: "Answerer") -> StoreFailure | None:
    try:
        await answerer.store.check()
    except StoreFailure as failure:
        return None if _wants_credentials(failure) else failure
    return None


def _wants_credentials(problem: Problem) -> bool:
    """Only `--pass-auth` lets these statuses through, and then the clients bring what the proxy lacks."""
    return problem.status in (401, 403)


def _postponed(settings: Settings) -> str:
    return f"{'The index will be built' if settings.index else 'Watching will begin'} when the store allows."


async def _compound_lines(answerer: "Answerer") -> list[str]:
    try:
        first, *others = await asyncio.wait_for(where_compounds_are(answerer), _LONGEST_WAIT)
    except (Problem, TimeoutError):
        return ["Compounds not known; `rtc-proxy check` finds them"]
    return [f"Compounds {first}", *[" " * 10 + line for line in others]]
