"""A variable brought from a slow dimension to a fast one, through an index variable."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from codabind._core.errors import ArgumentError
from codabind._core.fields import visible_member
from codabind._core.view import View, frozen


def spread(product: View, name: str, index: str = "ind_meas_1hz_20_ku") -> NDArray[np.float64]:
    """Variable `name` at each sample of `index`, which holds positions in it.

    The result is NaN where the index is missing or out of range, or the value is missing.
    """
    members = [visible_member(product, given) for given in (name, index)]
    for member in members:
        if not member.is_array or member.type_name.startswith("str"):
            raise ArgumentError(f"{member.name} is not an array of numbers")
    (dim, values), (index_dim, positions) = (product._along(member.name) for member in members)
    if dim is not None and dim == index_dim:
        raise ArgumentError(f"{name} already lies along {dim}, as {index} does")
    known = (positions >= 0) & (positions < len(values))
    result = np.full(positions.shape + values.shape[1:], np.nan)
    result[known] = values[positions[known].astype(np.intp)]
    return frozen(result)
