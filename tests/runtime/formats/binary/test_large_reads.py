"""What the speed rests on: lazy decoding, blocks and threads. Nothing here is timed."""

import multiprocessing
import threading
import tracemalloc

import codabind
import numpy as np
import pytest
from codabind_altimetry.ers_ra import OprPassFileDataRecord

from tests.support import samples

DATA = samples.opr_records(1009) * 100  # large enough for threads, and no multiple of a block
WORDS = np.frombuffer(DATA, ">i4").reshape(-1, 45)


def latitudes():
    return OprPassFileDataRecord.frombuffer(DATA).to_dict()["lat"]


@pytest.mark.parametrize("threads", ["1", "2"])
def test_any_number_of_threads_gives_the_same_bits(monkeypatch, threads):
    started, start = [], threading.Thread.start
    monkeypatch.setenv("CODABIND_THREADS", threads)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2, 3}, raising=False)
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(start(self)))
    columns = OprPassFileDataRecord.frombuffer(DATA).to_dict()
    assert len(started) == int(threads) - 1
    assert np.array_equal(columns["lat"], WORDS[:, 4] / 1e6)
    assert np.array_equal(columns["mcd"]["causes"], WORDS[:, 1] >> 28 & 7)
    assert np.array_equal(columns["h_alt_sme"], WORDS.view(">i2")[:, 18:28] / 1000)


def test_one_cpu_means_no_threads(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread started"))
    assert np.array_equal(latitudes(), WORDS[:, 4] / 1e6)


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("CODABIND_THREADS", "0")
    with pytest.raises(codabind.CodabindError, match="CODABIND_THREADS"):
        latitudes()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_decodes_too():
    expected = latitudes()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(latitudes).get(120), expected)


def allocated(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_only_what_is_asked_for_is_decoded():
    many = OprPassFileDataRecord.frombuffer(DATA)
    assert allocated(lambda: many.lat) < 2 * 8 * len(many)
    assert allocated(lambda: many[500:600].to_dict()) < 8 * len(many) // 2


def test_batches_hold_one_batch_at_a_time(tmp_path):
    (tmp_path / "large").write_bytes(samples.ra2_file(4000, 1))
    counts = []
    with codabind.open(tmp_path / "large") as product:
        batches = product.ra2_mds.iter_batches(150)
        peak = allocated(lambda: counts.extend(len(batch.lat) for batch in batches))
    assert counts == [150] * 26 + [100]
    assert peak < 4000 * 2492 // 8
