"""The private modules that stored pickles name, and where their contents are now."""

import sys
from importlib import import_module
from types import ModuleType

_BINARY = ("batch", "context", "layout", "leaves", "node", "product", "specials", "views")
_CORE = ("conversion", "errors", "fields", "flags", "members", "source", "time", "view")
_HOMES = {
    "_binary": "_formats.binary",
    **{f"_binary.{name}": f"_formats.binary.{name}" for name in _BINARY},
    **{f"_{name}": f"_core.{name}" for name in _CORE},
    "_hdf5": "_formats.variables",
    "_hdf5.file": "_formats.variables.file",
    "_hdf5.views": "_formats.variables.views",
    "_check": "_files.check",
    "_open": "_files.open",
    "_adapters.columns": "_core.dataset",
    "_adapters.many": "_files.many",
    "_adapters.xarray_backend": "_files.xarray_backend",
}


class _Moved(ModuleType):
    """Imports nothing until a pickle asks for a name."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        home = _HOMES[self.__name__.removeprefix("codabind.")]
        return getattr(import_module(f"codabind.{home}"), name)


def register() -> None:
    """Unpickling imports a module's parents first, so it finds these."""
    for name in _HOMES:
        module = sys.modules[f"codabind.{name}"] = _Moved(f"codabind.{name}")
        module.__path__ = []
