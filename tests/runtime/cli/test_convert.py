"""Every export reads back with its usual reader."""

import csv
import tracemalloc

import numpy as np
import pandas
import pytest
import xarray
from codabind._adapters import array_writer
from codabind._adapters.parquet import ParquetWriter
from numpy.testing import assert_array_equal

from tests.runtime.formats.variables.test_netcdf import by_netcdf4
from tests.support import samples

SUFFIXES = [".nc", ".zarr", ".parquet", ".csv"]


def read_back(path):
    if path.suffix in (".nc", ".zarr"):
        engine = "zarr" if path.suffix == ".zarr" else "netcdf4"
        return xarray.load_dataset(path, engine=engine, decode_timedelta=False)
    if path.suffix == ".csv":
        return pandas.read_csv(path)
    return pandas.read_parquet(path)


def passes(folder, count, records=5):
    header = samples.opr_header(records)
    for seed in range(count):
        (folder / f"{seed:03}.opr").write_bytes(header + samples.opr_records(records, seed))
    return sorted(folder.glob("*.opr"))


def latitudes(seeds):
    return (
        np.frombuffer(b"".join(samples.opr_records(5, seed) for seed in seeds), ">i4")[4::45] / 1e6
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("copies", [1, 2])
def test_the_real_file(cli, sar, tmp_path, suffix, copies):
    output = tmp_path / f"out{suffix}"
    group = ["-g", "time_20_ku"] * (suffix in (".parquet", ".csv"))
    assert cli("convert", *[sar] * copies, *group, "-o", output).exit_code == 0
    found = read_back(output)
    for name, values in by_netcdf4(sar).items():
        if name.startswith("time"):
            ticks = [int(f"{seconds:.6f}".replace(".", "")) for seconds in values]
            values = np.datetime64("2000-01-01", "us") + np.array(ticks, "timedelta64[us]")
        if not group or len(values) == 4551:
            step = {"ind_meas_1hz_20_ku": 228, "ind_first_meas_20hz_01": 4551}.get(name)
            expected = np.concatenate(
                [values + n * step if step else values for n in range(copies)]
            )
            column = np.asarray(found[name])
            if group and values.dtype.kind == "i":
                column = np.nan_to_num(column.astype(float), nan=np.iinfo(values.dtype).min)
            assert_array_equal(column.astype(values.dtype), expected, name)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_bad_file_is_named_and_the_rest_converted(cli, tmp_path, suffix):
    paths = passes(tmp_path, 4)
    paths[0].write_bytes(b"")
    paths[2].write_bytes(paths[2].read_bytes()[:-7])
    result = cli("convert", *paths, "-o", tmp_path / f"out{suffix}")
    assert result.exit_code == 1
    assert [path.name in result.stderr for path in paths] == [True, False, True, False]
    assert_array_equal(read_back(tmp_path / f"out{suffix}")["lat"], latitudes([1, 3]))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_ra2(cli, ra2, tmp_path, suffix):
    assert cli("convert", ra2, ra2, "-g", "mwr_mds", "-o", tmp_path / f"out{suffix}").exit_code == 0
    found = read_back(tmp_path / f"out{suffix}")
    stored = np.frombuffer(ra2.read_bytes()[-4 * 88 :] * 2, ">i4").reshape(8, 22)
    assert_array_equal(found["lat"], stored[:, 4] / 1e6)
    ticks = (stored[:, :3] @ np.array([86400 * 10**6, 10**6, 1])).astype("timedelta64[us]")
    assert_array_equal(
        np.asarray(found["dsr_time"]).astype("datetime64[us]"), np.datetime64("2000-01-01") + ticks
    )


def test_a_folder_gets_one_output_each(cli, tmp_path):
    assert (
        cli("convert", *passes(tmp_path, 2), "--format", "netcdf", "-o", tmp_path / "out").exit_code
        == 0
    )
    assert_array_equal(read_back(tmp_path / "out" / "001.opr.nc")["lat"], latitudes([1]))


def test_files_of_another_kind_are_not_mixed_in(cli, opr, ice, tmp_path):
    result = cli("convert", opr, ice, "-o", tmp_path / "out.nc")
    assert result.exit_code == 1 and "differ from those of the first file" in result.stderr


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nothing_is_replaced_without_force(cli, tmp_path, suffix):
    first, second = passes(tmp_path, 2)
    output = tmp_path / f"out{suffix}"
    cli("convert", first, "-o", output)
    refused = cli("convert", second, "-o", output)
    assert refused.exit_code == 1 and "--force" in refused.stderr
    assert cli("convert", tmp_path / "absent", "-o", output, "--force").exit_code == 1
    assert_array_equal(read_back(output)["lat"], latitudes([0]))
    assert cli("convert", second, "-o", output, "--force").exit_code == 0
    assert_array_equal(read_back(output)["lat"], latitudes([1]))


def test_an_input_is_never_replaced(cli, ice):
    before = ice.read_bytes()
    assert "is also an input" in cli("convert", ice, "-o", ice, "--force").stderr
    assert ice.read_bytes() == before


def test_an_interruption_leaves_nothing(cli, tmp_path, monkeypatch):
    def interrupted(writer, part):
        writer.path.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(ParquetWriter, "add", interrupted)
    paths = passes(tmp_path, 2)
    assert cli("convert", *paths, "-o", tmp_path / "out.parquet").exit_code
    assert sorted(tmp_path.iterdir()) == paths


def test_formulas_stay_text_in_csv(cli, ra2, tmp_path):
    ra2.write_bytes(ra2.read_bytes().replace(b'FILENAME="    ', b'FILENAME="=1+1', 1))
    cli("convert", ra2, "-g", "dsd", "-o", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert next(csv.DictReader(file))["filename"] == "'=1+1"


def test_memory_does_not_grow_with_the_number_of_files(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(array_writer, "_WAITING_BYTES", 1 << 18)
    paths, peaks = passes(tmp_path, 20, 4000), []
    for count in (1, 3, 20):
        tracemalloc.start()
        arguments = "-j1", "-f", "lat,lon,h_alt_sme", "-o", tmp_path / f"{count}.nc"
        assert not cli("convert", *paths[:count], *arguments).exit_code
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]
