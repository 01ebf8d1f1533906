"""Bare records: the binary OPR record and the ASCII SPH."""

import pickle
import struct

import attrs
import codabind
import numpy as np
import pytest
from codabind_altimetry.envisat_ra2mwr import Ra2MwrLevel2Sph
from codabind_altimetry.ers_ra import OprPassFileDataRecord

from tests.support import samples
from tests.support.compare import assert_column_equals_coda

DATA = samples.opr_records(50)
LAT = 16  # its offset in a record


def latitudes(data):
    return [struct.unpack_from(">i", data, at)[0] / 1000000 for at in range(LAT, len(data), 180)]


def test_opr_records_equal_coda(coda, pages, tmp_path):
    (tmp_path / "pass").write_bytes(samples.opr_header(500) + samples.opr_records(500))
    shape, items = coda.read(tmp_path / "pass")["data"]
    for cls in (OprPassFileDataRecord, pages.OprPassFileDataRecord):
        many = cls.frombuffer(samples.opr_records(500))
        assert assert_column_equals_coda(many, items, shape, "") == 500 * (72 + 20)


def test_sph_headers_equal_coda(coda, pages, tmp_path):
    items = []
    for seed in range(60):
        (tmp_path / f"{seed}").write_bytes(samples.ra2_file(0, 0, seed=seed))
        items.append(coda.read(tmp_path / f"{seed}")["sph"])
    assert any(np.isnan(item["ra2_first_record_time"]) for item in items)
    for cls in (Ra2MwrLevel2Sph, pages.Ra2MwrLevel2Sph):
        many = cls.frombuffer(b"".join(map(samples.sph, range(60))))
        assert assert_column_equals_coda(many, items, (60,), "") == 60 * len(items[0])


def test_a_buffer_is_not_copied():
    raw = OprPassFileDataRecord.frombuffer(DATA).raw
    assert np.shares_memory(raw, np.frombuffer(DATA, np.uint8))
    assert raw.dtype == OprPassFileDataRecord.DTYPE
    assert raw["mcd"][0] == struct.unpack_from(">I", DATA, 4)[0]
    assert raw["lat"][0] == struct.unpack_from(">i", DATA, LAT)[0]


def test_selection():
    many, lat = OprPassFileDataRecord.frombuffer(DATA), latitudes(DATA)
    assert many.lat.tolist() == lat == [one.lat for one in many]
    assert many[-1].lat == many[np.int64(49)].lat == lat[49]
    assert many[10:20:3].lat.tolist() == lat[10:20:3]
    assert many[::-1].to_dict()["lat"].tolist() == lat[::-1]
    assert many[many.lat > 0].lat.tolist() == [value for value in lat if value > 0]
    assert many[[3, 1]].to_bytes() == DATA[540:720] + DATA[180:360]
    assert len(many[:0]) == 0 and many[:0].h_alt_sme.shape == (0, 10)
    assert many[2] == OprPassFileDataRecord.from_bytes(DATA, 360) != many[3]
    assert OprPassFileDataRecord.frombuffer(DATA, 2, 180).lat.tolist() == lat[1:3]
    with pytest.raises(IndexError):
        many[50]
    with pytest.raises(TypeError, match="fields are attributes"):
        many["lat"]


def test_bit_fields_count_from_the_top():
    one = OprPassFileDataRecord.from_bytes(bytes(4) + bytes([0b1_010_0001, 0, 0, 0]) + bytes(172))
    assert {k: v for k, v in one.mcd.to_dict().items() if v} == {
        "valid": 1,
        "causes": 2,
        "qua_swh": 1,
    }


def test_columns_are_cached_and_read_only():
    many = OprPassFileDataRecord.frombuffer(bytearray(DATA))
    assert many.lat is many.lat is many.to_dict()["lat"]
    for column in (many.lat, many.to_dict()["lon"], many.mcd.valid, many.raw):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = column[1]
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        many.lat = 0
    assert not hasattr(many, "latitude")


def test_pickles_hold_only_their_own_records():
    part = OprPassFileDataRecord.frombuffer(DATA)[4:6]
    assert len(pickle.dumps(part)) < 700
    assert pickle.loads(pickle.dumps(part)).lat.tolist() == latitudes(DATA)[4:6]
    assert pickle.loads(pickle.dumps(part[0].mcd)) == part[0].mcd


def test_fields_describe_the_definition():
    lat = codabind.fields(OprPassFileDataRecord)["lat"]
    assert (lat.original_name, lat.unit, lat.position) == ("Lat", "degrees_north", 4)
    assert (lat.bit_offset, lat.bit_size, lat.conversion(2500000)) == (8 * LAT, 32, 2.5)
    assert lat.description in OprPassFileDataRecord.lat.__doc__
    assert "degrees_north" in OprPassFileDataRecord.lat.__doc__


def test_hidden_fields_are_in_raw_only():
    hidden = set(Ra2MwrLevel2Sph.DTYPE.names) - set(codabind.fields(Ra2MwrLevel2Sph))
    assert "sph_desc_title" in hidden
    one = Ra2MwrLevel2Sph.from_bytes(samples.sph())
    assert one.raw["sph_desc_title"] == b"SPH_DESCRIPTOR="
    assert not any(hasattr(one, name) for name in hidden)


def test_a_partial_record_is_an_error():
    with pytest.raises(
        codabind.FormatError, match="inside the record that starts at byte 180"
    ) as caught:
        OprPassFileDataRecord.frombuffer(DATA[: 180 + LAT + 2])
    assert (caught.value.path, caught.value.offset) == ("[1]/Lat", 180 + LAT)
    with pytest.raises(codabind.FormatError):
        OprPassFileDataRecord.frombuffer(DATA, 51)
    with pytest.raises(codabind.FormatError):
        OprPassFileDataRecord.from_bytes(DATA[:179])


def damaged_headers(count, field, text):
    data = bytearray(samples.sph() * count)
    offset = (count - 1) * 2618 + Ra2MwrLevel2Sph.DTYPE.fields[field][1]
    data[offset : offset + len(text)] = text
    return bytes(data), offset


def test_a_wrong_fixed_value_names_its_place():
    data, offset = damaged_headers(3, "sph_desc_title", b"X")
    with pytest.raises(codabind.FormatError, match="strict=False") as caught:
        Ra2MwrLevel2Sph.frombuffer(data)
    error = caught.value
    assert (error.path, error.offset) == ("[2]/sph_desc_title", offset)
    assert (error.expected, error.found) == (b"SPH_DESCRIPTOR=", b"XPH_DESCRIPTOR=")
    with pytest.warns(codabind.CodabindWarning, match="wrong fixed value"):
        assert len(Ra2MwrLevel2Sph.frombuffer(data, strict=False).pass_number) == 3


@pytest.mark.parametrize("count", [1, 40])  # few are parsed one by one, and many as a column
@pytest.mark.parametrize(
    ("field", "text"),
    [
        ("pass_number", b"+12x45"),
        ("pass_number", b"      "),
        ("pass_number", b"+1 345"),
        ("pass_number", b"1_2345"),
        ("pass_number", b"+-1234"),
        ("ra2_flag_manoeuver", b"+40000"),
        ("ra2_first_record_time", b"31-APR-2004 00:00:00.000000"),
        ("ra2_first_record_time", b"29-FEB-2003 00:00:00.000000"),
        ("ra2_first_record_time", b"01-XXX-2004 00:00:00.000000"),
        ("ra2_first_record_time", b"01-JAN-2004 24:00:00.000000"),
    ],
)
def test_a_malformed_value_names_its_place(count, field, text):
    data, offset = damaged_headers(count, field, text)
    many = Ra2MwrLevel2Sph.frombuffer(data)
    for read in (lambda: getattr(many, field), many.to_dict):
        with pytest.raises(codabind.FormatError, match="malformed") as caught:
            read()
        assert (caught.value.path, caught.value.offset) == (f"[{count - 1}]/{field}", offset)
