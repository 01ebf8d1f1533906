"""Long lists whose records have the same tags are split in one go. Nothing may show that."""

import pickle

import codabind
import pytest
from codabind._formats.xml.alike import Alike

from tests.support import xml_files
from tests.support.xml_samples import HEAD

COUNT = 40


def vector(index):
    return (
        f'<vector id="v"><TAI>TAI=2000-01-01T00:00:{index % 60:02}.000000</TAI>'
        f'<X unit="m">{index}.5</X><pixel count="1">{index}</pixel><pair>{index} 2</pair>'
        f"<quality>{index % 200}</quality><corner><lat>{index}</lat></corner>"
        '<corner><lat>-1</lat></corner><note by="me"/></vector>\n'
    )


def file_of(vectors):
    return f'{HEAD}<vectorList count="{len(vectors)}">\n{"".join(vectors)}</vectorList></orbit>'


def opened(product, old="", new="", only=None, count=COUNT):
    """With a change to every record, or to one."""
    texts = [vector(index) for index in range(count)]
    texts = [t.replace(old, new) if only in (None, i) else t for i, t in enumerate(texts)]
    return product.open(file_of(texts).encode())


@pytest.mark.parametrize("count", [COUNT, 1200])
def test_columns(product, count):
    vectors = opened(product, count=count).orbit.vector_list.vector
    assert vectors.x.tolist() == [index + 0.5 for index in range(count)]
    assert vectors.tai.tolist() == [index % 60 for index in range(count)]
    assert vectors.quality.values.tolist() == [index % 200 for index in range(count)]
    assert vectors.corner.lat.tolist() == [[index, -1] for index in range(count)]
    assert {*vectors.id} == {"v"}
    assert isinstance(vectors._batch._alike, Alike)
    assert vectors[::-1].x[0] == count - 0.5
    assert pickle.loads(pickle.dumps(vectors)).pair[7].tolist() == [7, 2]


@pytest.mark.parametrize("only", [None, 0, 17, COUNT - 1])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('id="v"', 'id="a>b/"'),
        ('id="v"', 'id="v/"'),
        ('id="v"', 'id="v" xmlns="urn:other"'),
        ('<note by="me"/>', ""),
        ('<note by="me"/>', '<note by="me"/>stray'),
        ('<note by="me"/>', '<note by="me">a &lt; b &amp; c&#13;</note>'),
        ('<note by="me"/>', '<note by="me"><![CDATA[<X>1</X>]]></note>'),
        ("quality>", "unknown>"),
        (".5</X>", "<!-- <X>1</X> -->.5</X>"),
        ("<pair>", "<extra><X>9</X></extra><pair>"),
        (' unit="m"', ""),
    ],
)
def test_columns_equal_single_records(product, old, new, only):
    columns, records = (opened(product, old, new, only) for _ in range(2))
    assert xml_files.assert_same(xml_files.plain(columns), xml_files.plain(records, by_record=True))


def test_one_column_of_many_passes_over_deeper_namesakes(product):
    changed = opened(product, "<pair>", "<extra><X>9</X></extra><pair>", only=5, count=1200)
    assert changed.orbit.vector_list.vector.x.tolist() == [index + 0.5 for index in range(1200)]


@pytest.mark.parametrize(
    ("old", "new", "only", "cause"),
    [
        (".5</X>", ".5x</X>", 17, "malformed number"),
        (".5</X>", "<b/></X>", None, "only text belongs"),
        ("<pixel", "<X>1</X><pixel", None, "the element repeats"),
        ('<X unit="m">17.5</X>', "", 17, "missing element"),
    ],
)
def test_a_fault_names_its_record_and_line(product, old, new, only, cause):
    vectors = opened(product, old, new, only).orbit.vector_list.vector
    with pytest.raises(codabind.FormatError, match=cause) as caught:
        _ = vectors.x
    assert f"/vector[{only or 0}]/X" in caught.value.path
    assert caught.value.line == HEAD.count("\n") + 2 + (only or 0)


def test_another_unit_warns(product):
    vectors = opened(product, 'unit="m"', 'unit="km"').orbit.vector_list.vector
    with pytest.warns(codabind.CodabindWarning, match="another unit"):
        assert vectors.x[1] == 1.5
