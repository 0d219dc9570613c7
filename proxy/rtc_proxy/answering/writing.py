"""Plans and sends a client's write, again if another writer has changed the store in between."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from rtc_proxy.answering.answerer import (
    DATASET_PARAMETERS,
    Answerer,
    Operation,
    caller_of,
    forwarded_parameters,
)
from rtc_proxy.answering.catalog import ReadView
from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import UPDATE
from rtc_proxy.store.uploads import Progress, Uploader
from rtc_proxy.store.version.write_turn import IndexUse, WriteTurn
from rtc_rewriter.internal import (
    DIRECTORY,
    between_operations,
    checking_default_graph,
    has_write_limits,
    index_state,
    usage,
    write_refusal,
)

T = TypeVar("T")
_ATTEMPTS = 20


async def update(answerer: Answerer, operation: Operation) -> None:
    async def attempt(turn: WriteTurn) -> None:
        view = _write_view(answerer, operation, turn)
        options = replace(operation.options, is_guarded=turn.is_guarded)
        planned = replace(operation, options=options)
        outgoing, dialect = await answerer.outgoing(planned, view)
        operation.rewritten = planned.rewritten
        parameters = [] if outgoing.rewritten else [*forwarded_parameters(operation, dialect)]
        if parameters and operation.options.dataset and (turn.is_guarded or outgoing.index_use != "absent"):
            # The dataset applies to the proxy's own operations too, which must find the version record.
            parameters.append((DATASET_PARAMETERS["update"][1], DIRECTORY.value))

        def body(before: str, after: str) -> bytes:
            text = outgoing.text
            return between_operations(before, text.decode(), after).encode() if before else text

        started = time.perf_counter()
        await turn.update(body, outgoing.index_use, outgoing.change, [*parameters, *view.caller.parameters])
        operation.timings["store"] = time.perf_counter() - started

    await write(answerer, attempt, operation.credentials)


async def write(answerer: Answerer, attempt: Callable[[WriteTurn], Awaitable[T]], credentials: str | None) -> T:
    """Calls `attempt`, which plans and sends one write, again for as long as other writers overtake it.

    The proxy's own clients write one at a time, and none waits for its turn longer than `--timeout`.
    """
    async with answerer.clock.turn(answerer.settings.timeout):
        turn = WriteTurn(answerer.writer, await answerer.store.dialect(credentials), credentials)
        try:
            for _ in range(_ATTEMPTS):
                await turn.begin()
                try:
                    return await attempt(turn)
                except Conflict:
                    await turn.after_conflict()
            raise Conflict
        finally:
            await asyncio.shield(turn.close())


async def uploader_for(
    answerer: Answerer, turn: WriteTurn, can_keep_index: bool, progress: Progress = lambda _: None
) -> Uploader:
    dialect, credentials = turn.dialect, turn.credentials
    view = _write_view(answerer, Operation("", True, answerer.defaults, credentials), turn)
    use: IndexUse = "absent"
    if dialect.may_have_index and (await answerer.catalog.answer(usage.overview(dialect), view)).has_index:
        maintained = answerer.settings.index and can_keep_index and turn.index_status != "stale"
        if maintained and turn.index_status == "current":
            maintained = await answerer.catalog.answer(index_state.state(dialect), view) is not None
        use = "kept" if maintained else "left stale"
    return Uploader(turn, use, progress)


async def check_compounds_writable(
    answerer: Answerer, credentials: str | None = None, deleting: bool = False
) -> None:
    """Refuses an upload to a compound that would never be visible, or would change another graph."""
    dialect = await answerer.store.dialect(credentials)
    if not has_write_limits(dialect, deleting):
        return
    overview = await answerer.ask(usage.overview(dialect), credentials, fresh=True)
    if reason := write_refusal(dialect, overview, deleting):
        raise Problem(400, reason)
    if overview.hides_default is None:
        url = addresses_for(answerer.settings, dialect).update
        await answerer.store.write(url, checking_default_graph().encode(), UPDATE, credentials)


def _write_view(answerer: Answerer, operation: Operation, turn: WriteTurn) -> ReadView:
    """Returns the view from which a write is planned. Facts that could have expired are fetched again.

    Without a guard, another write may still come first, and nearly any write can change a costly fact.
    """
    alone = answerer.settings.sole_writer
    lasting = (alone or answerer.versions.observed.shows_changes) and answerer.clock.settled
    view = answerer.catalog.view(caller_of(operation, turn.dialect), operation.fresh or not lasting)
    costly = alone or turn.is_guarded
    return view._replace(
        index_status=turn.index_status,
        uses_costly_facts=costly,
        learns_costly_facts=costly and view.learns_costly_facts,
    )
