"""Where and when the rows of a data set were measured, for `track`, cuts and plots.

Rows are named by their first dimension and a shape: (n,) for records, (n, 20) for the samples in
them. A column of a shorter shape is repeated. Roles from a supplement come before CF attributes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._core.dataset import DATETIME, Column, DataSet
from codabind._core.derived_times import shifted

Shape: TypeAlias = tuple[int, ...]
Floats: TypeAlias = NDArray[np.float64]

_PAIRED_ROLES = ("latitude_longitude", "longitude_latitude")
_CF_UNITS = {"latitude": r"degrees?_?(north|N)", "longitude": r"degrees?_?(east|E)"}
_NAT = np.datetime64("NaT", "us")


class Position(NamedTuple):
    """Two columns that go together, or one whose last axis holds both."""

    lat: Column
    lon: Column
    rank: int
    """2 where the measurement is, 1 under the satellite, 0 as far as CF attributes tell."""

    @property
    def dim(self) -> str:
        return self.lat.dims[0]

    @property
    def shape(self) -> Shape:
        return self.lat.shape[:-1] if self.lat is self.lon else self.lat.shape


def positions(data: DataSet) -> list[Position]:
    """Every pair of latitude and longitude, the best for a track first. Nothing is read."""
    columns = [c for c in data.columns if c.dims and not c.ragged and c.dtype.kind in "iuf"]
    found = [
        Position(column, column, 2)
        for column in columns
        if column.facts.role in _PAIRED_ROLES and column.shape[1:][-1:] == (2,)
    ]
    for rank, prefix in ((2, ""), (1, "nadir_")):
        lats, lons = ([c for c in columns if c.facts.role == prefix + axis] for axis in _CF_UNITS)
        found += _pairs(lats, lons, rank)
    placed = {position.dim for position in found}
    others = [column for column in columns if column.dims[0] not in placed]
    for dim in dict.fromkeys(column.dims[0] for column in others):
        along = [column for column in others if column.dims[0] == dim]
        found += list(_pairs(*(_by_attributes(along, axis) for axis in _CF_UNITS), rank=0))[:1]
    return sorted(found, key=lambda one: (not one.rank, -int(np.prod(one.shape)), -one.rank))


def row_positions(data: DataSet, dim: str, shape: Shape) -> tuple[Floats, Floats] | None:
    """Latitude, and longitude from -180 to 180; both NaN in an unused slot or where missing."""
    fitting = [p for p in positions(data) if p.dim == dim and _leads(p.shape, shape)]
    if not fitting:
        return _through_index(data, dim, shape)
    best = max(fitting, key=lambda position: (len(position.shape), position.rank))
    lat, lon = read_position(data, best)
    return _repeated(lat, shape), _repeated(lon, shape)


def read_position(data: DataSet, position: Position) -> tuple[Floats, Floats]:
    lat = numbers(data, position.lat)
    if position.lat is position.lon:
        first = _PAIRED_ROLES.index(position.lat.facts.role or "")
        lat, lon = lat[..., first], lat[..., 1 - first]
    else:
        lon = numbers(data, position.lon)
    known = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ~_unused(data, position, lat, lon)
    lon = np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon)
    return np.where(known, lat, np.nan), np.where(known, lon, np.nan)


def row_times(data: DataSet, dim: str, shape: Shape) -> NDArray[np.datetime64] | None:
    """In UTC, with any offset that the rows have. A time with no stated scale counts as UTC."""
    along = [c for c in data.columns if c.dims[:1] == (dim,) and not c.ragged]
    along = [column for column in along if _leads(column.shape, shape)]
    times = [column for column in along if column.dtype == DATETIME]
    if not times:
        return None
    stated = [column for column in times if column.facts.role == "time"]
    if stated:
        best = max(stated, key=lambda column: len(column.shape))
    else:
        best = min(times, key=lambda column: (column.name != dim, len(column.shape)))
    read = data.read(attrs.evolve(best, in_utc=True))
    moments = _repeated(np.where(np.ma.getmaskarray(read), _NAT, np.ma.getdata(read)), shape)
    for offset in [column for column in along if column.facts.role == "time_offset"][: len(stated)]:
        steps = _repeated(numbers(data, offset), shape)
        moments = shifted(moments, steps, offset.attributes.get("units"))
    return moments


def numbers(data: DataSet, column: Column) -> Floats:
    """A column as floats, with NaN also for the integers that stand for "missing"."""
    read = data.read(column)
    values, missing = np.ma.getdata(read), np.ma.getmaskarray(read)
    if values.dtype.kind in "iu":
        fills = [*column.facts.missing, *np.ravel(column.attributes.get("fill_value", ()))]
        missing = missing | np.isin(values, fills)
    return np.where(missing, np.nan, values.astype(np.float64))


def _pairs(lats: list[Column], lons: list[Column], rank: int) -> Iterator[Position]:
    for lat in lats:
        alike = [c for c in lons if (c.dims[0], c.shape) == (lat.dims[0], lat.shape)]
        if alike:  # of several, the one with the same suffix, such as _poca_20_ku
            yield Position(lat, min(alike, key=lambda c: _suffix(c) != _suffix(lat)), rank)


def _suffix(column: Column) -> str:
    return re.sub(r"lat(itude)?|lon(gitude|g)?", "", column.name)


def _by_attributes(columns: list[Column], axis: str) -> list[Column]:
    """Fewest axes first: a deeper array in degrees may hold corners or differences."""
    named = [n for c in columns for n in str(c.attributes.get("coordinates", "")).lower().split()]
    found = [
        column
        for column in columns
        if column.attributes.get("standard_name") == axis
        or re.fullmatch(_CF_UNITS[axis], str(column.attributes.get("units", "")))
    ]
    return sorted(found, key=lambda column: (len(column.shape), -named.count(column.name)))


def _unused(data: DataSet, position: Position, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    shape = position.shape
    unused: NDArray[np.bool_] = (lat == 0) & (lon == 0) & position.lat.facts.zero_padded
    for column in data.columns:
        if column.dims[:1] != (position.dim,):
            continue
        if column.facts.role == "blank" and column.shape == shape:
            unused |= np.nan_to_num(numbers(data, column)) != 0
        elif column.facts.role == "slots_used" and column.shape == shape[:-1]:
            unused |= np.arange(shape[-1]) >= numbers(data, column)[..., np.newaxis]
    return unused


def _through_index(data: DataSet, dim: str, shape: Shape) -> tuple[Floats, Floats] | None:
    """Rows with no position of their own take that of the row that they point to."""
    for position in positions(data):
        for column in data.columns:
            points_there = column.facts.index_into == position.dim and len(position.shape) == 1
            if points_there and column.dims == (dim,):
                index = numbers(data, column)
                lat, lon = (taken(values, index) for values in read_position(data, position))
                return _repeated(lat, shape), _repeated(lon, shape)
    return None


def taken(values: Floats, index: Floats) -> Floats:
    """The rows that an index names; NaN where it is missing or out of range."""
    known = (index >= 0) & (index < len(values))
    result = np.full(index.shape + values.shape[1:], np.nan)
    result[known] = values[index[known].astype(np.intp)]
    return result


def _leads(start: Shape, shape: Shape) -> bool:
    return shape[: len(start)] == start


def _repeated(values: NDArray[Any], shape: Shape) -> NDArray[Any]:
    return np.broadcast_to(values.reshape(values.shape + (1,) * (len(shape) - values.ndim)), shape)
