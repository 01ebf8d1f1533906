"""Small products whose records are ragged, optional, nested or mixed, with known values."""

import struct
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import definitions
from tests.support.definitions import (
    I32,
    U8,
    U16,
    array,
    field,
    number,
    raw,
    record,
    tag,
    text,
    union,
)

_PACKET = record(n=U8, values=array(U16, "int(../n)"), tail=I32)
_COMPLEX = tag("Complex", number("int8", 8))


def packet(*values):
    return struct.pack(f">B{len(values)}Hi", len(values), *values, -len(values))


def _three(element):
    return record(items=array(element, 3))


PRODUCTS = {
    "ragged": (_three(_PACKET), packet(1, 2) + packet() + packet(7, 8, 9)),
    "even": (_three(_PACKET), packet(1, 2) + packet(3, 4) + packet(5, 6)),
    "nested": (
        _three(record(count=U8, packets=array(_PACKET, "int(../count)"))),
        b"\x02" + packet(1) + packet(2, 3) + b"\x00\x01" + packet(),
    ),
    "payloads": (
        _three(record(n=U8, body=raw("8 * int(../n)"), waves=array(_COMPLEX, "int(../n)"))),
        b"\x01a\x01\x02" + b"\x00" + b"\x02bc\x03\x04\x05\xff",
    ),
    "fixed_of_ragged": (
        _three(record(n=U8, pair=array(array(U8, "int(../../n)"), 2))),
        b"\x01\x0a\x0b" + b"\x00" + b"\x02\x01\x02\x03\x04",
    ),
    "optional": (
        record(
            width=U8,
            items=array(
                record(
                    field("has", U8),
                    field("x", I32, "int(./has) > 0"),
                    field("word", text(2), "int(./has) > 0"),
                    field("row", array(U8, "int(/width)"), "int(./has) > 0"),
                    field("some", array(U8, "int(../has) - 1"), "int(./has) > 0"),
                ),
                3,
            ),
        ),
        b"\x02" + b"\x00" + b"\x01\xff\xff\xff\xfeab\x01\x02" + b"\x02\0\0\0\x05cd\x03\x04\x09",
    ),
    "lines": (
        record(
            scales=record(factor=U8, bands=array(U8, 2, 2)),
            line=array(
                union("int(./kind)", line=record(kind=U8, power=U16), gap=record(kind=U8)), 3
            ),
        ),
        b"\x07\x01\x02\x03\x04" + b"\x01" + b"\x00\x00\x05" + b"\x00\x00\x06",
    ),
    "deep": (
        record(
            comments=array(record(line=text(2)), 2),
            block=record(
                n=U8, epochs=array(U8, 2), terms=array(record(degree=U8), "int(../n)"), end=U8
            ),
        ),
        b"#a#b" + b"\x03\x14\x15" + b"\x01\x02\x03" + b"\x09",
    ),
    "header_alone": (record(size=U8, part=record(gain=array(U8, 2))), b"\x05\x06\x07"),
    "wide": (_three(record(n=U8, image=array(U8, 150, 150))), bytes(range(3)) * 22501),
}


@cache
def _made():
    folder = TemporaryDirectory()
    roots = {name: root for name, (root, _) in PRODUCTS.items()}
    archive = definitions.write_codadef(Path(folder.name, "T.codadef"), roots)
    return definitions.bindings([archive], Path(folder.name), strict=True), folder


def package():
    return _made()[0]


def opened(name):
    return getattr(package().t, name.title().replace("_", "")).open(PRODUCTS[name][1])


def saved(name, folder):
    path = folder / f"{name}.bin"
    path.write_bytes(PRODUCTS[name][1])
    return path
