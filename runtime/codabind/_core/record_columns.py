"""Records of any format as columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._core.dataset import DATETIME, POSITION_UNITS, Column, DataSet, described, time_span
from codabind._core.errors import ArgumentError, CodabindError, FormatError, no_such, warn
from codabind._core.fields import visible_member
from codabind._core.flags import legend
from codabind._core.openable import Openable
from codabind._core.view import Partial, Rows, View

RECORD = "record"


@attrs.frozen(eq=False, repr=False)
class Tabular(View):
    """A record or an array of records, whose data sets follow from its fields."""

    def _data_set(self, group: str | None, quiet: bool = False) -> DataSet:
        return RecordDataSet(self, group, quiet)

    def _data_set_names(self) -> list[str]:
        """A file's arrays. Text ones, such as descriptors, count only where there is no other."""
        if not isinstance(self, Openable):  # in a bare record, arrays are columns
            return []
        arrays = [member for member in self.LAYOUT.visible if member.is_array]
        return [member.name for member in [m for m in arrays if not m.is_text] or arrays]

    def _contents(self, faults: list[CodabindError]) -> Iterator[tuple[str, str]]:
        return contents(self, faults)

    def _as_rows(self) -> Rows:
        """One record as an array of one."""
        raise ArgumentError(f"{type(self).__name__} has no arrays to tabulate: use to_dict()")


class RecordDataSet(DataSet):
    """An array of records, or the plain arrays of one record."""

    def __init__(self, view: View, group: str | None, quiet: bool = False) -> None:
        self._header = view if is_record(view) else None
        self.dimension = RECORD
        self._only: str | None = None
        names = view._data_set_names()
        if group is None and is_record(view) and names:
            if len(names) > 1:
                raise ArgumentError(
                    f"{type(view).__name__} has several data sets: choose a group from {', '.join(names)}"
                )
            group = names[0]
        self._records = view if group is None else self._descend(view, group)
        if is_record(self._records) and self._only is None:
            self._header = None
            self._records = cast("Tabular", self._records)._as_rows()
        records = self._records
        sample = records[:1] if isinstance(records, Rows) else records
        shape = records.shape if isinstance(records, Rows) else ()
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
        if isinstance(self._records, Rows) and not self._left_out:
            self._records.to_dict()

    def read(self, column: Column, key: tuple[Any, ...] | None = None) -> NDArray[Any]:
        owner: Any = self._records
        if key and isinstance(owner, Rows):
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

    def _descend(self, view: View, group: str) -> View:
        for name in group.replace("/", ".").strip(".").split("."):
            if self._only is not None:
                raise no_such("group", group, [])
            member = visible_member(view, name)
            value: Any = view._get(member.name)
            value = value.values if isinstance(value, Partial) else value
            if value is None:
                raise ArgumentError(f"this file does not have {group}")
            if isinstance(value, View):
                view = value
            elif isinstance(value, np.ndarray):
                self._only = member.name
            else:
                raise ArgumentError(f"{group} is not an array of records or numbers")
        return view

    def _columns(
        self, sample: View, path: tuple[str, ...], dims: tuple[str, ...], length: tuple[int, ...]
    ) -> Iterator[Column]:
        for member in sample.LAYOUT.visible:
            if not path and self._only not in (None, member.name):
                continue
            here = (*path, member.name)
            value: Any = sample._get(member.name)
            if isinstance(value, tuple | Partial):
                self._left_out.append(".".join(here))
            elif isinstance(value, Rows | np.ndarray):
                name = "_".join(here)
                inner = dims + _dims(f"{name}_index" if dims else RECORD, value.shape[len(dims) :])
                if isinstance(value, Rows):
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
                    facts=member.facts,
                    is_coordinate=len(inner) == 1
                    and (dtype == DATETIME or attributes.get("units") in POSITION_UNITS),
                )


def is_record(value: object) -> bool:
    return isinstance(value, View) and not isinstance(value, Rows)


def contents(view: View, faults: list[CodabindError]) -> Iterator[tuple[str, str]]:
    """The count and time span of each data set of records."""
    if isinstance(view, Rows):
        yield "records", f"{len(view)}{time_span(view._data_set(None, quiet=True), None)}"
    for name in view._data_set_names():
        try:
            records: Any = view._get(name)
            if records is None or isinstance(records, tuple):
                yield name, "not in this file" if records is None else f"{len(records)} records"
            else:
                span = time_span(view._data_set(name, quiet=True), None)
                yield name, f"{len(records)} records{span}"
        except FormatError as error:
            faults.append(error)
            yield name, "cannot be read"


def _dims(stem: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    return tuple(f"{stem}_{axis}" if axis else stem for axis in range(len(shape)))


def _header_values(record: View, prefix: str) -> Iterator[tuple[str, Any]]:
    for member in record.LAYOUT.visible:
        if member.is_array:
            continue
        value: Any = record._get(member.name)
        if is_record(value):
            yield from _header_values(value, f"{prefix}{member.name}_")
        elif member.clock and value is not None:
            moment = record._moments(member.name, utc=False)
            yield prefix + member.name, "" if np.isnat(moment) else str(moment)
        elif value is not None:
            plain = value.hex() if isinstance(value, bytes) else value
            yield prefix + member.name, str(plain) if isinstance(plain, complex) else plain
