"""From stored netCDF values to physical ones. The file decides; the definition fills in."""

from __future__ import annotations

from math import isnan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codabind._core.conversion import Conversion
from codabind._core.errors import warn
from codabind._core.time import Clock, parse_clock
from codabind._formats.variables.attributes import FILL_ATTRIBUTES, as_text
from codabind._formats.variables.file import Hdf5File
from codabind._formats.variables.layout import Values

_USE_RAW = "product.raw gives the values as stored"


def read_variable(
    file: Hdf5File,
    path: str,
    variable: Values,
    key: tuple[Any, ...] | None = None,
    as_float: bool = False,
) -> NDArray[Any]:
    """With `as_float`, integers too come as float64 with NaN for their fill value."""
    is_text = variable.native == "str"
    number = None if is_text else variable.native
    stored, encoding, unit = file.read(path, key, number, timed=variable.clock is not None)
    if key is None and stored.ndim != len(variable.shape):
        expected = f"{len(variable.shape)} dimensions"
        raise file.error(path, "wrong rank", expected=expected, found=stored.ndim, hint=_USE_RAW)
    if is_text or stored.dtype.kind not in "iuf":
        return as_declared(file, path, stored, variable.native)
    unpacked = _is_unpacked(variable, stored, encoding)
    conversion = None if unpacked else _conversion(file, path, variable, encoding)
    clock = _other_clock(file, path, variable, unit)
    result = "float64" if as_float else variable.result
    if conversion is not None:
        values = conversion(stored)
    elif clock is None and not result.startswith("float"):
        return as_declared(file, path, stored, result)
    else:
        values = stored.astype(stored.dtype if stored.dtype.kind == "f" else np.float64)
    if clock is not None and variable.clock is not None:
        exact = stored.dtype.kind == "i" and conversion is None
        values = variable.clock.counts(clock.datetimes(stored if exact else values))
        values[stored == np.iinfo(np.int64).min] = np.nan  # how xarray writes NaT
    fills = _named_fills(stored, encoding)
    for fill in fills if fills or unpacked else _lost_fills(file, path, variable, stored):
        np.putmask(values, stored == fill, np.nan)
    if conversion is not None and result == "float32":
        return values.astype(np.float32)
    return as_declared(file, path, values, result)


def as_declared(file: Hdf5File, path: str, values: NDArray[Any], native: str) -> NDArray[Any]:
    """The type that the annotation promises, if no value changes on the way."""
    kind = values.dtype.kind
    if native == "str":
        if kind in "SU" or (kind == "O" and all(isinstance(v, bytes | str) for v in values.flat)):
            return as_text(values)
    elif values.dtype == native:
        return values
    elif kind in "iuf":
        with np.errstate(all="ignore"):
            cast = values.astype(native)
            same = (cast.astype(values.dtype) == values) & ((cast < 0) == (values < 0))
        if (same | (np.isnan(cast) & np.isnan(values))).all():
            return cast
    found = "text" if kind in "SUO" else f"{values.dtype.name} values that it cannot hold"
    if kind == "f" and native != "str" and np.isnan(values).any():
        found = f"{values.dtype.name} with NaN, as a tool writes it after masking the fill value"
    raise file.error(path, "wrong type", expected=native, found=found, hint=_USE_RAW)


def invalid_marker(variable: Values) -> float | None:
    """Definitions print six digits, so -2147480000 stands for the type's -2147483648."""
    marker = variable.conversion.invalid if variable.conversion else None
    dtype = np.dtype(variable.native)
    if marker is None or dtype.kind == "f":
        return marker
    limits = np.iinfo(dtype)
    return next((end for end in (limits.min, limits.max) if float(f"{end:g}") == marker), marker)


def _is_unpacked(variable: Values, stored: NDArray[Any], encoding: dict[str, Any]) -> bool:
    """Whether some tool has already applied the scale and written floats."""
    if stored.dtype.kind != "f" or "scale_factor" in encoding or "add_offset" in encoding:
        return False
    same_type = stored.dtype.newbyteorder("=") == variable.native
    return not same_type or any(map(isnan, encoding.get("_FillValue", ())))


def _conversion(
    file: Hdf5File, path: str, variable: Values, encoding: dict[str, Any]
) -> Conversion | None:
    declared = variable.conversion
    numerator, denominator, offset = 1.0, 1.0, 0.0
    if "scale_factor" in encoding:
        numerator = float(encoding["scale_factor"][0])
    elif "scale_factor" in variable.attributes:
        if declared is not None:
            numerator, denominator = declared.numerator, declared.denominator
        elif not variable.attributes["scale_factor"].endswith("?"):
            cause = "its scale_factor attribute is lost, and the definition gives no scale"
            raise file.error(path, cause, hint=_USE_RAW)
    if "add_offset" in encoding:
        offset = float(encoding["add_offset"][0])
    elif "add_offset" in variable.attributes and declared is not None:
        offset = declared.offset
    terms = numerator, denominator, offset
    return None if terms == (1, 1, 0) else Conversion(*terms)


def _named_fills(stored: NDArray[Any], encoding: dict[str, Any]) -> list[Any]:
    named = [fill for name in FILL_ATTRIBUTES for fill in encoding.get(name, ())]
    if stored.dtype.kind != "f" or not named:
        return [int(fill) for fill in named if fill % 1 == 0]
    with np.errstate(all="ignore"):
        return [stored.dtype.type(fill) for fill in named]


def _lost_fills(file: Hdf5File, path: str, variable: Values, stored: NDArray[Any]) -> list[Any]:
    if not any(name in variable.attributes for name in FILL_ATTRIBUTES):
        return []
    marker = invalid_marker(variable)
    if marker is not None:
        return [marker]
    if stored.dtype.kind == "i" and (stored == np.iinfo(stored.dtype).min).any():
        warn(
            f"{file.source.name}: {path} has lost its _FillValue, and the definition gives none; "
            f"its stored {np.iinfo(stored.dtype).min} is read as a number, but may mean missing"
        )
    return []


def _other_clock(file: Hdf5File, path: str, variable: Values, unit: str | None) -> Clock | None:
    """The file's own epoch and step, where a rewrite has changed them."""
    if variable.clock is None or unit is None or unit == variable.unit:
        return None
    clock = parse_clock(unit)
    if clock is None and " since " in unit:
        raise file.error(
            path, "unknown time unit", expected=variable.unit, found=unit, hint=_USE_RAW
        )
    return None if clock is None or clock[:2] == variable.clock[:2] else clock
