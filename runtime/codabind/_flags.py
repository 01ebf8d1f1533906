"""Flag words and enumerations as named boolean arrays."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._errors import ArgumentError
from codabind._fields import visible_member
from codabind._hdf5.attributes import FILL_ATTRIBUTES
from codabind._hdf5.views import Group
from codabind._members import Member
from codabind._view import View, frozen

_ENTRY = r"(\d{1,9}) ?= ?([A-Za-z0-9][A-Za-z0-9 /-]*)"
_LEGEND = rf"(?:^|\(|: )({_ENTRY}(?:[,;] ?{_ENTRY})+)\)?\.?$"


@attrs.frozen(eq=False, repr=False)
class Flags(Mapping[str, NDArray[np.bool_]]):
    """For each meaning, where it holds."""

    _arrays: dict[str, NDArray[np.bool_]]
    missing: NDArray[np.bool_]
    """Where the flag is its fill value. No meaning holds there, and yet it is not "all clear"."""

    def __getitem__(self, meaning: str) -> NDArray[np.bool_]:
        return self._arrays[meaning]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<Flags: {', '.join(self)}>"


def flags(owner: View, name: str) -> Flags:
    """Decode a flag variable of a netCDF product, or a flag field of binary records."""
    if isinstance(owner, Group):
        arrays, missing = _from_attributes(owner, name)
    else:
        arrays = _from_definition(owner, visible_member(owner, name))
        missing = np.zeros(getattr(owner, "shape", ()), np.bool_)
        shapes = {array.shape for array in arrays.values()}
        missing = np.zeros(shapes.pop(), np.bool_) if len(shapes) == 1 else missing
    if not arrays:
        raise ArgumentError(
            f"neither the file nor the definition says what the values of {name} mean"
        )
    return Flags({key: frozen(np.asarray(array)) for key, array in arrays.items()}, frozen(missing))


def legend(member: Member) -> dict[int, str]:
    """The meanings in a description that ends like "(0 = good, 1 = bad)"."""
    match = re.search(_LEGEND, member.description)
    is_integer = member.type_name.startswith(("int", "uint"))
    if match is None or not is_integer or re.search(r"(?i)\bbits?\b(?! set)", member.description):
        return {}  # the numbers may be bit positions
    entries = re.findall(_ENTRY, match[1])
    meanings = {int(value): re.sub(r"\W+", "_", words.strip().lower()) for value, words in entries}
    fits = max(meanings) <= np.iinfo(member.type_name.partition("[")[0]).max
    return meanings if fits and len(set(meanings.values())) == len(entries) else {}


def _from_definition(owner: View, member: Member) -> dict[str, NDArray[np.bool_]]:
    value: Any = owner._get(member.name)
    if isinstance(value, View):
        arrays: dict[str, NDArray[np.bool_]] = {}
        for part in value.LAYOUT.visible:
            named = _from_definition(value, part)
            arrays |= {f"{part.name}.{meaning}": array for meaning, array in named.items()}
            if not named and part.bit_size == 1 and not part.optional:
                arrays[part.name] = np.asarray(value._get(part.name)) == 1
        return arrays
    if not isinstance(value, int | np.ndarray):
        return {}
    return {meaning: np.asarray(value) == number for number, meaning in legend(member).items()}


def _from_attributes(
    group: Group, name: str
) -> tuple[dict[str, NDArray[np.bool_]], NDArray[np.bool_]]:
    stored, attributes = group.raw[name], group.variable_attributes(name)
    masks = attributes.get("flag_masks", attributes.get("flag_mask"))
    values = attributes.get("flag_values")
    if (masks is None and values is None) or stored.dtype.kind not in "iuf":
        return {}, np.zeros(0, np.bool_)
    fills = [fill for key in FILL_ATTRIBUTES for fill in np.ravel(attributes.get(key, ()))]
    missing = np.asarray(np.isin(stored, fills) | np.isnan(stored))
    width = (
        stored.itemsize
        if stored.dtype.kind != "f"
        else np.asarray(values if masks is None else masks).itemsize
    )

    def as_bits(numbers: Any) -> NDArray[np.unsignedinteger[Any]]:
        """Unsigned, so that a mask on the sign bit is like any other."""
        if isinstance(numbers, str):
            numbers = [int(number) for number in re.findall(r"-?\d{1,18}", numbers)]
        return np.asarray(numbers).astype(np.int64).astype(f"u{min(width, 8)}")

    words = as_bits(np.where(missing, 0, stored))
    meanings = " ".join(np.ravel(attributes.get("flag_meanings", "")).astype(str)).split()
    masks, values = (None if given is None else as_bits(given).ravel() for given in (masks, values))
    for given in (masks, values):
        if given is not None and len(given) != len(meanings):
            raise group._file.error(
                f"{group._find_any(name)}@flag_meanings",
                "the meanings cannot be matched to the flags",
                expected=f"{len(given)} words",
                found=len(meanings),
            )
    arrays: dict[str, NDArray[np.bool_]] = {}
    for index, meaning in enumerate(meanings):
        selected = words if masks is None else words & masks[index]
        holds = selected != 0 if values is None else selected == values[index]
        arrays[meaning] = (holds & ~missing) | arrays.get(meaning, False)  # "spare" may repeat
    return arrays, missing
