"""Chooses the compounds that are indexed, so that no element is copied more than `COPIES` times."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

from rtc_rewriter.dataset import index

N = TypeVar("N", bound=Hashable)


def copies_of(compounds: Collection[N], links: Iterable[tuple[N, N]]) -> dict[N, list[N]]:
    """For each compound, the indexed ones at or above it. `links` pair a compound with a parent.

    The upper ones are chosen first: they are the largest, so other plans serve them worst.
    """
    children: dict[N, list[N]] = defaultdict(list)
    for child, parent in links:
        children[parent].append(child)
    lower = {child for each in children.values() for child in each}
    order = dict.fromkeys(_downward([x for x in compounds if x not in lower], children))
    copies: dict[N, list[N]] = {compound: [] for compound in compounds}
    for compound in order | dict.fromkeys(compounds):  # A cycle may have nothing above it.
        if all(len(copies[each]) < index.COPIES for each in _downward([compound], children)):
            for each in _downward([compound], children):
                copies[each].append(compound)
    return copies


def _downward(tops: list[N], children: Mapping[N, list[N]]) -> Iterable[N]:
    queue, seen = list(tops), set(tops)
    for node in queue:
        yield node
        for child in children.get(node, ()):
            if child not in seen:
                seen.add(child)
                queue.append(child)
