"""Large deflated variables, CDF and netCDF-3."""

import importlib
import sys
from functools import partial
from pathlib import Path
from typing import Any

import cdflib
import codabind
import codabind_codegen
import h5py
import numpy as np

from benchmarks import coda_peer
from benchmarks.timing import Columns, Contender, compare, timed


def _bindings(folder: Path, reference: Path, mission: str, product: str) -> Any:
    name = f"bench_{mission.lower()}_variables"
    archive = next(reference.glob(f"codadef/{mission}-*.codadef"))
    codabind_codegen.generate([archive], folder / name, products=[product])
    sys.path.insert(0, str(folder))
    return importlib.import_module(name)


def deflated(folder: Path, reference: Path) -> None:
    real, name = next(reference.glob("products/*SIR_LRM_1B*")), "pwr_waveform_20_ku"
    package, path = _bindings(folder, reference, "CRYOSAT", "SIR_LRM_1B"), folder / real.name
    with h5py.File(real) as old, h5py.File(path, "w") as new:
        stored = old[name]
        settings = ("chunks", "compression", "compression_opts", "shuffle")
        options = {setting: getattr(stored, setting) for setting in settings}
        new.create_dataset(name, data=np.tile(stored[...], (50, 1)), **options)

    def ours() -> Columns:
        with package.open(path) as product:
            return {name: product.raw[name]}

    def by_h5py() -> Columns:
        with h5py.File(path) as file:
            return {name: file[name][...]}

    compare(
        "Read a chunked, deflated variable of 30 MB as stored",
        Contender(timed(ours, 3)),
        {"h5py": Contender(timed(by_h5py, 3), 2)},
        7,
    )


def cdf(folder: Path, reference: Path) -> None:
    path = next(reference.glob("formats/cdf/*ACCACAL*"))
    package = _bindings(folder, reference, "SWARM", "ACCACAL_2_")
    everything = cdflib.CDF(path).cdf_info().zVariables

    def ours_raw(names: list[str]) -> Columns:
        with package.open(path) as product:
            return {name: product.raw[name] for name in names}

    def by_cdflib(names: list[str]) -> Columns:
        file = cdflib.CDF(path)
        return {name: file.varget(name) for name in names}

    for title, names in (("every variable", everything), ("one variable", ["a_cal"])):
        compare(
            f"Open the real ACCACAL file and read {title} as stored",
            Contender(timed(partial(ours_raw, names), 3)),
            {"cdflib": Contender(timed(partial(by_cdflib, names), 3), 1)},
            21,
        )

    def ours() -> Columns:
        with package.open(path) as product:
            dataset = product.to_xarray()
        return {name: dataset[name.lower()].values for name in everything}

    def by_hand() -> Columns:
        file, columns = cdflib.CDF(path), {}
        for name in everything:
            values, fill = file.varget(name), file.varattsget(name).get("FILLVAL")
            if name == "time":
                # cdflib's own conversion is far slower, and drops parts of a millisecond.
                elapsed = np.rint((values - 63_113_904_000_000) * 1000).astype("timedelta64[us]")
                values = np.datetime64("2000-01-01") + elapsed
            elif fill is not None and values.dtype.kind == "f":
                values = np.where(values == fill, np.nan, values)
            columns[name] = values
        return columns

    compare(
        "The same file to xarray, with its times and fill values decoded",
        Contender(timed(ours)),
        {"cdflib by hand": Contender(timed(by_hand), 1)},
        21,
    )


def netcdf3(folder: Path, reference: Path) -> None:
    path = next(reference.glob("formats/netcdf3/*.nc"))
    package = _bindings(folder, reference, "Sentinel1", "Level2MeasurementDataWV_v3")
    with package.open(path) as product:
        fields = codabind.fields(product).values()
        names = {f.original_name: f.name for f in fields if f.original_name in product.raw}
        fills = {name: product.variable_attributes(name).get("_FillValue") for name in names}

    def ours() -> Columns:
        with package.open(path) as product:
            return {real: getattr(product, name) for real, name in names.items()}

    shapes = {name: np.shape(values) for name, values in ours().items()}

    def by_coda() -> tuple[float, Columns]:
        """CODA leaves the fill values in. Masking them for the comparison is not timed."""
        seconds, columns = coda_peer.fetch(reference, [path], list(names), 9)
        for name, values in columns.items():
            if values.dtype.kind == "f" and fills[name] is not None:
                values[values == fills[name]] = np.nan
        return seconds, {name: values.reshape(shapes[name]) for name, values in columns.items()}

    compare(
        f"Open the real netCDF-3 file and read its {len(names)} variables",
        Contender(timed(ours, 9)),
        {"CODA Python": Contender(by_coda, 1)},
        9,
    )


BENCHMARKS = (deflated, cdf, netcdf3)
