"""An open HDF5 file.

It uses h5py's low-level interface, which touches just the objects asked for, and follows
nothing that leads out of the file.
"""

from __future__ import annotations

import os
import re
from functools import cache
from math import prod
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from codabind._core import diagnose, limits
from codabind._core.errors import AbsentError, ArgumentError, CodabindError, FormatError
from codabind._core.source import FileSource, Source, SourceFile
from codabind._formats.variables.attributes import AttributeReader

BOOKKEEPING = frozenset(
    {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "DIMENSION_LABELS"}
    | {"_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties", "_nc3_strict"}
)


class Stored(NamedTuple):
    """A variable's values, and the numeric attributes that say how to read them."""

    values: NDArray[Any]
    encoding: dict[str, list[float]]
    unit: str | None


class Hdf5File:
    """An open file. Objects in it are named by absolute path, and are held only while read."""

    def __init__(self, source: Source) -> None:
        import h5py

        self.source = source
        self.h5 = h5py
        self._id: Any = None
        self._safe = {"/"}
        if not diagnose.is_hdf5(source):
            cause = diagnose.failed_download(source)
            cause = cause or f"it looks like {diagnose.looks_like(source)}"
            raise FormatError(f"not an HDF5 or netCDF-4 file: {cause}", file=source.name)
        with self._errors(None):
            if isinstance(source, FileSource):
                self._id = h5py.h5f.open(os.fsencode(source.path), h5py.h5f.ACC_RDONLY, _access())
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
        parent = path.rpartition("/")[0]
        if parent and not self.has(parent):
            return False
        with self._errors(path):
            links, name = self._file.links, _encode(path)
            try:
                kind = links.get_info(name).type
            except (KeyError, RuntimeError):
                if links.exists(name):
                    raise
                return False
            if kind != self.h5.h5l.TYPE_HARD:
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
        h5, names = self.h5, []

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
            return int((self._file if group == "/" else self._group(group)).get_num_objs())

    def is_group(self, path: str) -> bool:
        with self._errors(path):
            return isinstance(self._object(path), self.h5.h5g.GroupID)

    def describe(self, path: str) -> tuple[np.dtype[Any], tuple[int, ...]]:
        with self._errors(path):
            dataset = self._dataset(path)
            return dataset.dtype, dataset.shape or ()

    def read(
        self,
        path: str,
        key: tuple[Any, ...] | None = None,
        number: str | None = None,
        timed: bool = False,
    ) -> Stored:
        """A variable as stored, or the part of it that `key` selects.

        `number` is the numeric type that it should have, and asks for its encoding too.
        `timed` asks for its unit.
        """
        h5 = self.h5
        with self._errors(path):
            dataset = self._dataset(path)
            dtype, memory_type = _native_type(number) if number else (None, None)
            if dtype is None or not dataset.get_type().equal(memory_type):
                dtype, memory_type = dataset.dtype, None
            shape = dataset.get_space().get_simple_extent_dims()
            if shape is None:
                raise self.error(path, "the variable has no data space")
            self._refuse_unbacked(path, dataset, prod(shape) * dtype.itemsize)
            if key is None and dtype.kind in "iuf":
                values = np.empty(shape, dtype)
                if values.size:
                    dataset.read(h5.h5s.ALL, h5.h5s.ALL, values, memory_type)
            else:
                values = np.asarray(h5.Dataset(dataset, readonly=True)[key or ...])
            attributes = AttributeReader(self, path, dataset)
            encoding = attributes.encoding(dtype) if number and dtype.kind in "iuf" else {}
            return Stored(values, encoding, attributes.unit() if timed else None)

    def attribute_names(self, path: str) -> list[str]:
        names: list[bytes] = []
        with self._errors(path):
            self.h5.h5a.iterate(self._object(path), names.append)
        return [_decode(name) for name in names]

    def stored_attribute(self, path: str, name: str) -> NDArray[Any] | None:
        """Numbers in native order, or text as str; None if there is no such attribute."""
        with self._errors(f"{path}@{name}"):
            owner = self._object(path)
            if not self.h5.h5a.exists(owner, _encode(name)):
                return None
            return AttributeReader(self, path, owner).values(name, _encode(name))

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
            variable = self.h5.Dataset(self._dataset(path), readonly=True)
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
        return self.h5.h5o.open(self._file, _encode(path))

    def _group(self, path: str) -> Any:
        group = self._object(path)
        if not isinstance(group, self.h5.h5g.GroupID):
            raise self.error(path, "wrong type", expected="a group", found="a variable")
        return group

    def _dataset(self, path: str) -> Any:
        dataset = self._object(path)
        if not isinstance(dataset, self.h5.h5d.DatasetID):
            raise self.error(path, "wrong type", expected="a variable", found="a group")
        # Before anything else: even the shape of a virtual data set opens its sources.
        creation = dataset.get_create_plist()
        if creation.get_layout() == self.h5.h5d.VIRTUAL or creation.get_external_count():
            raise self.error(path, "its data is virtual or in another file, which is not followed")
        return dataset

    def _refuse_unbacked(self, path: str, dataset: Any, size: int) -> None:
        if size <= limits.VARIABLE_FLOOR:
            return
        backing = min(dataset.get_storage_size(), self.source.size)
        if size > limits.VARIABLE_RATIO * backing:
            raise self.error(path, f"its shape asks for {size} bytes, and the file holds {backing}")

    def _errors(self, path: str | None) -> _Errors:
        return _Errors(self, path)


class _Errors:
    """Makes a FormatError of whatever h5py raises, which is most of the built-in classes."""

    __slots__ = ("_file", "_path")

    def __init__(self, file: Hdf5File, path: str | None) -> None:
        self._file, self._path = file, path

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, CodabindError):
            cause = "cut short" if "truncated" in str(error) else "damaged"
            raise self._file.error(self._path, f"the HDF5 file is {cause}: {error}") from error


@cache
def _access() -> Any:
    """No chunk cache: it would be set up for each variable, and dropped after one read."""
    import h5py

    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_cache(0, 0, 0, 0.0)
    return access


@cache
def _native_type(name: str) -> tuple[np.dtype[Any], Any]:
    import h5py

    return np.dtype(name), h5py.h5t.py_create(np.dtype(name))


def join(group: str, name: str) -> str:
    return f"{group.rstrip('/')}/{name}"


def identifier(name: str) -> str:
    """The field name that CODA makes of an HDF5 name."""
    return re.sub(r"[^A-Za-z0-9]", "_", re.sub(r"^[^A-Za-z]+", "", name)) or "unnamed"


def _encode(name: str) -> bytes:
    return name.encode("utf-8", "surrogateescape")


def _decode(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


def find_attribute(file: Hdf5File, path: str, name: str) -> NDArray[Any] | None:
    """An attribute by its real name, or by the identifier that CODA makes of that."""
    values = file.stored_attribute(path, name)
    if values is not None:
        return values
    matches = (real for real in file.attribute_names(path) if identifier(real) == name)
    return next((file.stored_attribute(path, real) for real in matches), None)
