"""Flags, and 1 Hz variables at 20 Hz."""

import codabind
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.runtime.formats.variables.test_netcdf import edited
from tests.support import samples

SIGN = -(2**31)


def test_real_flags(published):
    path = next(published.glob("products/*SAR_2__2019*"))
    with codabind.open(path) as product, netCDF4.Dataset(path) as file:
        described = [v for v in file.variables.values() if "flag_meanings" in v.ncattrs()]
        assert len(described) >= 6
        for variable in described:
            flags, stored = codabind.flags(product, variable.name), variable[:]
            assert_array_equal(flags.missing, np.ma.getmaskarray(stored))
            for index, meaning in enumerate(variable.flag_meanings.split()):
                if "flag_values" in variable.ncattrs():
                    expected = stored == variable.flag_values[index]
                else:
                    expected = stored & variable.flag_masks[index] != 0
                assert_array_equal(flags[meaning], np.ma.filled(expected, False))


@pytest.mark.parametrize("key", ["flag_masks", "flag_mask"])
def test_masks_as_real_files_have_them(ice, key):
    attributes = {key: np.int32([SIGN, 2, 1]), "flag_values": None, "_FillValue": np.int32(-1)}
    stored = np.int32([0, SIGN, SIGN + 1, 2, -1])
    with edited(
        ice, "surf_type_20_ku", stored, flag_meanings="top two one", **attributes
    ) as product:
        flags = codabind.flags(product, "surf_type_20_ku")
    assert {meaning: np.flatnonzero(where).tolist() for meaning, where in flags.items()} == {
        "top": [1, 2],
        "two": [3],
        "one": [2],
    }
    assert flags.missing.tolist() == [False] * 4 + [True]


def test_meanings_that_do_not_match_raise(ice):
    with edited(ice, "surf_type_20_ku", flag_meanings="ocean") as product:
        with pytest.raises(codabind.FormatError, match="cannot be matched"):
            codabind.flags(product, "surf_type_20_ku")
        with pytest.raises(codabind.CodabindError, match="what the values of alt_01 mean"):
            codabind.flags(product, "alt_01")


def test_flags_of_binary_records(opr):
    first_bytes = np.frombuffer(samples.opr_records(20), np.uint8)[4::180]
    records = codabind.open(opr).data
    assert_array_equal(codabind.flags(records, "mcd")["valid.invalid"], first_bytes >= 128)
    assert_array_equal(
        codabind.flags(records.mcd, "causes")["over_land"], first_bytes >> 4 & 7 == 2
    )


def test_spread_on_the_real_file(sar):
    with codabind.open(sar) as product, netCDF4.Dataset(sar) as file:
        expected = file["geoid_01"][:].filled(np.nan)[file["ind_meas_1hz_20_ku"][:]]
        assert_array_equal(codabind.spread(product, "geoid_01"), expected)


def test_spread_gives_nan_for_a_bad_index(ice):
    with edited(ice, "ind_meas_1hz_20_ku", np.int16([1, 0, -32768, -1, 2])) as product:
        assert_array_equal(
            codabind.spread(product, "alt_01"), [720000.5, 720000, np.nan, np.nan, np.nan]
        )


def test_spread_refuses_a_fast_variable(ice):
    with codabind.open(ice) as product, pytest.raises(ValueError, match="already lies along"):
        codabind.spread(product, "height_1_20_ku")
