"""xarray Datasets."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from codabind._core.dataset import DATETIME, Column, DataSet
from codabind._core.extras import require_extra

if TYPE_CHECKING:
    import xarray

# Whole microseconds survive writing and reading back.
TIME_ENCODING = {"units": "microseconds since 2000-01-01", "dtype": "int64"}


def to_xarray(data: DataSet, fields: Collection[str] = ()) -> xarray.Dataset:
    require_extra("xarray", "xarray")
    if not fields:
        data.prepare()
    columns = [data.column(name) for name in fields] or data.columns
    return assemble(data, columns, lambda column: for_xarray(data.read(column)))


def for_xarray(values: NDArray[Any]) -> NDArray[Any]:
    """Text of any length as objects, which is what netCDF and Zarr write as strings."""
    return values.astype(object) if values.dtype.kind == "U" else values


def assemble(
    data: DataSet, columns: list[Column], values: Callable[[Column], Any]
) -> xarray.Dataset:
    import xarray

    variables, coordinates = {}, set()
    for column in columns:
        attributes = dict(column.attributes)
        coordinates.update(str(attributes.pop("coordinates", "")).lower().split())
        if column.is_coordinate:
            coordinates.add(column.name)
        encoding = dict(TIME_ENCODING) if column.dtype == DATETIME else {}
        variables[column.name] = xarray.Variable(column.dims, values(column), attributes, encoding)
    coordinates.update(name for name, variable in variables.items() if variable.dims == (name,))
    return xarray.Dataset(
        {name: variable for name, variable in variables.items() if name not in coordinates},
        {name: variable for name, variable in variables.items() if name in coordinates},
        data.attributes(),
    )
