"""Typed flags, full times and tracks."""

from typing import assert_type

import codabind
import numpy as np
from codabind_altimetry.cryosat import SirSar2V3
from codabind_altimetry.ers_ra import OprPassFileDataRecordArray
from numpy.typing import NDArray


def flags(records: OprPassFileDataRecordArray, product: SirSar2V3) -> None:
    assert_type(records[0].mcd.causes_flags.over_land, bool)
    assert_type(records[~records.mcd.causes_flags.over_land], OprPassFileDataRecordArray)
    status = product.flag_prod_status_20_ku_flags
    bad: NDArray[np.bool_] = status.height_1_error | status.missing
    print(bad, codabind.spread(product, product.geoid_01))
    print(status.hieght_1_error)  # rejected
    print(product.geoid_01_flags)  # rejected


def times(records: OprPassFileDataRecordArray, product: SirSar2V3) -> None:
    assert_type(records[0].time_utc, np.datetime64)
    assert_type(product.attributes.sensing_start_utc, np.datetime64)
    lat: NDArray[np.float64] = codabind.track(product).lat
    print(lat, codabind.track(product).latitude)  # rejected
