"""Arranges a topic map for the LTM and XTM writers, with a short id for each topic and in one fixed order."""

from collections import defaultdict
from collections.abc import Iterable

from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import Association, Name, Occurrence, Topic, TopicMap
from rtc_formats.topicmaps.topic_ids import short_ids


class Layout:
    """Groups the names, occurrences and types of a finished map by topic.

    A type-instance association without a scope, a reifier or an item identifier is listed as a type of its
    instance, and not as an association.
    """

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
            if pair := _instance_and_type(association):
                self.types[pair[0]].append(pair[1])
            else:
                self.associations.append(association)

    def sorted_ids(self, topics: Iterable[Topic]) -> list[str]:
        return sorted(self.ids[topic] for topic in topics)


def _instance_and_type(association: Association) -> tuple[Topic, Topic] | None:
    roles = association.roles
    if psi.TYPE_INSTANCE not in association.type.subject_identifiers or len(roles) != 2 or association.scope:
        return None
    if any(each.reifier or each.item_identifiers for each in (association, *roles)):
        return None
    players = {iri: role.player for role in roles for iri in role.type.subject_identifiers}
    return (players[psi.INSTANCE], players[psi.TYPE]) if {psi.INSTANCE, psi.TYPE} <= players.keys() else None
