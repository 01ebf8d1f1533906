"""XML, CDF and compound types come out alike from archives and from pages."""

import zipfile

import pytest
from codabind_codegen import model
from codabind_codegen.expressions.parse import unescape
from codabind_codegen.frontends.sources import load

from tests.support import definitions
from tests.support.definitions import array, ascii_number, number, record, tag, text_tag

FLOAT = ascii_number("double", None)
XSI = "http://www.w3.org/2001/XMLSchema-instance"
XML = record(
    File=tag(
        "Record",
        f'<Attribute name="{XSI} schemaLocation"><Optional/></Attribute>',
        definitions.field(
            "Items",
            array(
                tag(
                    "Type",
                    '<Attribute name="unit"><FixedValue>m</FixedValue></Attribute>',
                    number("double", None),
                    namexml="An-Item",
                ),
                "",
            ),
        ),
        definitions.field(
            "Row",
            tag(
                "Type",
                '<Attribute name="count"/>',
                tag("Array", text_tag("Dimension", "int(str(@count))"), FLOAT, format="ascii"),
            ),
        ),
        definitions.field("Note", tag("Type") + "<Optional/>"),
        namexml="urn:x File",
    )
)
XML_PAGE = f"""P version 0
P
root type
xml record
id field name definition
0 File
  real name: urn:x File
  xml record
  attribute: schemaLocation real name: {XSI} schemaLocation
    xml string
    available: optional
  id field name definition
  0 Items
    real name: An-Item
    xml array[dim_0]
    dim_0: determined automatically from xml file
      ascii double
      attribute: unit
        ascii string size: 1
        fixed value: "m"
  1 Row
    ascii array[dim_0]
    dim_0: int(str(@count))
    attribute: count
      ascii string
    ascii double
  2 Note
    xml string
    available: optional
  end record
"""


def product(tmp_path, body, format_, rule=None, stated=None):
    entry = definitions.index_entry("P", stated or format_, rule)
    with zipfile.ZipFile(tmp_path / "T.codadef", "w") as archive:
        archive.writestr("index.xml", f'<ProductClass name="T">{entry}</ProductClass>')
        archive.writestr("products/P.xml", definitions.product_document("P", body, format_))
    (whole,) = load([tmp_path / "T.codadef"])
    assert not whole.doubts
    return whole.products[0]


def page_root(tmp_path, text):
    (tmp_path / "P.txt").write_text(text)
    return load([tmp_path / "P.txt"])[0].products[0].root


def test_xml(tmp_path):
    root = product(tmp_path, XML, "xml").root
    assert root == page_root(tmp_path, XML_PAGE)
    items, row, note = root.fields[0].type.fields
    assert (items.real_name, items.type.element.format) == ("An-Item", "ascii")
    assert items.type.element.attributes[0].type.fixed == b"m"
    assert [part.op for part in row.type.dims[0].walk()] == ["int", "str", "attribute", "here"]
    assert isinstance(note.type, model.Text) and note.available == "optional"


def test_the_root_settles_the_format(tmp_path):
    body = XML.replace("<Record>", '<Record format="xml">', 1)
    assert product(tmp_path, body, "binary").root == page_root(tmp_path, XML_PAGE)


def test_a_namespace_in_a_rule_is_a_test_of_its_own(tmp_path):
    rule = '<MatchData path="/{http://a/b}File@version">1.2</MatchData>'
    assert [test.text for test in product(tmp_path, XML, "xml", rule).rules[0]] == [
        "exists(/File@xmlns)",
        'at(/File@xmlns, str(.) == "http://a/b")',
        "exists(/File@version)",
        'at(/File@version, str(.) == "1.2")',
    ]


@pytest.mark.parametrize("format_", ["hdf5", "netcdf", "cdf", "sp3"])
def test_a_definition_that_only_detects(tmp_path, format_):
    root = product(tmp_path, "", format_).root
    assert (root.format, root.fields) == (format_, ())
    assert root == page_root(tmp_path, f"P version 0\nP\nroot type\n{format_} record\n")


def test_a_compound(tmp_path):
    member = number("int16", None)
    root = product(tmp_path, record(a=array(record(x=member, y=array(member, 2)))), "hdf5").root
    table = "hdf5 record\nid field name definition\n"
    page = f"0 a\nhdf5 array[]\n{table}0 x\nhdf5 int16\n1 y\nhdf5 array[2]\nhdf5 int16\nend record"
    assert root == page_root(tmp_path, f"P version 0\nP\nroot type\n{table}{page}")
    assert model.is_compound(root.fields[0].type) and not model.is_compound(root)


def test_an_array_of_no_dimensions_holds_one_element(tmp_path):
    root = record(n=array(definitions.U8), data=array(definitions.U8, "int(../n[0])"))
    package = definitions.bindings(
        [definitions.write_codadef(tmp_path / "T.codadef", {"P": root})], tmp_path
    )
    assert package.t.P.open(b"\2\7\x09").data.tolist() == [7, 9]


def test_short_octal_escapes_and_escape():
    assert unescape(r"\0a\e\12\1011") == b"\x00a\x1b\nA1"
