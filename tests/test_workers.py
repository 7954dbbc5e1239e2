"""Threads, executors, interruption, forking, memory and the cache."""

import multiprocessing
import os
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support import ALL_TESTS, censored_sample, ignore_doubts, python, simulate_everything

import agingfast as af
from agingfast._simulation import cache


@pytest.fixture(scope="module")
def on_one_thread():
    return simulate_everything(1)


@pytest.mark.parametrize("workers", [3, -1])
def test_threads_change_nothing(workers, on_one_thread):
    assert simulate_everything(workers) == on_one_thread


def test_a_process_pool_changes_nothing(on_one_thread):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert simulate_everything(pool) == on_one_thread


@ignore_doubts
def test_many_threads_may_call_at_once(rng):
    samples = [censored_sample(rng, n, share) for n in (20, 21, 600) for share in (1e-9, 0.3)]
    calls = [(test, sample) for test in ALL_TESTS for sample in samples] * 2

    def call(job):
        return getattr(af, job[0])(*job[1], n_resamples=199)

    with ThreadPoolExecutor(16) as pool:
        assert list(pool.map(call, calls)) == list(map(call, calls))


INTERRUPTED = """
import faulthandler, signal, threading, time, numpy as np, agingfast as af
x = np.random.default_rng(0).exponential(size=190_000)
af.nbu2(x[:50], workers=2)
faulthandler.dump_traceback_later(6, exit=True)  # left alone, each call runs far longer
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    time.sleep(0.05)
    print("stopped", threading.active_count())
"""


@pytest.mark.parametrize(
    "call",
    [
        "af.null_distribution('nbu2', 10**4, n_resamples=10**7)",
        "af.null_distribution('hollander_proschan_nbu', 10**5, n_resamples=4)",
        "af.null_distribution('nbu2', 10**4, n_resamples=10**7, workers=2)",
        "af.power('nbu2', af.families.lfr(1), 1000, censoring=0.3, n_resamples=10**5, workers=2)",
        "af.statistic('nbu2', x[:2700], x[:2700] < 2, form='published', algorithm='direct')",
        "af.kochar(x, method='exact')",
    ],
)
def test_ctrl_c_stops_long_work_and_its_threads(call):
    assert python("-c", INTERRUPTED.format(call=call)).stdout == "stopped 1\n"


STRUCK_AT_EVERY_STEP = """
import faulthandler, itertools, sys, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from agingfast._simulation import cache
from agingfast._util.workers import run_all
faulthandler.dump_traceback_later(100, exit=True)
with ThreadPoolExecutor(2) as pool:
    for step in itertools.count():
        steps = itertools.count()
        def strike(frame, event, argument):
            # Python 3.14 cannot guard a lock of its own here; see docs/platforms.md.
            starting = frame.f_code is threading.Thread.start.__code__
            if starting and getattr(argument, "__name__", "") == "__enter__":
                return
            # A signal is handled as a function starts, and when a built-in one returns.
            if event in ("call", "c_return") and next(steps) == step:
                raise KeyboardInterrupt
        sys.setprofile(strike)
        try:
            {call}
            sys.setprofile(None)
        except (KeyboardInterrupt, RuntimeError):
            continue
        if next(steps) <= step:
            print(step)
            break
"""


@pytest.mark.parametrize(
    ("call", "least_steps"),
    [
        ("run_all(abs, range(5), 2, lambda *_: None)", 30),
        ("run_all(abs, range(5), pool, lambda *_: None)", 30),
        ("cache._laws.clear(); [cache.cached(0, lambda: np.zeros(1)) for _ in range(2)]", 5),
    ],
)
def test_ctrl_c_at_any_step_leaves_no_deadlock(call, least_steps):
    assert int(python("-c", STRUCK_AT_EVERY_STEP.format(call=call)).stdout) > least_steps


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forking_after_use_is_safe():
    script = """
import os, signal, agingfast as af
expected = af.nbu2(range(1, 300), workers=2).pvalue
if os.fork() == 0:
    signal.alarm(60)
    af.nbu2(range(1, 200), workers=2)
    os._exit(af.nbu2(range(1, 300), workers=2).pvalue != expected)
print(os.wait()[1])
"""
    assert python("-c", script).stdout == "0\n"


def test_ten_million_replicates_need_little_beyond_their_output():
    tracemalloc.start()
    null = af.null_distribution("nbu2", 5, n_resamples=10**7, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - null.nbytes < 20e6
    assert len(np.unique(null[::100])) == 10**5


def test_the_cache_is_bounded_and_keeps_what_is_in_use(monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 3 * 800)
    computed = []
    for key in "abcadeab":
        cache.cached(key, lambda key=key: computed.append(key) or np.zeros(100))
    assert "".join(computed) == "abcdeb"


def test_threads_that_share_the_cache_get_their_own_laws_and_keep_its_bound(monkeypatch):
    monkeypatch.setattr(cache, "MAX_ENTRIES", 5)
    monkeypatch.setattr(cache, "_laws", {})
    keys = np.random.default_rng(0).integers(12, size=(8, 2000)).tolist()

    def look_up(row):
        return [cache.cached(key, partial(np.full, 1, key))[0] for key in row]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(look_up, keys)) == keys
    assert len(cache._laws) <= 5


def test_a_cached_law_cannot_be_changed():
    law = cache.cached(object(), lambda: np.zeros(3))
    with pytest.raises(ValueError, match="read-only"):
        law[0] = 1


def test_progress_shows_a_bar_only_when_asked(capsys):
    af.null_distribution("nbu2", 200)
    assert capsys.readouterr().err == ""
    af.null_distribution("nbu2", 200, progress=True)
    assert "#] 100%" in capsys.readouterr().err
