"""The attributes of one open HDF5 object."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from math import prod
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5t
from numpy.typing import NDArray

from codabind._formats.variables.stores.base import BOOKKEEPING, Holder, Store
from codabind._formats.variables.stores.hdf5_errors import Translated
from codabind._formats.variables.stores.text import as_text, trimmed

_NUMBERS = {
    (dtype.kind, dtype.itemsize): (dtype, h5t.py_create(dtype))
    for dtype in map(np.dtype, ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"))
}
_UNREAD = -1.5e308  # no number of four bytes or fewer has this value
_UNREAD_EIGHT = np.full(8, _UNREAD)


def encode(name: str) -> bytes:
    return name.encode("utf-8", "surrogateescape")


def decode(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


def native_number(stored: Any) -> tuple[np.dtype[Any], Any] | None:
    """The native dtype and HDF5 type for a stored number. Asking h5py for it is slower."""
    if type(stored) is h5t.TypeIntegerID:
        return _NUMBERS.get(("i" if stored.get_sign() else "u", stored.get_size()))
    return _NUMBERS.get(("f", stored.get_size())) if type(stored) is h5t.TypeFloatID else None


class Hdf5Holder(Holder):
    """Each attribute is read when it is asked for."""

    _is_listed = False

    def __init__(self, store: Store, path: str, identifier: Any) -> None:
        self.store, self.path, self.id = store, path, identifier
        self._has: dict[str, bool] = {}
        self._single: dict[str, Any] = {}

    @cached_property
    def attribute_names(self) -> Collection[str]:
        names: list[bytes] = []
        with Translated(self.store, self.path):
            h5a.iterate(self.id, names.append)
        found = [decode(name) for name in names]
        self._has, self._is_listed = dict.fromkeys(found, True), True
        return found

    def has_attribute(self, name: str) -> bool:
        """Asking for a few costs less than listing all."""
        if name not in self._has and not self._is_listed:
            try:
                self._has[name] = h5a.exists(self.id, name.encode("utf-8", "surrogateescape"))
            except Exception:  # noqa: BLE001 (listing them says what is wrong)
                return name in self.attribute_names
        return self._has.get(name, False)

    def stored_attribute(self, name: str) -> NDArray[Any] | None:
        with Translated(self.store, f"{self.path}@{name}"):
            if not self.has_attribute(name):
                return None
            attribute = h5a.open(self.id, encode(name))
            dtype, shape = attribute.dtype, attribute.shape
            is_text = h5py.check_string_dtype(dtype) is not None
            if shape is None:  # how netCDF stores an empty attribute
                return np.array("") if is_text else np.empty(0, dtype)
            if prod(shape) * dtype.itemsize > self.store.source.size:
                cause = "the attribute claims more than the file holds"
                raise self.store.error(f"{self.path}@{name}", cause)
            dtype = dtype if is_text else dtype.newbyteorder("=")
            values = np.zeros(shape, dtype)  # a type that is an array adds its axes
            if values.size:
                attribute.read(values, mtype=h5t.py_create(dtype))
            return as_text(values) if is_text else values

    def attribute(self, name: str) -> Any:
        if name not in self._single:
            if not self.has_attribute(name):
                return None
            self._read_single([name])
        found = self._single[name]
        return super().attribute(name) if found is None else found

    def attributes(self) -> dict[str, Any]:
        names = [name for name in self.attribute_names if name not in BOOKKEEPING]
        self._read_single(names)
        return {name: self._single[name] or self.attribute(name) for name in names}

    def _read_single(self, names: list[str]) -> None:
        """Those that are one number or text, whose shape would cost more than their value."""
        single, limit = self._single, self.store.source.size
        for name in names:
            single[name] = None
            try:
                attribute = h5a.open(self.id, name.encode())
                stored, size = attribute.get_type(), attribute.get_storage_size()
                if size != stored.get_size() or size > limit:
                    continue
                if type(stored) is h5t.TypeStringID:
                    if not stored.is_variable_str():
                        value = np.empty(size, np.uint8)
                        attribute.read(value, stored)
                        single[name] = trimmed(value.tobytes().partition(b"\0")[0])
                elif number := native_number(stored):
                    value = np.empty((), number[0])
                    attribute.read(value, number[1])
                    single[name] = value[()]
            except Exception:  # noqa: BLE001, S112 (`stored_attribute` says what is wrong)
                continue

    def plain_number(self, name: str) -> float | None:
        """Eight bytes are at most eight numbers: let HDF5 convert them, and see if it wrote two."""
        if name in self._single:
            return None
        found = _UNREAD_EIGHT.copy()
        try:
            attribute = h5a.open(self.id, name.encode())
            if not 0 < (size := attribute.get_storage_size()) <= 8:
                return None
            attribute.read(found, h5t.NATIVE_DOUBLE)
        except Exception:  # noqa: BLE001 (`attribute` is asked next, and says what is wrong)
            return None
        first: float = found.item(0)
        is_exact = abs(first) <= 2**32 and (size == 8 or first.is_integer())
        return first if is_exact and found.item(1) == _UNREAD else None
