"""The generated packages at hand, and what they know."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

from codabind._core.errors import ArgumentError
from codabind._core.rules import Known, Rule

Bindings: TypeAlias = str | ModuleType | Iterable[str | ModuleType] | None
ENTRY_POINT = "codabind.bindings"


def packages(bindings: Bindings) -> tuple[str, ...]:
    """Package names: those given, or else all that are installed."""
    if bindings is None:
        return _installed()
    given: Any = [bindings] if isinstance(bindings, str | ModuleType) else bindings
    return tuple(item if isinstance(item, str) else item.__name__ for item in given)


def known_products(bindings: Bindings) -> list[Known]:
    return [known for package in packages(bindings) for known in _table(package).PRODUCTS]


def known_rules(bindings: Bindings) -> list[Rule]:
    return [rule for package in packages(bindings) for rule in _table(package).RULES]


@cache
def _installed() -> tuple[str, ...]:
    from importlib.metadata import entry_points

    return tuple(sorted({entry.module for entry in entry_points(group=ENTRY_POINT)}))


def _table(package: str) -> ModuleType:
    try:
        return import_module(f"{package}._detection")
    except ModuleNotFoundError as error:
        if not f"{package}._detection".startswith(error.name or " "):
            raise
        raise ArgumentError(
            f"{package} cannot be imported, or is not a package that codabind generated"
        ) from error
