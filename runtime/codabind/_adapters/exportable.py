"""The methods that hand a view to other libraries. Every family's classes have them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs

from codabind._core.view import View

if TYPE_CHECKING:
    import pandas
    import pyarrow
    import xarray


@attrs.frozen(eq=False, repr=False)
class Exportable(View):
    def to_xarray(self, group: str | None = None) -> xarray.Dataset:
        """An xarray Dataset. `group` names the data set of a product that has several."""
        from codabind._adapters.datasets import to_xarray

        return to_xarray(self._data_set(group))

    def to_pandas(
        self, group: str | None = None, *, fields: Sequence[str] | None = None
    ) -> pandas.DataFrame:
        """A DataFrame with a row for each record of the data set, or step of the dimension."""
        from codabind._adapters.tables import to_pandas

        return to_pandas(self._data_set(group, bool(fields)), fields)

    def to_arrow(
        self, group: str | None = None, *, fields: Sequence[str] | None = None
    ) -> pyarrow.Table:
        """An Arrow table with a row for each record of the data set, or step of the dimension."""
        from codabind._adapters.tables import to_arrow

        return to_arrow(self._data_set(group, bool(fields)), fields)

    def _repr_html_(self) -> str:
        from codabind._adapters.notebook import to_html

        return to_html(self)
