"""Names that are imported on first use, so that start-up pays only for what is read."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def lazy_names(
    namespace: dict[str, Any], exports: Mapping[str, Sequence[str]]
) -> Callable[[str], object]:
    """A module's `__getattr__`. `exports` lists the names by the module that defines them."""
    homes = {name: module for module, names in exports.items() for name in names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        return namespace.setdefault(name, getattr(import_module(f"codabind.{homes[name]}"), name))

    return load
