"""Export formats. Each takes one file's data at a time, so memory does not grow with their number."""

from __future__ import annotations

import csv
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from codabind._adapters.datasets import TIME_ENCODING, to_xarray
from codabind._adapters.tables import to_arrow
from codabind._core.dataset import FILE_COLUMN, DataSet
from codabind._core.errors import ArgumentError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_ROWS_AT_ONCE = 4096


class Writer:
    """`extract` runs wherever the file is read; the rest runs where the output is."""

    suffix: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()  # an extra, then its modules

    def __init__(self, path: Path) -> None:
        self.path = path
        self._schema: object = None

    @staticmethod
    def extract(data: DataSet, fields: Sequence[str], label: str | None) -> Any:
        """`label` marks each row with its file, where several files share one output."""
        raise NotImplementedError

    def add(self, part: Any) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass

    def _is_first(self, schema: object) -> bool:
        if self._schema is None:
            self._schema = schema
            return True
        if schema != self._schema:
            raise ArgumentError(
                "its fields differ from those of the first file: choose shared ones with --field"
            )
        return False


class CsvWriter(Writer):
    suffix = ".csv"

    @staticmethod
    def extract(data: DataSet, fields: Sequence[str], label: str | None) -> Any:
        columns = {name: values for name, values, _ in data.table(fields)}
        if label is not None:
            columns[FILE_COLUMN] = np.full(len(next(iter(columns.values()))), label, object)
        return columns

    def add(self, part: Any) -> None:
        header = self._is_first(list(part))
        with self.path.open("a", encoding="utf-8", errors="backslashreplace", newline="") as file:
            write_csv(file, part, header)


class ParquetWriter(Writer):
    suffix = ".parquet"
    needs = ("arrow", "pyarrow")
    _file: Any = None

    @staticmethod
    def extract(data: DataSet, fields: Sequence[str], label: str | None) -> Any:
        import pyarrow

        table = to_arrow(data, fields)
        return (
            table
            if label is None
            else table.append_column(FILE_COLUMN, pyarrow.repeat(label, len(table)))
        )

    def add(self, part: Any) -> None:
        import pyarrow.parquet

        if self._is_first([(field.name, field.type) for field in part.schema]):
            self._file = pyarrow.parquet.ParquetWriter(self.path, part.schema)
        self._file.write_table(part)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class _DatasetWriter(Writer):
    """Later files extend the first dimension of each variable."""

    _shared: dict[str, Any]

    @staticmethod
    def extract(data: DataSet, fields: Sequence[str], label: str | None) -> Any:
        dataset = to_xarray(data, fields)
        for dim in _row_dims(dataset) if label is not None else ():
            dataset[f"{FILE_COLUMN}_{dim}"] = dim, np.full(dataset.sizes[dim], label, object)
        return dataset

    def add(self, part: Any) -> None:
        rows = _row_dims(part)
        schema = {name: (v.dims, v.shape[1:], v.dtype) for name, v in part.variables.items()}
        if self._is_first(schema):
            self._shared = dict(part.attrs)
            self._create(part, rows)
            return
        if any(not v.dims or set(v.dims[1:]) & set(rows) for v in part.variables.values()):
            raise ArgumentError(
                "its variables cannot be joined end to end: write to a folder with --format"
            )
        # An attribute that holds for one file only would be false of the whole.
        self._shared = {
            k: v for k, v in self._shared.items() if np.array_equal(v, part.attrs.get(k))
        }
        self._append(part, rows)

    def _create(self, part: Any, rows: list[str]) -> None:
        raise NotImplementedError

    def _append(self, part: Any, rows: list[str]) -> None:
        raise NotImplementedError


class NetcdfWriter(_DatasetWriter):
    suffix = ".nc"
    needs = ("xarray", "xarray", "netCDF4")

    def _create(self, part: Any, rows: list[str]) -> None:
        # Left alone, netCDF stores a growing variable of several dimensions one row to a chunk.
        for variable in part.variables.values():
            if variable.ndim > 1:
                variable.encoding["chunksizes"] = tuple(
                    max(1, n) for n in (min(len(variable), 1024), *variable.shape[1:])
                )
        part.to_netcdf(self.path, engine="netcdf4", unlimited_dims=rows)

    def _append(self, part: Any, rows: list[str]) -> None:
        import netCDF4

        with netCDF4.Dataset(self.path, "a") as file:
            file.set_auto_maskandscale(False)
            starts = {dim: len(file.dimensions[dim]) for dim in rows}
            for name, variable in part.variables.items():
                values, start = variable.values, starts[variable.dims[0]]
                if values.dtype.kind == "M":
                    epoch = np.datetime64(TIME_ENCODING["units"].split()[-1], "us")
                    values = (values.astype("datetime64[us]") - epoch).astype(np.int64)
                if len(values):
                    file[name][start : start + len(values)] = values
            for name in set(file.ncattrs()) - set(self._shared) - {"coordinates"}:
                file.delncattr(name)


class ZarrWriter(_DatasetWriter):
    suffix = ".zarr"
    needs = ("zarr", "xarray", "zarr")

    def _create(self, part: Any, rows: list[str]) -> None:
        part.to_zarr(self.path, mode="w-", consolidated=False)

    def _append(self, part: Any, rows: list[str]) -> None:
        for dim in rows:
            along = part.drop_dims([other for other in rows if other != dim]).drop_encoding()
            along.attrs = dict(self._shared)
            along.to_zarr(self.path, append_dim=dim, consolidated=False)

    def close(self) -> None:
        import zarr

        if self._schema is not None:
            with warnings.catch_warnings(action="ignore"):  # that version 3 leaves it optional
                zarr.consolidate_metadata(str(self.path))


WRITERS: dict[str, type[Writer]] = {
    "netcdf": NetcdfWriter,
    "zarr": ZarrWriter,
    "parquet": ParquetWriter,
    "csv": CsvWriter,
}


def write_csv(file: IO[str], columns: dict[str, NDArray[Any]], header: bool = True) -> None:
    """Floats keep every digit; NaN and NaT are empty; times are ISO 8601."""
    writer = csv.writer(file, lineterminator="\r\n")
    if header:
        writer.writerow(map(_as_text, columns))
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        cells = [_cells(values[start : start + _ROWS_AT_ONCE]) for values in columns.values()]
        writer.writerows(zip(*cells, strict=True))


def _cells(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind in "UO":
        return [_as_text(text) for text in values.tolist()]
    cells = (values.astype(str) if values.dtype.kind == "M" else values).astype(object)
    cells[np.isnan(values)] = ""
    return list(cells)


def _as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _row_dims(dataset: Any) -> list[str]:
    return list(dict.fromkeys(v.dims[0] for v in dataset.variables.values() if v.dims))
