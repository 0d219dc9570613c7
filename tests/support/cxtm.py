"""Topic maps as rows that are equal, by `rdf.canonical`, just when the maps are. Also from CXTM baselines."""

import itertools
import posixpath
import unicodedata
from collections import Counter, defaultdict
from xml.etree import ElementTree

from rtc_formats.topicmaps.model import IDENTITIES, Association, Name, Occurrence, Role, Variant
from tests.support import rdf

_TAGS = {
    "subjectIdentifiers": IDENTITIES[0],
    "subjectLocators": IDENTITIES[1],
    "itemIdentifiers": IDENTITIES[2],
}


def _row(node, field, value):
    return {"node": node, field: value}


def _text(value):
    return "=" + unicodedata.normalize("NFC", value)


def relative(iri, base):
    """As CXTM writes an address: without what it shares with the map's own."""
    while base.count("/") > 2:
        if iri.startswith(base):
            return iri.removeprefix(base).removeprefix("/")
        base = posixpath.dirname(base)
    return iri


def rows_of(topic_map, base="", identities=IDENTITIES):
    numbers = itertools.count()
    nodes = {}

    def node(thing):
        return nodes.setdefault(id(thing), f"_:n{next(numbers)}")

    def describe(thing, parent):
        own = node(thing)
        yield _row(own, "kind", type(thing).__name__.lower())
        yield from [_row(own, "parent", node(parent))] if parent else []
        for kind in identities:
            yield from (_row(own, kind, _text(relative(iri, base))) for iri in getattr(thing, kind, ()))
        for part in ("type", "player", "reifier"):
            if getattr(thing, part, None):
                yield _row(own, part, node(getattr(thing, part)))
        yield from (_row(own, "scope", node(theme)) for theme in getattr(thing, "scope", ()))
        if isinstance(thing, Name | Occurrence | Variant):
            address = getattr(thing, "datatype", "").endswith("#anyURI")
            yield _row(own, "value", _text(relative(thing.value, base) if address else thing.value))
        if isinstance(thing, Occurrence | Variant):
            yield _row(own, "datatype", _text(thing.datatype))
        for child in thing.roles if isinstance(thing, Association) else getattr(thing, "variants", ()):
            assert isinstance(child, Role | Variant)
            yield from describe(child, thing)

    things = [(x, None) for x in (topic_map, *topic_map.topics, *topic_map.associations)]
    things += [(x, x.topic) for x in (*topic_map.names, *topic_map.occurrences)]
    return [row for thing, parent in things for row in describe(thing, parent)]


def rows_of_baseline(path):
    numbers = itertools.count()

    def describe(element, parent):
        own = f"_:t{element.get('number')}" if element.tag == "topic" else f"_:c{next(numbers)}"
        yield _row(own, "kind", element.tag.lower())
        yield from (
            [_row(own, "parent", parent)] if element.tag not in ("topicMap", "topic", "association") else []
        )
        yield from [_row(own, "reifier", f"_:t{element.get('reifier')}")] if element.get("reifier") else []
        for child in element:
            if child.tag in _TAGS:
                # The baselines' own engine makes these up to record an LTM reification.
                yield from (
                    _row(own, _TAGS[child.tag], _text(x.text or ""))
                    for x in child
                    if "--reified--" not in (x.text or "")
                )
            elif child.tag in ("type", "player"):
                yield _row(own, child.tag, f"_:t{child.get('topicref')}")
            elif child.tag == "scope":
                yield from (_row(own, "scope", f"_:t{theme.get('topicref')}") for theme in child)
            elif child.tag in ("value", "datatype"):
                yield _row(own, child.tag, _text(child.text or ""))
            elif child.tag != "rolePlayed":
                yield from describe(child, own)

    return list(describe(ElementTree.parse(path).getroot(), None))


def public(topic_map):
    """What a map says, without the item identifiers that tie it to one file."""
    return rdf.canonical(rows_of(topic_map, identities=IDENTITIES[:2]))


def statements(topic_map):
    """For maps too large to canonicalize. A topic with no public identifier is known by its own values."""
    values = defaultdict(list)
    for each in (*topic_map.names, *topic_map.occurrences):
        values[each.topic].append(each.value)

    def known(topic):
        identifiers = (*sorted(topic.subject_identifiers), *sorted(f"={x}" for x in topic.subject_locators))
        return identifiers or tuple(sorted(values[topic]))

    def described(thing):
        parts = [type(thing).__name__, getattr(thing, "value", ""), getattr(thing, "datatype", "")]
        parts += [
            known(x) for part in ("topic", "type", "player", "reifier") if (x := getattr(thing, part, None))
        ]
        parts.append(frozenset(map(known, getattr(thing, "scope", ()))))
        return (*parts, frozenset(map(described, getattr(thing, "roles", getattr(thing, "variants", ())))))

    things = (*topic_map.names, *topic_map.occurrences, *topic_map.associations)
    return Counter([*map(described, things), *map(known, topic_map.topics)])
