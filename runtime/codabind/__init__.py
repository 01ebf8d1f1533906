"""Typed, vectorized readers for satellite products, generated from CODA definitions."""

from typing import TYPE_CHECKING

from codabind._binary.views import Record, RecordArray
from codabind._conversion import Conversion
from codabind._errors import (
    CodabindError,
    CodabindWarning,
    FormatError,
    SpecError,
    UnknownProductError,
)
from codabind._lazy import lazy_names as _lazy_names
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

if TYPE_CHECKING:
    from codabind._adapters.many import read_many
    from codabind._check import Finding, Report, check
    from codabind._fields import FieldInfo, fields
    from codabind._flags import Flags, flags
    from codabind._open import Product, open
    from codabind._spread import spread
else:
    __getattr__ = _lazy_names(
        globals(),
        {
            "_adapters.many": ("read_many",),
            "_check": ("Finding", "Report", "check"),
            "_fields": ("FieldInfo", "fields"),
            "_flags": ("Flags", "flags"),
            "_open": ("Product", "open"),
            "_spread": ("spread",),
        },
    )

    def __dir__() -> list[str]:
        return list(__all__)
