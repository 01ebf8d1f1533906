"""XML with line numbers, and without entities."""

from __future__ import annotations

import re
from xml.parsers import expat

import attrs
from codabind import SpecError

from codabind_codegen import limits
from codabind_codegen.model import Location

# Quality tests for `codacheck`-like tools; they say nothing about layout.
_IGNORED = frozenset({"NamedTest", "NamedCrossFileTest", "Test", "CrossFileTest"})


@attrs.define
class Element:
    tag: str
    attributes: dict[str, str]
    location: Location
    text: str = ""
    children: list[Element] = attrs.Factory(list)

    def required(self, name: str) -> str:
        if name not in self.attributes:
            raise self.location.error(f"<{self.tag}> needs the attribute {name}")
        return self.attributes[name]

    def all(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]

    def child(self, tag: str) -> Element | None:
        found = [child for child in self.children if child.tag == tag]
        if len(found) > 1 and any(other.children or other.text != found[0].text for other in found):
            raise found[1].location.error(f"<{self.tag}> has more than one <{tag}>")
        return found[0] if found else None

    def child_text(self, tag: str) -> str | None:
        child = self.child(tag)
        return None if child is None else child.text

    def allow(self, *tags: str) -> None:
        """Nothing is skipped: an element that is not understood may change the layout."""
        for child in self.children:
            if child.tag not in tags:
                raise child.location.error(f"<{child.tag}> is not understood inside <{self.tag}>")


def root_format(data: bytes) -> str | None:
    """The format of a definition, without parsing all of it."""
    match = re.search(rb"<[\w:]+\s[^>]*?\bformat=[\"'](\w+)", data[:4096])
    return match[1].decode() if match else None


def parse_xml(data: bytes, file: str) -> Element:
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    stack = [Element("", {}, Location(file))]

    def start(name: str, attributes: dict[str, str]) -> None:
        element = Element(
            name.rpartition(" ")[2], attributes, Location(file, parser.CurrentLineNumber)
        )
        if len(stack) > 2 * limits.NESTING + 4:
            raise element.location.error(f"types nest more than {limits.NESTING} deep")
        if element.tag not in _IGNORED or len(stack) == 1:
            stack[-1].children.append(element)
        stack.append(element)

    def characters(text: str) -> None:
        if not stack[-1].children:
            stack[-1].text += text

    def refuse_doctype(*_: object) -> None:
        cause = "a DOCTYPE is not allowed: entities are never expanded"
        raise SpecError(cause, file, parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: its encoding
        raise SpecError(
            f"is not well-formed XML: {error}", file, parser.CurrentLineNumber
        ) from None
    return stack[0].children[0]
