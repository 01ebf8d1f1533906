"""From stored netCDF values to physical ones. The file decides; the definition fills in."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codabind._conversion import Conversion
from codabind._errors import warn
from codabind._hdf5.file import Hdf5File, as_text
from codabind._hdf5.layout import Values
from codabind._time import Clock, parse_clock

FILL_ATTRIBUTES = ("_FillValue", "missing_value")
_USE_RAW = "product.raw gives the values as stored"


def read_variable(
    file: Hdf5File,
    path: str,
    variable: Values,
    key: tuple[Any, ...] | None = None,
    as_float: bool = False,
) -> NDArray[Any]:
    """With `as_float`, integers too come as float64 with NaN for their fill value."""
    stored, encoding = file.read(path, key, encoded=variable.native != "str")
    if key is None and stored.ndim != len(variable.shape):
        expected = f"{len(variable.shape)} dimensions"
        raise file.error(path, "wrong rank", expected=expected, found=stored.ndim, hint=_USE_RAW)
    if variable.native == "str" or stored.dtype.kind not in "iuf":
        return as_declared(file, path, stored, variable.native)
    for name, values in encoding.items():
        if values.dtype.kind not in "iuf" or (name not in FILL_ATTRIBUTES and values.size != 1):
            raise file.error(f"{path}@{name}", "wrong type", expected="a number", found=values)
    conversion = _conversion(file, path, variable, stored, encoding)
    clock = _other_clock(file, path, variable)
    result = "float64" if as_float else variable.result
    if conversion == Conversion() and clock is None and not result.startswith("float"):
        return as_declared(file, path, stored, result)
    if conversion == Conversion():
        values = stored.astype(stored.dtype if stored.dtype.kind == "f" else np.float64)
    else:
        values = conversion(stored)
    if clock is not None and variable.clock is not None:
        exact = stored.dtype.kind == "i" and conversion == Conversion()
        values = variable.clock.counts(clock.datetimes(stored if exact else values))
        values[stored == np.iinfo(np.int64).min] = np.nan  # how xarray writes NaT
    for fill in _fills(file, path, variable, stored, encoding):
        values[stored == fill] = np.nan
    if conversion != Conversion() and result == "float32":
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
    return stored.dtype.name != variable.native or bool(
        np.isnan(encoding.get("_FillValue", 0)).any()
    )


def _conversion(
    file: Hdf5File, path: str, variable: Values, stored: NDArray[Any], encoding: dict[str, Any]
) -> Conversion:
    if _is_unpacked(variable, stored, encoding):
        return Conversion()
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
    return Conversion(numerator, denominator, offset)


def _fills(
    file: Hdf5File, path: str, variable: Values, stored: NDArray[Any], encoding: dict[str, Any]
) -> list[Any]:
    named = [fill for name in FILL_ATTRIBUTES for fill in encoding.get(name, ())]
    if stored.dtype.kind == "f":
        with np.errstate(all="ignore"):
            named = [stored.dtype.type(fill) for fill in named]
    listed = any(name in variable.attributes for name in FILL_ATTRIBUTES)
    if named or not listed or _is_unpacked(variable, stored, encoding):
        return named
    marker = invalid_marker(variable)
    if marker is not None:
        return [marker]
    if stored.dtype.kind == "i" and (stored == np.iinfo(stored.dtype).min).any():
        warn(
            f"{file.source.name}: {path} has lost its _FillValue, and the definition gives none; "
            f"its stored {np.iinfo(stored.dtype).min} is read as a number, but may mean missing"
        )
    return []


def _other_clock(file: Hdf5File, path: str, variable: Values) -> Clock | None:
    """The file's own epoch and step, where a rewrite has changed them."""
    if variable.clock is None:
        return None
    unit = file.attribute(path, "units")
    clock = parse_clock(unit) if isinstance(unit, str) else None
    if clock is None and isinstance(unit, str) and " since " in unit and unit != variable.unit:
        raise file.error(
            path, "unknown time unit", expected=variable.unit, found=unit, hint=_USE_RAW
        )
    return None if clock is None or clock[:2] == variable.clock[:2] else clock
