"""XML as a tree with line numbers, read without fetching anything and with entity expansion bounded."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from rtc_formats.errors import DataError
from rtc_formats.text import text_chunks
from rtc_formats.topicmaps.model import Position
from rtc_rewriter.syntax.iris import resolve

_XML_BASE = "http://www.w3.org/XML/1998/namespace base"
_DEEPEST = 200
_EXPANSION = 10
"""Entities may make a document this many times larger, and a megabyte more."""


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

    def need(self, *tags: str) -> "Element":
        found = self.all(*tags)
        if len(found) != 1:
            raise self.at.error(f"<{self.tag}> must have one <{'> or <'.join(tags)}>")
        return found[0]


def read_xml(path: Path, name: str, base: str) -> Element:
    text = "".join(text_chunks(path, name))
    parser = expat.ParserCreate("UTF-8", " ")
    stack = [Element("", "", {}, base, Position(name))]
    budget = _EXPANSION * len(text) + 2**20

    def here() -> Position:
        return Position(name, parser.CurrentLineNumber)

    def spend(size: int) -> None:
        nonlocal budget
        budget -= size
        if budget < 0:
            raise here().error(f"entities expand to more than {_EXPANSION} times the size of the file")

    def start(qualified: str, attributes: dict[str, str]) -> None:
        spend(1 + sum(map(len, attributes.values())))
        if len(stack) > _DEEPEST:
            raise here().error(f"elements are nested more than {_DEEPEST} deep")
        namespace, _, tag = qualified.rpartition(" ")
        parent = stack[-1]
        own_base = resolve(parent.base, attributes[_XML_BASE]) if _XML_BASE in attributes else parent.base
        local = {key.rpartition(" ")[2]: value for key, value in attributes.items()}
        stack.append(element := Element(namespace, tag, local, own_base, here()))
        parent.children.append(element)
        parent.content.append(element)

    def characters(data: str) -> None:
        spend(len(data))
        stack[-1].content.append(data)

    def external(*_: object) -> int:
        raise here().error("external entities are not read")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = characters
    parser.ExternalEntityRefHandler = parser.SkippedEntityHandler = external
    try:
        parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        raise DataError(name, expat.ErrorString(error.code), error.lineno) from None
    return stack[0].children[0]
