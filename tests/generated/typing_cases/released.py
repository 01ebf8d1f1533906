"""Programs written against release 0.1.0. Checked by mypy and pyright, and never run.

To pyright a column is a subtype of its NDArray, so it rejects the lines marked "inexact".
"""

from typing import assert_type

import codabind
import codabind_altimetry
import numpy as np
from codabind_altimetry.cryosat import SirSar2V3, SirSin2V2
from codabind_altimetry.envisat_ra2mwr import Ra2Gdr2pV0, Ra2MwrLevel2Sph
from codabind_altimetry.ers_ra import (
    OprPassFileDataRecord,
    OprPassFileDataRecordArray,
    OprPassFileV0,
)
from numpy.typing import NDArray


def records(data: bytes) -> None:
    one = OprPassFileDataRecord.from_bytes(data)
    many = OprPassFileDataRecord.frombuffer(data)
    assert_type(one.lat, float)
    assert_type(one.mcd.valid, int)
    assert_type(one.h_alt_sme, NDArray[np.float64])  # inexact
    assert_type(many.lat, NDArray[np.float64])  # inexact
    assert_type(many.mcd.valid, NDArray[np.uint8])  # inexact
    assert_type(many[0], OprPassFileDataRecord)
    assert_type(many[1:3], OprPassFileDataRecordArray)
    assert_type(many[many.swh > 2], OprPassFileDataRecordArray)
    assert_type([record.nb for record in many], list[int])
    assert_type(OprPassFileDataRecord.build(lat=[1.5], mcd={"valid": 1}).to_bytes(), bytes)
    assert_type(Ra2MwrLevel2Sph.from_bytes(data).ra2_first_record_time_datetime, np.datetime64)
    assert_type(codabind.fields(OprPassFileDataRecord)["lat"].unit, str | None)


def netcdf(path: str) -> None:
    with SirSin2V2.open(path) as product:
        assert_type(product, SirSin2V2)
        assert_type(product.height_1_20_ku, NDArray[np.float64])  # inexact
        assert_type(product.time_20_ku_utc, NDArray[np.datetime64])  # inexact
        assert_type(product.attributes.abs_orbit_number, int)
        assert_type(product.attributes.xref_dem, str | None)
        assert_type(codabind.flags(product, "surf_type_20_ku")["ocean"], NDArray[np.bool_])


def narrowing(path: str) -> None:
    product = codabind_altimetry.open(path)
    if isinstance(product, OprPassFileV0):
        assert_type(product.data.lat, NDArray[np.float64])  # inexact
    match product:
        case SirSar2V3():
            assert_type(product, SirSar2V3)
        case Ra2Gdr2pV0(ra2_mds=mds) if mds is not None:
            assert_type(mds.lat, NDArray[np.float64])  # inexact
        case _:
            pass
    with codabind.open(path) as anything:
        if isinstance(anything, SirSar2V3):
            assert_type(anything.radar_freeboard_20_ku, NDArray[np.float64])  # inexact


def reassigning(many: OprPassFileDataRecordArray, product: SirSar2V3) -> NDArray[np.float64]:
    lon = many.lon
    lon = np.where(lon > 180, lon - 360, lon)
    lon = lon * 2
    when = product.time_20_ku_utc
    when = when + np.timedelta64(37, "s")
    good = many.mcd.valid == 0
    good = good & np.isfinite(lon)
    good = np.isnat(when)
    counts = many.nval
    counts = np.cumsum(counts, dtype=np.int32)
    print(counts[good])
    return lon


def by_untyped_index(many: OprPassFileDataRecordArray) -> OprPassFileDataRecord:
    record: OprPassFileDataRecord = many[np.argsort(many.swh)[0]]
    return record


def any_product(path: str) -> codabind.Product:
    with codabind.open(path, strict=False, bindings="codabind_altimetry") as product:
        print(product.PRODUCT_TYPE.lower(), product.raw, product.to_dict().keys())
        print(product.to_xarray().sizes, product.to_pandas().shape)
        return product
