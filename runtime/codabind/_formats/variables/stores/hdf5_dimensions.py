"""netCDF dimensions, which HDF5 keeps as data sets called scales."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5i, h5r, h5s, h5t

from codabind._core.errors import FormatError
from codabind._formats.variables.stores.base import Store, join, leaf_name
from codabind._formats.variables.stores.hdf5_attributes import Hdf5Holder, decode

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_REFERENCES = h5py.vlen_dtype(h5py.ref_dtype)
_REFERENCES_TYPE = h5t.py_create(_REFERENCES)


def is_mere_dimension(dataset: Hdf5Holder) -> bool:
    name = dataset.attribute("NAME")
    return isinstance(name, str) and name.startswith(_NO_VARIABLE)


def leads_outside(creation: Any) -> bool:
    """Ask this first: even the shape of a virtual data set opens its sources."""
    return bool(creation.get_layout() == h5d.VIRTUAL or creation.get_external_count())


class Scales:
    """The dimensions of one file. Each is looked up once."""

    def __init__(self) -> None:
        self._names: dict[int, str | None] = {}
        self._lengths: dict[int, int] = {}
        self._held: list[Any] = []  # a reference to an open scale is quick to follow

    def close(self) -> None:
        while self._held:
            self._held.pop().close()

    def names(self, dataset: Hdf5Holder, rank: int) -> tuple[str | None, ...]:
        scales = _scales_of(dataset, rank)
        return tuple(self._name(scale, dataset) if scale else None for scale in scales)

    def lengths(self, dataset: Hdf5Holder, stored: tuple[int, ...]) -> tuple[int, ...]:
        """An unlimited dimension is as long as the longest variable along it."""
        scales = _scales_of(dataset, len(stored))
        return tuple(
            max(length, self._longest(scale, dataset.store)) if scale else length
            for scale, length in zip(scales, stored, strict=True)
        )

    def _name(self, scale: Any, user: Hdf5Holder) -> str | None:
        key = hash(scale)  # the address in the file
        if key not in self._names:
            path = user.path if scale is user.id else decode(h5i.get_name(scale) or b"")
            self._names[key] = leaf_name(path) or None
            if scale is not user.id:
                self._held.append(scale)
        return self._names[key]

    def _longest(self, scale: Any, store: Store) -> int:
        key = hash(scale)
        if key not in self._lengths:
            self._lengths[key] = max(_extents(Hdf5Holder(store, "", scale)), default=0)
        return self._lengths[key]


def _scales_of(dataset: Hdf5Holder, rank: int) -> list[Any]:
    """For each axis, its scale or None."""
    if dataset.has_attribute("DIMENSION_LIST"):
        attribute = h5a.open(dataset.id, b"DIMENSION_LIST")
        if attribute.shape == (rank,):
            lists = np.empty(rank, _REFERENCES)
            attribute.read(lists, _REFERENCES_TYPE)
            return [_follow(found[0], dataset) if len(found) else None for found in lists]
    elif rank and dataset.attribute("CLASS") == "DIMENSION_SCALE":
        # A coordinate of several axes can only give the others by their numbers.
        numbers = dataset.stored_attribute("_Netcdf4Coordinates") if rank > 1 else None
        if numbers is None or numbers.shape != (rank,):
            return [dataset.id if rank == 1 else None] + [None] * (rank - 1)
        return [dataset.id, *(_numbered(dataset, number) for number in numbers.tolist()[1:])]
    return [None] * rank


def _numbered(user: Hdf5Holder, number: int) -> Any:
    group = user.path
    while group:
        group = group.rpartition("/")[0]
        for name in user.store.names(group or "/"):
            with suppress(FormatError):
                other = user.store.member(join(group, name))
                numbers = other.stored_attribute("_Netcdf4Dimid")
                is_it = numbers is not None and numbers.ravel().tolist() == [number]
                if is_it and other.has_attribute("CLASS") and isinstance(other, Hdf5Holder):
                    return other.id
    return None


def _follow(reference: Any, origin: Hdf5Holder) -> Any:
    """None where the data set has been deleted since."""
    try:
        found = h5r.dereference(reference, origin.id)
    except (KeyError, ValueError, OSError, RuntimeError):
        return None
    return found if isinstance(found, h5d.DatasetID) else None


def _extents(scale: Hdf5Holder) -> Iterator[int]:
    """How far each variable reaches along a dimension, if that is unlimited."""
    if leads_outside(scale.id.get_create_plist()):
        return
    space = scale.id.get_space()
    if (space.get_simple_extent_dims(True) or ())[:1] != (h5s.UNLIMITED,):
        return
    if not is_mere_dimension(scale):
        yield space.shape[0]
    users = scale.stored_attribute("REFERENCE_LIST")
    for reference, axis in () if users is None else users.tolist():
        user = _follow(reference, scale)
        if user is not None and not leads_outside(user.get_create_plist()):
            yield from (user.shape or ())[axis : axis + 1]
