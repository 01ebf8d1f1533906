"""The names that XML definitions get, what gets no bindings, and what `diff` sees."""

import re

import codabind
import pytest
from codabind_codegen.frontends.sources import load
from codabind_codegen.layout.plannable import plannable

from tests.support import definitions, xml_samples
from tests.support.definitions import field, record, tag
from tests.support.xml_samples import attribute, element, number, numbers, repeated

TEXT = "<Text/>"


def archive(folder, content, name="T"):
    root = (
        content if 'format="xml"' in content else tag("Record", field("a", content), format="xml")
    )
    return definitions.write_codadef(folder / f"{name}.codadef", {"P": root}, formats={"P": "xml"})


def test_names(tmp_path):
    inner = record(x=TEXT)
    content = record(
        attribute("count"),
        attribute("srsName"),
        Count=TEXT,
        calibrationVectorList=record(item=repeated(inner)),
        List_of_OSVs=record(item=inner),
        camel_Case_isKept=TEXT,
        shape=element(number("double"), attribute("unit")),
        shapeUnit=TEXT,
    )
    product = definitions.bindings([archive(tmp_path, content)], tmp_path).t.P
    data = b'<a count="2" srsName="s"><Count>c</Count><shape unit="m">1</shape></a>'
    found = product.open(data).a
    assert list(codabind.fields(found)) == [
        *("srs_name", "count", "calibration_vector_list", "list_of_osvs", "camel_case_iskept"),
        *("shape_", "shape_unit"),
    ]
    assert (found.count, found.count_attribute, found.shape_unit_attribute) == ("c", 2, "m")
    names = __import__(product.__module__, fromlist=["__all__"]).__all__
    assert {"CalibrationVectorListItem", "CalibrationVectorListItemArray"} < {*names}
    assert "ListOfOSVsItem" in names and "ListOfOSVsItemArray" not in names


def test_namesakes_in_other_namespaces(tmp_path):
    content = record(plain='<Text namexml="x"/>', other='<Text namexml="urn:o x"/>')
    product = definitions.bindings([archive(tmp_path, content)], tmp_path).t.P
    found = product.open(b'<a><x xmlns="urn:o">2</x><x>1</x></a>').a
    assert found.to_dict() == {"plain": "1", "other": "2"}


def test_what_cannot_be_read_gets_no_bindings(tmp_path):
    texts = numbers(definitions.text(2), 3)
    (skipped,) = plannable(load([archive(tmp_path, record(b=element(texts)))])[0]).skipped
    assert "one list of numbers" in skipped.reason


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('name="isValid"', 'name="isGood"', "is_valid"),
        ('denominator="10"', 'denominator="100"', "CHANGES VALUES.*warm_target"),
        ('<Attribute name="id"></Attribute>', "", r"removed.*vector\.@id"),
    ],
)
def test_diff_speaks_of_the_generated_names(tmp_path, cli, old, new, words):
    before = archive(tmp_path, xml_samples.ROOT, "old")
    after = archive(tmp_path, xml_samples.ROOT.replace(old, new), "new")
    result = cli("diff", before, after)
    assert result.exit_code == 1
    assert re.search(words, result.output), result.output
    assert cli("diff", before, before).exit_code == 0
