"""Synthetic Swarm text products, whose counts are too interdependent to be filled at random."""

import pytest

from tests.support import definitions, reference
from tests.support.compare import assert_equals_coda, has_error

HARMONICS = "".join(
    f"{n:3} {m:3} {n + m / 8:12.4f} {-n * 1e3:.3E}  \n" for n in (1, 2) for m in range(-n, n + 1)
)
IONOSPHERE = "".join(f" 1 {m:2} 0.5 -1.25e-1 {m}.0 4\n" for m in (0, 1, -1))
BIASES = "".join(
    f"   G0{n}{n - 2.5:10.3f}{0.01:10.3f}{'':34}PRN / BIAS / RMS    \n" for n in (1, 2, 3)
)
FLUX = "2020 01 02   72     13       10      1    -999   A7.1   0  1  2  3  4  5  6\n"

# The product, its text, and a value with where to find it.
CASES = {
    "harmonics": (
        "MCO_SHA_2C",
        f"# one\n# two\n1 2 2 2 1\n 2014.0  2015.5 \n{HARMONICS}# end\n",
        lambda p: p.block.coefficients[7].gh[0],
        2.25,
    ),
    "harmonics with optional times": (
        "MCO_SHA_2C",
        f"1 2 2 2 1 2013.5 2016.5\n2014.0 2015.5\n{HARMONICS}",
        lambda p: p.block.stop_validity_time,
        2016.5,
    ),
    "layers of two kinds": (
        "MIN_1DM_2_",
        "# model\n2 2 3\n0.0 180.0\n1 6371.2 0.1 3\n1 2 3\n4 5 6.5\n2 5000 1e2 1\n",
        lambda p: p.layer[0].model3d[1].sigma_k[2],
        6.5,
    ),
    "counts from products": (
        "MIO_SHA_2C",
        f"# model\n1 1 0 1 -1 -1 9.92 287.78 110 0.01485\n{IONOSPHERE}{IONOSPHERE}",
        lambda p: p.secondary_field[2].q_nm[1],
        -0.125,
    ),
    "count from the number of lines": (
        "MSW_EUL_2C",
        "a\nb\nc\n" + "5114.5 1 2 3 4 5 6 7 8 -9.5\n" * 2,
        lambda p: p.record[1].sw_c_gamma,
        -9.5,
    ),
    "table found by its first digit": (
        "AUX_F10_2F",
        ":Product\n# comment\n" + FLUX * 2,
        lambda p: p.data[1].radio_flux,
        72,
    ),
    "lines found by their label": (
        "AUX_DCB_2F",
        f"{'start':80}\n{BIASES}" + f"{'rest':80}\n" * 4,
        lambda p: p.dcb[1].bias,
        -0.5,
    ),
}


@pytest.fixture(scope="module")
def swarm(published, tmp_path_factory):
    products = sorted({"MLI_SHA_2E", *(case[0] for case in CASES.values())})
    folder = tmp_path_factory.mktemp("swarm")
    return definitions.bindings([reference.archive("SWARM")], folder, products=products)


@pytest.mark.parametrize(("name", "text", "pick", "value"), CASES.values(), ids=CASES)
def test_text_product_equals_coda(swarm, coda, tmp_path, name, text, pick, value):
    path = tmp_path / f"SW_OPER_{name}_20140101T000000_20150101T000000_0101.DBL"
    path.write_text(text)
    expected = coda.read(path)
    assert not has_error(expected)
    with swarm.open(path) as product:
        assert assert_equals_coda(product, expected)
        assert pick(product) == value


@pytest.mark.parametrize("name", ["MCO_SHA_2C.shc", "MIO_SHA_2C.txt", "MLI_SHA_2E.shc"])
def test_real_text_file_equals_coda(swarm, coda, published, name):
    path = published / "formats" / "text" / f"SW_OPER_{name}"
    with swarm.open(path) as product:
        assert assert_equals_coda(product, coda.read(path))


def test_a_real_file_without_a_definition_reads_as_its_twin(swarm, coda, published):
    path, cls = published / "formats/text/SW_OPER_MCO_SHA_2X.shc", swarm.swarm.McoSha2c
    expected = coda.read(path, ("SWARM", cls.PRODUCT_TYPE, cls.PRODUCT_VERSION))
    assert not has_error(expected)
    with cls.open(path) as product:
        assert assert_equals_coda(product, expected)
