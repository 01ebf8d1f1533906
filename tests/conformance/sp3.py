"""SP3 products. Their definitions only detect a file, so CODA lists one instead."""

import re

import codabind

from tests.conformance.case import assert_same_lines
from tests.support import sp3_files

FORMATS = ("sp3",)


def listed(case):
    assert not case.codadd_list()
    lines = case.coda.tool("codadump", "list", "-c", _written(case)).stdout.splitlines()
    ours = list(_listing(case.cls.LAYOUT, ""))
    assert_same_lines(ours, [re.sub(r"\[.*?\]", "", line).strip() for line in lines])


def read(case):
    path = _written(case)
    product = codabind.open(path, bindings=case.cls.__module__.partition(".")[0])
    assert case.coda.call("recognise", path) == case.identity[1:]
    assert type(product) is case.cls
    sp3_files.assert_equals_coda(product, case.coda.read(path))
    sp3_files.assert_equals_text(product, path.read_bytes())
    return path


def _written(case):
    path = case.folder / f"SW_OPER_{case.product.product_type}_20181002T000000_0101.sp3"
    path.write_bytes(sp3_files.joined(sp3_files.made(epochs=20, seed=case.product.name)))
    return path


def _listing(layout, above):
    for member in layout.members:
        path = f"{above}/{member.name}"
        yield from _listing(member.nested, path) if member.nested else [path]
