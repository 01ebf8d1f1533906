"""Flag words and enumerations as named boolean arrays."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._core.errors import ArgumentError
from codabind._core.fields import visible_member
from codabind._core.members import Member
from codabind._core.view import View, frozen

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
    if (stated := owner._stated_flags(name)) is not None:
        arrays, missing = stated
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
