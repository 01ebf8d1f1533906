"""A small XML definition with one of everything, and a file of it."""

from tests.support import definitions
from tests.support.definitions import field, record, tag, text_tag

_OPTIONAL = "<Optional/>"


def attribute(name, fixed=None, optional=False):
    marks = text_tag("FixedValue", fixed) + _OPTIONAL * optional
    return f'<Attribute name="{name}">{marks}</Attribute>'


def number(native, *extra):
    kind = "Float" if native in ("float", "double") else "Integer"
    return tag(kind, text_tag("NativeType", native), *extra, format="ascii")


def numbers(item, length):
    return tag("Array", text_tag("Dimension", length), item, format="ascii")


def element(content, *attributes):
    return tag("Type", *attributes, content)


def repeated(content, times=""):
    return tag("Array", text_tag("Dimension", times), content)


def time(form, *marks):
    mappings = (tag("Mapping", string=text, value=value) for text, value in marks)
    return tag("Time", *mappings, format="ascii", timeformat=f"ascii_ccsds_datetime_{form}")


_COUNT, _STATED = attribute("count"), "int(str(@count))"
_TRUTH = [tag("Mapping", string=word, value=value) for value, word in enumerate(("false", "true"))]
_TENTHS = tag("Conversion", text_tag("Unit", "K"), numerator=1, denominator=10, invalid=-1)
_HEADER = record(
    field("name", "<Text/>"),
    field("stopTime", element(time("ymd1_with_ref", ("UTC=9999-99-99T99:99:99", "+inf")))),
    field("anyTime", element(time("ymd1_with_ref"))),
    field("plainTime", element(time("ymd2"))),
    field("isValid", element(number("uint8", *_TRUTH))),
    field("Warm_Target", element(number("int16", _TENTHS))),
    field("gain", element(numbers(tag("Complex", number("float")), _STATED), _COUNT)),
    field("used", element(numbers(number("uint8", *_TRUTH), 3))),
    field("Spare", "<Text/>", hidden=True),
    field("remark", "<Text/>" + _OPTIONAL),
    field("Num_Taps", element(number("int32"))),
    field("taps", element(numbers(number("double"), "int(../Num_Taps)"))),
)
_VECTOR = record(
    attribute("id"),
    field("TAI", element(time("ymd2_with_ref"))),
    field("X", element(number("float", text_tag("Unit", "m")), attribute("unit", optional=True))),
    field("pixel", element(numbers(number("int32"), _STATED), _COUNT)),
    field("pair", element(numbers(number("double"), 2))),
    field("quality", element(number("uint8")) + _OPTIONAL),
    field("corner", repeated(record(lat=element(number("double"))), 2)),
    field("note", repeated(tag("Text", attribute("by")))),
)
_LIST = record(_COUNT, field("vector", repeated(_VECTOR)))
ROOT = tag(
    "Record",
    field("orbit", record(attribute("version"), header=_HEADER, vectorList=_LIST)),
    format="xml",
)

HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<orbit version="1.2">
  <header>
    <name>Troms\u00f8 &amp; back</name>
    <stopTime>UTC=9999-99-99T99:99:99</stopTime>
    <anyTime>GPS=2020-01-01T00:00:18</anyTime>
    <plainTime>2000-01-02T00:00:01.500000</plainTime>
    <isValid>true</isValid>
    <Warm_Target>+2935</Warm_Target>
    <gain count="2">1.5 -2 3e2 4</gain>
    <Spare/>
    <Num_Taps>3</Num_Taps>
    <taps>0.1 0.2 0.3</taps><used>true false 1</used>
  </header>
"""


def vector(index):
    """Every other one has a quality, and each has one more pixel than the last, up to three."""
    pixels = [str(10 * pixel) for pixel in range(1 + index % 3)]
    return f"""    <vector id="v{index}">
      <TAI>TAI=2023-08-23T12:32:{index % 60:02}.035127</TAI>
      <X unit="m">{923782 + index}.276306</X>
      <pixel count="{len(pixels)}">{" ".join(pixels)}</pixel>
      <pair>{index} -0.5</pair>
      {f"<quality>{index % 200}</quality>" * (index % 2)}
      <corner><lat>{index}.25</lat></corner><corner><lat>-1</lat></corner>
      {'<note by="me">seen</note>' * (index % 3)}
    </vector>
"""


def text(count=3):
    vectors = "".join(map(vector, range(count)))
    return f'{HEAD}  <vectorList count="{count}">\n{vectors}  </vectorList>\n</orbit>\n'


def edited(old, new, count=3):
    """The file with the last `old` replaced."""
    before, found, after = text(count).rpartition(old)
    assert found
    return (before + new + after).encode()


def bindings(folder):
    """A package with the product `Orbit`, which is known by a name that starts with `Orbit.`."""
    path = definitions.write_codadef(
        folder / "T.codadef", {"Orbit": ROOT}, formats={"Orbit": "xml"}
    )
    return definitions.bindings([path], folder)
