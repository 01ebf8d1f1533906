"""The only module that talks to h5py.

It uses the low-level interface, which touches just the objects asked for, and follows
nothing that leads out of the file.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from codabind import _diagnose, _limits
from codabind._errors import AbsentError, ArgumentError, CodabindError, FormatError
from codabind._source import FileSource, Source, SourceFile

BOOKKEEPING = frozenset(
    {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "DIMENSION_LABELS"}
    | {"_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties", "_nc3_strict"}
)
_ENCODING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


class Stored(NamedTuple):
    """A variable's values, and the numeric attributes that say how to read them."""

    values: NDArray[Any]
    encoding: dict[str, NDArray[Any]]


class Hdf5File:
    """An open file. Objects in it are named by absolute path, and are held only while read."""

    def __init__(self, source: Source) -> None:
        import h5py

        self.source = source
        self._h5 = h5py
        self._id: Any = None
        self._safe = {"/"}
        if not _diagnose.is_hdf5(source):
            cause = _diagnose.failed_download(source)
            cause = cause or f"it looks like {_diagnose.looks_like(source)}"
            raise FormatError(f"not an HDF5 or netCDF-4 file: {cause}", file=source.name)
        with self._errors(None):
            if isinstance(source, FileSource):
                self._id = h5py.h5f.open(os.fsencode(source.path), h5py.h5f.ACC_RDONLY)
            else:
                self._id = h5py.File(SourceFile(source), "r").id

    def close(self) -> None:
        identifier, self._id = self._id, None
        if identifier is not None:
            with self._errors(None):
                identifier.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Hdf5File, (self.source,)

    def error(
        self, path: str | None, cause: str, kind: type[FormatError] = FormatError, **details: Any
    ) -> FormatError:
        return kind(cause, file=self.source.name, path=path, **details)

    def has(self, path: str) -> bool:
        """Whether an object exists. A link on the way to it is an error."""
        if path in self._safe:
            return True
        if not self.has(path.rpartition("/")[0] or "/"):
            return False
        with self._errors(path):
            links, name = self._file.links, _encode(path)
            if not links.exists(name):
                return False
            if links.get_info(name).type != self._h5.h5l.TYPE_HARD:
                raise self.error(path, "it is a soft or external link, which is not followed")
        self._safe.add(path)
        return True

    def find(self, group: str, name: str) -> str | None:
        """The path of a member, by its real name or the identifier that CODA makes of that."""
        if self.has(path := join(group, name)):
            return path
        matches = (real for real in self.names(group) if identifier(real) == name)
        return next((join(group, real) for real in matches), None)

    def names(self, group: str) -> list[str]:
        names: list[bytes] = []
        with self._errors(group):
            owner = self._group(group)  # `links` does not keep its group open
            owner.links.iterate(names.append)
        return [_decode(name) for name in names]

    def variables(self, group: str) -> list[str]:
        """Every variable under a group, by its path from there."""
        h5, names = self._h5, []

        def note(name: bytes, link: Any) -> None:
            if link.type == h5.h5l.TYPE_HARD:
                names.append(name)

        with self._errors(group):
            owner = self._group(group)
            owner.links.visit(note, info=True)
            return [
                _decode(n) for n in names if h5.h5o.get_info(owner, n).type == h5.h5o.TYPE_DATASET
            ]

    def member_count(self, group: str) -> int:
        with self._errors(group):
            return int(self._group(group).get_num_objs())

    def is_group(self, path: str) -> bool:
        with self._errors(path):
            return isinstance(self._object(path), self._h5.h5g.GroupID)

    def describe(self, path: str) -> tuple[np.dtype[Any], tuple[int, ...]]:
        with self._errors(path):
            dataset = self._dataset(path)
            return dataset.dtype, dataset.shape or ()

    def read(self, path: str, key: tuple[Any, ...] | None = None, encoded: bool = False) -> Stored:
        """A variable as stored, or the part of it that `key` selects."""
        h5 = self._h5
        with self._errors(path):
            dataset = self._dataset(path)
            dtype, shape = dataset.dtype, dataset.shape
            if shape is None:
                raise self.error(path, "the variable has no data space")
            self._refuse_unbacked(path, dataset, prod(shape) * dtype.itemsize)
            if key is None and dtype.kind in "iuf":
                values = np.empty(shape, dtype)
                if values.size:
                    dataset.read(h5.h5s.ALL, h5.h5s.ALL, values)
            else:
                values = np.asarray(h5.Dataset(dataset, readonly=True)[key or ...])
            encoding = {}
            for name in _ENCODING if encoded else ():
                if h5.h5a.exists(dataset, name.encode()):
                    encoding[name] = np.ravel(self._attribute(path, dataset, name))
            return Stored(values, encoding)

    def attribute_names(self, path: str) -> list[str]:
        names: list[bytes] = []
        with self._errors(path):
            self._h5.h5a.iterate(self._object(path), names.append)
        return [_decode(name) for name in names]

    def stored_attribute(self, path: str, name: str) -> NDArray[Any] | None:
        """Numbers in native order, or text as str; None if there is no such attribute."""
        with self._errors(f"{path}@{name}"):
            owner = self._object(path)
            if not self._h5.h5a.exists(owner, _encode(name)):
                return None
            return self._attribute(path, owner, name)

    def attribute(self, path: str, name: str) -> Any:
        """One value as a scalar, however it is stored, and several as an array."""
        values = self.stored_attribute(path, name)
        if values is None or values.size != 1:
            return values
        return values.item() if values.dtype.kind == "U" else values.ravel()[0]

    def attributes(self, path: str) -> dict[str, Any]:
        names = (name for name in self.attribute_names(path) if name not in BOOKKEEPING)
        return {name: self.attribute(path, name) for name in names}

    def dimension_names(self, path: str) -> tuple[str | None, ...]:
        """The netCDF dimension of each axis, where the file names one."""
        with self._errors(path):
            variable = self._h5.Dataset(self._dataset(path), readonly=True)
            if variable.ndim == 1 and variable.is_scale:
                return (path.rpartition("/")[2],)
            return tuple(
                (axis[0].name or "").rpartition("/")[2] or None if len(axis) else None
                for axis in variable.dims
            )

    @property
    def _file(self) -> Any:
        if self._id is None:
            raise ArgumentError(
                f"{self.source.name}: the product is closed; read what you need before closing it"
            )
        return self._id

    def _object(self, path: str) -> Any:
        if not self.has(path):
            raise self.error(path, "the file does not hold it", AbsentError)
        return self._h5.h5o.open(self._file, _encode(path))

    def _group(self, path: str) -> Any:
        group = self._object(path)
        if not isinstance(group, self._h5.h5g.GroupID):
            raise self.error(path, "wrong type", expected="a group", found="a variable")
        return group

    def _dataset(self, path: str) -> Any:
        dataset = self._object(path)
        if not isinstance(dataset, self._h5.h5d.DatasetID):
            raise self.error(path, "wrong type", expected="a variable", found="a group")
        # Before anything else: even the shape of a virtual data set opens its sources.
        creation = dataset.get_create_plist()
        if creation.get_layout() == self._h5.h5d.VIRTUAL or creation.get_external_count():
            raise self.error(path, "its data is virtual or in another file, which is not followed")
        return dataset

    def _refuse_unbacked(self, path: str, dataset: Any, size: int) -> None:
        if size <= _limits.VARIABLE_FLOOR:
            return
        backing = min(dataset.get_storage_size(), self.source.size)
        if size > _limits.VARIABLE_RATIO * backing:
            raise self.error(path, f"its shape asks for {size} bytes, and the file holds {backing}")

    def _attribute(self, path: str, owner: Any, name: str) -> NDArray[Any]:
        attribute = self._h5.h5a.open(owner, _encode(name))
        dtype, shape = attribute.dtype, attribute.shape
        is_text = self._h5.check_string_dtype(dtype) is not None
        if shape is None:  # how netCDF stores an empty attribute
            return np.array("") if is_text else np.empty(0, dtype)
        if prod(shape) * dtype.itemsize > self.source.size:
            raise self.error(f"{path}@{name}", "the attribute claims more than the file holds")
        values = np.zeros(shape, dtype if is_text else dtype.newbyteorder("="))
        if values.size:
            attribute.read(values, mtype=self._h5.h5t.py_create(values.dtype))
        return as_text(values) if is_text else values

    @contextmanager
    def _errors(self, path: str | None) -> Iterator[None]:
        try:
            yield
        except CodabindError:
            raise
        except Exception as error:  # h5py maps HDF5's errors onto most built-in classes
            cause = "cut short" if "truncated" in str(error) else "damaged"
            raise self.error(path, f"the HDF5 file is {cause}: {error}") from error


def join(group: str, name: str) -> str:
    return f"{group.rstrip('/')}/{name}"


def identifier(name: str) -> str:
    """The field name that CODA makes of an HDF5 name."""
    return re.sub(r"[^A-Za-z0-9]", "_", re.sub(r"^[^A-Za-z]+", "", name)) or "unnamed"


def as_text(values: NDArray[Any]) -> NDArray[np.str_]:
    texts = [item if isinstance(item, str) else _readable(item) for item in values.ravel().tolist()]
    return np.array([text.rstrip(" \0") for text in texts], np.str_).reshape(values.shape)


def _readable(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _encode(name: str) -> bytes:
    return name.encode("utf-8", "surrogateescape")


def _decode(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")
