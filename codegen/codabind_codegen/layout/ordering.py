"""Imports and `__all__` in the order that ruff expects, so that no formatter has to run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

_NARROWEST_LINE = 88
_DIGITS = re.compile("[0-9]+")


def by_kind(names: Iterable[str], fold_case: bool = False) -> tuple[str, ...]:
    """Constants, then classes, then the rest."""

    def key(name: str) -> tuple[object, ...]:
        kind = 0 if len(name) > 1 and name.isupper() else 1 if name[0].isupper() else 2
        return kind, _natural(name.lower() if fold_case else name), _natural(name)

    return tuple(sorted(set(names), key=key))


def relative_imports(names_by_module: Mapping[str, Iterable[str]], indent: int = 0) -> list[str]:
    lines = []
    for module in sorted(names_by_module, key=_natural):
        names = by_kind(names_by_module[module], fold_case=True)
        line = f"from .{module} import {', '.join(names)}"
        if len(line) + indent <= _NARROWEST_LINE:
            lines.append(line)
        else:
            lines += [f"from .{module} import (", *(f"    {name}," for name in names), ")"]
    return lines


@lru_cache(maxsize=1 << 14)
def _natural(text: str) -> str:
    """Runs of digits compare as numbers, or digit by digit if they start with a zero."""
    return _DIGITS.sub(lambda run: f"0{chr(1 + (run[0][0] != '0') * len(run[0]))}{run[0]}\0", text)
