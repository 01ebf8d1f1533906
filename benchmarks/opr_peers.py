"""Other readers of the OPR record. Each is set up from one table of its fields, before timing."""

import json
import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import codabind
import numpy as np
from codabind_altimetry.ers_ra import OprPassFileDataRecord, OprPassFileDataRecordMcd

from benchmarks.timing import Columns

DTYPE = OprPassFileDataRecord.DTYPE
FIELDS = {name: f for name, f in codabind.fields(OprPassFileDataRecord).items() if name != "mcd"}
SCALES = {
    n: (f.conversion.numerator, f.conversion.denominator) for n, f in FIELDS.items() if f.conversion
}
WIDTHS = {name: f.bit_size or 0 for name, f in codabind.fields(OprPassFileDataRecordMcd).items()}
SHIFTS = dict(zip(WIDTHS, (32 - np.cumsum(list(WIDTHS.values()))).tolist(), strict=True))
SPARE_BITS = min(SHIFTS.values())

_COMPILE = """
const compiler = require("kaitai-struct-compiler");
compiler.compile("python", JSON.parse(process.argv[1]), null, false)
  .then(files => console.log(Object.values(files)[0]));
"""


def by_hand(data: bytes) -> Columns:
    records = np.frombuffer(data, DTYPE)
    columns: Columns = {}
    for name in FIELDS:
        numerator, denominator = SCALES.get(name, (None, 1))
        if numerator is None:
            columns[name] = records[name].astype(records[name].dtype.newbyteorder("="))
        else:
            values = records[name] if numerator == 1 else records[name] * numerator
            columns[name] = values / denominator
    word = records["mcd"].astype(np.uint32)
    columns["mcd"] = {
        name: (word >> SHIFTS[name] & (1 << width) - 1).astype(np.uint8)
        for name, width in WIDTHS.items()
    }
    return columns


def _from_objects(records: Any) -> Columns:
    columns: Columns = {name: np.array([getattr(r, name) for r in records]) for name in FIELDS}
    for name, (numerator, denominator) in SCALES.items():
        columns[name] = columns[name] * numerator / denominator
    columns["mcd"] = {name: np.array([getattr(r.mcd, name) for r in records]) for name in WIDTHS}
    return columns


def with_construct() -> Callable[[bytes], Columns]:
    import construct

    def member(name: str) -> Any:
        dtype = DTYPE[name]
        if name == "mcd":
            bits = (bit / construct.BitsInteger(width) for bit, width in WIDTHS.items())
            return construct.BitStruct(*bits, construct.Padding(SPARE_BITS))
        if name not in FIELDS:
            return construct.Padding(dtype.itemsize)
        number = getattr(
            construct, f"Int{8 * dtype.base.itemsize}{'s' if dtype.base.kind == 'i' else 'u'}b"
        )
        return number[dtype.shape[0]] if dtype.shape else number

    record = construct.Struct(*(name / member(name) for name in DTYPE.names or ())).compile()
    return lambda data: _from_objects(record[len(data) // DTYPE.itemsize].parse(data))


def with_kaitai(folder: Path) -> Callable[[bytes], Columns] | None:
    """None unless its compiler installs from npm."""

    def member(name: str) -> dict[str, Any]:
        dtype = DTYPE[name]
        if name not in FIELDS:
            return {"id": name, "size": dtype.itemsize} | ({"type": "mcd"} if name == "mcd" else {})
        repeat = {"repeat": "expr", "repeat-expr": dtype.shape[0]} if dtype.shape else {}
        return {
            "id": name,
            "type": f"{'s' if dtype.base.kind == 'i' else 'u'}{dtype.base.itemsize}",
            **repeat,
        }

    description = {
        "meta": {"id": "opr", "endian": "be"},
        "seq": [{"id": "records", "type": "record", "repeat": "eos"}],
        "types": {
            "record": {"seq": [member(name) for name in DTYPE.names or ()]},
            "mcd": {"seq": [{"id": name, "type": f"b{width}"} for name, width in WIDTHS.items()]},
        },
    }
    install = ["npm", "install", "--silent", "--prefix", ".", "kaitai-struct-compiler"]
    if not shutil.which("npm") or subprocess.run(install, cwd=folder, check=False).returncode:
        return None
    module: dict[str, Any] = {}
    source = subprocess.check_output(["node", "-e", _COMPILE, json.dumps(description)], cwd=folder)
    exec(source, module)  # noqa: S102 - the parser that Kaitai has just generated
    return lambda data: _from_objects(module["Opr"].from_bytes(data).records)


def with_coda_c(
    reference: Path, path: Path, repeats: int = 9
) -> Callable[[], tuple[float, Columns]] | None:
    """None without a C compiler and libcoda-dev."""
    program = path.with_name("opr_cursor")
    command = [
        "cc",
        "-O2",
        "-o",
        str(program),
        str(Path(__file__).with_name("opr_cursor.c")),
        "-lcoda",
    ]
    if not shutil.which("cc") or subprocess.run(command, check=False).returncode:
        return None
    flags = [(name, np.float64) for name in WIDTHS]
    visible = codabind.fields(OprPassFileDataRecord)
    row = np.dtype(
        [(name, flags if name == "mcd" else np.float64, DTYPE[name].shape) for name in visible]
    )

    def run() -> tuple[float, Columns]:
        environment = {**os.environ, "CODA_DEFINITION": str(reference / "codadef")}
        output = subprocess.check_output([program, path, str(repeats)], env=environment)
        rows = np.frombuffer(output, row, offset=8 * repeats)
        columns: Columns = {name: rows[name] for name in FIELDS}
        columns["mcd"] = {name: rows["mcd"][name] for name in WIDTHS}
        return float(np.median(np.frombuffer(output, np.float64, repeats))), columns

    return run
