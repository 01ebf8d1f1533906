"""Time and memory at 1x and 10x, each in a fresh process."""

import json
import os
import resource
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np
from codabind_altimetry.envisat_ra2mwr import Ra2Gdr2pV0
from codabind_altimetry.ers_ra import OprPassFileDataRecord

MB = 10**6
CAP = 500 * MB
PACKET = """Packet
binary record "Packet"
id field name definition
0 count
binary uint8 size: 1
1 values
binary array[dim_0]
dim_0: int(../count)
binary uint16 size: 2
2 tail
binary int32 size: 4
"""


def _records(count: int) -> Callable[[], object]:
    block = np.random.default_rng(0).bytes(180_000)
    return lambda: OprPassFileDataRecord.frombuffer(block * (count // 1000)).to_dict()


def _packets(count: int) -> Callable[[], object]:
    from codabind_codegen import generate

    Path("Packet.txt").write_text(PACKET)
    generate(["Packet.txt"], "packets")
    sys.path.insert(0, ".")
    cls = import_module("packets").Packet
    data = b"".join(struct.pack(f">B{2 * n}xi", n, n) for n in range(10)) * (count // 10)
    return lambda: cls.frombuffer(data).tail


def _generator(count: int) -> Callable[[], object]:
    from codabind_codegen import generate

    fields = "".join(f"{n} field_{n}\nbinary int32 size: 4\nA number.\n" for n in range(50))
    pages = [Path(f"T{number}.txt") for number in range(count)]
    for page in pages:
        page.write_text(
            f'{page.stem}\nbinary record "{page.stem}"\nid field name definition\n{fields}'
        )
    generate(pages[:1], "first")
    return lambda: generate(pages, f"package_{time.monotonic_ns()}")


def _archive(_: int) -> Callable[[], object]:
    from codabind_codegen import generate

    archives = Path(os.environ["CODABIND_REFERENCE"]).glob("codadef/AEOLUS*")
    return lambda: generate(archives, "aeolus")


def _batches(count: int) -> Callable[[], object]:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))

    def walk() -> None:
        with Ra2Gdr2pV0.open("large.N1") as product:
            assert product.ra2_mds is not None
            assert count == sum(len(b.to_dict()["lat"]) for b in product.ra2_mds.iter_batches(5000))

    return walk


def _status(key: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(key))


def _measure(folder: Path, work: str, count: int, runs: int = 3) -> tuple[float, float, float]:
    """Seconds, the growth of the process in MB, and its peak in MB."""
    command = [sys.executable, "-P", __file__, work, str(count)]
    results = [json.loads(subprocess.check_output(command, cwd=folder)) for _ in range(runs)]
    seconds, growth, peak = np.median(results, axis=0)
    return seconds, growth / MB, peak / MB


def growth(folder: Path, reference: Path) -> None:
    print("\n### Growth\n\n| work | 1x | 10x | time | memory |\n|---|--:|--:|--:|--:|")
    for title, work, count in (
        ("decode 100,000 OPR records", "_records", 100_000),
        ("a column of 50,000 records of varying size", "_packets", 50_000),
        ("generate 40 types of 50 fields", "_generator", 40),
    ):
        one, ten = (_measure(folder, work, count * factor) for factor in (1, 10))
        cells = " | ".join(
            f"{1000 * seconds:,.0f} ms, {size:,.0f} MB" for seconds, size, _ in (one, ten)
        )
        print(
            f"| {title} | {cells} | {ten[0] / one[0]:.1f}x | {ten[1] / one[1]:.1f}x |", flush=True
        )


def memory(folder: Path, reference: Path) -> None:
    from examples import synthetic

    print("\n### Memory\n\n| work | result | target |\n|---|---|---|")
    size = _measure(folder, "_records", 10**6, 1)[1]
    print(
        f"| decode 1,000,000 OPR records | {size:.0f} MB, {size / (180 + 552):.2f}x input plus output | 1.1x |"
    )
    count, block = 805_000, np.random.default_rng(0).bytes(2492 * 5000)
    with (folder / "large.N1").open("wb") as file:
        file.write(synthetic.ra2_headers(count, 0))
        file.writelines(block for _ in range(count // 5000))
    seconds, _, peak = _measure(folder, "_batches", count, 1)
    print(
        f"| decode a 2 GB RA-2 file with `iter_batches(5000)` | {seconds:.1f} s, peak {peak:.0f} MB | under a cap of 500 MB on address space |"
    )
    seconds, _, peak = _measure(folder, "_archive", 0, 1)
    print(f"| generate all of AEOLUS | {seconds:.1f} s, peak {peak:.0f} MB | 30 s, 1 GB |")


if __name__ == "__main__":
    prepared = globals()[sys.argv[1]](int(sys.argv[2]))
    before, start = _status("VmRSS"), time.perf_counter()
    prepared()
    print([time.perf_counter() - start, _status("VmHWM") - before, _status("VmHWM")])
