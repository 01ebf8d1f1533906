"""What is read although CODA refuses it, and what is refused although CODA reads it."""

import codecs

import codabind
import pytest

from tests.support import xml_files
from tests.support.xml_samples import edited, text

TEXT = text()
XSI = '<orbit xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b" '
HARMLESS = {
    "/orbit@schemaLocation at line 2: the definition has no such": edited("<orbit ", XSI),
    "no such attribute, here and in 2 more": TEXT.replace("<pair>", '<pair a="1">').encode(),
    "/orbit/header/extra at line 11": edited("<Spare/>", "<Spare/><extra><X>1</X></extra>"),
    "text where the definition has only": edited("<Spare/>", "<Spare/>stray"),
    "no XML declaration": TEXT.partition("\n")[2].encode(),
    "white space before": b"\n  " + TEXT.encode(),
    "line breaks between": edited("0.1 0.2 0.3", "\n0.1\n\t0.2\n0.3\n"),
    "byte-order mark": codecs.BOM_UTF8 + TEXT.encode(),
    "as UTF-16": TEXT.replace("UTF-8", "UTF-16").encode("utf-16"),
    "as UTF-16-BE": TEXT.encode("utf-16-be"),
    "as ISO-8859-1": TEXT.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "read as Latin-1": TEXT.encode("latin-1"),
    "not valid UTF-8": TEXT.encode().replace(b"<Spare/>", b"<Spare>\xe9</Spare>"),
    "as GB18030": TEXT.replace("UTF-8", "GB18030").encode("gb18030"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "DTD that it names": edited("<orbit ", '<!DOCTYPE orbit SYSTEM "a.dtd"><orbit '),
}
UNREMARKABLE = {
    "namespace": edited("<orbit ", '<orbit xmlns="urn:any" '),
    "comment in a number": edited("+2935", "+29<!-- c -->35"),
    "CDATA": edited("+2935", "<![CDATA[2935]]>"),
    "blanks": edited("+2935", "\n 2935\t"),
    "order": TEXT.replace("<Spare/>", "").replace("<name>", "<Spare/><name>").encode(),
    "Fortran": edited("0.2 ", "2.0D-1 "),
}


@pytest.mark.parametrize("note", [*HARMLESS, *UNREMARKABLE])
def test_read_all_the_same(package, product, note, tmp_path):
    (path := tmp_path / "Orbit.xml").write_bytes((HARMLESS | UNREMARKABLE)[note])
    expected = xml_files.plain(product.open(TEXT.encode()))
    assert xml_files.assert_same(xml_files.plain(package.open(path)), expected) > 50
    report = codabind.check(path, bindings=package)
    assert report.ok
    assert note in str(list(map(str, report.notes))) if note in HARMLESS else not report.notes


IN_HEADER = [
    ("+2935", "2935K", "warm_target", "Warm_Target at line 9: malformed number"),
    ("+2935", "2_935", "warm_target", "malformed number"),
    ("+2935", "\u0662", "warm_target", "malformed number"),
    ("+2935", "29 35", "warm_target", "malformed number"),
    ("+2935", "29.0", "warm_target", "malformed number"),
    ("+2935", "", "warm_target", "malformed number"),
    ("+2935", "32768", "warm_target", "too large for int16"),
    ("+2935", "9" * 5000, "warm_target", "malformed number"),
    ("+2935", "29<b/>35", "warm_target", "Warm_Target/b at line 9: an element stands where"),
    ("Valid>true", "Valid>truely", "is_valid", "an integer or 'false' or 'true'"),
    ("0.2 ", "0.2x ", "taps", "taps at line 13: malformed number at position 1"),
    ("0.2 ", "0.2\u00a0", "taps", "malformed number at position 1"),
    ("0.2 ", "", "taps", "count disagrees with its numbers: expected 3, found 2"),
    ('gain count="2"', 'gain count="1"', "gain", "count disagrees"),
    (" 4</gain", "</gain", "gain", "a real part stands alone"),
    ("2000-01-02", "2000-02-30", "plain_time", "plainTime at line 7: malformed time"),
    ("<isValid>true</isValid>", "", "is_valid", "/orbit/header/isValid at line 3: missing element"),
    ("<Spare/>", "<Spare/><isValid>0</isValid>", "is_valid", r"isValid\[1\] at line 11.*repeats"),
]


@pytest.mark.parametrize(("old", "new", "name", "message"), IN_HEADER, ids=range(len(IN_HEADER)))
def test_a_fault_spoils_one_field(product, old, new, name, message):
    header = product.open(edited(old, new)).orbit.header
    with pytest.raises(codabind.FormatError, match=message) as raised:
        getattr(header, name)
    for other in codabind.fields(header).keys() - {name, "remark"}:
        assert getattr(header, other) is not None
    (error,) = codabind.check(edited(old, new), product=product).errors
    assert (error.path, error.line) == (raised.value.path, raised.value.line)


@pytest.mark.parametrize("count", [3, 8000])
def test_a_fault_in_a_column_names_its_record_and_line(product, count):
    data = edited(".276306", ".2763o6", count)
    vectors = product.open(data).orbit.vector_list.vector
    with pytest.raises(codabind.FormatError) as raised:
        _ = vectors.x
    assert raised.value.path == f"/orbit/vectorList/vector[{count - 1}]/X"
    assert raised.value.line == data[: data.index(b"o6")].count(b"\n") + 1
    assert (len(vectors[:-1].x), len(vectors.id)) == (count - 1, count)


def test_check_finds_every_fault(product):
    data = text(40).replace(".035127", ".03512x").replace(' id="v7"', "").encode()
    paths = [error.path for error in codabind.check(data, product=product).errors]
    expected = ["[7]@id", *(f"[{index}]/TAI" for index in range(40))]
    assert paths == [f"/orbit/vectorList/vector{path}" for path in expected]


@pytest.mark.parametrize("stated", ["2", "4", "three"])
def test_a_wrong_count_can_be_read_past(product, stated):
    data = TEXT.replace('count="3"', f'count="{stated}"').encode()
    with pytest.raises(codabind.FormatError, match="disagrees with its elements.*strict=False"):
        _ = product.open(data).orbit.vector_list.vector
    with pytest.warns(codabind.CodabindWarning, match="disagrees with its elements"):
        vectors = product.open(data, strict=False).orbit.vector_list.vector
    with pytest.warns(codabind.CodabindWarning, match="disagrees with its numbers"):
        assert vectors.pixel[2].tolist() == [0, 10, 20]


@pytest.mark.parametrize(
    ("old", "name"), [(" -0.5", "pair"), ("<corner><lat>-1</lat></corner>", "corner")]
)
def test_a_column_never_departs_from_a_fixed_length(product, old, name):
    vectors = product.open(edited(old, ""), strict=False).orbit.vector_list.vector
    with pytest.raises(codabind.FormatError, match=r"vector\[2\].*expected 2, found 1"):
        getattr(vectors, name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_that_is_cut_anywhere_says_so(product, encoding):
    data = text(1).rstrip().encode(encoding)
    for end in range(20, len(data)):
        with pytest.raises(codabind.TruncatedError, match="cut short"):
            product.open(data[:end])


def test_damage_is_not_taken_for_a_cut(product):
    for data in (edited("</name>", "</nam>"), edited("</name>", "</nam>").replace(b"\n", b"")):
        with pytest.raises(codabind.FormatError, match=r"line \d: it is not well-formed"):
            product.open(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"<other/>", "not a Orbit: its root element is another: expected orbit, found other"),
        (b"<!DOCTYPE html><html></html>", "an HTML page"),
        (b"\x00\x01binary", "it looks like"),
        (edited("UTF-8", "UTF-7"), "encoding is not supported"),
    ],
)
def test_another_kind_of_file(product, data, message):
    with pytest.raises(codabind.FormatError, match=message):
        product.open(data)
