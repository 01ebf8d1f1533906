"""`check`, held against codacheck on the same damaged files."""

import json
import random
import shutil

import codabind
import h5py
import numpy as np
import pytest
from codabind_altimetry.ers_ra import OprPassFileV0

from tests.support import samples


def replaced(data, old, new):
    at = data.index(old)
    return data[:at] + new + data[at + len(new) :], at


def test_every_fault_is_reported_with_its_place():
    data, fixed = replaced(samples.ra2_file(), b"PROC_STAGE=", b"X")
    number = data.index(b"PASS_NUMBER=") + 12
    time = data.index(b'SENSING_START="') + 15
    data = bytearray(data + b"trailing")
    data[number : number + 2], data[time : time + 2] = b"+x", b"99"
    report = codabind.check(data)
    assert not report.ok and report.product == "Ra2Gdr2pV0"
    assert {
        (error.path, error.offset): error.message.partition(":")[0] for error in report.errors
    } == {
        ("/mph/processing_stage_title", fixed): "wrong fixed value",
        ("/mph/sensing_start", time): "malformed time",
        ("/sph/pass_number", number): "malformed number",
        ("/", len(data) - 8): "8 trailing bytes",
    }


def mutations(data, header_size, count):
    rng = random.Random(len(data))
    for _ in range(count):
        at = rng.randrange(header_size)
        yield rng.choice(
            [
                data[:at] + bytes([rng.choice(b"x 9-\n\0.")]) + data[at + 1 :],
                data[:at] + bytes([rng.choice(b"x 9-\n\0.")]) + data[at + 1 :],
                data[:at] + data[at + 1 :],
                data[: rng.randrange(len(data))],
                data + bytes(rng.randrange(1, 400)),
            ]
        )


@pytest.mark.parametrize(
    ("data", "header_size"),
    [(samples.opr_file(5), 3960), (samples.ra2_file(2, 2), 4705)],
    ids=["opr", "ra2"],
)
def test_it_finds_at_least_what_codacheck_finds(coda, tmp_path, data, header_size):
    found = 0
    for index, damaged in enumerate(mutations(data, header_size, 100)):
        (tmp_path / "sample").write_bytes(damaged)
        complaints, report = (
            coda.complaints(tmp_path / "sample"),
            codabind.check(tmp_path / "sample"),
        )
        found += bool(complaints)
        assert not complaints or not report.ok, (index, complaints)
    assert found > 60


def test_the_real_file_has_notes_and_no_errors(sar):
    report = codabind.check(sar)
    assert report.ok
    notes = "\n".join(map(str, report.notes))
    assert "/radar_freeboard_20_ku: the file's scale_factor 0.001 overrules" in notes
    assert "/time_20_ku: the file has no scale_factor" in notes


def test_netcdf_faults(sar, coda, tmp_path):
    path = shutil.copyfile(sar, tmp_path / sar.name)
    with h5py.File(path, "r+") as file:
        del file["alt_01"], file["geoid_01"], file["lat_01"].attrs["units"], file.attrs["mission"]
        file["geoid_01"], file["extra"] = np.zeros(3, "f4"), [1]
        file.attrs["abs_orbit_number"] = "many"
    found = {(error.path, error.message.partition(":")[0]) for error in codabind.check(path).errors}
    assert found >= {
        ("/alt_01", "the file lacks this variable"),
        ("/geoid_01", "wrong type"),
        ("/lat_01@units", "the file lacks this attribute"),
        ("/@mission", "the file lacks this attribute"),
        ("/@abs_orbit_number", "wrong type"),
        ("/extra", "the definition does not list this variable"),
    }
    assert 0 < len(coda.complaints(path)) <= len(found)


def test_a_file_can_be_held_against_a_class():
    data = b"X" + samples.opr_file()[1:]
    assert "no bindings at hand" in codabind.check(data).errors[0].message
    assert codabind.check(data, product=OprPassFileV0).errors[0].offset == 0


def test_the_command(cli, opr, ra2, tmp_path):
    assert cli("check", opr, ra2).exit_code == 0
    opr.write_bytes(opr.read_bytes()[:-1])
    result = cli("check", "--format", "json", opr, ra2, tmp_path / "absent")
    reports = json.loads(result.stdout)
    assert result.exit_code == 1 and [report["ok"] for report in reports] == [False, True, False]
    assert (reports[0]["errors"][0]["path"], reports[0]["errors"][0]["offset"]) == ("/data", 3960)
