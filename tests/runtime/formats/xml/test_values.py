import copy
import math
import pickle

import codabind
import numpy as np
import pytest

from tests.support import xml_files
from tests.support.xml_samples import edited, text


def test_single_values(orbit):
    header = orbit.header
    assert (header.name, header.is_valid, header.warm_target) == ("Troms\u00f8 & back", 1, 293.5)
    assert header.remark is None
    assert header.gain.tolist() == [1.5 - 2j, 300 + 4j]
    assert header.taps.tolist() == [0.1, 0.2, 0.3]
    assert header.used.tolist() == [1, 0, 1]
    assert not hasattr(header, "spare")


def test_a_conversion_marks_its_invalid_value(product):
    assert math.isnan(product.open(edited("+2935", "-1")).orbit.header.warm_target)


def test_floats_are_the_nearest_double_whatever_is_declared(orbit):
    x = orbit.vector_list.vector.x
    assert x.dtype == np.float64
    assert x.tolist() == [923782.276306, 923783.276306, 923784.276306]
    assert not x.flags.writeable


def test_attributes(orbit):
    vectors = orbit.vector_list.vector
    assert (orbit.version, orbit.vector_list.count, orbit.header.gain_count) == ("1.2", 3, 2)
    assert vectors.id.tolist() == ["v0", "v1", "v2"]
    assert vectors[0].x_unit == "m"
    assert [notes.tolist() for notes in vectors.note_by] == [[], ["me"], ["me", "me"]]
    assert {"id", "note_by"} < {*codabind.fields(vectors)}
    assert not {"x_unit", "pixel_count"} & {*vectors.to_dict()}


def test_arrays_in_arrays(orbit):
    vectors = orbit.vector_list.vector
    assert [row.tolist() for row in vectors.pixel] == [[0], [0, 10], [0, 10, 20]]
    assert vectors.pair.tolist() == [[0, -0.5], [1, -0.5], [2, -0.5]]
    assert vectors.corner.lat.tolist() == [[0.25, -1], [1.25, -1], [2.25, -1]]
    assert vectors.corner[2, 0].lat == 2.25
    assert vectors.quality.present.tolist() == [False, True, False]
    assert vectors.quality.values.tolist() == [1]
    assert [vector.quality for vector in vectors] == [None, 1, None]


def test_slices_and_masks(orbit):
    vectors = orbit.vector_list.vector
    assert vectors[vectors.x > 923783].id.tolist() == ["v1", "v2"]
    assert vectors[::-2].pair[:, 0].tolist() == [2, 0]
    assert vectors[[1, 1, 0]].quality.present.tolist() == [True, True, False]
    assert vectors[[1, 1]].id.tolist() == ["v1", "v1"]
    assert vectors[:0].pair.shape == (0, 2)
    with pytest.raises(IndexError, match=r"shape \(3,\)"):
        vectors[3]


@pytest.mark.parametrize("count", [0, 1, 70])
def test_columns_equal_records_and_their_annotations(product, count):
    opened = product.open(text(count).encode())
    assert xml_files.assert_same(xml_files.plain(opened), xml_files.plain(opened, by_record=True))
    assert len(opened.orbit.vector_list.vector) == count


def test_times(orbit):
    header, vectors = orbit.header, orbit.vector_list.vector
    assert header.plain_time == 86401.5
    assert not hasattr(header, "plain_time_utc")
    assert header.stop_time == math.inf
    assert np.isnat(header.stop_time_utc)
    assert header.any_time_datetime == np.datetime64("2020-01-01T00:00:18")
    assert header.any_time_utc == np.datetime64("2020-01-01T00:00:00")
    assert vectors.tai_datetime[1] == np.datetime64("2023-08-23T12:32:01.035127")
    assert vectors.tai_utc[1] == np.datetime64("2023-08-23T12:31:24.035127")


def test_ut1_has_no_utc(product):
    assert np.isnat(product.open(edited("GPS=", "UT1=")).orbit.header.any_time_utc)


def test_each_time_is_shifted_from_its_own_scale(product):
    vectors = product.open(edited("TAI=", "UTC=", 40)).orbit.vector_list.vector
    with pytest.warns(codabind.CodabindWarning, match=r"vector\[39\]/TAI.*TAI, found UTC"):
        shift = vectors.tai_datetime - vectors.tai_utc
    assert (shift / np.timedelta64(1, "s")).tolist() == [37] * 39 + [0]


def test_another_unit_is_not_passed_in_silence(product):
    vectors = product.open(edited('"m"', '"km"')).orbit.vector_list.vector
    with pytest.warns(codabind.CodabindWarning, match="another unit.*expected m, found km"):
        assert vectors.x[2] == 923784.276306


def test_records_pickle_and_outlive_their_file(product, tmp_path):
    (path := tmp_path / "a.xml").write_text(text(), "utf-8")
    with product.open(path) as opened:
        vectors = opened.orbit.vector_list.vector[1:]
    path.unlink()
    assert pickle.loads(pickle.dumps(vectors)).id.tolist() == ["v1", "v2"]
    assert copy.deepcopy(opened).orbit.header.taps.tolist() == [0.1, 0.2, 0.3]


def test_raw_is_a_tree_of_ones_own(product):
    opened = product.open(text().encode())
    opened.raw.find("header/name").text = "changed"
    assert opened.orbit.header.name == opened.raw.findtext("header/name") == "Troms\u00f8 & back"
