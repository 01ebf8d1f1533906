"""netCDF and HDF5 variables as columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codabind._core.dataset import DATETIME, Column, DataSet, described
from codabind._core.errors import ArgumentError, no_such
from codabind._core.time import tai_to_utc
from codabind._core.view import View
from codabind._formats.variables.attributes import FILL_ATTRIBUTES
from codabind._formats.variables.file import Hdf5File
from codabind._formats.variables.layout import Values
from codabind._formats.variables.values import read_variable

_PACKED_UNITS = ("valid_min", "valid_max", "valid_range")


class VariableDataSet(DataSet):
    """The variables of a group; with a `dimension`, just those along it."""

    def __init__(self, view: View, file: Hdf5File, path: str, dimension: str | None) -> None:
        self._group, self._file, self._path = view, file, path
        if not view.LAYOUT.members:
            raise ArgumentError(
                f"the definition of {type(view).__name__} lists no variables: use raw"
            )
        variables = [member for member in view.LAYOUT.visible if isinstance(member, Values)]
        self._paths = {v.name: file.find(path, v.original_name) for v in variables}
        self.columns = [self._column(v, found) for v in variables if (found := self._paths[v.name])]
        self.dimension = dimension
        if self.dimension is not None:
            known = list(dict.fromkeys(column.dims[0] for column in self.columns if column.dims))
            if self.dimension not in known:
                groups = [member.name for member in view.LAYOUT.visible if member.nested]
                raise no_such("group or dimension", self.dimension, groups + known)
            self.columns = [c for c in self.columns if c.dims[:1] == (self.dimension,)]

    def attributes(self) -> dict[str, Any]:
        return self._file.attributes(self._path)

    def read(self, column: Column, key: tuple[Any, ...] | None = None) -> NDArray[Any]:
        group, name = self._group, column.path[0]
        is_time = column.dtype == DATETIME
        if key is None:
            return np.asarray(group._moments(name, column.in_utc) if is_time else group._get(name))
        variable, path = group.LAYOUT.member(name), self._paths[name]
        assert isinstance(variable, Values) and path is not None
        if any(isinstance(part, slice) and (part.step or 1) < 0 for part in key):
            return np.asarray(self.read(column)[key])  # HDF5 reads forwards only
        values = read_variable(self._file, path, variable, key, as_float=is_time)
        if variable.clock is None:
            return values
        moments = variable.clock.datetimes(values)
        return tai_to_utc(moments) if column.in_utc and variable.clock.scale == "TAI" else moments

    def _column(self, variable: Values, path: str) -> Column:
        file = self._file
        shape = file.describe(path)[1]
        dims = tuple(
            name or f"dim{axis or ''}_{length}"
            for axis, (name, length) in enumerate(
                zip(file.dimension_names(path), shape, strict=True)
            )
        )
        attributes = described(variable) | file.attributes(path)
        if "flag_mask" in attributes:
            attributes.setdefault("flag_masks", attributes.pop("flag_mask"))
        fills = [attributes.pop(name) for name in FILL_ATTRIBUTES if name in attributes]
        if fills and "int" in variable.result and not variable.clock:
            # Under its CF name, xarray would turn the integers into floats on reading them back.
            attributes["fill_value"] = fills[0]
        packing = [
            attributes.pop(name) for name in ("scale_factor", "add_offset") if name in attributes
        ]
        for name in (*_PACKED_UNITS * bool(packing), *("units", "calendar") * bool(variable.clock)):
            attributes.pop(name, None)
        dtype = DATETIME if variable.clock else np.dtype(variable.result)
        return Column(
            name=variable.name,
            path=(variable.name,),
            dims=dims,
            shape=shape,
            dtype=dtype,
            attributes=attributes,
            facts=variable.facts,
        )
