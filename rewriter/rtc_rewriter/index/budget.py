"""Chooses the compounds to index, so that no element is copied more than `index.COPIES` times.

An element is copied into the graph of its own compound and of each indexed ancestor. Without a budget, a deep
hierarchy would multiply the size of the store by its depth.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

from rtc_rewriter.dataset import index

N = TypeVar("N", bound=Hashable)


def copies_of(compounds: Collection[N], links: Iterable[tuple[N, N]]) -> dict[N, list[N]]:
    """Maps each compound to the indexed compounds at or above it. Each of `links` is a (child, parent) pair.

    Ancestors are chosen before their descendants: they are the largest, so they gain most from the index.
    """
    children: dict[N, list[N]] = defaultdict(list)
    for child, parent in links:
        children[parent].append(child)
    lower = {child for each in children.values() for child in each}
    order = dict.fromkeys(_downward([x for x in compounds if x not in lower], children))
    copies: dict[N, list[N]] = {compound: [] for compound in compounds}
    # The compounds of a cycle may have no top-level ancestor, so `order` can lack them.
    for compound in order | dict.fromkeys(compounds):
        if all(len(copies[each]) < index.COPIES for each in _downward([compound], children)):
            for each in _downward([compound], children):
                copies[each].append(compound)
    return copies


def _downward(tops: list[N], children: Mapping[N, list[N]]) -> Iterable[N]:
    """Yields `tops` and their descendants, breadth first and once each."""
    queue, seen = list(tops), set(tops)
    for node in queue:
        yield node
        for child in children.get(node, ()):
            if child not in seen:
                seen.add(child)
                queue.append(child)
