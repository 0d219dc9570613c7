"""Reads XTM 1.0, 1.1, 2.0 and 2.1."""

import re
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.includes import Document, Loader
from rtc_formats.topicmaps.model import Association, Identity, Name, Occurrence, Role, Topic, Variant
from rtc_formats.topicmaps.xml_tree import Element, read_xml
from rtc_rewriter.syntax.iris import resolve

XTM2 = "http://www.topicmaps.org/xtm/"
_XTM1 = XTM2 + "1.0/"
_VERSIONS = {XTM2: ("2.0", "2.1"), _XTM1: ("1.0", "1.1", "2.0"), "": ("1.0", "1.1", "2.0", "2.1")}
_ID = re.compile(r"[^\W\d][\w.\-\u00b7\u0300-\u036f]*")
_REFERENCES: dict[str, Identity] = {
    "topicRef": "item_identifiers",
    "subjectIndicatorRef": "subject_identifiers",
    "resourceRef": "subject_locators",
    "subjectIdentifierRef": "subject_identifiers",
    "subjectLocatorRef": "subject_locators",
}
_IDENTITIES: dict[str, Identity] = {
    "itemIdentity": "item_identifiers",
    "subjectIdentifier": "subject_identifiers",
    "subjectLocator": "subject_locators",
}
_RENAMED = {
    psi.XTM1 + "class-instance": psi.TYPE_INSTANCE,
    psi.XTM1 + "class": psi.TYPE,
    psi.XTM1 + "instance": psi.INSTANCE,
}
_REFERENCE_1 = "topicRef subjectIndicatorRef resourceRef"
_REFERENCE_21 = "topicRef subjectIdentifierRef subjectLocatorRef"
_CHILDREN_1 = {
    "topicMap": "topic association mergeMap",
    "topic": "instanceOf subjectIdentity baseName occurrence",
    "baseName": "instanceOf scope baseNameString variant",
    "variant": "parameters variantName variant",
    "variantName": "resourceRef resourceData",
    "occurrence": "instanceOf scope resourceRef resourceData",
    "association": "instanceOf scope member",
    "member": f"roleSpec {_REFERENCE_1}",
    **dict.fromkeys(
        ["instanceOf", "subjectIdentity", "scope", "parameters", "roleSpec", "mergeMap"], _REFERENCE_1
    ),
}
_CHILDREN_2 = {
    "topicMap": "itemIdentity mergeMap topic association",
    "topic": "itemIdentity subjectLocator subjectIdentifier instanceOf name occurrence",
    "name": "itemIdentity type scope value variant",
    "variant": "itemIdentity scope resourceRef resourceData",
    "occurrence": "itemIdentity type scope resourceRef resourceData",
    "association": "itemIdentity type scope role",
    "role": "itemIdentity type topicRef",
    **dict.fromkeys(["instanceOf", "type", "scope"], "topicRef"),
}
_CHILDREN_21 = {
    tag: children.replace("topicRef", _REFERENCE_21)
    + (" reifier" if tag != "topic" and "itemIdentity" in children else "")
    for tag, children in _CHILDREN_2.items()
} | {"reifier": _REFERENCE_21}
_CHILDREN = {"1.0": _CHILDREN_1, "1.1": _CHILDREN_1, "2.0": _CHILDREN_2, "2.1": _CHILDREN_21}
"""This table lists the children that each element may have, by version of XTM.

Versions 1.0 and 1.1 are read alike, because Ontopia writes the typed names of 1.1 without declaring that
version.
"""


def read_xtm(loader: Loader, document: Document) -> None:
    root = read_xml(document.file)
    if root.tag != "topicMap" or root.namespace not in _VERSIONS:
        raise root.at.error("this is not an XTM <topicMap>")
    stated, versions = root.attributes.get("version"), _VERSIONS[root.namespace]
    if (version := stated or "1.0") not in versions:
        raise root.at.error(f"version must be {' or '.join(versions)}, not {stated or 'missing'}")
    _validate(root, version)
    loader.legacy_reification |= version.startswith("1")
    _Reader(loader, document, version).read(root)


def _validate(element: Element, version: str) -> None:
    if "id" in element.attributes and not _ID.fullmatch(element.attributes["id"]):
        raise element.at.error(f"{element.attributes['id']!r} is not a valid id")
    if element.tag == "resourceData" and element.children and version == "1.1":
        element.attributes.setdefault("datatype", psi.XSD + "anyType")
    if element.tag == "resourceData" and element.attributes.get("datatype") == psi.XSD + "anyType":
        return
    for child in element.children:
        if (
            child.tag not in _CHILDREN[version].get(element.tag, "").split()
            or child.namespace != element.namespace
        ):
            raise child.at.error(f"XTM {version} has no <{child.tag}> in <{element.tag}>")
        _validate(child, version)


def _text(element: Element) -> str:
    """Returns the content of `element`. Markup in a value of type xsd:anyType is kept as text."""
    if not element.children:
        return "".join(map(str, element.content))
    return "".join(escape(part) if isinstance(part, str) else _markup(part) for part in element.content)


def _markup(element: Element) -> str:
    attributes = {"xmlns": element.namespace, **dict(sorted(element.attributes.items()))}
    opening = " ".join([element.tag, *[f"{name}={quoteattr(value)}" for name, value in attributes.items()]])
    return f"<{opening}>{_text(element) if element.children else escape(_text(element))}</{element.tag}>"


class _Reader:
    def __init__(self, loader: Loader, document: Document, version: str) -> None:
        self.loader = loader
        self.document = document
        self.map = loader.map
        self.version = version
        self.is_xtm2 = version.startswith("2")

    def read(self, root: Element) -> None:
        details = self._construct_fields(root)
        self.map.item_identifiers |= details["item_identifiers"]
        if not self.document.depth:
            self.map.at, self.map.reifier = root.at, details["reifier"]
        for element in root.children:
            if element.tag == "topic":
                self._topic(element)
            elif element.tag == "association":
                self._association(element)
            elif element.tag == "mergeMap":
                scope = frozenset(map(self._reference, element.children))
                self.loader.read(
                    self.loader.referenced_document(
                        self.document, self._href(element), element.at, scope=scope
                    ),
                    "xtm",
                )

    def _href(self, element: Element) -> str:
        if "href" not in element.attributes:
            raise element.at.error(f"<{element.tag}> needs an href")
        return resolve(element.base, element.attributes["href"].strip())

    def _own_id(self, element: Element) -> str:
        return resolve(element.base, "#" + element.attributes["id"])

    def _reference(self, element: Element) -> Topic:
        address = self._href(element)
        if self.version == "2.0" and "#" not in address:
            raise element.at.error("a <topicRef> must end in the #id of a topic")
        if element.tag == "subjectIndicatorRef":
            address = _RENAMED.get(address, address)
        return self.map.topic(_REFERENCES[element.tag], address)

    def _construct_fields(self, element: Element) -> dict[str, Any]:
        identifiers = set(map(self._href, element.all("itemIdentity")))
        if "id" in element.attributes and not self.is_xtm2:
            identifiers.add(self._own_id(element))
        reifier = element.attributes.get("reifier")
        topic = reifier and self.map.topic("item_identifiers", resolve(element.base, reifier))
        if element.first("reifier"):
            if reifier:
                raise element.at.error(f"<{element.tag}> has a reifier both as an attribute and as an element")
            topic = self._reference(element.one("reifier").one(*_REFERENCES))
        return {"at": element.at, "reifier": topic or None, "item_identifiers": identifiers}

    def _type(self, element: Element, tag: str, default: str) -> Topic:
        """Returns the type of `element`, or the topic for `default`.

        In XTM 2, only a name may omit its type.
        """
        tag = "type" if self.is_xtm2 else tag
        if element.first(tag) or (self.is_xtm2 and element.tag != "name"):
            return self._reference(element.one(tag).one(*_REFERENCES))
        return self.map.subject(default)

    def _scope(self, element: Element, tag: str = "scope") -> frozenset[Topic]:
        topics = [self._reference(child) for scope in element.all(tag) for child in scope.children]
        return frozenset(topics) | self.document.added_scope

    def _value(self, element: Element) -> tuple[str, str]:
        holder = element.one("resourceRef", "resourceData")
        if holder.tag == "resourceRef":
            return self._href(holder), psi.ANY_URI
        datatype = holder.attributes.get("datatype", psi.STRING)
        return resolve(holder.base, _text(holder)) if datatype == psi.ANY_URI else _text(holder), datatype

    def _topic(self, element: Element) -> None:
        if "id" in element.attributes:
            topic = self.map.topic("item_identifiers", self._own_id(element))
        elif self.version == "2.1" and (identity := element.first(*_IDENTITIES)):
            topic = self.map.topic(_IDENTITIES[identity.tag], self._href(identity))
        elif self.version == "2.1":
            raise element.at.error("<topic> needs an id or an identifier")
        else:
            raise element.at.error("<topic> needs an id")
        for child in element.children:
            if child.tag in _IDENTITIES:
                self.map.identify(topic, _IDENTITIES[child.tag], self._href(child))
            elif child.tag == "subjectIdentity":
                for reference in child.children:
                    self.map.identify(topic, _REFERENCES[reference.tag], self._href(reference))
            elif child.tag == "instanceOf":
                for reference in child.children:
                    self.map.add_type(topic, self._reference(reference))
            elif child.tag == "occurrence":
                kind = self._type(child, "instanceOf", psi.UNTYPED_OCCURRENCE)
                self.map.occurrences.append(
                    Occurrence(
                        topic, kind, *self._value(child), self._scope(child), **self._construct_fields(child)
                    )
                )
            else:
                scope, value = (
                    self._scope(child),
                    _text(child.one("value" if self.is_xtm2 else "baseNameString")),
                )
                kind = self._type(child, "instanceOf", psi.TOPIC_NAME)
                self.map.names.append(
                    Name(
                        topic, kind, value, scope, self._variants(child, scope), **self._construct_fields(child)
                    )
                )

    def _variants(self, parent: Element, inherited: frozenset[Topic]) -> list[Variant]:
        """Returns the variants under `parent`.

        In XTM 1 variants nest, and each adds to the scope of its parent.
        """
        variants = []
        for element in parent.all("variant"):
            scope = inherited | self._scope(element, element.one("scope" if self.is_xtm2 else "parameters").tag)
            if self.is_xtm2 and {topic.current() for topic in scope} == {
                topic.current() for topic in inherited
            }:
                raise element.at.error("a variant's scope must add to that of its name")
            if holder := element if self.is_xtm2 else element.first("variantName"):
                variants.append(Variant(*self._value(holder), scope, **self._construct_fields(element)))
            variants += self._variants(element, scope)
        return variants

    def _association(self, element: Element) -> None:
        roles = []
        for member in element.all("role", "member"):
            kind = self._type(member, "roleSpec", psi.UNTYPED_ROLE)
            players = list(
                map(self._reference, [member.one(*_REFERENCES)] if self.is_xtm2 else member.all(*_REFERENCES))
            )
            if not players:
                # XTM 1.0 allows a member without a player. The data model does not, so a player is created.
                players = [
                    self.map.topic("item_identifiers", f"{self.document.address}#player-{len(self.map.topics)}")
                ]
            details = self._construct_fields(member) if len(players) == 1 else {}
            roles += [Role(kind, player, **details) for player in players]
        if not roles:
            raise element.at.error("an association needs a role")
        kind = self._type(element, "instanceOf", psi.UNTYPED_ASSOCIATION)
        self.map.associations.append(
            Association(kind, roles, self._scope(element), **self._construct_fields(element))
        )
