"""mypy and pyright must each reject the marked lines, and no others."""

import codabind
import codabind_altimetry
import numpy as np
from codabind_altimetry import ers_ra
from codabind_altimetry.cryosat import SirSin2V2
from codabind_altimetry.envisat_ra2mwr import Ra2Gdr2pV0
from numpy.typing import NDArray


def mistakes(data: bytes, product: SirSin2V2, gdr: Ra2Gdr2pV0) -> None:
    many = ers_ra.OprPassFileDataRecord.frombuffer(data)
    print(many.latt)  # rejected
    print(many[0].mcd.vaild)  # rejected
    many.lat = many.lon  # rejected
    print(many["lat"])  # rejected
    print(ers_ra.OprPassFileRecord)  # rejected
    ers_ra.OprPassFileDataRecord.build(latt=1)  # rejected
    print(product.radar_freeboard_20_ku)  # rejected
    print(product.attributes.xref_dem.upper())  # rejected
    print(gdr.mwr_mds.lat)  # rejected
    print(codabind_altimetry.open(data).data)  # rejected


def after_a_mask(many: ers_ra.OprPassFileDataRecordArray) -> None:
    valid = many.mcd.valid == 0
    print(many[valid].swhh)  # rejected
    print(many[many.swh != 0].swhh)  # rejected
    print(many[~valid].swhh)  # rejected
    print(many[valid & (many.swh > 2)].swhh)  # rejected
    print(many[(many.swh > 2) | valid].swhh)  # rejected
    print(many[valid][0].swh.shape)  # rejected


def of_another_type(many: ers_ra.OprPassFileDataRecordArray) -> NDArray[np.int32]:
    return many.lat  # rejected


def expecting(path: str) -> None:
    print(codabind.open(path, expect=SirSin2V2).data)  # rejected
    print(codabind.open(path).height_1_20_ku)  # rejected
    codabind.open(path, expect=ers_ra.OprPassFileDataRecord)  # rejected


def flags(many: ers_ra.OprPassFileDataRecordArray, product: SirSin2V2) -> None:
    print(many.mcd.causes_flags.over_lnad)  # rejected
    print(many[0].mcd.causes_flags.over_land.any())  # rejected
    print(many.lat_flags)  # rejected
    print(product.flag_prod_status_20_ku_flags.height_9_error)  # rejected
    codabind.spread(product, 3)  # rejected


def replacing(many: ers_ra.OprPassFileDataRecordArray, opr: ers_ra.OprPassFileV0) -> None:
    one = many[0]
    one.replace(latt=1.5)  # rejected
    one.replace(lat="north")  # rejected
    one.replace(lat=[1.5])  # rejected
    one.replace(nb=1.5)  # rejected
    one.replace(mcd=many.mcd)  # rejected
    print(one.replace(lat=1.5).latt)  # rejected
    many.replace(latt=1.5)  # rejected
    many.replace(lat="north")  # rejected
    many.replace(nb=many.lat)  # rejected
    many.mcd.replace(vaild=1)  # rejected
    opr.replace(data=many)  # rejected
