"""`diff`."""

import json

import codabind_codegen
import pytest

from tests.support import reference
from tests.support.definitions import I32, U8, U16, number, record, tag, text_tag, write_codadef

SPEC = reference.ROOT / "spec"


def scaled(denominator):
    return number("int32", 32, tag("Conversion", numerator=1, denominator=denominator))


@pytest.mark.parametrize(
    ("old", "new", "expected", "code"),
    [
        (record(a=U8), record(a=number("uint8", 8, text_tag("Description", "New words."))), [], 0),
        (record(a=U8), record(a=U8, b=U8), [("b", "added", "safe")], 0),
        (record(a=U8, b=U8), record(a=U8), [("b", "removed", "BREAKS CODE")], 1),
        (record(a=U8), record(z=U8), [("a", "renamed", "BREAKS CODE")], 1),
        (
            record(a=U16),
            record(a=number("int16", 16)),
            [("a", "retyped", "BREAKS CODE"), ("a", "retyped", "CHANGES VALUES")],
            1,
        ),
        (
            record(a=U16),
            record(a=number("uint16", 16, "<LittleEndian/>")),
            [("a", "retyped", "CHANGES VALUES")],
            1,
        ),
        (
            record(a=U8, b=I32),
            record(b=I32, a=U8),
            [("a", "moved", "CHANGES VALUES"), ("b", "moved", "CHANGES VALUES")],
            1,
        ),
        (
            record(r=record(a=scaled(10))),
            record(r=record(a=scaled(100))),
            [("r.a", "rescaled", "CHANGES VALUES")],
            1,
        ),
    ],
)
def test_each_kind_of_change(cli, tmp_path, old, new, expected, code):
    paths = [
        write_codadef(tmp_path / f"{n}.codadef", {"P": root}) for n, root in enumerate((old, new))
    ]
    assert [(c.path, c.kind, c.effect) for c in codabind_codegen.diff(*paths)] == expected
    assert cli("diff", *paths).exit_code == code


def test_cryosat_baseline_d_to_e(cli):
    result = cli(
        "diff",
        SPEC / "cryosat/SIR_SIN_2__v2.txt",
        SPEC / "cryosat/SIR_SIN_2__v3.txt",
        "--format",
        "json",
    )
    changes = {change["path"]: change for change in json.loads(result.stdout)}
    assert result.exit_code == 1
    assert changes["freeboard_20_ku"]["detail"] == "likely becomes radar_freeboard_20_ku"
    assert changes["freeboard_20_ku"]["breaks_code"]
    assert changes["snow_depth_cor_20_ku"]["kind"] == "added"


def test_across_front_ends(published, cli):
    page = published / "pages" / "OPR_pass_file_data_record.txt"
    for other in (reference.archive("ERS_RA"), SPEC / "ers_ra" / page.name, SPEC):
        result = cli("diff", page, other)
        assert (result.exit_code, result.stdout) == (0, "no differences\n")


def test_shipped_pages_have_the_flags_and_facts_of_their_archive(published):
    for name in ("RA2_GDR_2P_v0", "RA2_FGD_2P_v0"):
        page = SPEC / f"envisat_ra2mwr/{name}.txt"
        assert codabind_codegen.diff(page, f"{reference.archive('ENVISAT_RA2MWR')}::{name}") == []


@pytest.mark.parametrize(
    ("legend", "effects"),
    [
        ("(1 = invalid, 0 = valid)", []),
        ("(0 = invalid, 1 = valid)", ["CHANGES VALUES"]),
        ("(0 = dry, 1 = wet)", ["BREAKS CODE, CHANGES VALUES"]),
        ("(0 = valid, 1 = invalid, 2 = doubtful)", ["safe"]),
    ],
)
def test_changed_flag_meanings(tmp_path, legend, effects):
    page = SPEC / "ers_ra/OPR_pass_file_data_record.txt"
    (tmp_path / page.name).write_text(page.read_text().replace("(0 = valid, 1 = invalid)", legend))
    changes = codabind_codegen.diff(page, tmp_path / page.name)
    assert [(c.path, c.effect) for c in changes] == [("mcd.valid", e) for e in effects]


def element(native, *extra):
    kind = "Float" if native in ("float", "double") else "Integer"
    return tag("Type", *extra, tag(kind, text_tag("NativeType", native), format="ascii"))


def unit(name):
    return f'<Attribute name="unitName">{tag("Text", text_tag("FixedValue", name))}</Attribute>'


def variable(native, *extra):
    kind = "Float" if native in ("float", "double") else "Integer"
    return tag("Array", "<Dimension/>", tag(kind, text_tag("NativeType", native), *extra))


X, Y = element("float"), element("int32")


@pytest.mark.parametrize(
    ("format_", "old", "new", "expected"),
    [
        ("xml", record(posX=X, b=Y), record(b=Y, posX=X), []),
        ("xml", record(posX=X), record(posX=element("double")), [("pos_x", "retyped", "safe")]),
        ("xml", record(posX=X, b=Y), record(b=Y), [("pos_x", "removed", "BREAKS CODE")]),
        (
            "xml",
            record(x=element("float", unit("m"))),
            record(x=X),
            [("x.@unit_name", "removed", "BREAKS CODE")],
        ),
        *(
            case
            for format_ in ("cdf", "netcdf")
            for case in [
                (
                    format_,
                    record(a=variable("int16"), b=variable("float")),
                    record(b=variable("float"), a=variable("int16")),
                    [],
                ),
                (
                    format_,
                    record(a=variable("float", text_tag("Unit", "m"))),
                    record(a=variable("float", text_tag("Unit", "km"))),
                    [("a", "rescaled", "CHANGES VALUES")],
                ),
            ]
        ),
    ],
)
def test_self_describing_formats(tmp_path, format_, old, new, expected):
    paths = [
        write_codadef(tmp_path / f"{n}.codadef", {"P": root}, formats={"P": format_})
        for n, root in enumerate((old, new))
    ]
    assert [(c.path, c.kind, c.effect) for c in codabind_codegen.diff(*paths)] == expected


def test_a_sample_is_not_blamed_for_lacking_a_supplement(sar):
    changes = codabind_codegen.diff(SPEC / "cryosat/SIR_SAR_2__v3.txt", sar)
    assert {change.path for change in changes if change.changes_values} == {
        "radar_freeboard_20_ku",
        "wind_speed_alt_01_ku",
        "time_20_ku",
        "time_cor_01",
    }
