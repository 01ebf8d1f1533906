"""What a user is told about a file that no bindings recognise."""

import codabind
import h5py
import pytest
from codabind._files.missions import mission_named, missions

from tests.support import samples
from tests.support.packing import saved

ADDS = {
    "products/ASA_*": "envisat_asar",
    "products/DOR_*": "envisat_aux",
    "products/CS_*.DBL": "cryosat",
    "products/CS_*I2_*.nc": "cryosat",
    "products/CS_*1B_*.nc": "cryosat",
    "formats/*/CS_*": "cryosat",
    "formats/*/AE_*": "aeolus",
    "formats/[ctx]*/SW_*": "swarm",
    "formats/*/*[sS]1[abAB][-_]*": "sentinel1",
    "formats/xml/manifest.safe": "sentinel1",
}


def message(source):
    with pytest.raises(codabind.UnknownProductError) as caught:
        codabind.open(source, bindings="codabind_altimetry")
    return str(caught.value)


@pytest.mark.parametrize("pattern", ADDS)
def test_each_real_file_is_given_its_command(published, pattern):
    found = list(published.glob(pattern))
    assert found
    for path in found:
        assert f"`codabind add {ADDS[pattern]}`" in message(path), path


def test_a_mission_a_type_and_a_version_are_told_apart(tmp_path):
    mission = message(b'PRODUCT="MER_RR__1P' + bytes(2000))
    assert "no bindings for this mission: run `codabind add envisat_meris`" in mission
    kind = message(samples.ra2_file().replace(b"RA2_GDR_2P", b"RA2_MWS_2P"))
    assert "of type RA2_MWS_2P" in kind and "lack this type" in kind and "--type" in kind
    version = message(b'PRODUCT="CS_OFFL_SIR_SAR_2__20140411T134439_B001' + bytes(2000))
    assert "know this type (SirSar2V2, SirSar2V3), but lack this version" in version


def test_a_renamed_netcdf_file_is_placed_by_its_product_name(tmp_path):
    with h5py.File(tmp_path / "x.nc", "w") as file:
        file.attrs["product_name"] = "CS_LTA__SIR_LRM_1B_20200930T235609_20200930T235758_E001"
    assert "of type SIR_LRM_1B. The bindings for this mission lack" in message(tmp_path / "x.nc")


def test_rinex_names_a_library_and_no_bindings(tmp_path):
    line = b"     3.00           OBSERVATION DATA    G".ljust(60) + b"RINEX VERSION / TYPE\n"
    text = message(saved(tmp_path / "SW_OPER_GPSA_RO_1B_2014.rnx", line))
    assert "georinex" in text and "codabind add" not in text


def test_every_published_class_has_a_name(published):
    classes = [path.name.partition("-")[0] for path in published.glob("codadef/*.codadef")]
    assert sorted(map(str.lower, classes)) == [mission.name for mission in missions()]
    for name in classes:
        assert mission_named(name).repository == f"stcorp/codadef-{name.lower().replace('_', '-')}"
    assert mission_named("Sentinel-1").name == "sentinel1"
