"""An HDF5 data set, as netCDF-4 sees it."""

from __future__ import annotations

from math import prod
from typing import Any

import h5py
import numpy as np
from h5py import h5s, h5t, h5z
from numpy.typing import NDArray

from codabind._core import limits
from codabind._formats.variables.stores.base import DEFAULT_FILLS, Key, Store, Variable
from codabind._formats.variables.stores.hdf5_attributes import Hdf5Holder, native_number
from codabind._formats.variables.stores.hdf5_chunks import SMALLEST_READ, inflate_into
from codabind._formats.variables.stores.hdf5_dimensions import (
    Scales,
    is_mere_dimension,
    leads_outside,
)
from codabind._formats.variables.stores.hdf5_errors import Translated


class Hdf5Variable(Hdf5Holder, Variable):
    def __init__(self, store: Store, path: str, identifier: Any, scales: Scales) -> None:
        super().__init__(store, path, identifier)
        self._scales = scales
        self._creation = identifier.get_create_plist()
        if leads_outside(self._creation):
            raise self.error("its data is virtual or in another file, which is not followed")
        self._type = identifier.get_type()
        number = native_number(self._type)
        self._is_native = number is not None and self._type.equal(number[1])
        self.dtype = number[0] if number and self._is_native else identifier.dtype
        space = identifier.get_space()
        self._stored_shape = space.get_simple_extent_dims()
        self.shape, self.has_values = self._stored_shape or (), self._stored_shape is not None
        if self.shape and h5s.UNLIMITED in space.get_simple_extent_dims(True):
            self.shape = scales.lengths(self, self.shape)
            if self.shape != self._stored_shape:
                self.padding = self._fill()
        if len(self.shape) == 1 and self.dtype.char in "fS":
            self.is_dimension = is_mere_dimension(self)
            if self.is_dimension:
                self.dtype, self.padding = np.dtype(np.int64), None

    def dimensions(self) -> tuple[str | None, ...]:
        with Translated(self.store, self.path):
            return self._scales.names(self, len(self.shape))

    def read(self, key: Key | None = None) -> NDArray[Any]:
        if not key or not self.shape:
            return self.rows(0, self.shape[0] if self.shape else 1)
        if self.padding is not None or self.is_dimension:
            return super().read(key)
        steps = [(part.step or 1) if isinstance(part, slice) else 1 for part in key]
        others = zip(key[1:], self.shape[1:], strict=False)
        is_rows = steps[0] == 1 and all(range(n)[part] == range(n) for part, n in others)
        if is_rows or min(steps) < 0:  # HDF5 reads forwards only
            return super().read(key)
        with Translated(self.store, self.path):
            self._require_backing()
            return self._select(key)

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        with Translated(self.store, self.path):
            if not self.has_values:
                raise self.error("the variable has no data space")
            self._require_backing()
            if self.is_dimension:
                return np.arange(start, stop, dtype=self.dtype)
            if self.padding is None:
                return self._stored_rows(start, stop)
            values = np.full((stop - start, *self.shape[1:]), self.padding, self.dtype)
            written = self._stored_shape[0]
            part = self._stored_rows(min(start, written), min(stop, written))
            values[tuple(map(slice, part.shape))] = part
            return values

    def _stored_rows(self, start: int, stop: int) -> NDArray[Any]:
        stored = self._stored_shape
        shape = (stop - start, *stored[1:]) if stored else ()
        if self.dtype.kind in "iuf":
            values = np.empty(shape, self.dtype)
            is_plain = self._is_native or self._type.equal(h5t.py_create(self.dtype))
            is_large = is_plain and values.nbytes >= SMALLEST_READ
            if not values.size or (
                is_large and inflate_into(values, self.id, self._creation, start)
            ):
                return values
            if shape == stored:
                try:
                    self.id.read(h5s.ALL, h5s.ALL, values, self._type if is_plain else None)
                except OSError:
                    self._require_filters()
                    raise
                return values
        return self._select((slice(start, stop),) if stored else (...,))

    def _select(self, key: Key) -> NDArray[Any]:
        try:
            return np.asarray(h5py.Dataset(self.id, readonly=True)[key])
        except OSError:
            self._require_filters()
            raise

    def _fill(self) -> Any:
        if self.dtype.kind not in "iuf":
            return b"" if self.dtype.kind in "SO" else np.zeros((), self.dtype)
        named = self.attribute("_FillValue")
        if isinstance(named, np.number):
            with np.errstate(all="ignore"):
                return named.astype(self.dtype)
        return DEFAULT_FILLS.get(self.dtype.str[1:], np.nan)

    def _require_backing(self) -> None:
        if prod(self.shape) * self.dtype.itemsize > limits.VARIABLE_FLOOR:
            # What is padded or a mere dimension takes its length from other variables.
            is_own = self.padding is None and not self.is_dimension
            size = self.store.source.size
            self.refuse_unbacked(min(self.id.get_storage_size(), size) if is_own else size // 100)

    def _require_filters(self) -> None:
        for index in range(self._creation.get_nfilters()):
            code, _, _, name = self._creation.get_filter(index)
            if not h5z.filter_avail(code):
                title = name.partition(b";")[0].decode(errors="replace")
                named = f" ({title})" if title else ""
                raise self.error(
                    f"it needs the HDF5 filter {code}{named}, which is not installed",
                    hint="`import hdf5plugin` adds the common ones, or set HDF5_PLUGIN_PATH",
                )
