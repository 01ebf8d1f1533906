"""Every departure of a file from its definition."""

from __future__ import annotations

from collections.abc import Iterator
from os import PathLike

import attrs

from codabind import _detect
from codabind._binary import check as binary
from codabind._binary.product import BinaryProduct
from codabind._errors import ArgumentError, CodabindError, FormatError
from codabind._hdf5 import check as hdf5
from codabind._hdf5.file import Hdf5File
from codabind._hdf5.views import Hdf5Product
from codabind._limits import FINDINGS
from codabind._source import Source, SourceLike, as_source
from codabind._view import open_member


@attrs.frozen
class Finding:
    """One departure, at a field path and, in a binary file, a byte offset."""

    message: str
    path: str | None = None
    offset: int | None = None

    def __str__(self) -> str:
        return str(FormatError(self.message, path=self.path, offset=self.offset))


@attrs.frozen
class Report:
    file: str
    product: str | None
    """The name of the class that the file was held against."""
    errors: tuple[Finding, ...]
    notes: tuple[Finding, ...] = ()
    """Where the file's own attributes overrule the definition."""

    @property
    def ok(self) -> bool:
        return not self.errors


def check(
    source: SourceLike,
    *,
    bindings: _detect.Bindings = None,
    product: type[BinaryProduct | Hdf5Product] | None = None,
) -> Report:
    """Hold a file against its detected product, or against the class given as `product`.

    A file that cannot be opened or recognised gives a report too.
    """
    name, outer = str(source) if isinstance(source, str | PathLike) else "<source>", None
    errors: dict[Finding, None] = {}
    notes: list[FormatError] = []
    try:
        outer = as_source(source)
        name = outer.name
        if product is None:
            member, product = _detect.detect(outer, bindings)
        else:
            member = open_member(outer, lambda only: only)
        assert product is not None
        for fault in _faults(product, member, notes):
            errors[_finding(fault)] = None
            if len(errors) >= FINDINGS:
                errors[Finding(f"stopped after {FINDINGS} errors")] = None
                break
    except ArgumentError:
        raise
    except CodabindError as error:
        errors[_finding(error, name)] = None
    finally:
        if outer is not None:
            outer.close()
    return Report(
        name, product.__name__ if product else None, tuple(errors), tuple(map(_finding, notes))
    )


def _faults(
    product: type[BinaryProduct | Hdf5Product], source: Source, notes: list[FormatError]
) -> Iterator[FormatError]:
    if issubclass(product, BinaryProduct):
        yield from binary.faults(product._unverified(source, strict=True))
    else:
        with Hdf5File(source) as file:
            yield from hdf5.faults(file, "/", product.LAYOUT, notes)


def _finding(error: CodabindError, file: str = "") -> Finding:
    if not isinstance(error, FormatError):
        return Finding(str(error).removeprefix(f"{file}: "))
    return Finding(
        error.detail + (f" ({error.hint})" if error.hint else ""), error.path, error.offset
    )
