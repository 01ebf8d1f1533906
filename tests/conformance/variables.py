"""Products of named variables."""

from tests.conformance.case import NotCompared, assert_same_lines
from tests.support import synthesis
from tests.support.compare import assert_equals_coda

FORMATS = ("hdf5",)


def listed(case):
    layout = case.cls.LAYOUT
    assert_same_lines(list(_listing(layout, "")), case.codadd_list() if layout.members else [])


def read(case):
    if not case.product.root.fields:
        raise NotCompared("its definition lists no variables")
    path = synthesis.hdf5_file(case.product, case.folder / "synthetic")
    with case.cls.open(path) as opened:
        assert assert_equals_coda(opened, case.coda.read(path))
    return path


def _listing(layout, path):
    """The lines of `codadd list`, from what the generated module declares."""
    if hasattr(layout, "members"):
        for member in layout.members:
            inner = getattr(member, "layout", member)
            yield from _listing(inner, f"{path}/{member.original_name.lstrip('_')}")
    else:
        dims = ",".join(str(dim or "?") for dim in layout.shape)
        yield f"{path}{f'[{dims}]' if dims else ''} {layout.native.replace('str', 'string')}"
