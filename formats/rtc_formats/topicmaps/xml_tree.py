"""Parses an XML file into a tree whose elements know their line numbers."""

from dataclasses import dataclass, field

from rtc_formats.files.charsets import text_chunks
from rtc_formats.files.data_file import File
from rtc_formats.topicmaps.model import Position
from rtc_formats.xml.parser import XmlParser
from rtc_rewriter.syntax.iris import resolve

_XML_BASE = "http://www.w3.org/XML/1998/namespace base"
_MAX_DEPTH = 200


@dataclass
class Element:
    namespace: str
    tag: str
    attributes: dict[str, str]
    base: str
    at: Position
    children: list["Element"] = field(default_factory=list)
    content: list["str | Element"] = field(default_factory=list)

    def all(self, *tags: str) -> list["Element"]:
        return [child for child in self.children if child.tag in tags]

    def first(self, *tags: str) -> "Element | None":
        return next(iter(self.all(*tags)), None)

    def one(self, *tags: str) -> "Element":
        """Returns the only child that has one of `tags`. Raises `DataError` unless there is exactly one."""
        found = self.all(*tags)
        if len(found) != 1:
            raise self.at.error(f"<{self.tag}> must have one <{'> or <'.join(tags)}>")
        return found[0]


def read_xml(file: File) -> Element:
    parser = XmlParser(file.name, namespaces=True)
    stack = [Element("", "", {}, file.address, Position(file.name))]

    def start(qualified: str, attributes: dict[str, str]) -> None:
        parser.charge(1 + sum(map(len, attributes.values())))
        if len(stack) > _MAX_DEPTH:
            raise parser.error(f"elements are nested more than {_MAX_DEPTH} deep")
        namespace, _, tag = qualified.rpartition(" ")
        parent = stack[-1]
        own_base = resolve(parent.base, attributes[_XML_BASE]) if _XML_BASE in attributes else parent.base
        local = {key.rpartition(" ")[2]: value for key, value in attributes.items()}
        at = Position(file.name, parser.events.CurrentLineNumber)
        stack.append(element := Element(namespace, tag, local, own_base, at))
        parent.children.append(element)
        parent.content.append(element)

    def characters(data: str) -> None:
        parser.charge(len(data))
        stack[-1].content.append(data)

    parser.events.StartElementHandler = start
    parser.events.EndElementHandler = lambda _: stack.pop()
    parser.events.CharacterDataHandler = characters
    parser.feed("".join(text_chunks(file)), final=True)
    return stack[0].children[0]
