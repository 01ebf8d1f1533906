"""A variable brought from a slow dimension to a fast one, through an index variable."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from codabind._errors import ArgumentError
from codabind._fields import visible_member
from codabind._hdf5.views import Group
from codabind._view import View, frozen


def spread(product: View, name: str, index: str = "ind_meas_1hz_20_ku") -> NDArray[np.float64]:
    """Variable `name` at each sample of `index`, which holds positions in it.

    The result is NaN where the index is missing or out of range, or the value is missing.
    """
    if not isinstance(product, Group):
        raise ArgumentError("spread works on the variables of a netCDF or HDF5 product")
    members = [visible_member(product, given) for given in (name, index)]
    for member in members:
        if not member.type_name.endswith("]") or member.type_name.startswith("str"):
            raise ArgumentError(f"{member.name} is not an array of numbers")
    dims = [product._file.dimension_names(product._find_any(member.name)) for member in members]
    if dims[0][0] is not None and dims[0][0] == dims[1][0]:
        raise ArgumentError(f"{name} already lies along {dims[0][0]}, as {index} does")
    values, positions = (product._load(member.name, as_float=True) for member in members)
    known = (positions >= 0) & (positions < len(values))
    result = np.full(positions.shape + values.shape[1:], np.nan)
    result[known] = values[positions[known].astype(np.intp)]
    return frozen(result)
