"""XML and SP3, on real files, against CODA's Python binding and lxml."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import codabind
import numpy as np
from lxml import etree

from benchmarks.records import bindings
from benchmarks.timing import Contender, compare, figure, timed

_ANNOTATIONS = {"s1b-iw1-slc": "Level1ProductADS_v1", "s1a-iw-grd": "Level1ProductADS_v2"}
# Time, and the growth of the peak of resident memory: tracemalloc does not see libxml2.
_COST = """
import re, sys, time, codabind
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
small, path, package = sys.argv[1:]
codabind.open(small, bindings=package).to_dict()
before, start = peak(), time.perf_counter()
codabind.open(path, bindings=package).to_dict()
print(time.perf_counter() - start, (peak() - before) / 1000)
"""


def _real(reference: Path, pattern: str) -> Path:
    return next(reference.glob(f"formats/{pattern}*"))


def _support(name: str) -> Any:
    """The tests' judges, which allow for CODA's float32 and last bits."""
    return __import__(f"tests.support.{name}", fromlist=[name])


def _against_coda(
    title: str,
    path: Path,
    opener: Callable[[Path], Any],
    judge: Callable[[Any, Any], object],
    target: float,
) -> None:
    reference = _support("reference")
    with reference.Coda(reference.folder() / "codadef") as coda:
        expected = coda.read(path)
        judge(opener(path), expected)

        def ours() -> dict[str, Any]:
            opener(path).to_dict()
            return {}

        def theirs() -> tuple[float, dict[str, Any]]:
            return median(coda.call("timed_fetch", path, list(expected)) for _ in range(3)), {}

        peers = {"CODA Python": Contender(theirs, target, rounds=5)}
        compare(title, Contender(timed(ours, 3)), peers, 7)


def _whole_xml(title: str, path: Path, package: Any, product_class: str, definition: str) -> None:
    reference, judge = _support("reference"), _support("xml_files")
    root = reference.product_named(reference.published(product_class), definition).root
    _against_coda(
        title,
        path,
        package.open,
        lambda product, expected: judge.assert_same(judge.plain(product), expected, root),
        2,
    )


def xml_annotation(folder: Path, reference: Path) -> None:
    sentinel = bindings(folder, reference, "Sentinel1", [*_ANNOTATIONS.values()])
    for start, definition in _ANNOTATIONS.items():
        path = _real(reference, f"xml/{start}")
        _whole_xml(f"All of the {start} annotation", path, sentinel, "Sentinel1", definition)


def xml_orbit(folder: Path, reference: Path) -> None:
    cryosat, path = bindings(folder, reference, "CRYOSAT", []), _real(reference, "xml/*ORBLPR")
    _whole_xml("All of the 3.9 MB ORBLPR file", path, cryosat, "CRYOSAT", "MPL_ORBLPR_v0")
    written = np.array([float(x.text or "") for x in etree.parse(path).iter("X")])

    def column() -> dict[str, Any]:
        return {"x": cryosat.open(path).earth_explorer_file.data_block.list_of_osvs.osv.x}

    def parse_alone() -> dict[str, Any]:
        etree.parse(path)
        return {"x": written}

    peers = {"lxml.etree.parse alone": Contender(timed(parse_alone, 3), 0.5)}
    compare("One column of it, with detection", Contender(timed(column, 3)), peers, 9)


def sp3(folder: Path, reference: Path) -> None:
    judge = _support("sp3_files").assert_equals_coda
    for path in sorted(reference.glob("formats/sp3/*")):
        copy = folder / "orbit.sp3"
        copy.write_bytes(b"#c" + path.read_bytes()[2:])  # CODA refuses version d
        _against_coda(f"All of {path.name[:18]}", copy, codabind.open, judge, 10)


def text_growth(folder: Path, reference: Path) -> None:
    package = Path(bindings(folder, reference, "CRYOSAT", ["MPL_ORBLPR_v0"]).__file__).parent
    real = _real(reference, "xml/*ORBLPR")
    head, _, rest = real.read_bytes().partition(b"<OSV>")
    vectors = [b"<OSV>" + vector for vector in rest.split(b"</List_of_OSVs>")[0].split(b"<OSV>")]
    tail, lines = rest[rest.index(b"</List_of_OSVs>") :], _support("sp3_files")

    def orbit(count: int) -> bytes:
        body = b"".join(vectors[index % len(vectors)] for index in range(count))
        return head.replace(b'"7864"', b'"%d"' % count) + body + tail

    def states(count: int) -> bytes:
        return bytes(lines.joined(lines.made(satellites=["L47"], epochs=count)))

    def cost(make: Callable[[int], bytes], count: int) -> list[float]:
        small, path = folder / f"{real.name}.small", folder / real.name
        small.write_bytes(make(40))
        path.write_bytes(make(count))
        command = [sys.executable, "-c", _COST, str(small), str(path), package.name]
        runs = [subprocess.check_output(command, cwd=package.parent).split() for _ in range(2)]
        return [min(map(float, figures)) for figures in zip(*runs, strict=True)]

    print("\n### Growth\n\n| work | 1x | 10x | time | memory |\n|---|--:|--:|--:|--:|")
    for title, make, count in (
        ("all of 7,864 state vectors in XML", orbit, 7864),
        ("all of 8,640 epochs in SP3", states, 8640),
    ):
        one, ten = cost(make, count), cost(make, 10 * count)
        cells = " | ".join(f"{figure(1000 * s)} ms, {figure(mb)} MB" for s, mb in (one, ten))
        print(f"| {title} | {cells} | {ten[0] / one[0]:.1f}x | {ten[1] / one[1]:.1f}x |")


BENCHMARKS = (xml_annotation, xml_orbit, sp3, text_growth)
