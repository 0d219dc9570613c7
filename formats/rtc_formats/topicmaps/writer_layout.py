"""What the LTM and XTM writers share: a short id for each topic, and one fixed order."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import Association, Name, Occurrence, Topic, TopicMap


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


class Layout:
    """A finished map, by topic. Plain type-instance associations are given as types."""

    def __init__(self, topic_map: TopicMap) -> None:
        self.ids = short_ids(topic_map.topics)
        self.names: dict[Topic, list[Name]] = defaultdict(list)
        self.occurrences: dict[Topic, list[Occurrence]] = defaultdict(list)
        self.types: dict[Topic, list[Topic]] = defaultdict(list)
        self.associations: list[Association] = []
        for name in topic_map.names:
            self.names[name.topic].append(name)
        for occurrence in topic_map.occurrences:
            self.occurrences[occurrence.topic].append(occurrence)
        for association in topic_map.associations:
            if pair := _plain_typing(association):
                self.types[pair[0]].append(pair[1])
            else:
                self.associations.append(association)

    def listed(self, topics: Iterable[Topic]) -> list[str]:
        return sorted(self.ids[topic] for topic in topics)


def _plain_typing(association: Association) -> tuple[Topic, Topic] | None:
    roles = association.roles
    if psi.TYPE_INSTANCE not in association.type.subject_identifiers or len(roles) != 2 or association.scope:
        return None
    if any(each.reifier or each.item_identifiers for each in (association, *roles)):
        return None
    players = {iri: role.player for role in roles for iri in role.type.subject_identifiers}
    return (players[psi.INSTANCE], players[psi.TYPE]) if {psi.INSTANCE, psi.TYPE} <= players.keys() else None
