"""Synthetic OPR, RA-2 and CryoSat files, made without codabind's writer."""

import random
from functools import cache

import numpy as np
from codabind_codegen.frontends.sources import load

from tests.support.fill import Filler
from tests.support.reference import ROOT

RA2_SET, MWR_SET = b"RA2_DATA_SET_FOR_LEVEL_2", b"MWR_DATA_SET_FOR_LEVEL_2"


ICE_NAME = "CS_TEST_SIR_SAR_2__20191005T151255_20191005T151621_E001.nc"
ICE_TIME_UNIT = "seconds since 2000-01-01 00:00:00.0"


@cache
def shipped(folder):
    return load([ROOT / "spec" / folder])[0]


def opr_header(count, seed=0):
    chosen = {"Pass_Nbmes": count, "Pass_File_Name": b"2A12345A.123"}
    header = shipped("ers_ra").types["OPR_pass_file_header"]
    data = bytearray(Filler(random.Random(seed), chosen).bytes(header))
    data[:40] = b"CCSD3ZF0000100000001CCSD3KS00006PASSFILE"
    data[180:197] = b"Pass_File_Name = "
    return bytes(data)


def opr_records(count, seed=0):
    return random.Random(seed).randbytes(180 * count)


def opr_file(count=20, seed=0):
    return opr_header(count, seed) + opr_records(count, seed)


def sph(seed=0):
    return Filler(random.Random(seed)).bytes(shipped("envisat_ra2mwr").types["RA2_MWR_Level_2_SPH"])


def descriptor(name, filename, offset, count, size):
    return (
        b'DS_NAME="%-28s"\nDS_TYPE=M\nFILENAME="%-62s"\nDS_OFFSET=%+021d<bytes>\n'
        b"DS_SIZE=%+021d<bytes>\nNUM_DSR=%+011d\nDSR_SIZE=%+011d<bytes>\n%-32s\n"
    ) % (name, filename, offset, count * size, count, size, b"")


def ra2_file(ra2=6, mwr=4, *, product=b"RA2_GDR_2P", reverse=False, unused=None, seed=0):
    """`unused` is what the MWR descriptor says in place of a data set. The last DSD is a spare."""
    rng = random.Random(seed)
    sets = [(RA2_SET, b"", ra2, 2492), (MWR_SET, unused or b"", 0 if unused else mwr, 88)]
    offset, descriptors, body = 1247 + 2618 + 3 * 280, b"", b""
    for name, filename, count, size in sets[::-1] if reverse else sets:
        descriptors += descriptor(
            name, filename, 0 if filename else offset + len(body), count, size
        )
        body += b"".join(_dated(rng, index) + rng.randbytes(size - 12) for index in range(count))
    chosen = {
        "product": product + b"NPDE20040101_000000_synthetic.N1",
        "num_dsd": 3,
        "tot_size": offset + len(body),
    }
    mph = Filler(rng, chosen).bytes(shipped("envisat_ra2mwr").types["MPH"])
    return mph + sph(seed) + descriptors + b" " * 279 + b"\n" + body


def _dated(rng, index):
    return b"".join(part.to_bytes(4) for part in (1461, index, rng.randrange(10**6)))


def ice_file(folder, name=ICE_NAME, count=6):
    """A few variables of a CryoSat ice product, packed as in a real one."""
    import netCDF4

    steps = np.arange(count)
    fast = {
        "time_20_ku": ("f8", 623603612.25 + steps / 4, {"units": ICE_TIME_UNIT}),
        "lat_poca_20_ku": ("i4", 800_000_000 + steps * 10**5, _packed(1e-7, "degrees_north")),
        "lon_poca_20_ku": ("i4", steps * 10**6, _packed(1e-7, "degrees_east")),
        "height_1_20_ku": ("i4", np.where(steps == 1, -(2**31), steps * 1500), _packed(1e-3, "m")),
        "ind_meas_1hz_20_ku": ("i2", steps // 3 % 2, {}),
        "surf_type_20_ku": (
            "i1",
            steps % 2,
            {"flag_values": np.int8([0, 1]), "flag_meanings": "ocean lake"},
        ),
    }
    slow = {
        "time_cor_01": ("f8", [623603612.0, 623603613.0], {"units": ICE_TIME_UNIT}),
        "alt_01": ("i4", [720_000_000, 720_000_500], _packed(1e-3, "m")),
    }
    with netCDF4.Dataset(folder / name, "w") as file:
        file.setncatts({"product_name": ICE_NAME[:-3], "abs_orbit_number": np.int32(50301)})
        for dim, variables in (("time_20_ku", fast), ("time_cor_01", slow)):
            file.createDimension(dim, len(variables[dim][1]))
            for key, (dtype, values, attributes) in variables.items():
                fill = None if dtype == "f8" else np.iinfo(dtype).min
                variable = file.createVariable(key, dtype, (dim,), fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts(attributes)
                variable[:] = values
    return folder / name


def _packed(scale, units):
    return {"scale_factor": scale, "units": units}
