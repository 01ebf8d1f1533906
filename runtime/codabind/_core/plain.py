"""Values as JSON can hold them."""

from __future__ import annotations

from typing import Any

import numpy as np


def for_json(value: Any) -> Any:
    """Lists, numbers and text. What is missing, NaN or infinite is None, as JSON has neither."""
    if value is None or isinstance(value, bytes | str | int):
        return list(value) if isinstance(value, bytes) else value
    values, missing = np.ma.getdata(value), np.ma.getmaskarray(value)
    kind = values.dtype.kind
    if kind == "c":
        return for_json(np.stack([values.real, values.imag], axis=-1))
    if kind == "O":
        cells = np.fromiter(map(for_json, values.flat), object, values.size).reshape(values.shape)
    else:
        cells = (values.astype(str) if kind in "MS" else values).astype(object)
    cells[missing | ~np.isfinite(values) if kind in "fM" else missing] = None
    return cells.tolist()
