"""Writes LTM 1.3. It has no typed names and no datatypes:
those take the guidelines' additions, and are counted.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import Construct, Name, Occurrence, Topic, TopicMap
from rtc_formats.topicmaps.writer_layout import Layout

_BEYOND = "written with an addition to LTM 1.3, which other readers may lack"
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f]|\\(?=u)|\](?=\]|\Z)")
_DATATYPE = re.compile(r"(.*?)(\w[\w.\-]*)")


def write_ltm(topic_map: TopicMap, report: Counter[str]) -> Iterator[str]:
    writer = _Writer(topic_map, report)
    body = list(map(writer.topic, topic_map.topics))
    for association in writer.layout.associations:
        roles = [f"{writer.ids[x.player]} : {writer.ids[x.type]}{writer.tail(x)}" for x in association.roles]
        body.append(
            f"{writer.ids[association.type]}({', '.join(roles)}){writer.tail(association, association.scope)}\n"
        )
    yield '@"utf-8"\n#VERSION "1.3"\n'
    yield f"#TOPICMAP{writer.tail(topic_map)}\n" if topic_map.reifier else ""
    yield from (f"#PREFIX {prefix} @{_string(namespace)}\n" for namespace, prefix in writer.prefixes.items())
    yield from ("\n", *body)


def _escaped(value: str) -> str:
    """Always six digits, so that the next letter can't be taken for one."""
    return _NEEDS_ESCAPE.sub(lambda match: f"\\u{ord(match[0]):06X}", value)


def _string(value: str) -> str:
    return '"' + _escaped(value).replace('"', '""') + '"'


class _Writer:
    def __init__(self, topic_map: TopicMap, report: Counter[str]) -> None:
        self.layout = Layout(topic_map)
        self.ids = self.layout.ids
        self.report = report
        self.prefixes: dict[str, str] = {}
        identifiers = [x.item_identifiers for x in topic_map.topics] + [
            x.item_identifiers for x in topic_map.constructs()
        ]
        report["item identifiers, which LTM can't hold"] += sum(
            not x.startswith("file:") for each in identifiers for x in each
        )

    def tail(self, construct: Construct, scope: Iterable[Topic] = ()) -> str:
        themes = " ".join(self.layout.listed(scope))
        return (themes and f" / {themes}") + (f" ~{self.ids[construct.reifier]}" if construct.reifier else "")

    def _name(self, name: Name) -> str:
        typed = psi.TOPIC_NAME not in name.type.subject_identifiers
        self.report[f"typed names, {_BEYOND}"] += typed
        self.report["variants whose datatype LTM can't hold"] += sum(
            x.datatype != psi.STRING for x in name.variants
        )
        variants = "".join(
            f" ({_string(x.value)}{self.tail(x, x.scope - name.scope or x.scope)})" for x in name.variants
        )
        return (
            f"\n  = {f'{self.ids[name.type]} : ' * typed}{_string(name.value)}"
            f"{self.tail(name, name.scope)}{variants}"
        )

    def _value(self, occurrence: Occurrence) -> str:
        if occurrence.datatype == psi.ANY_URI:
            return _string(occurrence.value)
        data = f"[[{_escaped(occurrence.value)}]]"
        if occurrence.datatype == psi.STRING:
            return data
        parts = _DATATYPE.fullmatch(occurrence.datatype)
        self.report[f"datatypes, {_BEYOND}" if parts else "occurrences whose datatype LTM can't hold"] += 1
        return (
            f"{data}^{self.prefixes.setdefault(parts[1], f'types{len(self.prefixes)}')}:{parts[2]}"
            if parts
            else data
        )

    def topic(self, topic: Topic) -> str:
        own, layout = self.ids[topic], self.layout
        types = " ".join(layout.listed(layout.types[topic]))
        indicators = "".join(f"\n  @{_string(iri)}" for iri in sorted(topic.subject_identifiers))
        text = f"[{own}{types and ' : '}{types}{''.join(map(self._name, layout.names[topic]))}{indicators}]\n"
        text += "".join(f"[{own} %{_string(iri)}]\n" for iri in sorted(topic.subject_locators))
        for each in layout.occurrences[topic]:
            text += f"{{{own}, {self.ids[each.type]}, {self._value(each)}}}{self.tail(each, each.scope)}\n"
        return text
