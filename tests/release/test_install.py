"""A wheel and an install from git, each used from outside the checkout."""

import json
import site
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import samples
from tests.support.reference import ROOT

USE = """
import codabind, codabind_altimetry, codabind_codegen, pathlib, sys, xarray
for package in (codabind, codabind_altimetry, codabind_codegen):
    folder = pathlib.Path(package.__file__).parent
    assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists(), folder
from mine.ers_ra import OprPassFileV0
assert len(OprPassFileV0.open(sys.argv[1]).data) == 20
assert len(xarray.open_dataset(sys.argv[1], engine="codabind")["lat"]) == 20
assert len(codabind.read_many(sys.argv[1], ["lat"]).compute()) == 20
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_generates_and_reads(tmp_path, opr, ice, source):
    def run(*command):
        return subprocess.run(
            command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", ROOT)
        requirement = next(tmp_path.glob("*.whl"))
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    scripts = tmp_path / "env" / "bin"
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    # The dependencies are borrowed, so that the test needs no network. Their .pth files are not read.
    (packages,) = Path(tmp_path, "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    run(
        scripts / "python",
        *pip[1:],
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        requirement,
    )
    run(scripts / "codabind", "generate", ROOT / "spec" / "ers_ra", "-o", "mine")
    run(scripts / "python", "-c", USE, opr)
    dumped = json.loads(run(scripts / "codabind", "dump", ice, "-f", "alt_01", "--format", "json"))
    assert dumped == {"alt_01": [720000, 720000.5]}
    run(scripts / "codabind", "convert", opr, "-o", "out.parquet")
    run(
        scripts / "codabind", "plot", tmp_path / samples.ICE_NAME, "height_1_20_ku", "-o", "out.png"
    )
