"""Implements the Topic Maps data model, including the standard's rules for merging."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from rtc_formats.errors import DataError
from rtc_formats.topicmaps import psi

Identity = Literal["subject_identifiers", "subject_locators", "item_identifiers"]
IDENTITIES: tuple[Identity, ...] = ("subject_identifiers", "subject_locators", "item_identifiers")


class Position(NamedTuple):
    file: str
    line: int | None = None

    def error(self, reason: str) -> DataError:
        return DataError(self.file, reason, self.line)


@dataclass(eq=False)
class Topic:
    subject_identifiers: set[str] = field(default_factory=set)
    subject_locators: set[str] = field(default_factory=set)
    item_identifiers: set[str] = field(default_factory=set)
    merged_into: "Topic | None" = None

    def current(self) -> "Topic":
        """Returns the topic that this topic has been merged into, or this topic if it has not been merged."""
        topic = self
        while topic.merged_into:
            topic = topic.merged_into
        return topic

    def sort_key(self) -> list[tuple[bool, list[str]]]:
        return [(not getattr(self, kind), sorted(getattr(self, kind))) for kind in IDENTITIES]


@dataclass(eq=False, kw_only=True)
class Construct:
    """A construct is any part of a map that can be reified, including the map itself."""

    at: Position = field(default=Position(""))
    reifier: Topic | None = None
    item_identifiers: set[str] = field(default_factory=set)


@dataclass(eq=False)
class Variant(Construct):
    value: str
    datatype: str
    scope: frozenset[Topic]
    """Once the map is finished, this scope includes the scope of the variant's name."""


@dataclass(eq=False)
class Name(Construct):
    topic: Topic
    type: Topic
    value: str
    scope: frozenset[Topic] = frozenset()
    variants: list[Variant] = field(default_factory=list)


@dataclass(eq=False)
class Occurrence(Construct):
    topic: Topic
    type: Topic
    value: str
    datatype: str
    scope: frozenset[Topic] = frozenset()


@dataclass(eq=False)
class Role(Construct):
    type: Topic
    player: Topic


@dataclass(eq=False)
class Association(Construct):
    type: Topic
    roles: list[Role]
    scope: frozenset[Topic] = frozenset()


C = TypeVar("C", bound=Construct)


class TopicMap(Construct):
    """Holds a topic map.

    Topics merge as soon as they share an identifier, and `finish` merges everything else.
    """

    def __init__(self) -> None:
        super().__init__()
        self.topics: list[Topic] = []
        self.names: list[Name] = []
        self.occurrences: list[Occurrence] = []
        self.associations: list[Association] = []
        self._by_identifier: dict[tuple[bool, str], Topic] = {}
        self._merges = 0

    def new_topic(self) -> Topic:
        self.topics.append(topic := Topic())
        return topic

    def topic(self, kind: Identity, iri: str) -> Topic:
        """Returns the topic with this identifier, and creates that topic if there is none."""
        return self.identify(self.find(kind, iri) or self.new_topic(), kind, iri)

    def subject(self, iri: str) -> Topic:
        return self.topic("subject_identifiers", iri)

    def find(self, kind: Identity, iri: str) -> Topic | None:
        """Returns the topic with this identifier, or None.

        A subject identifier and an item identifier that are equal identify the same topic.
        """
        found = self._by_identifier.get((kind == "subject_locators", iri))
        return found and found.current()

    def identify(self, topic: Topic, kind: Identity, iri: str) -> Topic:
        topic = self.merge(self._by_identifier.setdefault((kind == "subject_locators", iri), topic), topic)
        getattr(topic, kind).add(iri)
        return topic

    def merge(self, kept: Topic, other: Topic) -> Topic:
        kept, other = kept.current(), other.current()
        if kept is not other:
            for kind in IDENTITIES:
                getattr(kept, kind).update(getattr(other, kind))
            other.merged_into = kept
            self._merges += 1
        return kept

    def add_type(self, instance: Topic, kind: Topic, scope: frozenset[Topic] = frozenset()) -> None:
        roles = [Role(self.subject(psi.INSTANCE), instance), Role(self.subject(psi.TYPE), kind)]
        self.associations.append(Association(self.subject(psi.TYPE_INSTANCE), roles, scope))

    def constructs(self) -> Iterator[Construct]:
        yield self
        for name in self.names:
            yield from (name, *name.variants)
        yield from self.occurrences
        for association in self.associations:
            yield from (association, *association.roles)

    def finish(self) -> None:
        """Removes duplicate constructs, and checks the constraints of the data model.

        Removing duplicates merges their reifiers, which can create new duplicates, so the step is repeated
        until nothing merges.
        """
        merges = -1
        while merges != self._merges:
            merges = self._merges
            self._remove_duplicates()
        self.topics = sorted([topic for topic in self.topics if not topic.merged_into], key=Topic.sort_key)
        reified: dict[Topic, Construct] = {}
        owners: dict[str, object] = {iri: topic for topic in self.topics for iri in topic.item_identifiers}
        for construct in self.constructs():
            if construct.reifier and reified.setdefault(construct.reifier, construct) is not construct:
                raise construct.at.error(f"{label(construct.reifier)} reifies two different things")
            for iri in construct.item_identifiers:
                if owners.setdefault(iri, construct) is not construct:
                    raise construct.at.error(f"{iri} identifies two different things")

    def _remove_duplicates(self) -> None:
        for construct in self.constructs():
            for part, value in vars(construct).items():
                if isinstance(value, Topic):
                    setattr(construct, part, value.current())
                elif isinstance(value, frozenset):
                    setattr(construct, part, frozenset(map(Topic.current, value)))
        self.names = self._unique((x, (x.topic, x.type, x.value, x.scope)) for x in self.names)
        for name in self.names:
            for variant in name.variants:
                variant.scope |= name.scope
            name.variants = self._unique((x, (x.value, x.datatype, x.scope)) for x in name.variants)
        self.occurrences = self._unique(
            (x, (x.topic, x.type, x.value, x.datatype, x.scope)) for x in self.occurrences
        )
        self.associations = self._unique(
            (x, (x.type, x.scope, frozenset([(role.type, role.player) for role in x.roles])))
            for x in self.associations
        )
        for association in self.associations:
            association.roles = self._unique((role, (role.type, role.player)) for role in association.roles)

    def _unique(self, keyed: Iterable[tuple[C, Hashable]]) -> list[C]:
        first: dict[Hashable, C] = {}
        for construct, key in keyed:
            kept = first.setdefault(key, construct)
            if kept is not construct:
                kept.item_identifiers |= construct.item_identifiers
                if construct.reifier:
                    kept.reifier = self.merge(kept.reifier or construct.reifier, construct.reifier)
                for children in ("variants", "roles"):
                    getattr(kept, children, []).extend(getattr(construct, children, []))
        return list(first.values())

    def reify_by_identifier(self) -> None:
        """Makes each topic the reifier of the construct that one of its subject identifiers points at.

        This is how XTM 1.0 and older LTM express reification.
        """
        for construct in self.constructs():
            for iri in list(construct.item_identifiers):
                topic = self.find("subject_identifiers", iri)
                if topic and iri in topic.subject_identifiers:
                    construct.reifier = self.merge(construct.reifier or topic, topic)
                    construct.reifier.subject_identifiers.discard(iri)
                    construct.item_identifiers.discard(iri)


def label(topic: Topic) -> str:
    """Returns the name by which messages refer to `topic`."""
    if public := topic.subject_identifiers or topic.subject_locators:
        return f"<{min(public)}>"
    return "#" + min(topic.item_identifiers, default="?").rpartition("#")[2]
