"""A batch as what a property gives."""

from __future__ import annotations

from typing import Any, cast

from codabind._core.view import Partial, frozen
from codabind._formats.binary.batch import Batch, Packed, locate
from codabind._formats.binary.layout import Array, Struct
from codabind._formats.binary.leaves import Raw


def field_value(batch: Batch, index: int) -> Any:
    """What the property of a field gives."""
    field = cast("Struct", batch.layout).members[index]
    if field.optional:
        present = batch.presence(index)
        settled = isinstance(batch, Packed) or (field.available and field.available.uniform)
        if batch.shape and not settled:
            return Partial(frozen(present), value(batch.select(present).field(index)))
        if field.absent or not present.all():
            return None
    return value(batch.field(index))


def value(batch: Batch) -> Any:
    layout = batch.layout
    if isinstance(layout, Struct):
        return layout.many(batch) if batch.shape else layout.one(batch)
    if layout.ragged and batch.shape:
        return tuple(value(locate(layout, [node], (), batch.context)) for node in batch.nodes())
    if isinstance(layout, Array):
        return value(batch.elements())
    if batch.shape:
        return frozen(batch.column())
    return batch.column().tobytes() if isinstance(layout, Raw) else batch.column().item()
