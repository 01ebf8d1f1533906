"""Archives on Dask."""

import os
import signal
import time

import codabind
import distributed
import numpy as np
import pandas
import pytest

from tests.support import samples

COUNT = 40
NUMBERS = np.frombuffer(b"".join(samples.opr_records(5, seed) for seed in range(COUNT)), ">i4")[
    ::45
].tolist()


@pytest.fixture
def archive(tmp_path):
    (tmp_path / "passes").mkdir()
    for seed in range(COUNT):
        (tmp_path / "passes" / f"{seed:03}.opr").write_bytes(
            samples.opr_header(5) + samples.opr_records(5, seed)
        )
    return str(tmp_path / "passes" / "*.opr")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_on_the_local_scheduler(archive):
    lazy = codabind.read_many(archive, ["nb", "mcd.valid"], files_per_partition=7)
    frame = lazy.compute()
    assert lazy.npartitions == 6 and frame["nb"].tolist() == NUMBERS
    assert list(frame) == ["nb", "mcd_valid", "source_file"]
    assert frame["source_file"].iloc[-1].endswith("039.opr")
    assert lazy["nb"].max().compute() == max(NUMBERS)


def test_real_files(sar):
    frame = codabind.read_many([sar, sar], ["time_20_ku_utc", "radar_freeboard_20_ku"]).compute()
    assert frame["radar_freeboard_20_ku"].isna().sum() == 2 * 3837


def test_a_bad_file_raises_or_is_named(archive, tmp_path):
    (tmp_path / "passes" / "000.opr").write_bytes(b"<html>")
    (tmp_path / "passes" / "039.opr").write_bytes(samples.opr_file(5)[:-1])
    with pytest.raises(codabind.UnknownProductError, match="000.opr"):
        codabind.read_many(archive, ["nb"]).compute()
    with pytest.warns(codabind.CodabindWarning) as warnings:
        frame = codabind.read_many(archive, ["nb"], errors="warn").compute(scheduler="sync")
    assert frame["nb"].tolist() == NUMBERS[5:-5]
    assert "039.opr" in " ".join(str(warning.message) for warning in warnings)
    with pytest.raises(FileNotFoundError, match="no file matches"):
        codabind.read_many(tmp_path / "*.absent")


def slowly(frame):
    time.sleep(0.1)
    return frame


def test_a_worker_is_killed_during_the_job(archive, client):
    lazy = codabind.read_many(archive, ["nb"], files_per_partition=1)
    parts = client.compute(lazy.map_partitions(slowly, meta=lazy._meta).to_delayed())
    victim = next(iter(client.run(os.getpid).values()))
    next(distributed.as_completed(parts, loop=client.loop))
    assert not all(part.done() for part in parts)
    os.kill(victim, signal.SIGKILL)
    assert pandas.concat(client.gather(parts))["nb"].tolist() == NUMBERS
    assert victim not in client.run(os.getpid).values()


def test_convert_on_a_cluster(archive, client, cli, tmp_path):
    (tmp_path / "passes" / "zzz.opr").write_bytes(samples.opr_file(5)[:-1])
    result = cli(
        "convert", archive, "-o", tmp_path / "all.parquet", "--scheduler", client.scheduler.address
    )
    assert result.exit_code == 1 and "zzz.opr: /data at byte 3960" in result.stderr
    assert pandas.read_parquet(tmp_path / "all.parquet")["nb"].tolist() == NUMBERS
