"""Products that come as several files: a .SAFE, or a product beside its header."""

import codabind
import pytest
from lxml import etree

from tests.support import definitions, reference
from tests.support.packing import saved, tarred, zipped


@pytest.fixture(scope="module")
def sentinel1(published, tmp_path_factory):
    wanted = ["manifest_l1*", "Level1CalibrationADS*", "Level1NoiseADS*"]
    folder = tmp_path_factory.mktemp("s1")
    return definitions.bindings([reference.archive("Sentinel1")], folder, products=wanted)


@pytest.fixture
def safe(published):
    xml = published / "formats" / "xml"
    files = {"X.SAFE/manifest.safe": xml / "manifest.safe"}
    files |= {f"X.SAFE/annotation/calibration/{p.name}": p for p in xml.glob("[cn]*-s1b-*")}
    return {name: path.read_bytes() for name, path in files.items()} | {"X.SAFE/a.tiff": b"II*"}


def test_a_safe_opens_its_manifest_and_any_file_in_it(sentinel1, safe, tmp_path, cli):
    for name, data in safe.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        saved(tmp_path / name, data)
    inner = next(name for name in safe if "/calibration-" in name)
    lines = [int(line.text) for line in etree.fromstring(safe[inner]).iter("line")]
    for path in (tmp_path / "X.SAFE", saved(tmp_path / "X.zip", zipped(safe))):
        manifest = sentinel1.open(path)
        assert manifest.PRODUCT_TYPE.startswith("manifest")
        assert type(manifest).open(path).to_dict().keys() == manifest.to_dict().keys()
        assert codabind.check(path, bindings=sentinel1).product == type(manifest).__name__
        calibration = sentinel1.open(path / inner.removeprefix("X.SAFE/")).calibration
        assert calibration.calibration_vector_list.calibration_vector.line.tolist() == lines
        found = cli("find", path / "annotation/*/*.xml", "--bindings", sentinel1.__path__[0])
        assert len(found.stdout.splitlines()) == 2


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_product_wins_over_its_header(published, tmp_path, pack):
    types = ["SIR_SAR_2A", "SIR_SAR_1B_HDR"]
    package = definitions.bindings([reference.archive("CRYOSAT")], tmp_path, products=types)
    product, header = (next(published.glob(f"**/CS_*SAR_{end}")) for end in ("2A*", "1B*.HDR"))
    both = saved(tmp_path / "x", pack({p.name: p.read_bytes() for p in (header, product)}))
    opened = package.open(both)
    assert opened.PRODUCT_TYPE == "SIR_SAR_2A" and len(type(opened).open(both).siral_l2_mds) == 381
    alone = package.open(pack({header.name: header.read_bytes()}))
    assert type(package.open(both / header.name)) is type(type(alone).open(both)) is type(alone)
    assert alone.PRODUCT_TYPE == "SIR_SAR_1B_HDR"
