"""Wheels of bindings, put into this environment without pip: all of them, or none."""

from __future__ import annotations

import importlib
import io
import os
import shutil
import site
import sys
import sysconfig
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path

from codabind._core.errors import CodabindError


def site_folder() -> Path:
    """Beside codabind if that was installed for the user alone, else where pip installs."""
    user = site.getusersitepackages()
    if site.ENABLE_USER_SITE and any(Path(user).glob("codabind-*.dist-info")):
        return Path(user)
    return Path(sysconfig.get_path("purelib"))


def install(wheels: Mapping[str, tuple[str, bytes]], folder: Path) -> None:
    """`wheels` gives the file name and the bytes for each package."""
    old = [path for package in wheels for path in _replaced(package, folder)]
    try:
        scratch = Path(tempfile.mkdtemp(prefix=".codabind-", dir=folder))
        try:
            for filename, data in wheels.values():
                _unpack(filename, data, scratch / "new")
            (scratch / "old").mkdir()
            moves = [(path, scratch / "old" / path.name) for path in old]
            _move_all(moves + [(path, folder / path.name) for path in (scratch / "new").iterdir()])
            old = []
        finally:
            if all(path.exists() for path in old):  # never remove the only copy
                shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise CodabindError(
            f"{folder}: cannot be written: {error.strerror or error}. Use a virtual environment, "
            "or build a wheel to install elsewhere with `codabind generate --wheel`"
        ) from error
    importlib.invalidate_caches()


def _replaced(package: str, folder: Path) -> Iterator[Path]:
    """What an earlier install of the same bindings left. Any other package is refused."""
    infos = list(folder.glob(f"{package}-*.dist-info"))
    ours = [info for info in infos if "Generator: codabind\n" in _text(info / "WHEEL")]
    found = find_spec(package)
    # A folder without `__init__.py`, such as the bytecode that an uninstall left, hides nothing.
    elsewhere = found and found.origin and Path(found.origin).parent != folder / package
    if elsewhere or len(ours) < len(infos) or (not ours and any(folder.glob(f"{package}/*.py"))):
        place = Path(found.origin).parent if found and found.origin else folder / package
        raise CodabindError(
            f"{place} is a package {package} that codabind did not install here, so it is not "
            "replaced: remove it first"
        )
    yield from (path for path in (*ours, folder / package) if os.path.lexists(path))


def _unpack(filename: str, data: bytes, folder: Path) -> None:
    import installer
    from installer.destinations import SchemeDictionaryDestination
    from installer.sources import WheelFile
    from installer.utils import get_launcher_kind

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        archive.filename = filename
        schemes = {"purelib": str(folder)}
        destination = SchemeDictionaryDestination(schemes, sys.executable, get_launcher_kind())
        installer.install(WheelFile(archive), destination, {"INSTALLER": b"codabind\n"})


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
