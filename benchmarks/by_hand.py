"""What a user would write with h5py. It imports nothing else, so a script can time it fairly."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

_EPOCH = np.datetime64("2000-01-01", "us")


def columns_by_hand(path: Path | str, names: Sequence[str]) -> dict[str, Any]:
    """Fills, scales and times, and no checks."""
    columns = {}
    with h5py.File(path) as file:
        for name in names:
            variable = file[name]
            values = variable[:]
            if name.startswith("time"):
                whole = np.floor(values)
                ticks = whole.astype(np.int64) * 10**6 + np.rint((values - whole) * 1e6).astype(int)
                columns[name] = _EPOCH + ticks
            else:
                scaled = values * variable.attrs["scale_factor"]
                columns[name] = np.where(values == variable.attrs["_FillValue"], np.nan, scaled)
    return columns
