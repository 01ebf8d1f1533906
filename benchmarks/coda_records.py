"""What a user of CODA's Python binding would write for records of varying size."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.coda_peer import BINDING
from benchmarks.timing import Columns, timed


def run(reference: Path, path: Path, task: str, repeats: int = 1) -> tuple[float, Columns]:
    """In a process of its own, which has the definition loaded before the timing starts."""
    output = subprocess.check_output(
        [sys.executable, "-m", __name__, str(path), task, str(repeats)],
        env={**os.environ, "CODA_DEFINITION": str(reference / "codadef")},
        cwd=Path(__file__).parents[1],
    )
    answer: tuple[float, Columns] = pickle.loads(output)
    return answer


def _packet_counts(coda: Any, product: Any) -> Callable[[], Columns]:
    counts = coda.fetch(product, -1, "secondaryHeader", "spacePacketCount")
    return lambda: {"count": counts}


def _iasi_locations(coda: Any, product: Any) -> Callable[[], Columns]:
    lines = [
        coda.fetch(product, "MDR", line, "MDR", "GGeoSondLoc")
        for line in range(coda.get_size(product, "MDR")[0])
        if coda.get_field_available(product, "MDR", line, "MDR")
    ]
    locations = np.array(lines)
    return lambda: {"ggeosondloc": locations}


def _table(records: Any, *names: str) -> Columns:
    return {name: np.array([getattr(record, name) for record in records]) for name in names}


def _harmonics(coda: Any, product: Any) -> Callable[[], Columns]:
    records = coda.fetch(product).block.coefficients
    return lambda: _table(records, "degree", "order", "gh")


def _ionosphere(coda: Any, product: Any) -> Callable[[], Columns]:
    whole = coda.fetch(product)
    names = ("primary_field", "secondary_field")
    return lambda: {name: _table(getattr(whole, name), "n", "m", "q_nm") for name in names}


def _serve(path: str, task: str, repeats: str) -> None:
    """A task reads, and gives what turns its result into columns, which is not timed."""
    import ctypes
    from importlib import import_module

    ctypes.CDLL("libcoda.so.15", ctypes.RTLD_GLOBAL)
    sys.path.append(str(BINDING))
    coda = import_module("coda")

    def read() -> Columns:
        with coda.open(path) as product:
            return {"columns": globals()[f"_{task}"](coda, product)}

    with coda.open(path):
        seconds, result = timed(read, int(repeats))()
    pickle.dump((seconds, result["columns"]()), sys.stdout.buffer)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
