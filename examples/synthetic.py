"""Made-up products, built with codabind. Their values are plausible, and measure nothing."""

from pathlib import Path

import h5py
import numpy as np
from codabind_altimetry.envisat_ra2mwr import (
    Dsd,
    Mph,
    MwrDataSetForLevel2,
    Ra2DataSetForLevel2Ofl,
    Ra2MwrLevel2Sph,
)
from codabind_altimetry.ers_ra import OprPassFileDataRecord, OprPassFileHeader

START = np.datetime64("2004-01-01T00:00:00", "us")


def opr_header(count: int) -> bytes:
    return OprPassFileHeader.build(pass_file_name="2A_SYNTHETIC", pass_nbmes=count).to_bytes()


def opr_pass(count: int) -> bytes:
    steps = np.arange(count)
    records = OprPassFileDataRecord.build(
        nb=steps + 1,
        mcd={"valid": steps % 4 == 3},
        tim_1=441_763_200 + steps,
        lat=np.linspace(-60, 60, count),
        lon=np.linspace(150, 190, count),
        swh=2 + np.sin(steps / 3),
    )
    return opr_header(count) + records.to_bytes()


def ra2_headers(ra2_count: int, mwr_count: int) -> bytes:
    """Everything before the two data sets."""
    counts = np.array([ra2_count, mwr_count])
    record_sizes = np.array(
        [cls.DTYPE.itemsize for cls in (Ra2DataSetForLevel2Ofl, MwrDataSetForLevel2)]
    )
    sizes = counts * record_sizes
    start = Mph.DTYPE.itemsize + Ra2MwrLevel2Sph.DTYPE.itemsize + 2 * Dsd.DTYPE.itemsize
    mph = Mph.build(
        product="RA2_GDR_2P_SYNTHETIC", sensing_start=START, num_dsd=2, tot_size=start + sizes.sum()
    )
    sph = Ra2MwrLevel2Sph.build(
        sph_descriptor="SYNTHETIC", pass_number=7, ra2_first_record_time=START
    )
    descriptors = Dsd.build(
        ds_name=["RA2_DATA_SET_FOR_LEVEL_2", "MWR_DATA_SET_FOR_LEVEL_2"],
        ds_type="M",
        ds_offset=[start, start + sizes[0]],
        ds_size=sizes,
        num_dsr=counts,
        dsr_size=record_sizes,
    )
    return mph.to_bytes() + sph.to_bytes() + descriptors.to_bytes()


def ra2_gdr(count: int) -> bytes:
    times, lat = START + np.arange(count) * np.timedelta64(1114, "ms"), np.linspace(-3, 3, count)
    ra2 = Ra2DataSetForLevel2Ofl.build(dsr_time=times, lat=lat, lon=lat + 20)
    mwr = MwrDataSetForLevel2.build(dsr_time=times, lat=lat, lon=lat + 20)
    return ra2_headers(count, count) + ra2.to_bytes() + mwr.to_bytes()


def write_cryosat(folder: Path) -> Path:
    """Three variables of a SARIn product, with one height missing."""
    path = folder / "CS_TEST_SIR_SIN_2__20190101T000000_20190101T000001_D001.nc"
    with h5py.File(path, "w") as file:
        file.attrs["comment"] = "synthetic"
        time = file.create_dataset("time_20_ku", data=599_616_037 + np.arange(4) / 20)
        time.make_scale()
        for name, scale, stored in (
            ("lat_poca_20_ku", 1e-7, [720_000_000, 720_030_000, 720_060_000, 720_090_000]),
            ("height_1_20_ku", 1e-3, [3_100_250, 3_100_900, -(2**31), 3_102_125]),
        ):
            variable = file.create_dataset(name, data=stored, dtype="i4")
            variable.attrs.update(scale_factor=scale, _FillValue=np.int32(-(2**31)))
            variable.dims[0].attach_scale(time)
    return path
