"""Binary and ASCII records as columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._adapters.columns import DATETIME, Column, DataSet, described
from codabind._binary.layout import Array, Layout, Struct
from codabind._binary.leaves import AsciiNumber, Text
from codabind._binary.specials import TextTime
from codabind._binary.views import Record, RecordArray, Stored
from codabind._errors import ArgumentError, warn
from codabind._fields import no_such, visible_member
from codabind._flags import legend
from codabind._view import Partial, View

RECORD = "record"


class RecordDataSet(DataSet):
    """An array of records, or the plain arrays of one record."""

    def __init__(self, view: Stored, group: str | None, quiet: bool = False) -> None:
        self._header = view if isinstance(view, Record) else None
        self.dimension = RECORD
        self._only: str | None = None
        names = data_set_names(view)
        if group is None and isinstance(view, Record) and names:
            if len(names) > 1:
                raise ArgumentError(
                    f"{type(view).__name__} has several data sets: choose a group from {', '.join(names)}"
                )
            group = names[0]
        self._records = view if group is None else self._descend(view, group)
        if isinstance(self._records, Record) and self._only is None:
            self._header = None
            self._records = self._as_array(self._records)
        records = self._records
        sample = records[:1] if isinstance(records, RecordArray) else records
        shape = records.shape if isinstance(records, RecordArray) else ()
        self._left_out: list[str] = []
        columns = list(self._columns(sample, (), _dims(RECORD, shape), shape[:1]))
        uses = Counter(column.name for column in columns)
        self.columns = [
            c if uses[c.name] == 1 else attrs.evolve(c, name=".".join(c.path)) for c in columns
        ]
        if self._left_out and not quiet:
            warn(
                f"left out, as they differ from record to record: {', '.join(self._left_out)}; "
                "read them as properties, or name one that holds records as the group"
            )

    def attributes(self) -> dict[str, Any]:
        return dict(_header_values(self._header, "")) if self._header else {}

    def prepare(self) -> None:
        if isinstance(self._records, RecordArray) and not self._left_out:
            self._records.to_dict()

    def read(self, column: Column, key: tuple[Any, ...] | None = None) -> NDArray[Any]:
        owner: Any = self._records
        if key and isinstance(owner, RecordArray):
            first = range(len(owner))[key[0]]
            is_row = isinstance(first, int)
            owner = owner[slice(first, first + 1) if is_row else key[0]]
            key = (0 if is_row else slice(None), *key[1:])
        for name in column.path[:-1]:
            owner = owner._get(name)
        name = column.path[-1]
        values = (
            owner._moments(name, column.in_utc) if column.dtype == DATETIME else owner._get(name)
        )
        return np.asarray(values[key] if key else values)

    def _descend(self, view: Stored, group: str) -> Stored:
        for name in group.replace("/", ".").strip(".").split("."):
            if self._only is not None:
                raise no_such("group", group, [])
            member = visible_member(view, name)
            value: Any = view._get(member.name)
            value = value.values if isinstance(value, Partial) else value
            if value is None:
                raise ArgumentError(f"this file does not have {group}")
            if isinstance(value, Stored):
                view = value
            elif isinstance(value, np.ndarray):
                self._only = member.name
            else:
                raise ArgumentError(f"{group} is not an array of records or numbers")
        return view

    @staticmethod
    def _as_array(record: Record) -> Stored:
        if not hasattr(record.LAYOUT, "many"):
            raise ArgumentError(f"{type(record).__name__} has no arrays to tabulate: use to_dict()")
        return record.LAYOUT.many(record._batch.select(np.newaxis))

    def _columns(
        self, sample: Stored, path: tuple[str, ...], dims: tuple[str, ...], length: tuple[int, ...]
    ) -> Iterator[Column]:
        for member in sample.LAYOUT.visible:
            if not path and self._only not in (None, member.name):
                continue
            here = (*path, member.name)
            value: Any = sample._get(member.name)
            if isinstance(value, tuple | Partial):
                self._left_out.append(".".join(here))
            elif isinstance(value, RecordArray | np.ndarray):
                name = "_".join(here)
                inner = dims + _dims(f"{name}_index" if dims else RECORD, value.shape[len(dims) :])
                if isinstance(value, RecordArray):
                    yield from self._columns(value, here, inner, length)
                    continue
                attributes = described(member)
                if meanings := legend(member):
                    attributes["flag_values"] = np.array(list(meanings), value.dtype)
                    attributes["flag_meanings"] = " ".join(meanings.values())
                shape = length + value.shape[len(length) :]
                dtype = DATETIME if member.clock else value.dtype
                yield Column(
                    name=name,
                    path=here,
                    dims=inner,
                    shape=shape,
                    dtype=dtype,
                    attributes=attributes,
                )


def data_set_names(view: View) -> list[str]:
    """A record's arrays. Text ones, such as descriptors, count only where there is no other."""
    if not isinstance(view, Record):
        return []
    arrays = [field for field in view.LAYOUT.visible if isinstance(field.layout, Array)]
    if not hasattr(view, "FILE_LAYOUT"):  # in a bare record, arrays are columns
        return []
    binary = [field for field in arrays if not _is_text(field.layout)]
    return [field.name for field in binary or arrays]


def _is_text(layout: Layout) -> bool:
    if isinstance(layout, Struct):
        return all(_is_text(field.layout) for field in layout.members)
    if isinstance(layout, Array):
        return _is_text(layout.element)
    return isinstance(layout, Text | AsciiNumber | TextTime)


def _dims(stem: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    return tuple(f"{stem}_{axis}" if axis else stem for axis in range(len(shape)))


def _header_values(record: Stored, prefix: str) -> Iterator[tuple[str, Any]]:
    for member in record.LAYOUT.visible:
        if isinstance(member.layout, Array):
            continue
        value: Any = record._get(member.name)
        if isinstance(value, Record):
            yield from _header_values(value, f"{prefix}{member.name}_")
        elif member.clock and value is not None:
            moment = record._moments(member.name, utc=False)
            yield prefix + member.name, "" if np.isnat(moment) else str(moment)
        elif value is not None:
            plain = value.hex() if isinstance(value, bytes) else value
            yield prefix + member.name, str(plain) if isinstance(plain, complex) else plain
