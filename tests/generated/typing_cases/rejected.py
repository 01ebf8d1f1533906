"""mypy and pyright must each reject the marked lines, and no others."""

import codabind_altimetry
from codabind_altimetry import ers_ra
from codabind_altimetry.cryosat import SirSin2V2
from codabind_altimetry.envisat_ra2mwr import Ra2Gdr2pV0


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
