"""Optional dependencies, imported only when they are used."""

from importlib import import_module

from codabind._core.errors import MissingExtraError


def require_extra(extra: str, *modules: str) -> None:
    """Raise an error that names the install command, unless all modules import."""
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            raise MissingExtraError(
                f'this needs {module}, which is not installed: pip install "codabind[{extra}]" '
                f'(in a checkout: pip install ".[{extra}]")'
            ) from error
