"""XML products: CODA judges the structure and the detection, and the text the last bit."""

import warnings

import codabind
from codabind import runtime as rt

from tests.conformance.case import NotCompared, assert_same_lines
from tests.support import xml_files

FORMATS = ("xml",)


def listed(case):
    assert_same_lines(list(_listing(case.cls.LAYOUT, "")), case.codadd_list())


def read(case):
    made = xml_files.Synthesis(case.product)
    path = case.folder / made.name
    path.write_bytes(made.data)
    written = xml_files.file_from_text(case.product, made.data)
    with warnings.catch_warnings(action="ignore", category=codabind.CodabindWarning):
        ours = xml_files.plain(case.cls.open(path))
        assert xml_files.assert_same(ours, written)
        xml_files.assert_same(xml_files.plain(case.cls.open(path), by_record=True), written)
    report = codabind.check(path, product=case.cls)
    assert not report.errors and not report.notes, (*report.errors, *report.notes)[0]
    expected = case.coda.read(path, case.identity)
    if isinstance(expected, ValueError):
        raise NotCompared(f"equal to its text, but CODA refuses it: {expected}", path)
    if not any(isinstance(root, dict) for root in expected.values()):
        raise NotCompared(
            "equal to its text, but its definition tells CODA that it is binary", path
        )
    xml_files.assert_same(ours, expected, case.product.root)
    if case.coda.call("recognise", path) == case.identity[1:]:
        package = case.cls.__module__.partition(".")[0]
        assert type(codabind.open(path, bindings=package)) is case.cls, "detected as another"
    return path


def _listing(layout, above):
    """The lines of `codadd list`, from what the generated module declares."""
    for member in layout.elements:
        path, content = f"{above}/{member.original_name}", member.content
        path += f"[{member.times or '?'}]" * member.repeats
        if isinstance(content, rt.XmlList):
            path += f"[{content.length if isinstance(content.length, int) else '?'}]"
            content = content.item
        if isinstance(content, rt.XmlLayout):
            yield from _listing(content, path)
        elif isinstance(content, rt.XmlComplex):
            yield from (f"{path}/{part} {content.part.native}" for part in ("real", "imaginary"))
        else:
            yield f"{path} {getattr(content, 'native', 'string')}"
