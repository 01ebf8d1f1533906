"""Whole shipped products, and how they are detected."""

import shutil
import subprocess
import sys

import codabind
import codabind_altimetry
import h5py
import pytest
from codabind_altimetry import cryosat
from codabind_altimetry.envisat_ra2mwr import Ra2Fgd2pV0, Ra2Gdr2pV0, Ra2Igd2pV0
from codabind_altimetry.ers_ra import OprPassFileV0

from tests.support import reference, samples
from tests.support.compare import assert_equals_coda, has_error
from tests.support.variable_files import hdf5_file

BINARY = {
    "opr": (OprPassFileV0, lambda: samples.opr_file(30)),
    "opr with no records": (OprPassFileV0, lambda: samples.opr_file(0)),
    "gdr": (Ra2Gdr2pV0, samples.ra2_file),
    "igd": (Ra2Igd2pV0, lambda: samples.ra2_file(product=b"RA2_IGD_2P", seed=1)),
    "fgd": (Ra2Fgd2pV0, lambda: samples.ra2_file(product=b"RA2_FGD_2P", seed=2)),
    "no records": (Ra2Gdr2pV0, lambda: samples.ra2_file(0, 0)),
    "no RA-2 records": (Ra2Gdr2pV0, lambda: samples.ra2_file(0, 3)),
    "other order": (Ra2Gdr2pV0, lambda: samples.ra2_file(reverse=True)),
    "not used": (Ra2Gdr2pV0, lambda: samples.ra2_file(unused=b"NOT USED")),
    "missing": (Ra2Gdr2pV0, lambda: samples.ra2_file(unused=b"MISSING", reverse=True)),
}


@pytest.mark.parametrize("case", BINARY)
def test_binary_product_equals_coda(coda, tmp_path, case):
    cls, make = BINARY[case]
    path = tmp_path / "sample"
    path.write_bytes(make())
    # codacheck 2.24 reads past the end of any file that ends in a fixed text.
    ends_in_text = case.endswith("no records")
    assert (
        coda.complaints(path) == ["ERROR: trying to read beyond the end of the file"] * ends_in_text
    )
    expected = coda.read(path)
    with codabind.open(path) as product:
        assert type(product) is cls and not has_error(expected)
        assert assert_equals_coda(product, expected) > 30
    assert codabind.check(path).ok


def test_an_unused_data_set_is_none():
    product = Ra2Gdr2pV0.open(samples.ra2_file(unused=b"NOT USED"))
    assert product.mwr_mds is None and len(product.ra2_mds) == 6
    assert product.dsd.ds_name.tolist() == [samples.RA2_SET.decode(), samples.MWR_SET.decode(), ""]


def file_name(product):
    """A name that passes the product's first rule."""
    name = bytearray(b"CS_TEST_SIR_XXX_2__20191005T151255_20191005T151621_C001.nc")
    for test in (test for test in product.rules[0] if test.op == "=="):
        (start, length, _), text = test.args[0].args, test.args[1].value
        name[start.value : start.value + length.value] = text
    return name.decode()


@pytest.mark.parametrize("product", samples.shipped("cryosat").products, ids=lambda p: p.name)
def test_netcdf_product_equals_coda(coda, tmp_path, product):
    path = hdf5_file(product, tmp_path / file_name(product))
    with codabind.open(path) as opened:
        assert (opened.PRODUCT_TYPE, opened.PRODUCT_VERSION) == coda.call("recognise", path)
        assert opened.PRODUCT_VERSION == product.version
        assert assert_equals_coda(opened, coda.read(path)) > 100


def test_products_share_the_class_of_their_root():
    assert issubclass(cryosat.SirSar2V3, cryosat.SirXxx2NetcdfV1)
    assert cryosat.SirSar2V3.height_1_20_ku is cryosat.SirSin2V3.height_1_20_ku


@pytest.mark.parametrize("name", ["renamed.nc", "no suffix", reference.SAR_NAME[:30] + ".nc"])
def test_a_renamed_file_is_known_by_its_attribute(sar, tmp_path, name):
    with codabind_altimetry.open(shutil.copyfile(sar, tmp_path / name)) as product:
        assert type(product) is cryosat.SirSar2V3


@pytest.mark.parametrize("version", [2, 3])
def test_a_newer_baseline_gets_the_version_that_fits(tmp_path, version):
    product = reference.product_named(samples.shipped("cryosat"), f"SIR_SIN_2__v{version}")
    name = file_name(product)[:51] + "F001.nc"
    path = hdf5_file(product, tmp_path / name)
    with pytest.warns(
        codabind.CodabindWarning, match="baseline F is newer than the newest known, E"
    ):
        opened = codabind.open(path)
    with opened:
        assert opened.PRODUCT_VERSION == version


def test_an_unknown_file_says_what_it_looks_like(tmp_path):
    with pytest.raises(codabind.UnknownProductError) as caught:
        codabind.open(samples.ra2_file(product=b"MER_RR__1P"))
    assert "an Envisat product of type MER_RR__1P" in str(caught.value)
    assert "codabind add" in str(caught.value)
    with h5py.File(tmp_path / "x.nc", "w") as file:
        file.attrs["product_name"] = "S3A_SR_2_WAT"
    with pytest.raises(codabind.UnknownProductError, match="HDF5.*S3A_SR_2_WAT"):
        codabind.open(tmp_path / "x.nc")


def test_a_class_refuses_another_product(opr, ra2, ice):
    for cls, path in (
        (Ra2Gdr2pV0, opr),
        (OprPassFileV0, ra2),
        (OprPassFileV0, ice),
        (cryosat.SirSar2V3, opr),
        (Ra2Fgd2pV0, ra2),
    ):
        with pytest.raises(codabind.FormatError):
            cls.open(path)


def test_reading_imports_only_what_it_needs(opr):
    code = "import sys, codabind; codabind.open(sys.argv[1]).data.lat; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, opr], text=True).split()
    assert not {"h5py", "jinja2", "lark", "click", "xarray", "pandas", "codabind_codegen"} & set(
        modules
    )
    assert {
        name.rpartition(".")[2] for name in modules if name.startswith("codabind_altimetry.")
    } == {
        "_detection",
        "ers_ra",
        "opr_pass_file_v0",
        "opr_pass_file_header",
        "opr_pass_file_data_record",
    }
