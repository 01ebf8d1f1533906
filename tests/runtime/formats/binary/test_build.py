"""Records made from physical values."""

import struct

import codabind
import numpy as np
import pytest
from codabind_altimetry.envisat_ra2mwr import MwrDataSetForLevel2, Ra2MwrLevel2Sph
from codabind_altimetry.ers_ra import OprPassFileDataRecord

from tests.support import samples


def test_bytes_are_those_of_the_format():
    built = OprPassFileDataRecord.build(nb=[1, 2], lat=[-12.5, 0.000001], mcd={"causes": 3})
    assert built.to_bytes() == b"".join(
        struct.pack(">iB3x8xi160x", nb, 3 << 4, lat) for nb, lat in ((1, -12500000), (2, 1))
    )


def test_decoded_records_build_back():
    many = OprPassFileDataRecord.frombuffer(samples.opr_records(200))
    np.testing.assert_equal(OprPassFileDataRecord.build(**many.to_dict()).to_dict(), many.to_dict())
    headers = Ra2MwrLevel2Sph.frombuffer(b"".join(map(samples.sph, range(30))))
    again = Ra2MwrLevel2Sph.build(**headers.to_dict())
    np.testing.assert_equal(again.to_dict(), headers.to_dict())


def test_a_header_gets_its_fixed_values_and_blank_times():
    moment = np.datetime64("2004-02-29T01:02:03.000004")
    data = Ra2MwrLevel2Sph.build(pass_number=7, ra2_first_record_time=moment).to_bytes()
    assert len(data) == 2618 and data.startswith(b'SPH_DESCRIPTOR="')
    assert b"PASS_NUMBER=+00007\n" in data
    assert b'RA2_FIRST_RECORD_TIME="29-FEB-2004 01:02:03.000004"\n' in data
    assert b'RA2_LAST_RECORD_TIME="' + b" " * 27 + b'"\n' in data


def test_a_binary_time_is_split_into_its_parts():
    built = MwrDataSetForLevel2.build(dsr_time=[-0.25, 86400 * 1461 + 5.5])
    parts = [struct.unpack_from(">iII", built.to_bytes(), at) for at in (0, 88)]
    assert parts == [(-1, 86399, 750000), (1461, 5, 500000)]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lat": [0, 2148]}, r"lat\[1\]: 2148 is outside -2147.483648 to 2147.483647"),
        ({"swh": np.nan}, "swh.*nan"),
        ({"nb": 1.5}, "is not a whole number"),
        ({"nb": "1"}, "expected numbers"),
        ({"mcd": {"causes": 8}}, "mcd.causes.*outside 0 to 7"),
        ({"mcd": {"vlid": 1}}, "did you mean valid"),
        ({"nb": [1, 2], "lat": [1, 2, 3]}, "do not fit"),
        ({"h_alt_sme": [1, 2, 3]}, "do not fit"),
    ],
)
def test_values_that_do_not_fit_are_refused(values, message):
    with pytest.raises(codabind.CodabindError, match=message):
        OprPassFileDataRecord.build(**values)


def test_text_that_does_not_fit_is_refused():
    with pytest.raises(codabind.CodabindError, match="does not fit 28 characters"):
        Ra2MwrLevel2Sph.build(sph_descriptor="x" * 29)
