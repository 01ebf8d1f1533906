"""Each kind of export, read back with its usual library into `Values`."""

import csv
import json
import re
from collections import defaultdict
from functools import cache
from math import prod

import netCDF4
import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.parquet
import zarr

from tests.support.exports.properties import Values

NUL_PICTURE = "\u2400"


class Arrays:
    """Named arrays: an xarray Dataset, a netCDF file or a Zarr store."""

    def __init__(self, variables, attributes):
        """`variables` maps a name to its dimensions, its attributes and a function that reads it."""
        self.variables, self.attributes = variables, attributes
        self._lengths = {
            own["sample_dimension"]: name
            for name, (_, own, _) in variables.items()
            if "sample_dimension" in own
        }

    def has(self, name):
        return name in self.variables or f"{name}_real" in self.variables

    def fill(self, name):
        return self.variables[name][1].get("fill_value") if name in self.variables else None

    def first_dimension(self, name):
        return next(iter(self.variables[name][0]), None)

    def values(self, name, like):
        if name not in self.variables:
            return _complex(*(self.values(f"{name}_{half}", like) for half in ("real", "imag")))
        dims, own, read = self.variables[name]
        stored = read()
        values = np.ravel(np.ma.getdata(stored))
        if like.values.dtype.kind == "M" and values.dtype.kind == "i":
            assert own["units"] == "microseconds since 2000-01-01", own["units"]
            values = np.datetime64("2000-01-01", "us") + values.astype("timedelta64[us]")
        missing = np.zeros(values.size, bool)
        if "fill_value" in own and values.dtype.kind in "iu":
            missing = values == own["fill_value"]
        if np.ma.isMaskedArray(stored):
            gaps = np.isnat(values) if values.dtype.kind == "M" else missing
            assert np.ma.getmaskarray(stored).ravel()[gaps].all(), "netCDF4 sees no gaps"
        if f"{name}_present" in self.variables and like.values.dtype.kind == "b":
            missing = np.ravel(self.variables[f"{name}_present"][2]()) == 0
        # The labels of a grid's columns, which each row has as a property.
        if dims == (name,) and like.rows.size > values.size == np.sum(like.rows == 0):
            return Values(like.rows, *(np.resize(x, like.rows.size) for x in (values, missing)))
        return Values(self._rows(dims, np.shape(stored)), values, missing)

    def _rows(self, dims, shape):
        if not dims or dims[0] not in self._lengths:
            return np.arange(shape[0] if dims else 1).repeat(prod(shape[1:]))
        outer, _, read = self.variables[self._lengths[dims[0]]]
        lengths = np.ma.getdata(read())
        return self._rows(outer, lengths.shape).repeat(lengths.ravel().clip(0))


def from_xarray(dataset):
    variables = {
        name: (variable.dims, variable.attrs, variable.to_numpy)
        for name, variable in dataset.variables.items()
    }
    return Arrays(variables, dataset.attrs)


def from_netcdf(path, stack):
    file = stack.enter_context(netCDF4.Dataset(path))

    def reader(variable):
        @cache  # many variables ask for the same lengths
        def read():
            values = variable[...]
            if variable.dtype is str:
                texts = [text.replace(NUL_PICTURE, "\0") for text in np.ravel(values).tolist()]
                return np.array(texts, object).reshape(np.shape(values))
            if values is np.ma.masked:  # netCDF4 drops the number under a single masked value
                variable.set_auto_mask(False)
                return np.ma.MaskedArray(variable[...], True)
            return values

        return read

    variables = {name: (v.dimensions, v.__dict__, reader(v)) for name, v in file.variables.items()}
    attributes = {
        name: value.replace(NUL_PICTURE, "\0") if isinstance(value, str) else value
        for name, value in file.__dict__.items()
    }
    return Arrays(variables, attributes)


def from_zarr(path, stack):
    group = zarr.open_group(str(path), mode="r", use_consolidated=True)

    def reader(array):
        @cache
        def read():
            values = np.asarray(array[...])
            return values.astype(object) if values.dtype.kind == "T" else values

        return read

    variables = {
        name: (array.metadata.dimension_names or (), array.metadata.attributes, reader(array))
        for name, array in group.arrays()
    }
    return Arrays(variables, group.metadata.attributes)


class Columns:
    """A table, in which a field is one column, a column of lists, or a column for each item."""

    attributes = None

    def __init__(self, names, length, fields):
        self.length = length
        self._of = defaultdict(list)
        for name in names:
            stem, half = name, ""
            if name not in fields and name.endswith(("_real", "_imag")):
                stem, half = name[:-5], name[-5:]
            stem = stem.partition("[")[0]
            while stem not in fields and re.search(r"_\d+$", stem):
                stem = stem.rpartition("_")[0]
            self._of[stem + half].append(name)

    def has(self, name):
        return name in self._of or f"{name}_real" in self._of

    def values(self, name, like):
        if name not in self._of:
            return _complex(*(self.values(f"{name}_{half}", like) for half in ("real", "imag")))
        parts = [self._column(column, like.values.real.dtype) for column in self._of[name]]
        rows, values, missing = (np.concatenate(one) for one in zip(*parts, strict=True))
        order = np.argsort(rows, kind="stable")
        return Values(rows[order], values[order], missing[order])


class ArrowColumns(Columns):
    def __init__(self, table, fields):
        super().__init__(table.column_names, len(table), fields)
        self._columns = dict(zip(table.column_names, table.columns, strict=True))
        self.attributes = json.loads((table.schema.metadata or {}).get(b"codabind.header", "{}"))

    def _column(self, name, dtype):
        array, rows = self._columns[name].combine_chunks(), np.arange(self.length)
        while pyarrow.types.is_large_list(array.type):
            lengths = pyarrow.compute.list_value_length(array).fill_null(0).to_numpy()
            array, rows = array.flatten(), rows.repeat(lengths)
        if not array.null_count:
            return rows, array.to_numpy(zero_copy_only=False), np.zeros(len(rows), bool)
        missing = array.is_null().to_numpy(zero_copy_only=False)
        present = array.drop_null().to_numpy(zero_copy_only=False)
        values = np.zeros(len(rows), present.dtype)
        values[~missing] = present
        return rows, values, missing


def from_parquet(path, fields):
    return ArrowColumns(pyarrow.parquet.ParquetFile(path).read(use_threads=False), fields)


class CsvColumns(Columns):
    def __init__(self, path, fields):
        csv.field_size_limit(1 << 30)
        with open(path, newline="", encoding="utf-8") as file:
            names, *rows = csv.reader(file)
        super().__init__(names, len(rows), fields)
        self._cells = dict(zip(names, zip(*rows, strict=True), strict=True))

    def values(self, name, like):
        # Only the property tells text in brackets from an array of texts.
        self._has_lists = like.values.dtype.kind not in "UO" or not _are_cells(
            like, [self._cells[column] for column in self._of.get(name, ())]
        )
        return super().values(name, like)

    def _column(self, name, dtype):
        rows, items = [], []
        for row, cell in enumerate(self._cells[name]):
            if self._has_lists and cell.startswith("["):
                found = flattened(json.loads(cell))
            elif dtype.kind in "UO":
                found = [re.sub(r"^'(?= *[-=+@\t\r\n])", "", cell)]
            else:
                found = [cell or None]
            rows += [row] * len(found)
            items += found
        return np.array(rows, int), *typed(items, dtype)


def _are_cells(like, columns):
    bracketed = {cell for cells in columns for cell in cells if cell.startswith("[")}
    return bracketed <= set(like.values.tolist())


def flattened(value):
    if not isinstance(value, list):
        return [value]
    if not any(isinstance(item, list) for item in value):
        return value
    return [leaf for item in value for leaf in flattened(item)]


def typed(items, dtype):
    """Items from text or JSON, as values and their gaps."""
    missing = np.array([item is None for item in items], bool)
    parse = {"f": float, "i": int, "u": int, "b": lambda item: item in (True, "True")}
    present = [item for item in items if item is not None]
    values = np.zeros(len(items), object if dtype.kind == "U" else dtype)
    values[~missing] = np.array([*map(parse.get(dtype.kind, str), present)], values.dtype)
    return values, missing


def _complex(real, imag):
    values = np.zeros(real.values.shape, np.complex128)
    values.real = np.where(real.missing, np.nan, real.values.real)
    values.imag = np.where(imag.missing, np.nan, imag.values.real)
    return Values(real.rows, values, real.missing & imag.missing)
