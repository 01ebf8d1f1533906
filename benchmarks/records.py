"""Records of varying size, wide records and numbers in text."""

import os
import random
import struct
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import codabind
import numpy as np
from codabind_codegen import generate

from benchmarks import coda_records
from benchmarks.timing import Columns, Contender, compare, figure, timed

PACKETS = "s1b-s3-raw-s-vv-20200615t162409-20200615t162435-022046-029d76.dat"
LINE_SIZE, SPECTRA, LOCATIONS = 2_728_908, 276_790, 255_893  # in an IASI level 1C line
MB = 10**6


def bindings(folder: Path, reference: Path, product_class: str, products: Sequence[str]) -> Any:
    name = f"{product_class.lower()}_{time.monotonic_ns()}"
    generate(reference.glob(f"codadef/{product_class}-*"), folder / name, products=products)
    sys.path.insert(0, str(folder))
    try:
        return import_module(name)
    finally:
        sys.path.remove(str(folder))


def packet_file(folder: Path, reference: Path, count: int) -> Path:
    """A real packet's headers over and over, each with a length of 8 to 20 kB and its number."""
    head = bytearray((reference / "formats/binary" / PACKETS).read_bytes()[:68])
    rng, path = random.Random(0), folder / PACKETS
    with path.open("wb") as file:
        for number in range(count):
            size = 4 * rng.randrange(2000, 5000)
            struct.pack_into(">H", head, 4, size - 7)
            struct.pack_into(">I", head, 29, number)
            file.write(head.ljust(size, b"\1"))
    return path


def iasi_file(folder: Path, package: Any, count: int) -> Path:
    """Lines of random locations and spectra, with a dummy record after the first half."""
    layout = package.eps.IasiXxx1cV11.LAYOUT
    header = bytearray(package.eps.MphrV2.build(total_mdr=count + 1).to_bytes())
    for offset, data in package.eps.IasiXxx1cV11.FILE_LAYOUT.signatures[0].items():
        header[offset : offset + len(data)] = data
    auxiliary = sum(layout.member(n).layout.size for n in ("giadr_quality", "giadr_scalefactors"))
    rng, path = np.random.default_rng(0), folder / "IASI_xxx_1C_M01.nat"
    line = bytearray(LINE_SIZE)
    line[:8] = struct.pack(">4BI", 8, 8, 2, 5, LINE_SIZE)
    line[SPECTRA : SPECTRA + 2_088_000] = rng.bytes(2_088_000)
    with path.open("wb") as file:
        file.write(header + bytes(auxiliary >> 3))
        for number in range(count):
            if number == count // 2:
                file.write(struct.pack(">4BI13x", 8, 13, 1, 2, 21))
            line[LOCATIONS : LOCATIONS + 960] = rng.bytes(960)
            line[SPECTRA : SPECTRA + 2] = number.to_bytes(2)
            file.write(line)
    return path


def packet_counts(package: Any, path: Path) -> Columns:
    with package.open(path) as product:
        return {"count": product.data.secondaryheader.spacepacketcount}


def iasi_column(package: Any, path: Path, name: str) -> Columns:
    with package.open(path) as product:
        return {name: getattr(product.mdr.mdr.values, name)}


def peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _by_coda(reference: Path, path: Path, task: str, target: float, repeats: int = 3) -> Contender:
    return Contender(lambda: coda_records.run(reference, path, task, repeats), target, rounds=3)


def packets(folder: Path, reference: Path) -> None:
    package = bindings(folder, reference, "Sentinel1", ["SARStandardL0MeasurementData"])
    path = packet_file(folder, reference, 50_000)

    def by_hand() -> Columns:
        counts, at, end = [], 0, path.stat().st_size
        with path.open("rb") as file:
            descriptor = file.fileno()
            while at < end:
                head = os.pread(descriptor, 68, at)
                counts.append(int.from_bytes(head[29:33]))
                at += int.from_bytes(head[4:6]) + 7
        return {"count": np.array(counts)}

    peers = {
        "a pread loop by hand": Contender(timed(by_hand, 3), 0.6),
        "CODA Python": _by_coda(reference, path, "packet_counts", 4, 1),
    }
    ours = Contender(timed(lambda: packet_counts(package, path), 3))
    compare("One header column of 50,000 Sentinel-1 level 0 packets", ours, peers, 7)


def iasi(folder: Path, reference: Path) -> None:
    package = bindings(folder, reference, "EPS", ["IASI_xxx_1C_v11"])
    path = iasi_file(folder, package, 100)

    def locations() -> Columns:
        return iasi_column(package, path, "ggeosondloc")

    def spectra() -> Columns:
        return iasi_column(package, path, "gs1cspect")

    peers = {"CODA Python": _by_coda(reference, path, "iasi_locations", 3, 9)}
    title = "Locations of 100 IASI level 1C lines, a dummy record among them"
    compare(title, Contender(timed(locations, 9)), peers, 7)
    values, stored = spectra()["gs1cspect"], np.memmap(path, np.uint8, "r")
    last = stored[len(stored) - LINE_SIZE + SPECTRA :][:2_088_000].view(">i2")
    np.testing.assert_array_equal(values[-1].ravel(), last)
    np.testing.assert_array_equal(values[:, 0, 0, 0], range(100))
    print("\n| peak memory | of | ratio | target |\n|---|---|--:|---|")
    for name, work, base, size, target in (
        ("locations", locations, "the file's size", len(stored), 0.05),
        ("spectra", spectra, "their own size", values.nbytes, 1.2),
    ):
        ratio = peak(work) / size
        verdict = "met" if ratio <= target else "MISSED"
        print(f"| {name} | {base} | {figure(ratio)} | {target}, {verdict} |", flush=True)


def _harmonics(package: Any, path: Path) -> Columns:
    with package.open(path) as product:
        table = product.to_dict()["block"]["coefficients"]
    return {"degree": table["degree"], "order": table["order"], "gh": table["gh"]}


def _ionosphere(package: Any, path: Path) -> Columns:
    with package.open(path) as product:
        everything = product.to_dict()
    return {name: everything[name] for name in ("primary_field", "secondary_field")}


def swarm_text(folder: Path, reference: Path) -> None:
    package = bindings(folder, reference, "SWARM", ["MLI_SHA_2E", "MIO_SHA_2C"])
    crust = reference / "formats/text/SW_OPER_MLI_SHA_2E.shc"
    ionosphere = reference / "formats/text/SW_OPER_MIO_SHA_2C.txt"

    def by_split() -> Columns:
        text = crust.read_bytes()
        body = text[text.rindex(b"#") :].split(b"\n", 3)[3]
        table = np.array(body.split(), float).reshape(-1, 3)
        return {"degree": table[:, 0], "order": table[:, 1], "gh": table[:, 2:]}

    ours = timed(lambda: _harmonics(package, crust), 3)
    # CODA's way of putting a float together differs from Python's in the last bit or two.
    exact = ours()[1]["gh"]
    np.testing.assert_allclose(exact, by_split()["gh"], rtol=1e-15)
    peers = {
        "split and np.array": Contender(timed(lambda: by_split() | {"gh": exact}, 3), 0.4),
        "CODA Python": Contender(lambda: coda_records.run(reference, crust, "harmonics"), rounds=2),
    }
    compare(f"All of {crust.name}", Contender(ours), peers, 7)
    compare(
        f"All of {ionosphere.name}",
        Contender(timed(lambda: _ionosphere(package, ionosphere), 3)),
        {"CODA Python": _by_coda(reference, ionosphere, "ionosphere", 1.5)},
        7,
    )

    def checked() -> Columns:
        return {"ok": all(codabind.check(p, bindings=package).ok for p in (crust, ionosphere))}

    def by_codacheck() -> Columns:
        command = ["codacheck", "-D", str(reference / "codadef"), "-d", str(crust), str(ionosphere)]
        return {"ok": not subprocess.run(command, check=False, capture_output=True).returncode}

    peers = {"codacheck, as a process": Contender(timed(by_codacheck))}
    compare("Check both files", Contender(timed(checked, 3)), peers, 5)


def record_growth(folder: Path, reference: Path) -> None:
    """The files of ten times the size take 7 GB of disk for a moment."""
    sentinel = bindings(folder, reference, "Sentinel1", ["SARStandardL0MeasurementData"])
    eps = bindings(folder, reference, "EPS", ["IASI_xxx_1C_v11"])
    swarm = bindings(folder, reference, "SWARM", ["MLI_SHA_2E"])

    def harmonics_file(degree: int) -> Path:
        rows = (f"{n} {m} {m / n:.7e}\n" for n in range(1, degree + 1) for m in range(-n, n + 1))
        path = folder / "SW_OPER_MLI_SHA_2E.shc"
        path.write_text(f"1 {degree} 1 1 1\n2019.0\n{''.join(rows)}")
        return path

    cases: list[tuple[str, Callable[[int], Path], tuple[int, int], Callable[[Path], object]]] = [
        (
            "a header column of 50,000 packets",
            lambda count: packet_file(folder, reference, count),
            (50_000, 500_000),
            lambda path: packet_counts(sentinel, path),
        ),
        (
            "locations of 100 IASI lines",
            lambda count: iasi_file(folder, eps, count),
            (100, 1000),
            lambda path: iasi_column(eps, path, "ggeosondloc"),
        ),
        ("40,000 lines of text", harmonics_file, (199, 631), lambda path: _harmonics(swarm, path)),
    ]
    print("\n### Growth\n\n| work | 1x | 10x | time | memory |\n|---|--:|--:|--:|--:|")
    for title, make, sizes, read in cases:
        one, ten = (_cost(make(size), read) for size in sizes)
        cells = " | ".join(f"{figure(1000 * s)} ms, {figure(b / MB)} MB" for s, b in (one, ten))
        print(
            f"| {title} | {cells} | {ten[0] / one[0]:.1f}x | {ten[1] / one[1]:.1f}x |", flush=True
        )


def _cost(path: Path, read: Callable[[Path], object]) -> tuple[float, int]:
    cost = timed(lambda: {"values": read(path)}, 5)()[0], peak(lambda: read(path))
    path.unlink()
    return cost


BENCHMARKS = (packets, iasi, swarm_text, record_growth)
