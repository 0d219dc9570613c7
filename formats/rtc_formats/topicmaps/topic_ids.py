"""Gives each topic a short id, for the writers and for the labels of blank nodes."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rtc_formats.topicmaps.model import Topic


def short_ids(topics: Iterable[Topic]) -> dict[Topic, str]:
    """From the topic's own id where it has one. Fit for XML, LTM and a blank node's label."""
    ids: dict[Topic, str] = {}
    taken: set[str] = set()
    repeats: dict[str, int] = defaultdict(lambda: 1)
    for topic in topics:
        source = min(topic.item_identifiers or topic.subject_identifiers or topic.subject_locators or {"topic"})
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", re.split("[#/:]", source.rstrip("/#"))[-1])
        candidate = stem = stem if re.match("[A-Za-z_]", stem) else f"t{stem}"
        while candidate in taken:
            repeats[stem] += 1
            candidate = f"{stem}-{repeats[stem]}"
        taken.add(candidate)
        ids[topic] = candidate
    return ids
