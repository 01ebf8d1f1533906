"""python -m benchmarks [NAME ...]"""

import os
import platform
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

from benchmarks import coda_peer, exports, records, scaling, speed, tables, text_formats, variables

BENCHMARKS = {
    work.__name__: work
    for work in (
        speed.opr_pass,
        speed.opr_million,
        speed.ra2,
        speed.sph,
        speed.netcdf,
        speed.start_up,
        *tables.BENCHMARKS,
        *exports.BENCHMARKS,
        *records.BENCHMARKS,
        *variables.BENCHMARKS,
        *text_formats.BENCHMARKS,
        scaling.growth,
        scaling.memory,
    )
}


def main() -> None:
    names = sys.argv[1:] or list(BENCHMARKS)
    if not set(names) <= BENCHMARKS.keys():
        sys.exit(f"choose from {', '.join(BENCHMARKS)}")
    reference = Path(os.environ.get("CODABIND_REFERENCE", "")).resolve()
    if not (reference / "codadef").is_dir() or not (coda_peer.BINDING / "coda").is_dir():
        sys.exit("this needs CODA, and CODABIND_REFERENCE set: see docs/development.md")
    os.environ["CODABIND_REFERENCE"] = str(reference)
    versions = (
        f"Python {platform.python_version()}, numpy {np.__version__}, h5py {h5py.__version__}"
    )
    print(f"{len(os.sched_getaffinity(0))} CPUs, {platform.machine()}, {versions}")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            BENCHMARKS[name](Path(folder), reference)


main()
