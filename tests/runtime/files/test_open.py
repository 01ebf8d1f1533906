"""`codabind.open` with the class that is expected."""

import codabind
import pytest
from codabind_altimetry.cryosat import SirSar2V3, SirXxx2NetcdfV1
from codabind_altimetry.ers_ra import OprPassFileDataRecord, OprPassFileV0

from tests.support import definitions
from tests.support.definitions import U8, record


def test_the_expected_product_opens(opr, ice):
    assert len(codabind.open(opr, expect=OprPassFileV0).data) == 20
    with codabind.open(ice, expect=SirXxx2NetcdfV1) as product:
        assert type(product) is SirSar2V3


def test_another_product_is_named(opr):
    with pytest.raises(
        codabind.FormatError, match="expected SirSar2V3, found OprPassFileV0"
    ) as info:
        codabind.open(opr, expect=SirSar2V3)
    assert info.value.file == str(opr)


@pytest.mark.parametrize("wrong", [OprPassFileDataRecord, "OprPassFileV0", int])
def test_only_a_product_can_be_expected(opr, wrong):
    with pytest.raises(codabind.CodabindError, match="expect takes the class of a product"):
        codabind.open(opr, expect=wrong)


def test_the_package_of_the_class_need_not_be_installed(tmp_path, opr):
    path = definitions.write_codadef(tmp_path / "T.codadef", {"P": record(a=U8)})
    cls = definitions.bindings([path], tmp_path).t.P
    (tmp_path / "P.bin").write_bytes(b"\7")
    assert codabind.open(tmp_path / "P.bin", expect=cls).a == 7
    with pytest.raises(codabind.FormatError, match="expected P, found OprPassFileV0"):
        codabind.open(opr, expect=cls)
