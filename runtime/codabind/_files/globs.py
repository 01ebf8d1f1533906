"""Patterns as the files that they name."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable

from codabind._core.errors import SourceNotFoundError
from codabind._core.extras import require_extra
from codabind._core.source import source_errors


def expand(patterns: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Each glob as its sorted matches. Paths are absolute, as workers start elsewhere."""
    files = []
    for pattern in (os.fspath(given) for given in patterns):
        is_glob = any(character in pattern for character in "*?[")
        if "://" not in pattern:
            path = os.path.abspath(os.path.expanduser(pattern))
            found = [path]
            if is_glob and not os.path.exists(path):
                found = sorted(filter(os.path.isfile, glob.glob(path, recursive=True)))
        elif "*" in pattern:
            require_extra("remote", "fsspec")
            import fsspec

            with source_errors(pattern):
                filesystem, path = fsspec.core.url_to_fs(pattern)
                found = [filesystem.unstrip_protocol(p) for p in sorted(filesystem.glob(path))]
        else:
            found = [pattern]
        if not found:
            raise SourceNotFoundError(f"{pattern}: no file matches")
        files += found
    return files
