"""The one list of format families."""

from typing import TypeAlias

from codabind._core.family import Family
from codabind._formats.binary.family import BinaryFamily
from codabind._formats.binary.product import BinaryProduct
from codabind._formats.variables.family import VariablesFamily
from codabind._formats.variables.views import Hdf5Product

# The first that claims a file gets it. Binary files have no signature, so they come last.
FAMILIES: tuple[type[Family], ...] = (VariablesFamily, BinaryFamily)

Product: TypeAlias = BinaryProduct | Hdf5Product
"""Any whole file. Narrow it with `isinstance`, or use a generated package's own `open`."""
