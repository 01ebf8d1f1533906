"""Stored bytes as text: UTF-8 where they are that, and otherwise Latin-1."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def readable(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def trimmed(text: bytes | str) -> str:
    return (text if isinstance(text, str) else readable(text)).rstrip(" \0")


def as_text(values: NDArray[Any]) -> NDArray[np.str_]:
    texts = [trimmed(item) for item in values.ravel().tolist()]
    return np.array(texts, np.str_).reshape(values.shape)


def as_characters(values: NDArray[Any]) -> NDArray[np.str_]:
    """Each byte by itself. A blank stays, since it may stand in the middle of a text."""
    return values.view(np.uint8).astype(np.uint32).view("U1")


def joined(characters: NDArray[Any]) -> NDArray[np.str_]:
    """The texts that lie along the last axis."""
    *shape, length = characters.shape
    if not length:
        return np.zeros(shape, np.str_)
    return as_text(np.ascontiguousarray(characters).view(f"S{length}").reshape(shape))
