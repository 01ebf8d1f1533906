"""Definitions that must be refused, with the file, the line and the cause."""

import zipfile
from pathlib import Path

import codabind
import codabind_codegen
import pytest

from tests.support.definitions import U8, array, field, number, record, tag, text, write_codadef

PAGES = sorted(Path(__file__).with_name("bad_specs").glob("*.txt"))


def refusal(source, tmp_path):
    with pytest.raises(codabind.SpecError) as caught:
        codabind_codegen.generate([source], tmp_path / "out")
    assert not (tmp_path / "out").exists()
    return caught.value


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_page(path, tmp_path):
    """Each file ends with its own error: `=> line N: cause`."""
    page, _, expected = path.read_text().partition("=> line ")
    (tmp_path / "T.txt").write_text(page)
    error = refusal(tmp_path / "T.txt", tmp_path)
    assert str(error).startswith(f"{tmp_path / 'T.txt'}:{expected.strip()}")


@pytest.mark.parametrize(
    ("root", "cause"),
    [
        (record(a=number("uint8", 8, "<Gain/>")), "<Gain> is not understood inside <Integer>"),
        (record(a=number("uint7", 7)), "'uint7' is not a native type"),
        (record(a=tag("NamedType", id="Lost")), "types/Lost.xml is missing"),
        (record(field("a", U8 + U8)), "<Field> needs one type, and has 2"),
        (record(a=text(None)), "it needs a size"),
        (array(U8, "-1"), "-1 is negative"),
        (array(U8, "1.5"), "integer"),
        (tag("Union", field("a", U8)), "<Union> needs a <FieldExpression>"),
        ("<Record>", "is not well-formed XML"),
    ],
)
def test_formal_definition(tmp_path, root, cause):
    error = refusal(write_codadef(tmp_path / "T.codadef", {"P": root}), tmp_path)
    assert cause in error.cause
    assert error.file.endswith("T.codadef/products/P.xml") and error.line == 1


def test_sources_that_are_no_definitions(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "cut.codadef").write_bytes(b"PK\x03\x04 and no more")
    (tmp_path / "image.txt").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    zipfile.ZipFile(tmp_path / "other.zip", "w").close()
    causes = {
        "absent.txt": "cannot be read",
        "empty": "holds no pages",
        "cut.codadef": "is not a readable .codadef archive",
        "image.txt": "is not text",
        "other.zip": "holds no index.xml",
    }
    for name, cause in causes.items():
        error = refusal(tmp_path / name, tmp_path)
        assert cause in error.cause and error.file == str(tmp_path / name)
