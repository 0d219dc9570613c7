"""Finds the compounds that the index has wrong, and rewrites only those.

The long part is the comparison, which only reads. Writes through a proxy maintain the index meanwhile, so a
graph that has been found or made right stays right.
"""

import uuid
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence

from rtc_formats.progress import Progress
from rtc_proxy.store.index.tables import all_rows, batches, column
from rtc_proxy.store.index.targets import Target
from rtc_rewriter.internal import DIRECTORY, MISSING, RepairRequests, can_be_named, repairing, usage

_COMPARED_AT_ONCE = 500
_REWRITTEN_AT_ONCE = 200
"""An update names at most this many compounds or subjects, so that other writes needn't wait long for it."""
_MOST_NAMED = 2000
"""With more differences than this, it is quicker to let the store find them again than to name each."""


async def repair(target: Target, progress: Progress, check_undisturbed: Callable[[], Awaitable[None]]) -> bool:
    """Repairs the index and marks it as ready. Returns False if it should be built anew instead.

    `check_undisturbed` raises an error if a write has made the repair pointless.
    """
    await target.begin(repairing(target.dialect) + (name := uuid.uuid4().hex))
    requests = RepairRequests(target.dialect, await target.ask(usage.overview(target.dialect)))
    if not await _repair_directory(target, requests):
        return False
    graphs = await column(target, requests.entries())
    for batch in batches(graphs, _COMPARED_AT_ONCE, progress):
        await check_undisturbed()
        await _repair_graphs(target, requests, batch)
    await target.update(requests.finish_repair(name))
    return True


async def _repair_directory(target: Target, requests: RepairRequests) -> bool:
    """Makes the directory list each compound once. Returns False if most are new, or the budget is passed."""
    if wrong := await column(target, requests.unlisted()):
        if len(wrong) > _MOST_NAMED and len(wrong) > len(await column(target, requests.entries())):
            return False
        if len(wrong) > _MOST_NAMED or not all(map(can_be_named, wrong)):
            await target.update(requests.relist(None))
        else:
            for batch in batches(wrong, _REWRITTEN_AT_ONCE):
                await target.update(requests.relist(batch))
    if await column(target, requests.over_budget()):
        return False
    listed = {*await column(target, requests.entries()), f"<{DIRECTORY.value}>"}
    unlisted = sorted(set(await column(target, requests.graphs())) - listed)
    for batch in batches(unlisted, _REWRITTEN_AT_ONCE):
        if not_empty := await column(target, requests.not_empty(batch)):
            await target.update(requests.empty_unlisted(not_empty))
    return True


async def _repair_graphs(target: Target, requests: RepairRequests, graphs: Sequence[str]) -> None:
    holders: dict[str, list[str]] = defaultdict(list)
    subjects: dict[str, list[str]] = defaultdict(list)
    for graph, kind, part in await all_rows(target, requests.differences(graphs)):
        (holders if kind == MISSING else subjects)[graph].append(part)
    named_holders: set[str] = set()
    for graph, parts in holders.items():
        if all(map(can_be_named, parts)):
            named_holders.update(parts)
        else:
            await target.update(requests.refill(graph))
    for batch in batches(sorted(named_holders), _REWRITTEN_AT_ONCE):
        await target.update(requests.copy_upward(batch))
    pairs = []
    for graph, parts in subjects.items():
        if len(parts) <= _MOST_NAMED and all(map(can_be_named, parts)):
            pairs += [(graph, subject) for subject in parts]
        else:
            await target.update(requests.prune(graph))
    for some in batches(pairs, _REWRITTEN_AT_ONCE):
        await target.update(requests.prune_subjects(some))
