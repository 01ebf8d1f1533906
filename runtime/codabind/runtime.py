"""What generated code calls. Programs use `codabind` and the generated classes instead.

Users commit generated packages, so nothing here may change in a way that breaks one.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from numpy.typing import ArrayLike

from codabind import _expressions as expressions
from codabind._binary.context import ProductVariable
from codabind._binary.layout import Array, Computed, Field, Struct
from codabind._binary.leaves import AsciiNumber, DelimitedText, Number, Raw, Text
from codabind._binary.product import BinaryProduct, FileLayout
from codabind._binary.specials import Complex, ComputedTime, Floats, Parts, Scaled, TextTime, Time
from codabind._binary.views import Record, RecordArray
from codabind._conversion import Conversion
from codabind._errors import CodabindError
from codabind._lazy import lazy_names
from codabind._node import Node
from codabind._source import Buffer, SourceLike
from codabind._time import Clock
from codabind._view import Partial

if TYPE_CHECKING:
    from codabind._detect import DataHas, Known, NameHas, Rule
    from codabind._hdf5.layout import GroupLayout, Subgroup, Values
    from codabind._hdf5.views import Attributes, Group, Hdf5Product
else:
    __getattr__ = lazy_names(
        globals(),
        {
            "_detect": ("DataHas", "Known", "NameHas", "Rule"),
            "_hdf5.layout": ("GroupLayout", "Subgroup", "Values"),
            "_hdf5.views": ("Attributes", "Group", "Hdf5Product"),
        },
    )

__all__ = [
    "INTERFACE_VERSION",
    "Array",
    "AsciiNumber",
    "Attributes",
    "BinaryProduct",
    "Buffer",
    "Clock",
    "Column",
    "Columns",
    "Complex",
    "Computed",
    "ComputedTime",
    "Conversion",
    "DataHas",
    "DelimitedText",
    "Field",
    "FileLayout",
    "Floats",
    "Group",
    "GroupLayout",
    "Hdf5Product",
    "Known",
    "NameHas",
    "Node",
    "Number",
    "Partial",
    "Parts",
    "ProductVariable",
    "Raw",
    "Record",
    "RecordArray",
    "Rule",
    "Scaled",
    "SourceLike",
    "Struct",
    "Subgroup",
    "Text",
    "TextTime",
    "Time",
    "Values",
    "expressions",
    "load",
    "open_in",
    "require",
]

INTERFACE_VERSION = 1

Column: TypeAlias = ArrayLike | None
Columns: TypeAlias = Mapping[str, object] | Record | RecordArray[Record] | None

_T = TypeVar("_T")


def require(version: int, package: str) -> None:
    """Refuse a package that a newer codabind generated."""
    if version > INTERFACE_VERSION:
        raise CodabindError(
            f"{package} needs runtime interface {version}, and this codabind offers up to "
            f"{INTERFACE_VERSION}: upgrade codabind, or generate the package again"
        )


def load(namespace: dict[str, Any], homes: Mapping[str, str], name: str) -> object:
    """Import a package's class or subpackage on first use."""
    package = namespace["__name__"]
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    module = import_module(f"{package}.{homes[name] or name}")
    return namespace.setdefault(name, getattr(module, name) if homes[name] else module)


def open_in(package: str, source: SourceLike, strict: bool, _as: _T | None = None) -> _T:
    """Detect among one package's products. The caller's annotation states the type."""
    from codabind._detect import open_product

    return cast("_T", open_product(source, package, strict))
