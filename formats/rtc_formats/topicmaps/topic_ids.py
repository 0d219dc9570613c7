"""Gives each topic a short id, for the writers and for the labels of blank nodes."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rtc_formats.topicmaps.model import Topic


def short_ids(topics: Iterable[Topic]) -> dict[Topic, str]:
    """Returns a unique id for each topic, derived from the id that the topic had in its file if it had one.

    Each id is valid in XML, in LTM and as the label of a blank node.
    """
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
