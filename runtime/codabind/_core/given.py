"""What `replace` takes for each kind of field. The plural forms broadcast as numpy does."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Whole: TypeAlias = int | np.integer[Any] | np.bool_
Real: TypeAlias = float | np.floating[Any] | Whole
Complex: TypeAlias = complex | np.complexfloating[Any, Any] | Real
Moment: TypeAlias = np.datetime64 | Real

Wholes: TypeAlias = Whole | NDArray[np.integer[Any] | np.bool_] | Sequence["Wholes"]
Reals: TypeAlias = Real | NDArray[np.floating[Any] | np.integer[Any] | np.bool_] | Sequence["Reals"]
Complexes: TypeAlias = Complex | NDArray[np.number[Any]] | Sequence["Complexes"]
Moments: TypeAlias = Reals | np.datetime64 | NDArray[np.datetime64] | Sequence["Moments"]
Texts: TypeAlias = str | NDArray[np.str_] | Sequence["Texts"]

Changes: TypeAlias = Mapping[str, object]
"""For a nested record: the fields of it to change."""
