"""python -m examples.demo [FILE]: read a product, or else synthetic samples."""

import sys
from pathlib import Path

import codabind
import codabind_altimetry
import numpy as np
from codabind_altimetry.cryosat import SirSin2V2
from codabind_altimetry.envisat_ra2mwr import Ra2Gdr2pV0
from codabind_altimetry.ers_ra import OprPassFileV0

from examples import synthetic

SAMPLES = Path("build/demo")


def read_samples() -> None:
    SAMPLES.mkdir(parents=True, exist_ok=True)
    print(f"Synthetic samples, written to {SAMPLES}. The values are made up.\n")

    (SAMPLES / "synthetic.opr").write_bytes(synthetic.opr_pass(4))
    with OprPassFileV0.open(SAMPLES / "synthetic.opr") as opr:
        print(opr)
        print("  data.lat       ", opr.data.lat)
        print("  data.swh       ", opr.data.swh)
        print("  data.mcd.valid ", opr.data.mcd.valid, "(1 is INVALID)")

    (SAMPLES / "synthetic.N1").write_bytes(synthetic.ra2_gdr(3))
    with Ra2Gdr2pV0.open(SAMPLES / "synthetic.N1") as gdr:
        print(gdr)
        print("  sph.pass_number           ", gdr.sph.pass_number)
        if gdr.ra2_mds is not None:
            print("  ra2_mds.lat               ", gdr.ra2_mds.lat)
            print("  ra2_mds.dsr_time_datetime ", gdr.ra2_mds.dsr_time_datetime)

    with SirSin2V2.open(synthetic.write_cryosat(SAMPLES)) as ice:
        print(ice)
        print("  height_1_20_ku ", ice.height_1_20_ku)
        print("  time_20_ku_utc ", ice.time_20_ku_utc)


def show(
    view: codabind.Product | codabind.Record | codabind.RecordArray[codabind.Record],
    prefix: str = "",
) -> None:
    for name, field in codabind.fields(view).items():
        try:
            value = getattr(view, name)
        except codabind.FormatError as error:
            value = f"cannot be read: {error.cause}"
        if isinstance(value, codabind.Record | codabind.RecordArray):
            show(value, f"{prefix}{name}.")
        else:
            print(f"  {prefix}{name} =", " ".join(str(value).split()), field.unit or "")


def main() -> None:
    np.set_printoptions(threshold=6, edgeitems=2, linewidth=200, suppress=True)
    if len(sys.argv) < 2:
        read_samples()
        return
    try:
        with codabind_altimetry.open(sys.argv[1]) as product:
            print(product)
            show(product)
    except codabind.CodabindError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
