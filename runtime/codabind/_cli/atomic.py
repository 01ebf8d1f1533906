"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from codabind._core.errors import CodabindError


@contextmanager
def staged(target: Path, force: bool, inputs: Sequence[str]) -> Iterator[Path]:
    """A path to write to, which takes the place of `target` if the block ends well."""
    _refuse_replacing(target, force, inputs)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".codabind-", dir=target.parent))
    new, old = scratch / f"new{target.suffix}", scratch / "old"
    try:
        yield new
        if new.exists():
            _refuse_replacing(target, force, inputs)
            if target.exists() and (new.is_dir() or target.is_dir()):
                target.rename(old)
            new.replace(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(scratch, ignore_errors=True)


def _refuse_replacing(target: Path, force: bool, inputs: Sequence[str]) -> None:
    if not os.path.lexists(target):
        return
    if target.exists() and any(os.path.exists(path) and target.samefile(path) for path in inputs):
        raise CodabindError(f"{target} is also an input, so it is not replaced")
    if not force:
        raise CodabindError(f"{target} exists: pass --force to replace it")
    if target.is_dir() and not any((target / name).exists() for name in ("zarr.json", ".zgroup")):
        raise CodabindError(f"{target} is a folder and no Zarr store, so it is not replaced")
