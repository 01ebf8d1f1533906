"""The code in the README and docs runs, and gives what it says."""

import re

import netCDF4
import numpy as np
import pytest
import xarray

from tests.support import definitions, reference, samples

PAGES = [reference.ROOT / "README.md", *sorted(reference.ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text())


@pytest.fixture
def run(sar, opr, ra2, tmp_path, monkeypatch):
    (tmp_path / "archive" / "2019").mkdir(parents=True)
    for folder in (tmp_path, tmp_path / "archive" / "2019"):
        (folder / sar.name).symlink_to(sar)
    opr.rename(tmp_path / "pass.opr")
    ra2.rename(tmp_path / "RA2_GDR_2P.N1")
    monkeypatch.chdir(tmp_path)

    def execute(page):
        names = {}
        for code in blocks(reference.ROOT / page, "python"):
            exec(code, names)  # noqa: S102
        return names

    return execute


def test_readme(run, capsys):
    run("README.md")
    assert capsys.readouterr().out == "2019-10-05T15:12:55.243437\n"


def test_reading(run):
    assert len(run("docs/reading.md")["data"]) == 360


def test_recipes(run, sar):
    found = run("docs/recipes.md")
    with netCDF4.Dataset(sar) as file:
        freeboard, status = file["radar_freeboard_20_ku"][:], file["flag_prod_status_20_ku"]
        mask = status.flag_masks[status.flag_meanings.split().index("height_1_error")]
        dense = file["sea_ice_concentration_01"][:][file["ind_meas_1hz_20_ku"][:]] >= 80
        expected = freeboard[dense & (status[:] & mask == 0)].compressed()
        at_80 = freeboard[file["lat_poca_20_ku"][:].round() == 80].mean()
    assert len(expected) > 100 and found["freeboard"].tolist() == expected.tolist()
    assert found["by_latitude"][80] == pytest.approx(at_80)
    words = np.frombuffer(samples.opr_records(20), ">i4").reshape(20, 45).astype(np.int64)
    ticks = (words[:, 2] * 10**6 + words[:, 3])[words[:, 1] >= 0]
    assert (found["times"] - np.datetime64("1990-01-01")).astype(int).tolist() == ticks.tolist()
    assert xarray.load_dataset("waves.nc")["ku_sig_wv_ht"].shape == (6,)


def test_the_notation_examples_generate(tmp_path):
    pages = [tmp_path / "Sample.txt", tmp_path / "Pass_v1.txt"]
    for path, text in zip(pages, blocks(reference.ROOT / "docs/notation.md", "text"), strict=True):
        path.write_text(text)
    (tmp_path / "PASS_1").write_bytes(b"\x00\x01\x80\x03\xe8\xfc\x19")
    product = definitions.bindings(pages, tmp_path).open(tmp_path / "PASS_1")
    np.testing.assert_equal(product.samples[0].to_dict(), {"valid": 1, "height": [1, np.nan]})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", page.read_text()):
        path = page.parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
