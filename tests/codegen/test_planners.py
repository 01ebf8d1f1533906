"""The list of planners, and the names that a later family may not take."""

import codabind_codegen
from codabind_codegen.layout import names, planners

from tests.support import definitions
from tests.support.definitions import U8, field, record, tag, write_codadef

XML = tag("Record", field("a", tag("Text", format="xml")), format="xml")


def test_a_format_without_a_planner_is_skipped_with_the_reason(tmp_path, monkeypatch):
    monkeypatch.delitem(planners.BY_FORMAT, "xml")
    path = write_codadef(
        tmp_path / "T.codadef", {"P": record(a=U8), "X": XML}, formats={"X": "xml"}
    )
    made = codabind_codegen.generate([path], tmp_path / "made")
    assert (made.products, made.skipped) == (("P",), (("X", "the xml format is not supported"),))


def test_a_later_format_gives_way_in_a_clash(tmp_path):
    products = {"ORBIT_FILE": record(a=U8), "Orbit_File": XML}
    path = write_codadef(tmp_path / "T.codadef", products, formats={"Orbit_File": "xml"})
    made = definitions.bindings([path], tmp_path).t
    assert made.OrbitFile.PRODUCT_TYPE == "ORBIT_FILE"
    assert made.OrbitFile.__module__.endswith(".orbit_file")
    assert made.Orbit_File.PRODUCT_TYPE == "Orbit_File"


def test_xml_names_split_only_where_they_have_no_underscore():
    given = ["calibrationVectorList", "List_of_OSVs", "UTC"]
    found = names.field_names(given, names.split_words)
    assert list(found.values()) == ["calibration_vector_list", "list_of_osvs", "utc"]
