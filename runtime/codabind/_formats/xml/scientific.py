"""Long lists of floats in one scientific form, such as `-1.513908e+14`, converted all at once.

An integer below 2**53 and a power of ten up to 10**22 are both exact as doubles, so their product
or quotient is the double nearest to the text (Clinger, 1990). Other numbers go to `float`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FORM = r"\s*[+-]?([0-9]\.([0-9]{1,17})[eE][+-][0-9]{2,3})\s"
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_WORTH_IT = 4_000  # characters
_PLUS, _MINUS, _ZERO = b"+-0"


def parse_lists(texts: Sequence[str]) -> list[NDArray[np.float64]] | None:
    """The numbers of each text; None unless every one has the form of the first."""
    if sum(map(len, texts)) < _WORTH_IT:
        return None
    joined = " ".join(["", *texts, ""])
    form = re.match(_FORM, joined)
    if form is None or not joined.isascii():
        return None
    data = joined.encode()
    characters = np.frombuffer(data, np.uint8)
    is_blank = characters <= ord(" ")  # XML has no other characters below it
    edges = np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    values = _values(data, starts, ends, form[1].encode(), len(form[2]))
    if values is None:
        return None
    borders = np.cumsum([len(text) + 1 for text in texts[:-1]], dtype=np.intp)
    return np.split(values, np.searchsorted(starts, borders))


def _values(
    data: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp], first: bytes, decimals: int
) -> NDArray[np.float64] | None:
    width = len(first)
    signs = np.frombuffer(data, np.uint8)[starts]
    is_negative = signs == _MINUS
    if (ends - starts != width + (is_negative | (signs == _PLUS))).any():
        return None
    windows: NDArray[Any] = np.ndarray((len(data) - width + 1,), f"V{width}", data, strides=(1,))
    cells = windows[ends - width].view(np.uint8).reshape(-1, width).T.copy()
    point, letter, sign = cells[1], cells[decimals + 2], cells[decimals + 3]
    is_small = sign == _MINUS
    is_marked = (point == ord(".")) & (letter | 0x20 == ord("e")) & (is_small | (sign == _PLUS))
    cells[[1, decimals + 2, decimals + 3]] = _ZERO
    cells -= _ZERO
    if not is_marked.all() or cells.max() > 9:
        return None
    whole = _number([cells[0], *cells[2 : decimals + 2]])
    exponents = _number([*cells[decimals + 4 :]])
    powers = np.where(is_small, -exponents, exponents) - decimals
    scales = _EXACT_POWERS.take(np.abs(powers), mode="clip")
    values: NDArray[np.float64] = np.where(powers < 0, whole / scales, whole * scales)
    np.negative(values, out=values, where=is_negative)
    rest = np.flatnonzero((whole > 1 << 53) | (np.abs(powers) >= len(_EXACT_POWERS)))
    spans = zip(starts[rest].tolist(), ends[rest].tolist(), strict=True)
    values[rest] = [float(data[start:end]) for start, end in spans]
    return values


def _number(digits: Sequence[NDArray[np.uint8]]) -> NDArray[np.int64]:
    """Two digits fit a byte, which halves the steps on wide integers."""
    odd = len(digits) % 2
    value = digits[0].astype(np.int64) if odd else np.zeros(len(digits[0]), np.int64)
    for tens, units in zip(digits[odd::2], digits[odd + 1 :: 2], strict=True):
        value *= 100
        value += tens * np.uint8(10) + units
    return value
