"""The attributes of one open HDF5 object."""

from __future__ import annotations

from contextlib import suppress
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from codabind._formats.variables.file import Hdf5File

FILL_ATTRIBUTES = ("_FillValue", "missing_value")
_ENCODING = [(name, name.encode()) for name in ("scale_factor", "add_offset", *FILL_ATTRIBUTES)]
_UNREAD = -1.5e308  # no number of four bytes or fewer has this value
_UNREAD_EIGHT = np.full(8, _UNREAD)


class AttributeReader:
    """Asking h5py for an attribute's dtype and shape costs more than reading it.

    So those that every variable needs have short cuts for their usual form.
    """

    def __init__(self, file: Hdf5File, path: str, owner: Any) -> None:
        self._file, self._path, self._owner, self._h5 = file, path, owner, file.h5

    def values(self, name: str, encoded: bytes) -> NDArray[Any]:
        """Numbers in native order, or text as str."""
        attribute = self._h5.h5a.open(self._owner, encoded)
        dtype, shape = attribute.dtype, attribute.shape
        is_text = self._h5.check_string_dtype(dtype) is not None
        if shape is None:  # how netCDF stores an empty attribute
            return np.array("") if is_text else np.empty(0, dtype)
        if prod(shape) * dtype.itemsize > self._file.source.size:
            cause = "the attribute claims more than the file holds"
            raise self._file.error(f"{self._path}@{name}", cause)
        values = np.zeros(shape, dtype if is_text else dtype.newbyteorder("="))
        if values.size:
            attribute.read(values, mtype=self._h5.h5t.py_create(values.dtype))
        return as_text(values) if is_text else values

    def encoding(self, dtype: np.dtype[Any]) -> dict[str, list[float]]:
        """The scale, offset and fill values of a variable, as far as it has them."""
        fits_double = dtype.itemsize < 8 or dtype.kind == "f"
        return {
            name: (fits_double and self._one_number(encoded)) or self._numbers(name, encoded)
            for name, encoded in _ENCODING
            if self._h5.h5a.exists(self._owner, encoded)
        }

    def unit(self) -> str | None:
        if not self._h5.h5a.exists(self._owner, b"units"):
            return None
        attribute = self._h5.h5a.open(self._owner, b"units")
        stored = attribute.get_type()
        is_fixed = isinstance(stored, self._h5.h5t.TypeStringID) and not stored.is_variable_str()
        with suppress(RuntimeError):  # it is empty
            if is_fixed and (size := attribute.get_storage_size()) == stored.get_size() < 1000:
                text = np.empty((), f"S{size}")
                attribute.read(text, mtype=stored)
                return _readable(text.item().partition(b"\0")[0]).rstrip()
        texts = self.values("units", b"units")
        return texts.item() if texts.dtype.kind == "U" and texts.size == 1 else None

    def _one_number(self, encoded: bytes) -> list[float]:
        """Eight bytes are at most eight numbers: let HDF5 convert them, and see if it wrote two."""
        attribute = self._h5.h5a.open(self._owner, encoded)
        found = _UNREAD_EIGHT.copy()
        try:
            if 0 < attribute.get_storage_size() <= 8:
                attribute.read(found, mtype=self._h5.h5t.NATIVE_DOUBLE)
        except (OSError, TypeError, RuntimeError):  # it is no number
            return []
        return [found.item(0)] if found.item(0) != _UNREAD == found.item(1) else []

    def _numbers(self, name: str, encoded: bytes) -> list[float]:
        values = self.values(name, encoded).ravel()
        if values.dtype.kind not in "iuf" or (name not in FILL_ATTRIBUTES and values.size != 1):
            place = f"{self._path}@{name}"
            raise self._file.error(place, "wrong type", expected="a number", found=values)
        return list(values.tolist())


def as_text(values: NDArray[Any]) -> NDArray[np.str_]:
    texts = [item if isinstance(item, str) else _readable(item) for item in values.ravel().tolist()]
    return np.array([text.rstrip(" \0") for text in texts], np.str_).reshape(values.shape)


def _readable(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
