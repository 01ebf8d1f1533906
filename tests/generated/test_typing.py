"""What type checkers and editors make of the bindings."""

import json
import re
import subprocess
import sys
from pathlib import Path

import jedi
import pytest
from codabind_altimetry.ers_ra import OprPassFileDataRecord

from tests.support.reference import ROOT

CASES = sorted(Path(__file__).with_name("typing_cases").glob("*.py"))


def run(*command):
    return subprocess.run(
        [sys.executable, "-m", *map(str, command)],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    ).stdout


def mypy(tmp_path):
    output = run("mypy", "--strict", f"--cache-dir={tmp_path}", *CASES)
    return {
        (Path(file).name, int(line))
        for file, line in re.findall(r"(?m)^(.+?):(\d+): error", output)
    }


def pyright(tmp_path):
    found = json.loads(run("pyright", "--outputjson", "--pythonpath", sys.executable, *CASES))
    return {
        (Path(item["file"]).name, item["range"]["start"]["line"] + 1)
        for item in found["generalDiagnostics"]
    }


@pytest.mark.parametrize("checker", [mypy, pyright])
def test_exactly_the_marked_lines_are_rejected(checker, tmp_path):
    marked = {
        (path.name, number)
        for path in CASES
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if line.endswith("# rejected")
    }
    assert len(marked) == 10
    assert checker(tmp_path) == marked


def test_jedi_completes_and_describes():
    code = (
        "from codabind_altimetry.ers_ra import OprPassFileDataRecord\n"
        "many = OprPassFileDataRecord.frombuffer(b'')\n"
    )
    options = {"environment": jedi.InterpreterEnvironment()}
    completions = {
        item.name: item for item in jedi.Script(code + "many.mcd.", **options).complete()
    }
    assert {"valid", "causes", "inv_rad_orb"} <= completions.keys()
    assert "1 = invalid" in completions["valid"].docstring()
    assert "degrees_north" in jedi.Script(code + "many.lat", **options).help()[0].docstring()


def test_live_completion_decodes_nothing():
    many = OprPassFileDataRecord.frombuffer(bytes(180))
    assert (
        "lat" in dir(many) and "1 records" in repr(many) and "degrees_north" in many._repr_html_()
    )
    assert not many._cache
