"""Checked by mypy and pyright, and never run."""

import copy
import sys
from typing import assert_type

import codabind
import codabind_altimetry
import numpy as np
import pandas as pd
import xarray as xr
from codabind.runtime import ColumnOf, TimeColumn
from codabind_altimetry.cryosat import SirGdr2V3, SirSar2V3, SirSin2V2, SirXxx2NetcdfV1
from codabind_altimetry.envisat_ra2mwr import Ra2Gdr2pV0, Ra2MwrLevel2Sph
from codabind_altimetry.ers_ra import (
    OprPassFileDataRecord,
    OprPassFileDataRecordArray,
    OprPassFileV0,
)
from numpy.typing import NDArray

Many = OprPassFileDataRecordArray


def records(data: bytes) -> None:
    one = OprPassFileDataRecord.from_bytes(data)
    many = OprPassFileDataRecord.frombuffer(data)
    assert_type(one, OprPassFileDataRecord)
    assert_type(one.lat, float)
    assert_type(one.mcd.valid, int)
    assert_type(one.h_alt_sme, ColumnOf[np.float64])
    assert_type(many.mcd.valid, ColumnOf[np.uint8])
    assert_type(many[0], OprPassFileDataRecord)
    assert_type(many[1:3], Many)
    assert_type(list(many.iter_batches(2)), list[Many])
    assert_type([record.nb for record in many], list[int])
    assert_type(codabind.fields(OprPassFileDataRecord)["lat"].unit, str | None)
    assert_type(repr(one), str)


def masks(many: Many, moment: np.datetime64) -> None:
    valid = many.mcd.valid == 0
    assert_type(valid, ColumnOf[np.bool_])
    assert_type(many[valid], Many)
    assert_type(many[many.swh != 0], Many)
    assert_type(many[~valid], Many)
    assert_type(many[valid & (many.swh > 2)], Many)
    assert_type(many[(many.swh > 2) & valid], Many)
    assert_type(many[~(valid | (many.nb != 3)) & np.isfinite(many.lat)], Many)
    assert_type(many[many.mcd.causes & 4 == 0], Many)
    assert_type(many[many.mcd.causes >> 1 == many.nb % 2], Many)
    assert_type(many[many.h_alt_sme[:, 0] == 0], Many)
    assert_type(many[many.tim_1_datetime == moment], Many)
    assert_type(many[np.equal(np.round(many.lat), 80)], Many)
    assert_type(many[valid][0].swh, float)


def columns_are_arrays(many: Many, product: SirSar2V3) -> NDArray[np.float64]:
    times: NDArray[np.datetime64] = product.time_20_ku_utc
    mask: NDArray[np.bool_] = many.mcd.valid == 0
    listed: list[NDArray[np.float64]] = [many.lat, many.lon]
    frame = pd.DataFrame({"lat": many.lat, "when": many.tim_1_datetime})
    print(times, mask, frame, xr.DataArray(many.lat), np.concatenate(listed), np.sort(many.lat))
    print(
        abs(many.lat), len(many.lat), sorted(many.lat), list(zip(many.lat, many.lon, strict=True))
    )
    return many.lat


def expecting(path: str) -> None:
    assert_type(codabind.open(path, expect=OprPassFileV0), OprPassFileV0)
    assert_type(codabind.open(path), codabind.Product)
    with codabind.open(path, expect=SirSar2V3, mask=True) as product:
        assert_type(product, SirSar2V3)
        assert_type(product.time_20_ku_utc, TimeColumn)


def shared_class(gdr: SirGdr2V3) -> SirXxx2NetcdfV1:
    assert_type(gdr.height_1_20_ku, ColumnOf[np.float64])
    return gdr


def flags(many: Many, product: SirSar2V3, ra2: Ra2Gdr2pV0) -> None:
    assert_type(many.mcd.causes_flags.over_land, ColumnOf[np.bool_])
    assert_type(many[0].mcd.causes_flags.over_land, bool)
    assert_type(many[many.mcd.valid_flags.valid & ~many.mcd.causes_flags.over_land], Many)
    assert_type(product.flag_prod_status_20_ku_flags.height_1_error, ColumnOf[np.bool_])
    assert_type(product.flag_prod_status_20_ku_flags.missing, ColumnOf[np.bool_])
    if ra2.ra2_mds is not None:
        assert_type(ra2.ra2_mds.quality_flag_flags.missing, ColumnOf[np.bool_])
    by_column: NDArray[np.float64] = codabind.spread(product, product.geoid_01)
    by_name: NDArray[np.float64] = codabind.spread(product, "geoid_01")
    print(by_column, by_name)


def replacing(one: OprPassFileDataRecord, many: Many, sph: Ra2MwrLevel2Sph) -> None:
    assert_type(one.replace(lat=1.5, nb=np.int32(2), h_alt_sme=[0.5] * 10), OprPassFileDataRecord)
    assert_type(one.replace(mcd=one.mcd.replace(valid=1)).lat, float)
    assert_type(one.replace(tim_1=np.datetime64("1995-01-01")), OprPassFileDataRecord)
    assert_type(many.replace(lat=many.lat + 1, nb=[1, 2], swh=2, mcd={"valid": 1}), Many)
    assert_type(many.replace(mcd=many.mcd.replace(valid=many.swh > 10)), Many)
    assert_type(sph.replace(sph_descriptor="mine"), Ra2MwrLevel2Sph)
    if sys.version_info >= (3, 13):
        assert_type(copy.replace(one, lat=1.5), OprPassFileDataRecord)


def netcdf(path: str) -> None:
    with SirSin2V2.open(path) as product:
        assert_type(product, SirSin2V2)
        assert_type(product.height_1_20_ku, ColumnOf[np.float64])
        assert_type(product.height_1_20_ku[product.surf_type_20_ku == 0], ColumnOf[np.float64])
        assert_type(product.attributes.abs_orbit_number, int)
        assert_type(product.attributes.xref_dem, str | None)


def narrowing(path: str) -> None:
    match codabind_altimetry.open(path):
        case SirSar2V3() as product:
            assert_type(product, SirSar2V3)
        case Ra2Gdr2pV0(ra2_mds=mds) if mds is not None:
            assert_type(mds.lat, ColumnOf[np.float64])
        case _:
            pass
