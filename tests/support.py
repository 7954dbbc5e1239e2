"""Samples and helpers that several test files use."""

import os
import subprocess
import sys
import tracemalloc
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import agingfast as af

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parents[1]
PAPER_TESTS = ["nbu2", "nbul", "nbufr", "nbafr", "rnbul", "nbrul"]
SPACINGS_TESTS = [
    "total_time_on_test",
    "hollander_proschan_dmrl",
    "klefsjo_ifr",
    "klefsjo_ifra",
    "kochar",
]
CLASSICAL_TESTS = [
    *SPACINGS_TESTS,
    "hollander_proschan_nbu",
    "deshpande",
    "epps_pulley",
    "cox_oakes",
]
ALL_TESTS = PAPER_TESTS + CLASSICAL_TESTS
FORMS = ["plugin", "score", "published"]

ignore_doubts = pytest.mark.filterwarnings("ignore::agingfast.AgingWarning")


def censored_sample(rng, n, share=0.25, shape=1.0):
    lifetimes, limits = rng.weibull(shape, n), rng.exponential(1 / share - 1, n)
    return np.minimum(lifetimes, limits), lifetimes <= limits


def fleet():
    return np.loadtxt(DATA / "fleet.csv", delimiter=",", skiprows=1, unpack=True)


def has_form(test, form, censored):
    if not censored or form == "score":
        return True
    return test in PAPER_TESTS and (test, form) != ("nbul", "published")


def python(*arguments, check=True, stdin=None, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | environment,
        input=stdin,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


@st.composite
def samples(draw, censored=None):
    """Unsorted tenths, rich in ties, zeros and sums that tie, with two distinct failure times."""
    top = draw(st.sampled_from([6, 40, 5000]))
    rows = draw(st.lists(st.tuples(st.integers(0, top), st.booleans()), min_size=1, max_size=18))
    failures = draw(st.lists(st.integers(0, top), min_size=2, max_size=2, unique=True))
    if draw(st.booleans()) if censored is None else censored:
        rows[0] = (rows[0][0], False)
    else:
        rows = [(time, True) for time, _ in rows]
    time, event = zip(*draw(st.permutations(rows + [(t, True) for t in failures])), strict=True)
    return np.array(time) / 10, np.array(event)


@st.composite
def late_samples(draw, on_entry=True):
    """(time, event, entry, strata), rich in ties; `on_entry` lets units leave as they enter."""
    row = st.tuples(
        st.integers(0, 6), st.integers(1 - on_entry, 6), st.booleans(), st.integers(0, 2)
    )
    rows = [*draw(st.lists(row, max_size=16)), (1, 2, True, 0), (0, 4, True, 0)]
    entry, watched, event, strata = map(np.array, zip(*draw(st.permutations(rows)), strict=True))
    return (entry + watched) / 10, event, entry / 10, strata


def simulate_everything(workers):
    time, event = censored_sample(np.random.default_rng(1), 300)
    options = {"workers": workers, "rng": 3}
    return [
        af.null_distribution("kochar", 300, **options).tobytes(),
        af.null_distribution(
            "nbul", 300, censoring=0.4, n_resamples=4000, j=2, **options
        ).tobytes(),
        af.nbu2(time, event, **options),
        af.nbu2(np.ceil(time * 4), event, resolution=1, rounding="up", **options),
        af.screen(time, event, n_resamples=3999, **options),
        af.power("nbu2", af.families.lfr(0.2), 300, **options),
        af.power("nbu2", af.families.lfr(1), 30, censoring=0.3, n_resamples=120, **options),
    ]


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextmanager
def recorded_warnings():
    """Gives a list, which holds the text of each of the library's warnings after the block."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", af.AgingWarning)
        yield texts
    texts += [str(each.message) for each in caught]
