"""CODA's Python binding, in a process of its own: it links another HDF5 library than h5py."""

import ctypes
import importlib
import os
import pickle
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

BINDING = Path("/usr/lib/python3/dist-packages")


def fetch(
    reference: Path, paths: Sequence[Path], names: Sequence[str], repeats: int = 1
) -> tuple[float, dict[str, Any]]:
    """Open each file and fetch these fields. Only that is timed, after one go to warm up."""
    output = subprocess.check_output(
        [sys.executable, "-P", __file__],
        input=pickle.dumps((list(map(str, paths)), list(names), repeats)),
        env={**os.environ, "CODA_DEFINITION": str(reference / "codadef")},
    )
    answer: tuple[float, dict[str, Any]] = pickle.loads(output)
    return answer


def _columns(coda: Any, items: list[Any]) -> Any:
    """A list of CODA's values as columns."""
    first = items[0]
    if isinstance(first, coda.Record):
        return {
            name: _columns(coda, [getattr(item, name) for item in items])
            for name in first._registeredFields
        }
    if isinstance(first, np.ndarray) and first.dtype == object:
        return _columns(coda, [part for item in items for part in item])
    return np.array([item.rstrip() if isinstance(item, str) else item for item in items])


def _serve() -> None:
    ctypes.CDLL("libcoda.so.15", ctypes.RTLD_GLOBAL)
    sys.path.append(str(BINDING))
    coda = importlib.import_module("coda")
    paths, names, repeats = pickle.load(sys.stdin.buffer)

    def read(path: str) -> list[Any]:
        with coda.open(path) as product:
            return [coda.fetch(product, name) for name in names]

    with coda.open(paths[0]):  # keeps the parsed definition loaded, as a careful user would
        seconds = []
        for _ in range(repeats):
            start = time.perf_counter()
            files = [read(path) for path in paths]
            seconds.append(time.perf_counter() - start)
    columns = {
        name: _columns(coda, [fields[i] for fields in files]) for i, name in enumerate(names)
    }
    pickle.dump((statistics.median(seconds), columns), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
