"""Write a netCDF file and a Zarr store with the codabind that is on the path.

python -m tests.frozen.write_exports FILE, once for each export layout.
tests/release/test_exports.py states what the values must be.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
from codabind._cli import main

from tests.support import samples

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as inputs, tempfile.TemporaryDirectory() as outputs:
        ice = samples.ice_file(Path(inputs))
        with netCDF4.Dataset(ice, "a") as file:
            file["surf_type_20_ku"][2] = np.ma.masked
            file["time_cor_01"][1] = np.nan
        for name in ("ice.nc", "ice.zarr"):
            main(["convert", str(ice), "-o", f"{outputs}/{name}"], standalone_mode=False)
        shutil.make_archive(sys.argv[1].removesuffix(".zip"), "zip", outputs)
