"""The forms in which formal definitions come."""

import os
import zipfile

import codabind
import pytest
from codabind_codegen.frontends.sources import load

from tests.support import reference
from tests.support.definitions import U8, record, write_codadef


def archive(path, product, class_name="T", revision=None, top=""):
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(write_codadef(path, {product: record(a=U8)})) as plain:
        members = {name: plain.read(name) for name in plain.namelist()}
    members["index.xml"] = members["index.xml"].replace(b'"T"', f'"{class_name}"'.encode())
    members |= {} if revision is None else {"VERSION": f"{revision}\n"}
    with zipfile.ZipFile(path, "w") as packed:
        for name, data in members.items():
            packed.writestr(top + name, data)
    return path


def held(source):
    return {one.name: [product.name for product in one.products] for one in load([source])}


def test_zip_of_a_repository(tmp_path):
    path = archive(tmp_path / "master.zip", "P", top="codadef-t-master/")
    with zipfile.ZipFile(path, "a") as packed:
        packed.writestr("codadef-t-master/tests.xml", "<Tests/>")
        packed.writestr("__MACOSX/codadef-t-master/._index.xml", b"\0\5")
    assert held(path) == {"T": ["P"]}
    with zipfile.ZipFile(path, "a") as packed:
        packed.writestr("other/index.xml", "")
    with pytest.raises(codabind.SpecError, match="several folders"):
        held(path)


def test_the_highest_revision_in_a_folder_wins(tmp_path):
    archive(tmp_path / "T-1.codadef", "Old", revision=20200101)
    archive(tmp_path / "T-2.codadef", "New", revision=20240101)
    archive(tmp_path / "T-3.codadef", "Same", revision=20240101)
    archive(tmp_path / "U.codadef", "Other", "U")
    (tmp_path / "LICENSE.txt").write_text("Use these\nas you like.\n")
    assert held(tmp_path) == {"T": ["New"], "U": ["Other"]}


def test_a_list_as_coda_takes_it(tmp_path):
    archive(tmp_path / "a" / "T.codadef", "Old", revision=1)
    (tmp_path / "a" / "Page.txt").write_text("binary record\nnonsense")
    entries = [
        tmp_path / "a",
        "",
        tmp_path / "absent",
        archive(tmp_path / "b" / "T.codadef", "New", revision=2),
        archive(tmp_path / "b" / "U.codadef", "Other", "U"),
    ]
    assert held(os.pathsep.join(map(str, entries))) == {"T": ["New"], "U": ["Other"]}
    with pytest.raises(codabind.SpecError, match="nor a list"):
        held(f"{tmp_path / 'absent'}{os.pathsep}")


def test_a_name_that_holds_the_separator_is_no_list(tmp_path):
    assert held(archive(tmp_path / f"a{os.pathsep}b.codadef", "P")) == {"T": ["P"]}


def test_only_rinex_is_left_out_of_the_published_definitions(published):
    (swarm,) = load([reference.archive("SWARM")])
    assert (len(swarm.products), len(swarm.skipped), swarm.doubts) == (805, 6, ())
    assert all("rinex" in skipped.reason for skipped in swarm.skipped)
    formats = {product.root.format for product in swarm.products}
    assert formats == {"binary", "ascii", "xml", "cdf", "sp3"}
