"""`find`."""

import gzip

import netCDF4
import pytest

from tests.support import samples
from tests.support.packing import saved


@pytest.fixture
def tree(tmp_path, monkeypatch):
    (tmp_path / "data" / "ers").mkdir(parents=True)
    saved(tmp_path / "data" / "ers" / "a pass.gz", gzip.compress(samples.opr_file(3)))
    saved(tmp_path / "data" / "gdr.N1", samples.ra2_file())
    saved(tmp_path / "data" / "notes.txt", b"words")
    saved(tmp_path / "data" / "meris.N1", b'PRODUCT="MER_RR__1P' + bytes(2000))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "data"


def test_products_are_listed_and_the_rest_counted(cli, tree):
    result = cli("find", "data", "--bindings", "codabind_altimetry")
    assert (result.exit_code, result.stdout) == (0, "data/ers/a pass.gz\ndata/gdr.N1\n")
    assert "2 that no bindings recognise; `codabind add envisat_meris`" in result.stderr
    assert cli("find", "data/g*.N1", "-l", "-0").stdout == "data/gdr.N1\tRa2Gdr2pV0\0"


@pytest.mark.parametrize("name", ["RA2_GDR_2P", "ra2_*", "Ra2Gdr2pV0"])
def test_by_type(cli, tree, name):
    assert cli("find", "data", "--type", name).stdout == "data/gdr.N1\n"


def test_a_misspelt_type_is_an_error(cli, tree):
    result = cli("find", "data", "--type", "RA2_GRD_2P")
    assert result.exit_code == 2 and "RA2_GRD_2P" in result.stderr


def test_a_damaged_file_is_named_and_the_rest_listed(cli, tree):
    saved(tree / "cut.gz", gzip.compress(samples.opr_file(3))[:-20])
    result = cli("find", "data", "absent")
    assert result.exit_code == 1 and len(result.stdout.splitlines()) == 2
    assert "cut.gz: the gzip file is damaged" in result.stderr and "absent" in result.stderr


def test_by_box_and_span(cli, sar):
    with netCDF4.Dataset(sar) as file:
        lat, lon = (float(file[name][99]) for name in ("lat_poca_20_ku", "lon_poca_20_ku"))

    def is_found(*options):
        result = cli("find", sar, "--type", "SIR_SAR_2", *options)
        assert result.exit_code == 0
        return result.stdout == f"{sar}\n"

    box = f"--bbox={lon - 0.01},{lat - 0.01},{lon + 0.01},{lat + 0.01}"
    assert is_found(box) and not is_found("--bbox=-180,-90,180,0")
    assert is_found("--start", "2019-10-05T15:16:00") and is_found("--end", "2019-10-05")
    assert not is_found("--start", "2019-10-05T15:16:30") and not is_found("--end", "2019-10-04")
    assert not is_found(box, "--start", "2019-10-05T15:16:00")
