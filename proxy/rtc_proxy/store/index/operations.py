"""The steps of building, checking and dropping the index.

A write that comes between the steps of a build leaves the index unfinished. `leased.py` then repairs it.
"""

import re
import tempfile
import uuid
from collections.abc import Mapping
from dataclasses import dataclass

from rtc_formats.progress import Progress, ignore_progress, subrange, whole_lines
from rtc_proxy.errors import SetupError
from rtc_proxy.store.index.tables import all_rows, batches, column, row_batches
from rtc_proxy.store.index.targets import Target
from rtc_rewriter.internal import (
    BUILDING,
    DIRECTORY,
    HIDDEN_TERM,
    IndexRequests,
    copies_of,
    hidden_term,
    index_state,
    marking_stale,
    may_have_hidden_term,
    usage,
)

_DIRECTORY = f"<{DIRECTORY.value}>"
_GRAPHS_AT_ONCE = 2500
_FEWEST_GRAPHS_AT_ONCE = 200
_FEWEST_BATCHES = 8
"""A build has several batches, so that a target can load one while the next is read."""
_PAIRS_AT_ONCE = 500
_BYTES_AT_ONCE = 64 * 2**20
_XSD = b"http://www.w3.org/2001/XMLSchema#"
_BARE = re.compile(
    rb"(?P<integer>[+-]?\d+)|(?P<decimal>[+-]?\d*\.\d+)|(?P<boolean>true|false)|(?P<double>[+\-.\deE]+)"
)
_UNION = "The index is never made where the default graph is the union of all graphs, which would show it."


@dataclass(frozen=True)
class Built:
    indexed: int
    omitted: int
    """This many compounds were left out of the index to keep to its budget."""


async def _requests(target: Target) -> IndexRequests:
    return IndexRequests(target.dialect, await target.ask(usage.overview(target.dialect)))


async def exists(target: Target) -> bool:
    """Tells whether the store has an index, finished or not."""
    return bool(await column(target, (await _requests(target)).marks()))


async def drop(target: Target, progress: Progress, keep_directory: bool = False) -> bool:
    """Drops the index and the version record, and returns whether there was anything to drop."""
    requests = await _requests(target)
    graphs = await column(target, requests.graphs()) if target.dialect.may_have_index else []
    if graphs:
        await target.update(marking_stale())
    for batch in batches([name for name in graphs if name != _DIRECTORY], _GRAPHS_AT_ONCE, progress):
        await target.update(requests.drop(batch))
    if graphs and not keep_directory:
        # The directory graph goes last, because its presence tells a proxy to hide the other graphs.
        await target.update(requests.drop([_DIRECTORY]))
    return len(graphs) > keep_directory


async def check_indexable(target: Target) -> None:
    """Raises `SetupError` if the store, as far as can be told without writing to it, can't have an index."""
    dialect = target.dialect
    if not dialect.may_have_index:
        raise SetupError(f"{_UNION} GraphDB needs none: it indexes quoted triples itself.")
    if not dialect.can_build_index:
        raise SetupError("The index is for Oxigraph and Fuseki. If this is one of them, say so with --engine.")
    overview = await target.ask(usage.overview(dialect))
    if overview.hides_default:
        raise SetupError(_UNION)
    if overview.has_axioms:
        raise SetupError("The index can't follow what a store's reasoner adds.")
    if may_have_hidden_term(dialect, overview) and (await target.ask(hidden_term(dialect))).found:
        raise SetupError(HIDDEN_TERM)


async def build(target: Target, progress: Progress) -> Built:
    """Builds the index in place of any that is there. The caller has run `check_indexable`."""
    dialect = target.dialect
    dropped = await drop(target, subrange(progress, 0, 0.3), keep_directory=True)
    start = 0.3 if dropped else 0.0
    await target.update((await _requests(target)).reset_directory())
    await target.begin(BUILDING + (name := uuid.uuid4().hex))
    overview = await target.ask(usage.overview(dialect))
    if overview.index_shows:
        await drop(target, ignore_progress)
        raise SetupError(_UNION)
    requests = IndexRequests(dialect, overview)
    if overview.home.has_compounds:
        await target.update(requests.list_compounds())
    graphs = await column(target, requests.entries())
    copies = copies_of(
        graphs, [(child, parent) for child, parent in await all_rows(target, requests.hierarchy())]
    )
    at_once = min(max(len(graphs) // _FEWEST_BATCHES, _FEWEST_GRAPHS_AT_ONCE), _GRAPHS_AT_ONCE)
    for batch in batches([x for x in graphs if copies[x]], at_once, subrange(progress, start + 0.05, 0.98)):
        await _fill(target, requests, {graph: copies[graph] for graph in batch})
    omitted = [graph for graph in graphs if graph not in copies[graph]]
    for batch in batches(omitted, _GRAPHS_AT_ONCE):
        await target.update(requests.omit(batch))
    await target.update(requests.finish(name))
    return Built(len(graphs) - len(omitted), len(omitted))


async def _fill(target: Target, requests: IndexRequests, copies: Mapping[str, list[str]]) -> None:
    """Reads these compounds' own elements, and bulk-loads them into the index graphs that `copies` names.

    Whatever can't be bulk-loaded is copied inside the store, by updates.
    """
    graphs = {holder.encode(): [each.encode() for each in above] for holder, above in copies.items()}
    unwritable: set[bytes] = set()
    with tempfile.TemporaryFile() as quads, tempfile.TemporaryFile() as labelled:
        async for rows in row_batches(target, requests.elements(copies)):
            for holder, subject, predicate, value in rows:
                if subject.startswith((b"_", b"<<")) or value.startswith((b"_", b"<<")):
                    unwritable.add(holder)
                    labelled.writelines(
                        [b"%s { %s %s %s }\n" % (x, subject, predicate, value) for x in graphs[holder]]
                    )
                else:
                    triple = b"%s %s %s " % (subject, predicate, _as_typed_literal(value))
                    quads.write(triple + (b" .\n" + triple).join(graphs[holder]) + b" .\n")
        loaded = all(
            [await target.load(piece) for piece in whole_lines(quads, ignore_progress, _BYTES_AT_ONCE)]
        )
        if loaded and all(
            [
                await target.load_labelled(piece)
                for piece in whole_lines(labelled, ignore_progress, _BYTES_AT_ONCE)
            ]
        ):
            return
    holders = [holder for holder in copies if not loaded or holder.encode() in unwritable]
    for pairs in batches([(holder, graph) for holder in holders for graph in copies[holder]], _PAIRS_AT_ONCE):
        await target.update(requests.copy(pairs, unwritable=loaded))


def _as_typed_literal(value: bytes) -> bytes:
    """Writes out a bare number or Boolean as a typed literal, because N-Quads has no short form for those."""
    if value[0] in b'<"' or not (bare := _BARE.fullmatch(value)):
        return value
    return b'"%s"^^<%s%s>' % (value, _XSD, (bare.lastgroup or "").encode())


async def verify(target: Target, progress: Progress) -> list[str] | None:
    """Returns the compounds and graphs that the index has wrong, by comparisons that run in the store.

    Returns None if there is no finished index.
    """
    if not target.dialect.may_have_index or await target.ask(index_state.state(target.dialect)) is None:
        return None
    requests = await _requests(target)
    wrong = await column(target, requests.unlisted())
    graphs = await column(target, requests.entries())
    unused = sorted(set(await column(target, requests.graphs())) - {*graphs, _DIRECTORY})
    for batch in batches(unused, _GRAPHS_AT_ONCE):
        wrong += await column(target, requests.not_empty(batch))
    for batch in batches(graphs, _PAIRS_AT_ONCE, progress):
        wrong += await column(target, requests.differing(batch))
    return list(dict.fromkeys(wrong))
