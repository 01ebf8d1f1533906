"""The data set of a product that a user means."""

from __future__ import annotations

from codabind._adapters.columns import DataSet
from codabind._adapters.record_columns import RecordDataSet
from codabind._adapters.variable_columns import VariableDataSet
from codabind._binary.views import Stored
from codabind._errors import ArgumentError
from codabind._hdf5.views import Group
from codabind._view import View


def data_set(view: View, group: str | None, quiet: bool = False) -> DataSet:
    """`quiet` is for callers that name their fields, and so miss none that is left out."""
    if isinstance(view, Stored):
        return RecordDataSet(view, group, quiet)
    if isinstance(view, Group):
        return VariableDataSet(view, group)
    raise ArgumentError("attributes have no rows: use to_dict()")
