"""Data and simulations on a real cluster of worker processes, on loopback."""

import asyncio
import gc
import os
import signal
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
from support import censored_sample, simulate_everything
from thresholds import set_thresholds

import agingfast as af

distributed = pytest.importorskip("distributed")
da = pytest.importorskip("dask.array")


def cluster_of(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **options,
    )


@pytest.fixture(scope="module", autouse=True)
def no_garbage_is_left():
    """Dask's abandoned tasks log as they are freed, which breaks `ast.parse` on Python 3.11."""
    yield
    gc.collect()


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture
def doomed():
    with cluster_of(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_cluster_changes_no_simulation(client):
    assert simulate_everything(client.get_executor()) == simulate_everything(1)
    drawn = af.power("nbu2", lambda rng, size: rng.weibull(2, size), 20, workers=client)
    assert drawn == af.power("nbu2", lambda rng, size: rng.weibull(2, size), 20)
    assert all(client.run(lambda: "agingfast._kernels.samplers" in sys.modules).values())


@pytest.mark.parametrize("error", [TimeoutError, ZeroDivisionError])
def test_a_tasks_own_error_is_raised(client, error):
    def broken(rng, size):
        raise error("from the task")

    with pytest.raises(error, match="from the task"):
        af.power("nbu2", broken, 20, workers=client)


def test_a_fetch_that_is_slow_to_start_arrives_and_the_client_lives_on(doomed, monkeypatch):
    fetch, delays = distributed.Client._gather_remote, [1]

    async def late(*arguments):
        await asyncio.sleep(delays.pop() if delays else 0)
        return await fetch(*arguments)

    monkeypatch.setattr(distributed.Client, "_gather_remote", late)
    instead_of_hanging = threading.Timer(120, doomed.close)
    instead_of_hanging.start()
    try:
        found = af.null_distribution("nbu2", 31, n_resamples=99, workers=doomed)
        assert doomed.submit(abs, -2).result() == 2
    finally:
        instead_of_hanging.cancel()
    np.testing.assert_array_equal(found, af.null_distribution("nbu2", 31, n_resamples=99))
    assert not delays


def test_an_asynchronous_client_is_refused_on_its_loop_and_the_hint_works():
    async def simulate():
        async with (
            cluster_of(1, asynchronous=True) as cluster,
            distributed.Client(cluster, asynchronous=True, set_as_default=False) as client,
        ):
            with pytest.raises(ValueError, match=r"workers is an asynchronous.*asyncio\.to_thread"):
                af.null_distribution("nbu2", 32, workers=client)
            return await asyncio.to_thread(af.null_distribution, "nbu2", 32, workers=client)

    np.testing.assert_array_equal(asyncio.run(simulate()), af.null_distribution("nbu2", 32))


def test_arrays_are_summarised_where_they_lie(client):
    life = da.random.default_rng(1).weibull(1.01, 6_000_000, chunks=600_000)
    sample = da.minimum(life, 2), (life <= 2).rechunk(1_000_000)
    tracemalloc.start()
    found = af.screen(*sample, n_resamples=599)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = af.screen(*(each.compute() for each in sample), n_resamples=599)
    assert [row.zscore for row in found] == pytest.approx(
        [row.zscore for row in expected], abs=2e-3
    )
    assert peak < 45e6  # the rows are 54 MB


def test_frames_masks_and_bad_values(client, rng, tmp_path):
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    hours, failed = censored_sample(rng, 900)
    frame = pd.DataFrame({"hours": hours, "failed": failed, "model": np.resize(["x", "y"], 900)})
    dd.from_pandas(frame, 11).to_parquet(tmp_path)
    lazy, expected = dd.read_parquet(tmp_path), af.nbu2(hours, failed, strata=frame.model)
    by_name = af.summarize("hours", "failed", strata="model", data=lazy)
    for summary in (by_name, af.summarize(lazy.hours, lazy.failed, strata=lazy.model)):
        assert tuple(af.nbu2(summary)) == pytest.approx(tuple(expected))
    assert af.nbu2(lazy.hours, lazy.failed, strata=lazy.model) == expected
    masked = da.ma.masked_array(da.from_array(hours, 100), np.arange(900) == 432)
    for call in (af.summarize, af.nbu2):
        with pytest.raises(ValueError, match="time at position 432 is missing"):
            call(masked)
        with pytest.raises(ValueError, match="different indexes"):
            call(lazy.hours, lazy.failed.map_partitions(lambda part: part[::-1]))


def test_covariates_are_fitted_where_they_lie(client, rng, monkeypatch):
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    hours, failed = censored_sample(rng, 900)
    model = np.sort(np.resize(["z", "y", "x"], 900))[::-1]  # no partition has every level
    frame = pd.DataFrame(
        {"hours": hours, "failed": failed, "load": rng.random(900), "model": model}
    )
    expected = af.screen(frame.hours, frame.failed, covariates=frame[["load", "model"]])
    lazy = dd.from_pandas(frame, 4)
    set_thresholds(monkeypatch, working_bytes=1000, sampled_rows=300)
    found = af.screen(lazy.hours, lazy.failed, covariates=lazy[["load", "model"]])
    assert [x.zscore for x in found] == pytest.approx([x.zscore for x in expected], abs=0.03)
    assert found.weibull_shape.coefficients == pytest.approx(
        expected.weibull_shape.coefficients, abs=1e-5
    )


def test_ctrl_c_stops_the_workers(client):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):  # left alone, each task runs for many seconds
        af.null_distribution("hollander_proschan_nbu", 60_000, n_resamples=11, workers=client)
    deadline = time.monotonic() + 8
    while any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_lost_worker_changes_nothing_and_a_closed_cluster_raises(doomed):
    client = doomed
    options = {"n_resamples": 60_000, "rng": 4}
    victim = min(client.run(os.getpid).values())
    threading.Timer(0.3, os.kill, [victim, signal.SIGTERM]).start()
    found = af.null_distribution("nbu2", 2000, workers=client, **options)
    np.testing.assert_array_equal(found, af.null_distribution("nbu2", 2000, **options))
    closing = threading.Timer(0.5, client.cluster.close)
    closing.start()
    with pytest.raises(ConnectionError, match="Dask"):
        af.null_distribution("nbu2", 10**4, n_resamples=10**7, workers=client)
    closing.join()
