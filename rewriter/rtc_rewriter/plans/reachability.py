"""Computes reachability in a directed graph, by one step or more."""

import random
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import TypeAlias, TypeVar

N = TypeVar("N", bound=Hashable)
Edges: TypeAlias = dict[N, list[N]]


def distances(edges: Edges[N], origin: N) -> Iterator[tuple[N, int]]:
    """Yields each node that `origin` reaches, with the length of the shortest path to it."""
    seen: set[N] = set()
    frontier = [origin]
    distance = 0
    while frontier:
        distance += 1
        onward = []
        for node in frontier:
            for target in edges.get(node, ()):
                if target not in seen:
                    seen.add(target)
                    onward.append(target)
                    yield target, distance
        frontier = onward


def on_cycles(edges: Edges[N]) -> list[N]:
    """Returns the nodes that reach themselves. Nodes that lead only to dead ends are removed first."""
    backward = _reversed(edges)
    degree = {node: len(targets) for node, targets in edges.items()}
    dead = [node for node in backward if node not in edges]
    while dead:
        for source in backward.get(dead.pop(), ()):
            degree[source] -= 1
            if not degree[source]:
                dead.append(source)
    return [
        node for node in edges if degree[node] and any(found == node for found, _ in distances(edges, node))
    ]


def _reversed(edges: Edges[N]) -> Edges[N]:
    backward: Edges[N] = {}
    for node, targets in edges.items():
        for target in targets:
            backward.setdefault(target, []).append(node)
    return backward


def hub_labels(edges: Edges[N], most: int) -> tuple[list[tuple[N, N]], list[tuple[N, N]]] | None:
    """Returns pairs (a, hub) and (hub, b) whose join is the closure, or None if there are more than `most`.

    This is pruned landmark labelling. With hubs in random order, a chain of n nodes takes about n log n pairs.
    """
    backward = _reversed(edges)
    hubs = list(dict.fromkeys([*edges, *backward]))
    random.Random(0).shuffle(hubs)
    hubs.sort(key=lambda node: -(len(edges.get(node, ())) + 1) * (len(backward.get(node, ())) + 1))

    reaches: dict[N, dict[N, None]] = defaultdict(dict)
    reached_from: dict[N, dict[N, None]] = defaultdict(dict)
    total = 0
    for hub in hubs:
        for graph, labels, covered in ((edges, reached_from, reaches), (backward, reaches, reached_from)):
            earlier = covered[hub].keys() - {hub}
            stack = [hub]
            while stack:
                node = stack.pop()
                if hub not in labels[node] and earlier.isdisjoint(labels[node]):
                    labels[node][hub] = None
                    total += 1
                    stack += graph.get(node, ())
        if total > most:
            return None
    leaving = {
        (node, hub): None for node, targets in edges.items() for target in targets for hub in reaches[target]
    }
    return list(leaving), [(hub, node) for node in backward for hub in reached_from[node]]
