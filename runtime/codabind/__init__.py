"""Typed, vectorized readers for satellite products, generated from CODA definitions."""

from importlib import import_module
from typing import TYPE_CHECKING, TypeAlias

from codabind._binary.product import BinaryProduct as _BinaryProduct
from codabind._binary.views import Record, RecordArray
from codabind._conversion import Conversion
from codabind._detect import Bindings as _Bindings
from codabind._detect import open_product as _open_product
from codabind._errors import (
    CodabindError,
    CodabindWarning,
    FormatError,
    SpecError,
    UnknownProductError,
)
from codabind._hdf5.views import Hdf5Product as _Hdf5Product
from codabind._source import SourceLike as _SourceLike
from codabind._view import Partial

__all__ = [
    "CodabindError",
    "CodabindWarning",
    "Conversion",
    "FieldInfo",
    "Finding",
    "Flags",
    "FormatError",
    "Partial",
    "Product",
    "Record",
    "RecordArray",
    "Report",
    "SpecError",
    "UnknownProductError",
    "check",
    "fields",
    "flags",
    "open",
    "read_many",
    "spread",
]

Product: TypeAlias = _BinaryProduct | _Hdf5Product
"""Any whole file. Narrow it with `isinstance`, or use a generated package's own `open`."""


def open(source: _SourceLike, *, bindings: _Bindings = None, strict: bool = True) -> Product:
    """Detect the product in a path, URL, bytes or binary file object, and open it.

    Gzip, zip and tar are read in place. `bindings` names the generated packages to choose
    from; the default is every installed one.
    """
    product: Product = _open_product(source, bindings, strict)
    return product


if TYPE_CHECKING:
    from codabind._adapters.many import read_many
    from codabind._check import Finding, Report, check
    from codabind._fields import FieldInfo, fields
    from codabind._flags import Flags, flags
    from codabind._spread import spread
else:
    # Reading a file needs none of these, so start-up does not pay for them.
    _HOMES = {
        "read_many": "_adapters.many",
        **dict.fromkeys(("Finding", "Report", "check"), "_check"),
        **dict.fromkeys(("FieldInfo", "fields"), "_fields"),
        **dict.fromkeys(("Flags", "flags"), "_flags"),
        "spread": "_spread",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
