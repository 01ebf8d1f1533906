"""The code in docs/xml.md and docs/sp3.md runs on real files, and gives what it says."""

import re
import sys

import codabind_codegen
import numpy as np
import pytest

from tests.support import reference

PACKAGE = "codabind_sentinel1"


def code_of(page):
    return "\n".join(re.findall(r"(?s)```python\n(.*?)```", (reference.ROOT / page).read_text()))


@pytest.fixture(scope="module")
def folder(published, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    products = ["AUX_RESORB", "Level1CalibrationADS"]
    codabind_codegen.generate([reference.archive("Sentinel1")], folder / PACKAGE, products=products)
    for path in (*published.glob("formats/xml/*"), *published.glob("formats/sp3/*")):
        (folder / path.name).symlink_to(path)
    return folder


@pytest.fixture
def run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    names = {}
    yield lambda page: exec(code_of(page), names) or names  # noqa: S102
    for name in [name for name in sys.modules if name.startswith(PACKAGE)]:
        del sys.modules[name]


def test_xml(run):
    found = run("docs/xml.md")
    assert found["position"][0].tolist() == [923782.276306, 7016372.549440, -39701.370546]
    assert found["when"][0] == np.datetime64("2023-08-23T12:31:39.035127")
    assert (found["lines"][1], found["pixels"][1]) == (-556, 40)
    assert (found["sigma_nought"].shape, found["sigma_nought"][1, 1]) == ((30, 542), 332.3916)
    np.testing.assert_array_equal(found["grid"].sigma_nought, found["sigma_nought"])


def test_sp3(run):
    found = run("docs/sp3.md")
    assert (found["x"][0], found["clock"][0]) == (-12295.561992, 328.377999)
    assert found["when"][0] == np.datetime64("2011-04-01T23:59:45")
    assert len(found["table"]) == 96 * 32
    assert dict(found["grid"].sizes) == {"record": 96, "satellite": 32}
