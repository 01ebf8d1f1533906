"""Imports and `__all__` in the order that ruff expects, so that no formatter has to run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

_NARROWEST_LINE = 88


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


def _natural(text: str) -> list[tuple[int, int, str]]:
    """Runs of digits compare as numbers, or digit by digit if they start with a zero."""
    return [
        (ord(part[0]) if not part.isdigit() else 48, 0 if part[0] == "0" else len(part), part)
        for part in re.findall(r"[0-9]+|.", text)
    ]
