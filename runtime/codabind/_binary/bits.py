"""Bit ranges of many records at once.

Stored items are held as uint8 arrays whose last axis is the item's bytes. An item that
does not fill whole bytes starts at the top bit of the first, and zeros fill the last.
"""

from __future__ import annotations

import numpy as np

from codabind._source import Bytes


def byte_count(bits: int) -> int:
    return (bits + 7) >> 3


def cut(data: Bytes, offset: int, size: int) -> Bytes:
    """`size` bits from `offset` of every item: a view wherever they are whole bytes."""
    start, shift = divmod(offset, 8)
    count = byte_count(size)
    part = data[..., start : start + count]
    if not shift and not size & 7:
        return part
    part = part << np.uint8(shift)
    if shift + size > 8:
        carry = data[..., start + 1 : start + count + 1] >> (8 - shift)
        part[..., : carry.shape[-1]] |= carry
    if size & 7:
        part[..., -1] &= 0xFF00 >> (size & 7) & 0xFF
    return np.ascontiguousarray(part)


def split(data: Bytes, dims: tuple[int, ...], size: int) -> Bytes:
    """Every item as an array of elements of `size` bits."""
    shape = data.shape[:-1] + dims
    if not size & 7:
        return data.reshape(*shape, size >> 3)
    bits = np.unpackbits(data, axis=-1, count=int(np.prod(dims)) * size)
    return np.packbits(bits.reshape(*shape, size), axis=-1)


def join(data: Bytes, axes: int, size: int) -> Bytes:
    """The inverse of `split`, for elements along the last `axes` axes."""
    lead = data.shape[: data.ndim - 1 - axes]
    count = int(np.prod(data.shape[len(lead) : -1]))
    if not size & 7:
        return data.reshape(*lead, count * (size >> 3))
    bits = np.unpackbits(data, axis=-1, count=size)
    return np.packbits(bits.reshape(*lead, count * size), axis=-1)


def paste(data: Bytes, offset: int, part: Bytes) -> None:
    """The inverse of `cut`, into bits that are still zero."""
    start, shift = divmod(offset, 8)
    data[..., start : start + part.shape[-1]] |= part >> shift
    if shift:
        spill = data[..., start + 1 : start + 1 + part.shape[-1]]
        spill |= part[..., : spill.shape[-1]] << (8 - shift)


def right_aligned(data: Bytes, size: int) -> Bytes:
    """Items moved down to end at the last bit, which is how CODA returns raw bits."""
    if not size & 7:
        return data
    moved = np.zeros(data.shape, np.uint8)
    paste(moved, -size & 7, data)
    return moved
