"""Hold a file's variables and attributes against the definition."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from codabind._core.errors import CodabindWarning, FormatError
from codabind._formats.variables.encoding import Encoding
from codabind._formats.variables.layout import Compound, GroupLayout, Subgroup, Values
from codabind._formats.variables.stores.base import (
    BOOKKEEPING,
    NON_COORDINATE,
    Holder,
    Store,
    identifier,
    join,
)
from codabind._formats.variables.stores.compound import CompoundStore
from codabind._formats.variables.values import Decoder, invalid_marker


def faults(
    file: Store, group: str, layout: GroupLayout, notes: list[FormatError]
) -> Iterator[FormatError]:
    if not layout.members and not layout.attributes.members:  # all is left to the file
        for name in file.variable_paths(group):
            yield from _caught(_readable(file, group, name))
        return
    if not isinstance(file, CompoundStore):
        listed = {a.original_name: _spelled(a) for a in layout.attributes.members}
        fixed = {a.original_name: a.fixed for a in layout.attributes.members if a.fixed is not None}
        yield from _caught(_attributes(file, group, listed, fixed))
    for member in layout.members:
        yield from _caught(_member(file, group, member, notes))
    known = {_plain_name(member.original_name) for member in layout.members}
    for name in file.names(group):
        if _plain_name(name) not in known and not _is_dimension(file, join(group, name)):
            yield file.error(join(group, name), "the definition does not list this variable")


def _plain_name(name: str) -> str:
    return identifier(name.removeprefix(NON_COORDINATE))


def _is_dimension(file: Store, path: str) -> bool:
    with suppress(FormatError):
        return file.variable(path).is_dimension
    return False


def _caught(checks: Iterator[FormatError]) -> Iterator[FormatError]:
    try:
        yield from checks
    except FormatError as error:
        yield error


def _readable(file: Store, group: str, name: str) -> Iterator[FormatError]:
    file.variable(file.find(group, name) or join(group, name)).read()
    yield from ()


def _member(
    file: Store, group: str, member: Values | Subgroup, notes: list[FormatError]
) -> Iterator[FormatError]:
    path = file.find(group, member.original_name)
    if path is None:
        if not member.optional:
            yield file.error(join(group, member.original_name), "the file lacks this variable")
    elif isinstance(member, Compound):
        records = CompoundStore(file, path, rank=len(member.shape))
        yield from faults(records, path, member.layout, notes)
    elif isinstance(member, Subgroup):
        yield from faults(file, path, member.layout, notes)
    elif not (variable := file.variable(path)).is_dimension:
        dtype, shape = variable.dtype, variable.shape[file.record_rank :]
        if dtype == "S1" and len(shape) == len(member.shape) + 1:
            shape = shape[:-1]
        if variable.time_type and member.clock or Encoding(variable).dtype.name == member.native:
            dtype = np.dtype(member.native)
        yield from _departures(file, path, _spelled(member), dtype, shape)
        yield from _attributes(file, path, member.attributes, member.fixed_attributes)
        with warnings.catch_warnings(action="ignore", category=CodabindWarning):
            Decoder(variable, member).values()  # a lost attribute has been reported above
        notes += [file.error(path, note) for note in _overruled(member, variable)]


def _spelled(values: Values) -> str:
    dims = ",".join("*" if dim is None else str(dim) for dim in values.shape)
    return values.native + (f"[{dims}]" if dims else "") + "?" * values.optional


def _attributes(
    file: Store, path: str, listed: Mapping[str, str], fixed: Mapping[str, str]
) -> Iterator[FormatError]:
    owner = file.member(path)
    for name, spelled in listed.items():
        place, values = f"{path}@{name}", owner.find_attribute(name)
        if values is None:
            is_bookkeeping = file.FORMAT != "hdf5" and name in BOOKKEEPING
            if not spelled.endswith("?") and not is_bookkeeping:
                yield file.error(place, "the file lacks this attribute")
            continue
        shape = values.shape
        if file.FORMAT != "hdf5" and values.size == 1:  # only HDF5 tells one from a list of one
            shape = (1,) * ("[" in spelled)
        yield from _departures(file, place, spelled, values.dtype, shape)
        if name in fixed and values.ravel().tolist() != [fixed[name].rstrip()]:
            yield file.error(place, "wrong fixed value", expected=fixed[name], found=values)
    known = {identifier(name) for name in listed}
    for name in owner.attribute_names:
        if name not in BOOKKEEPING and identifier(name) not in known:
            yield file.error(f"{path}@{name}", "the definition does not list this attribute")


def _departures(
    file: Store, place: str, spelled: str, dtype: np.dtype[Any], shape: tuple[int, ...]
) -> Iterator[FormatError]:
    native, *dims = re.findall(r"[\w*]+", spelled)
    found = "str" if dtype.kind in "SUO" else "compound" if dtype.names else dtype.name
    if found != native:
        yield file.error(place, "wrong type", expected=native, found=found)
    lengths = zip(dims, shape, strict=False)
    if len(dims) != len(shape) or any(dim not in ("*", str(length)) for dim, length in lengths):
        yield file.error(place, "wrong shape", expected=f"[{', '.join(dims)}]", found=list(shape))


def _overruled(variable: Values, owner: Holder) -> Iterator[str]:
    if not variable.scaled:
        return
    attributes = owner.attributes()
    declared = variable.conversion
    terms = {
        "scale_factor": (1.0, declared.numerator / declared.denominator if declared else 1.0),
        "add_offset": (0.0, declared.offset if declared else 0.0),
    }
    for name, (neutral, stated) in terms.items():
        if name not in attributes and name not in variable.attributes and stated != neutral:
            yield f"the file has no {name}, so the definition's {stated:g} is not applied"
        elif name in attributes and f"{attributes[name]:g}" != f"{stated:g}":
            yield f"the file's {name} {attributes[name]:g} overrules the definition's {stated:g}"
    fill, marker = attributes.get("_FillValue"), declared.invalid if declared else None
    if fill is not None and np.ndim(fill) == 0 and fill != marker:
        same = marker is not None and fill == invalid_marker(variable)
        stated_words = "none" if marker is None else f"{marker:.10g}{', rounded' * bool(same)}"
        yield f"the file's _FillValue {fill} overrules the definition's invalid value ({stated_words})"
