"""Exports that release 0.1.0 wrote open whole."""

import shutil
from pathlib import Path

import codabind
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "frozen" / "exports_1.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["ice.nc", "ice.zarr"])
def test_through_the_backend(stored, name):
    with xarray.open_dataset(stored / name, engine="codabind", mask_and_scale=True) as dataset:
        assert len([name for name in dataset.variables if not name.endswith("_utc")]) == 8
        assert_array_equal(dataset["height_1_20_ku"], [0, np.nan, 3, 4.5, 6, 7.5])
        assert_array_equal(dataset["surf_type_20_ku"], [0, 1, np.nan, 1, 0, 1])
        assert_array_equal(
            dataset["time_cor_01"], np.array(["2019-10-05T15:13:32", "NaT"], "M8[us]")
        )
        assert dataset.attrs["abs_orbit_number"] == 50301


def test_as_a_product(stored):
    with codabind.open(stored / "ice.nc") as product:
        assert product.to_arrow()["surf_type_20_ku"].to_pylist() == [0, 1, None, 1, 0, 1]
        assert_array_equal(product.time_cor_01, [623603612, np.nan])
        assert codabind.spread(product, "alt_01").tolist() == [720000] * 3 + [720000.5] * 3
