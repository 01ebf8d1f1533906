"""A variable of an HDF5 compound type, as a group whose variables are its members."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codabind._formats.variables.stores.base import Holder, Key, Store, Variable, leaf_name


class CompoundStore(Store):
    """All records of the variable at `path`, or those that `values` has picked from them."""

    FORMAT = "hdf5"

    def __init__(
        self, file: Store, path: str, values: NDArray[Any] | None = None, rank: int | None = None
    ) -> None:
        """`rank` is the number of axes that the definition gives it."""
        super().__init__(file.source)
        self._file, self._path, self._values = file, path, values
        self.mask = file.mask
        self._is_whole = values is None
        held = file.variable(path) if values is None else values
        self._dtype, self.shape, self.record_rank = held.dtype, held.shape, len(held.shape)
        if held.dtype.kind == "c":  # what h5py makes of the members r and i
            part = np.empty((), held.dtype).real.dtype
            self._dtype = np.dtype([("r", part), ("i", part)])
        if self._dtype.names is None:
            raise self.error(path, "wrong type", expected="a compound type", found=held.dtype)
        if rank is not None and (rank := rank + file.record_rank) != self.record_rank:
            expected = f"{rank} dimensions"
            raise self.error(path, "wrong rank", expected=expected, found=self.record_rank)

    def __reduce__(self) -> tuple[Any, ...]:
        return CompoundStore, (self._file, self._path, None if self._is_whole else self._values)

    def pick(self, key: Any) -> CompoundStore:
        records = self.records()
        return CompoundStore(self._file, self._path, np.array(records[key], records.dtype))

    def records(self, key: Key | None = None) -> NDArray[Any]:
        """Members are interleaved in the file, so all are read when one is, and kept."""
        if self._values is None:
            if key is not None:
                return self._file.variable(self._path).read(key).view(self._dtype)
            self._values = self._file.variable(self._path).read().view(self._dtype)
        return self._values if key is None else self._values[key]

    def record_dimensions(self) -> tuple[str | None, ...]:
        dims = self._file.variable(self._path).dimensions()
        return dims if len(dims) == self.record_rank else (None,) * self.record_rank

    def has(self, path: str) -> bool:
        group, _, name = path.rpartition("/")
        return path == self._path or (group == self._path and name in self.names(group))

    def names(self, group: str) -> list[str]:
        return list(self._dtype.names or ())

    def member(self, path: str) -> Holder:
        if path == self._path:
            return self._file.member(path)
        if not self.has(path):
            raise self.absent(path)
        return _Member(self, path, self._dtype[path.rpartition("/")[2]])


class _Member(Variable):
    store: CompoundStore

    def __init__(self, store: CompoundStore, path: str, dtype: np.dtype[Any]) -> None:
        super().__init__({})
        self.store, self.path = store, path
        self.dtype, self.shape = dtype.base, store.shape + dtype.shape

    def dimensions(self) -> tuple[str | None, ...]:
        own = len(self.shape) - self.store.record_rank
        names = [f"{leaf_name(self.path)}_dim{axis or ''}" for axis in range(own)]
        return (*self.store.record_dimensions(), *names)

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        name, shape = self.path.rpartition("/")[2], self.store.shape
        if shape and (start, stop) != (0, shape[0]):
            return np.array(self.store.records((slice(start, stop),))[name])
        values = self.store.records()[name]
        return np.array(values[start:stop] if self.shape else values)


def native_name(dtype: np.dtype[Any]) -> str | None:
    """What a definition calls a stored type; None if it cannot hold it."""
    if dtype.names is not None or dtype.kind == "c":
        return "compound"
    metadata: Any = dtype.metadata or {}  # where h5py marks text of varying length
    if dtype.kind == "S" or any(metadata.get("vlen") is kind for kind in (str, bytes)):
        return "str"
    if dtype.kind == "f":
        return {2: "float32", 4: "float32", 8: "float64"}.get(dtype.itemsize)
    return "int8" if dtype.kind == "b" else dtype.name if dtype.kind in "iu" else None
