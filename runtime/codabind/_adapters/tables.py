"""pandas and Arrow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from codabind._core.dataset import DataSet
from codabind._core.extras import require_extra

if TYPE_CHECKING:
    import pandas
    import pyarrow


def to_pandas(data: DataSet, fields: Sequence[str] | None) -> pandas.DataFrame:
    require_extra("pandas", "pandas")
    import pandas

    columns = list(data.table(fields))
    frame = pandas.DataFrame({name: values for name, values, _ in columns})
    for key in ("units", "time_scale", "fill_value"):
        frame.attrs[key] = {name: _plain(found[key]) for name, _, found in columns if key in found}
    return frame


def to_arrow(data: DataSet, fields: Sequence[str] | None) -> pyarrow.Table:
    require_extra("arrow", "pyarrow")
    import pyarrow

    schema, arrays = [], []
    for name, values, attributes in data.table(fields):
        is_text = values.dtype.kind == "U"
        array = (
            pyarrow.array(values.tolist(), pyarrow.string()) if is_text else pyarrow.array(values)
        )
        metadata = {key: " ".join(map(str, np.ravel(value))) for key, value in attributes.items()}
        schema.append(pyarrow.field(name, array.type, metadata=metadata))
        arrays.append(array)
    return pyarrow.Table.from_arrays(arrays, schema=pyarrow.schema(schema))


def _plain(value: Any) -> Any:
    return np.asarray(value).tolist()
