"""Writes a topic map as LTM 1.3.

LTM has no typed names and no datatypes. They are written with the guidelines' additions to LTM, and are counted
in the report.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import Construct, Name, Occurrence, Topic, TopicMap
from rtc_formats.topicmaps.writer_layout import Layout

_NONSTANDARD = "written with an addition to LTM 1.3, which other readers may lack"
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f]|\\(?=u)|\](?=\]|\Z)")
_DATATYPE = re.compile(r"(.*?)(\w[\w.\-]*)")


def write_ltm(topic_map: TopicMap, report: Counter[str]) -> Iterator[str]:
    writer = _Writer(topic_map, report)
    body = list(map(writer.topic, topic_map.topics))
    for association in writer.layout.associations:
        roles = [
            f"{writer.ids[x.player]} : {writer.ids[x.type]}{writer.scope_and_reifier(x)}"
            for x in association.roles
        ]
        suffix = writer.scope_and_reifier(association, association.scope)
        body.append(f"{writer.ids[association.type]}({', '.join(roles)}){suffix}\n")
    yield '@"utf-8"\n#VERSION "1.3"\n'
    if topic_map.reifier:
        yield f"#TOPICMAP{writer.scope_and_reifier(topic_map)}\n"
    yield from (f"#PREFIX {prefix} @{_string(namespace)}\n" for namespace, prefix in writer.prefixes.items())
    yield from ("\n", *body)


def _escaped(value: str) -> str:
    """Escapes the characters that LTM can't hold literally.

    An escape always has six digits, so that the next character can't be mistaken for one of its digits.
    """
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

    def scope_and_reifier(self, construct: Construct, scope: Iterable[Topic] = ()) -> str:
        themes = " ".join(self.layout.sorted_ids(scope))
        text = f" / {themes}" if themes else ""
        if construct.reifier:
            text += f" ~{self.ids[construct.reifier]}"
        return text

    def _name(self, name: Name) -> str:
        name_type = ""
        if psi.TOPIC_NAME not in name.type.subject_identifiers:
            name_type = f"{self.ids[name.type]} : "
            self.report[f"typed names, {_NONSTANDARD}"] += 1
        self.report["variants whose datatype LTM can't hold"] += sum(
            x.datatype != psi.STRING for x in name.variants
        )
        variants = "".join(
            f" ({_string(x.value)}{self.scope_and_reifier(x, x.scope - name.scope or x.scope)})"
            for x in name.variants
        )
        return f"\n  = {name_type}{_string(name.value)}{self.scope_and_reifier(name, name.scope)}{variants}"

    def _value(self, occurrence: Occurrence) -> str:
        if occurrence.datatype == psi.ANY_URI:
            return _string(occurrence.value)
        data = f"[[{_escaped(occurrence.value)}]]"
        if occurrence.datatype == psi.STRING:
            return data
        parts = _DATATYPE.fullmatch(occurrence.datatype)
        self.report[f"datatypes, {_NONSTANDARD}" if parts else "occurrences whose datatype LTM can't hold"] += 1
        return (
            f"{data}^{self.prefixes.setdefault(parts[1], f'types{len(self.prefixes)}')}:{parts[2]}"
            if parts
            else data
        )

    def topic(self, topic: Topic) -> str:
        topic_id, layout = self.ids[topic], self.layout
        types = " ".join(layout.sorted_ids(layout.types[topic]))
        indicators = "".join(f"\n  @{_string(iri)}" for iri in sorted(topic.subject_identifiers))
        names = "".join(map(self._name, layout.names[topic]))
        text = f"[{topic_id}{' : ' if types else ''}{types}{names}{indicators}]\n"
        text += "".join(f"[{topic_id} %{_string(iri)}]\n" for iri in sorted(topic.subject_locators))
        for each in layout.occurrences[topic]:
            suffix = self.scope_and_reifier(each, each.scope)
            text += f"{{{topic_id}, {self.ids[each.type]}, {self._value(each)}}}{suffix}\n"
        return text
