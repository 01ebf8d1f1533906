"""Any product as flat, named columns: what every adapter and export starts from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._core.errors import ArgumentError, no_such
from codabind._core.members import Facts, Member

DATETIME = np.dtype("datetime64[us]")
FILE_COLUMN = "source_file"
POSITION_UNITS = ("degrees_north", "degrees_east")
_MOST_COLUMNS = 20_000


@attrs.frozen(kw_only=True)
class Column:
    """A description only, so it pickles. `DataSet.read` gives its values."""

    name: str
    path: tuple[str, ...]
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: dict[str, Any]
    in_utc: bool = False
    facts: Facts = Member.facts
    ragged: bool = False
    """`read` gives an object array of `shape`, whose items are arrays of `dtype`."""
    optional: bool = False
    """`read` gives a masked array: some records lack it."""
    is_coordinate: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle lacks the later fields."""
        Column.__init__(self, **state)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)


class DataSet:
    """Columns, with the headers or global attributes that go with them."""

    columns: list[Column]
    dimension: str | None  # what the rows of a table run along, where that is clear

    def attributes(self) -> dict[str, Any]:
        raise NotImplementedError

    def read(self, column: Column, key: tuple[Any, ...] | None = None) -> NDArray[Any]:
        """All of a column, or what a tuple of integers and slices selects."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Called before every column is read."""

    def column(self, name: str) -> Column:
        """By its flat name or dotted path; a time also as `<name>_datetime` or `<name>_utc`."""
        choices = [*self.columns, *(c for column in self.columns for c in _companions(column))]
        for column in choices:
            if name == column.name or name.lower() in (
                column.name,
                ".".join(column.path) * (column in self.columns),
            ):
                return column
        raise no_such("field", name, [column.name for column in choices])

    def table_columns(self, fields: Sequence[str] | None) -> list[Column]:
        """Columns that share their first dimension."""
        names = [fields] if isinstance(fields, str) else fields
        chosen = [self.column(name) for name in dict.fromkeys(names)] if names else self.columns
        chosen = [column for column in chosen if column.dims]
        first = list(dict.fromkeys(column.dims[0] for column in chosen))
        if len(first) != 1:
            problem = "these fields lie along" if names else "choose a group from"
            raise ArgumentError(
                f"a table has one dimension: {problem} {', '.join(first) or 'none'}"
            )
        if sum(int(np.prod(column.shape[1:])) for column in chosen) > _MOST_COLUMNS:
            raise ArgumentError(
                f"that is over {_MOST_COLUMNS} columns: choose fields, or use xarray"
            )
        return chosen

    def table(
        self, fields: Sequence[str] | None, rows: slice | None = None
    ) -> Iterator[tuple[str, NDArray[Any], dict[str, Any]]]:
        """Name, values and attributes of flat columns; `x` of 10 becomes `x_0` to `x_9`."""
        columns = self.table_columns(fields)
        if not fields and rows is None:
            self.prepare()
        taken = {column.name for column in columns}
        for column in columns:
            values = self.read(column, None if rows is None else (rows,))
            for index in np.ndindex(values.shape[1:]):
                name = "_".join([column.name, *map(str, index)])
                name = f"{column.name}{list(index)}" if index and name in taken else name
                part = values[(slice(None), *index)]
                if part.dtype.kind == "c":
                    yield f"{name}_real", part.real, column.attributes
                    yield f"{name}_imag", part.imag, column.attributes
                else:
                    yield name, part, column.attributes


def time_span(data: DataSet, dim: str | None) -> str:
    """When the rows along a dimension start and end, as words to follow their count."""
    times = [
        c for c in data.columns if c.dtype == DATETIME and (dim is None or c.dims[:1] == (dim,))
    ]
    for column in sorted(times, key=lambda column: column.name != dim):
        moments = data.read(column)
        moments = moments[~np.isnat(moments)]
        if moments.size:
            scale = column.attributes["time_scale"].removeprefix("unspecified")
            return f", {moments.min()} to {moments.max()} {scale}"
    return ""


def described(member: Member) -> dict[str, Any]:
    """CF attributes from the definition."""
    attributes = {"long_name": member.description, "units": None if member.clock else member.unit}
    if member.clock:
        attributes["time_scale"] = member.clock.scale or "unspecified"
    return {key: value for key, value in attributes.items() if value}


def _companions(column: Column) -> Iterator[Column]:
    if column.dtype == DATETIME:
        yield attrs.evolve(column, name=f"{column.name}_datetime")
        if column.attributes["time_scale"] in ("TAI", "UTC"):
            attributes = {"long_name": f"{column.name} in UTC", "time_scale": "UTC"}
            yield attrs.evolve(
                column, name=f"{column.name}_utc", attributes=attributes, in_utc=True
            )
