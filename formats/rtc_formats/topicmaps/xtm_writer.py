"""Writes XTM 2.0."""

from collections import Counter
from collections.abc import Iterable, Iterator
from xml.sax.saxutils import escape, quoteattr

from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import Construct, Name, Occurrence, Topic, TopicMap, Variant
from rtc_formats.topicmaps.writer_layout import Layout
from rtc_formats.topicmaps.xtm_reader import XTM2
from rtc_formats.xml.characters import NOT_IN_XML


def write_xtm(topic_map: TopicMap, report: Counter[str]) -> Iterator[str]:
    writer = _Writer(topic_map, report)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<topicMap xmlns="{XTM2}" version="2.0"{writer.start_tag_rest(topic_map)}\n'
    yield from map(writer.topic, topic_map.topics)
    for association in writer.layout.associations:
        yield (
            f"  <association{writer.start_tag_rest(association)}"
            f"{writer.type_and_scope(association.type, association.scope)}\n"
        )
        for role in association.roles:
            yield (
                f"    <role{writer.start_tag_rest(role)}{writer.type_and_scope(role.type)}"
                f"{writer.references([role.player])}</role>\n"
            )
        yield "  </association>\n"
    yield "</topicMap>\n"


class _Writer:
    def __init__(self, topic_map: TopicMap, report: Counter[str]) -> None:
        self.layout = Layout(topic_map)
        self.report = report

    def _links(self, tag: str, addresses: Iterable[str]) -> str:
        return "".join(f"<{tag} href={quoteattr(self._writable(address))}/>" for address in sorted(addresses))

    def _item_identities(self, identifiers: set[str]) -> str:
        """Returns the `<itemIdentity>` elements for `identifiers`.

        Identifiers with the `file:` scheme are left out, because they only say where an item stood in its
        source file.
        """
        return self._links("itemIdentity", [iri for iri in identifiers if not iri.startswith("file:")])

    def start_tag_rest(self, construct: Construct) -> str:
        """Returns the part of a construct's start tag after the element name, and then its item identities."""
        reifier = f' reifier="#{self.layout.ids[construct.reifier]}"' if construct.reifier else ""
        return f"{reifier}>{self._item_identities(construct.item_identifiers)}"

    def references(self, topics: Iterable[Topic], tag: str = "") -> str:
        inner = self._links("topicRef", [f"#{name}" for name in self.layout.sorted_ids(topics)])
        return f"<{tag}>{inner}</{tag}>" if tag and inner else inner

    def type_and_scope(self, kind: Topic | None, scope: Iterable[Topic] = ()) -> str:
        return self.references([kind] if kind else [], "type") + self.references(scope, "scope")

    def _writable(self, value: str) -> str:
        value, count = NOT_IN_XML.subn("\ufffd", value)
        self.report["control characters, which XML can't hold, written as U+FFFD"] += count
        return value

    def _text(self, value: str) -> str:
        return escape(self._writable(value), {"\r": "&#13;"})

    def _value(self, holder: Variant | Occurrence) -> str:
        if holder.datatype == psi.ANY_URI:
            return self._links("resourceRef", [holder.value])
        datatype = "" if holder.datatype == psi.STRING else f" datatype={quoteattr(holder.datatype)}"
        return f"<resourceData{datatype}>{self._text(holder.value)}</resourceData>"

    def _name(self, name: Name) -> str:
        kind = None if psi.TOPIC_NAME in name.type.subject_identifiers else name.type
        variants = "".join(
            f"<variant{self.start_tag_rest(x)}{self.type_and_scope(None, x.scope - name.scope)}"
            f"{self._value(x)}</variant>"
            for x in name.variants
        )
        return (
            f"<name{self.start_tag_rest(name)}{self.type_and_scope(kind, name.scope)}<value>"
            f"{self._text(name.value)}</value>{variants}</name>"
        )

    def topic(self, topic: Topic) -> str:
        layout = self.layout
        lines = [
            self._item_identities(topic.item_identifiers),
            self._links("subjectLocator", topic.subject_locators),
            self._links("subjectIdentifier", topic.subject_identifiers),
            self.references(layout.types[topic], "instanceOf"),
            *map(self._name, layout.names[topic]),
            *[
                f"<occurrence{self.start_tag_rest(x)}{self.type_and_scope(x.type, x.scope)}"
                f"{self._value(x)}</occurrence>"
                for x in layout.occurrences[topic]
            ],
        ]
        body = "".join(f"    {line}\n" for line in lines if line)
        return f'  <topic id="{layout.ids[topic]}">\n{body}  </topic>\n'
