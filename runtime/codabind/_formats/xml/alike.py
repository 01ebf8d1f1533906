"""Long lists of records that differ in nothing but their texts, such as state vectors.

Asking lxml for each element costs more than parsing did. Written out again, such a list splits
into all its texts at once, and its first record answers for the tags and attributes of the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from codabind._formats.xml.markup import Element

FEWEST = 32
_LONGEST_TEXTS = 100  # on average; longer ones are quicker to take from their elements


class Alike(Sequence[Element]):
    """The same element of each record. The elements themselves are found only when asked for."""

    def __init__(
        self, above: Sequence[Element], first: Element, texts: dict[Element, list[str]]
    ) -> None:
        self.first = first
        self._above, self._texts = above, texts

    def __len__(self) -> int:
        return len(self._above)

    def __getitem__(self, key: Any) -> Any:
        return self._elements[key]

    def __iter__(self) -> Iterator[Element]:
        return iter(self._elements)

    def texts(self) -> list[str] | None:
        """None where these hold other elements."""
        return self._texts.get(self.first)

    def children(self, tag: str) -> Sequence[Element] | None:
        """The one child of each that has this tag, or none at all. None where each has several."""
        found = list(self.first.iterchildren(tag))
        if len(found) > 1:
            return None
        return Alike(self, found[0], self._texts) if found else []

    @cached_property
    def _elements(self) -> Sequence[Element]:
        if self._above[0] is self.first:
            return self._above
        place = self._above[0].index(self.first)
        return [element[place] for element in self._above]


def shared_parent(elements: Sequence[Element]) -> Element | None:
    """The element whose children are just these, in this order."""
    parent = elements[0].getparent()
    is_all = parent is not None and len(parent) == len(elements) and list(parent) == elements
    return parent if is_all else None


def alike(records: Sequence[Element]) -> Alike | None:
    """None unless the records make up one list, and have the same tags and attributes."""
    first = records[0]
    model = _written(first)
    if len(model) > _LONGEST_TEXTS * model.count("<") or (parent := shared_parent(records)) is None:
        return None
    # lxml escapes each < and > that is not part of a tag, and a text with an escape is not itself.
    written, step = _written(parent), model.count("<")
    if "&" in written or written.count("<") != step * len(records) + 2:
        return None
    parts = written.replace(">", "<").split("<")
    tags = parts[3 : 3 + 2 * step : 2]
    if parts[3:-2:2] != tags * len(records):
        return None
    starts = (place for place, tag in enumerate(tags) if not tag.startswith("/"))
    texts = {
        element: [""] * len(records)
        if tags[place].endswith("/")
        else parts[4 + 2 * place : -1 : 2 * step]
        for element, place in zip(first.iter(), starts, strict=True)
        if not len(element)
    }
    return Alike(records, first, texts)


def _written(element: Element) -> str:
    from lxml import etree

    return etree.tostring(element, encoding="unicode", with_tail=False)
