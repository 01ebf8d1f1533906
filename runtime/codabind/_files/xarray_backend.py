"""`xarray.open_dataset(path, engine="codabind")`."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint, CachingFileManager
from xarray.core import indexing

from codabind._adapters.datasets import assemble, for_xarray
from codabind._core.dataset import Column, DataSet
from codabind._core.openable import Options
from codabind._core.source import Source, as_source
from codabind._files import detect
from codabind._files.bindings import Bindings, packages


class _Opened:
    """What xarray's cache of open files holds."""

    def __init__(
        self, source: Source, group: str | None, bindings: tuple[str, ...], strict: bool, mode: str
    ) -> None:
        self._product = detect.open_product(source, bindings, Options(strict))
        try:
            self.data: DataSet = self._product._data_set(group)
        except BaseException:
            self._product.close()
            raise

    def close(self) -> None:
        self._product.close()


class _LazyColumn(BackendArray):
    """It pickles, and holds no open file: the manager opens one where it is read."""

    def __init__(self, manager: CachingFileManager[Any], column: Column) -> None:
        self._manager = manager
        self._column = column
        self.shape = column.shape
        self.dtype = np.dtype(object) if column.dtype.kind == "U" else column.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        # A full cache closes its oldest file, which another thread may be reading.
        with _READING, self._manager.acquire_context() as opened:
            values = for_xarray(opened.data.read(self._column, key))
        return values if values.flags.writeable else values.copy()


_READING = threading.RLock()


class CodabindBackend(BackendEntrypoint):
    description = "Open satellite products that have codabind bindings"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", "bindings", "strict")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        bindings: Bindings = None,
        strict: bool = True,
    ) -> xarray.Dataset:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        source = as_source(os.path.expanduser(filename_or_obj) if is_path else filename_or_obj)
        manager: CachingFileManager[Any] = CachingFileManager(
            _Opened, source, group, packages(bindings), strict, mode="r"
        )
        dropped = {drop_variables} if isinstance(drop_variables, str) else set(drop_variables or ())
        with _READING, manager.acquire_context() as opened:
            columns = [column for column in opened.data.columns if column.name not in dropped]
            dataset = assemble(
                opened.data, columns, lambda c: indexing.LazilyIndexedArray(_LazyColumn(manager, c))
            )
        dataset.set_close(manager.close)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Only on request: netCDF files belong to xarray's own engines."""
        return False
