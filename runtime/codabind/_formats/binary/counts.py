"""A data set's record count, held against the room that the file has for it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from codabind._core.errors import FormatError
from codabind._formats.binary.layout import Array, Struct
from codabind._formats.binary.node import StoredNode

_SMALLEST_RECORD = 8  # anything fits a whole number of smaller ones


def verify(top: StoredNode, index: int) -> None:
    """Complain of records left over after a field, or taken from the next data set."""
    assert isinstance(top.layout, Struct)
    field, later = top.layout.members[index], top.layout.members[index + 1 :]
    layout = field.layout
    if not isinstance(layout, Array) or layout.size is not None or not layout.element.size:
        return
    record = layout.element.size >> 3
    if record < _SMALLEST_RECORD or (later and later[0].computed_offset is None):
        return
    array = top.present_field(index)
    start = array.bit_offset >> 3
    end = start + (array.bit_size >> 3)
    others = (other for other in _other_starts(top, index) if other >= min(start + 1, end))
    room, rest = divmod(min([top.source.size, *others]) - start, record)
    # Between placed data sets there may be others that the definition leaves out.
    if room == array.count or room < 0 or (rest and field.computed_offset is not None):
        return
    if room > array.count and is_padding(top.source.read(end, record)):
        return
    cause = (
        f"the header claims {'fewer' if room > array.count else 'more'} records than the file holds"
    )
    top.context.complain(array.error(cause, f"{array.count} records", f"room for {room}"))


def is_padding(data: bytes) -> bool:
    """Tapes and block devices fill the last block with one repeated byte."""
    return data == data[:1] * len(data)


def _other_starts(top: StoredNode, index: int) -> Iterator[int]:
    """The first byte of every other placed field that holds something."""
    assert isinstance(top.layout, Struct)
    for other, field in enumerate(top.layout.members):
        if other != index and field.computed_offset is not None:
            with suppress(FormatError):  # that field raises when it is asked for
                if top.has(other) and (node := top.present_field(other)).count:
                    yield node.bit_offset >> 3
