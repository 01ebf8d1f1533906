"""Deflated chunks, inflated by libdeflate on threads. h5py would do it under its one lock."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import prod
from typing import Any

import deflate
import numpy as np
from h5py import h5d, h5z
from numpy.typing import NDArray

# Below these, the steps in Python cost more than they save.
SMALLEST_READ = 1 << 17
_SMALLEST_CHUNK = 1 << 14
_BYTES_PER_THREAD = 1 << 20
_MOST_THREADS = 8


def inflate_into(values: NDArray[Any], dataset: Any, creation: Any, start: int) -> bool:
    """Fill `values` with the rows from `start` on. Its dtype is the stored one, bit for bit.

    False leaves the work to h5py: for other filters, and for a chunk that is unwritten,
    unfiltered or cannot be inflated. It knows whether that is damage.
    """
    if creation.get_layout() != h5d.CHUNKED:
        return False
    chunk = creation.get_chunk()
    size = prod(chunk) * values.itemsize
    if len(chunk) != values.ndim or not _SMALLEST_CHUNK <= size <= max(4 * values.nbytes, 1 << 26):
        return False
    count = creation.get_nfilters()
    shuffled = count == 2
    if count not in (1, 2) or creation.get_filter(count - 1)[0] != h5z.FILTER_DEFLATE:
        return False
    if shuffled and creation.get_filter(0)[::2] != (h5z.FILTER_SHUFFLE, (values.itemsize,)):
        return False
    origin = (start, *[0] * (values.ndim - 1))
    steps = zip(origin, values.shape, chunk, strict=True)
    corners = list(product(*(range(at - at % step, at + n, step) for at, n, step in steps)))
    pending = iter(corners)  # the threads share it

    def work() -> bool:
        return _inflate(values, origin, dataset, chunk, shuffled, pending)

    helpers = min(values.nbytes // _BYTES_PER_THREAD, len(corners), _MOST_THREADS) - 1
    if helpers < 1 or (helpers := min(helpers, _cores() - 1)) < 1:
        return work()
    with ThreadPoolExecutor(helpers) as pool:
        others = [pool.submit(work) for _ in range(helpers)]
        return all([work(), *(other.result() for other in others)])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _inflate(
    values: NDArray[Any],
    origin: tuple[int, ...],
    dataset: Any,
    chunk: tuple[int, ...],
    shuffled: bool,
    corners: Iterator[tuple[int, ...]],
) -> bool:
    size = prod(chunk) * values.itemsize
    room = bytearray(size + size // 64 + 64)  # no chunk can claim more than this
    for corner in corners:
        data = _chunk(dataset, corner, size, room)
        if data is None:
            return False
        inside, outside = [], []
        for first, at, step, length in zip(corner, origin, chunk, values.shape, strict=True):
            low, high = max(first, at), min(first + step, at + length)
            inside.append(slice(low - first, high - first))
            outside.append(slice(low - at, high - at))
        _place(data, shuffled, chunk, tuple(inside), values[tuple(outside)])
    return True


def _chunk(dataset: Any, corner: tuple[int, ...], size: int, room: bytearray) -> bytearray | None:
    try:
        skipped_filters, packed = dataset.read_direct_chunk(corner, out=room)
        data: bytearray | None = None if skipped_filters else deflate.zlib_decompress(packed, size)
    except (OSError, RuntimeError, ValueError, deflate.DeflateError):
        return None
    if data is not None and len(data) != size:
        raise ValueError(f"the chunk at {corner} holds {len(data)} of its {size} bytes")
    return data


def _place(
    data: bytearray,
    shuffled: bool,
    chunk: tuple[int, ...],
    inside: tuple[slice, ...],
    target: NDArray[Any],
) -> None:
    if not shuffled:
        target[...] = np.ndarray(chunk, target.dtype, data)[inside]
        return
    # Each plane holds one byte of every value.
    planes = np.ndarray((target.itemsize, *chunk), np.uint8, data)[(slice(None), *inside)]
    if len(planes) == 2:  # arithmetic is vectorized, and a strided copy is not
        words = target.view("<u2")
        np.multiply(planes[1], np.uint16(256), out=words)
        words |= planes[0]
        return
    parts = target[..., None].view(np.uint8)
    for index, plane in enumerate(planes):
        parts[..., index] = plane
