"""Every statistic against reference values, an oracle, and its invariances."""

import json
import math

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    ALL_TESTS,
    CLASSICAL_TESTS,
    DATA,
    FORMS,
    PAPER_TESTS,
    censored_sample,
    fleet,
    has_form,
    ignore_doubts,
    samples,
)

import agingfast as af

EXPECTED = json.loads((DATA / "expected.json").read_text())


def close(expected, rel=1e-10):
    return pytest.approx(float(expected), rel=rel, abs=1e-12)


@ignore_doubts
@pytest.mark.parametrize("test", PAPER_TESTS)
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_values(name, test):
    if name == "fleet":
        time, event, weights = fleet()
    else:
        data = af.datasets.load(name)
        time, event, weights = data.time, data.event, None
    for key, expected in EXPECTED[name][test].items():
        form = key.removesuffix("_z")
        result = getattr(af, test)(time, event, weights=weights, form=form, n_resamples=19)
        assert (result.statistic if key == form else result.zscore) == close(expected, 1e-11)


@pytest.mark.parametrize("test", PAPER_TESTS)
@pytest.mark.parametrize("form", ["plugin", "score"])
@given(samples())
def test_measure_and_score_equal_the_oracle(test, form, sample):
    assert af.statistic(test, *sample, form=form) == close(getattr(oracles, form)(test, *sample))


@pytest.mark.parametrize("test", PAPER_TESTS)
@given(data=st.data(), scale=st.sampled_from([None, 1.0, 7.5]))
def test_published_fast_equals_direct_equals_the_oracle(test, data, scale):
    sample = data.draw(samples(censored=False if test == "nbul" else None))
    expected = oracles.published(test, *sample, scale=scale)
    for algorithm in ("fast", "direct"):
        found = af.statistic(test, *sample, form="published", scale=scale, algorithm=algorithm)
        assert found == close(expected)


@given(samples(censored=True), st.integers(1, 25))
def test_censored_nbufr_with_any_number_of_neighbours(sample, k):
    expected = oracles.published("nbufr", *sample, k=k)
    assert af.statistic("nbufr", *sample, form="published", k=k) == close(expected)


@pytest.mark.parametrize("test", ["nbu2", "nbufr"])
@pytest.mark.parametrize("spread", [1, 1e-7])
def test_fast_censored_sums_across_tiles_and_in_crowded_buckets(test, spread, rng):
    time, event = censored_sample(rng, 400)
    time[:300] = 0.5 + spread * time[:300]
    direct = af.statistic(test, time, event, form="published", algorithm="direct")
    assert af.statistic(test, time, event, form="published") == close(direct)


def test_many_tied_failures_add_their_hazard_jumps():
    time, event, weights = np.array([1.0, 2, 3]), [1, 1, 0], [70_000, 20_000, 10_000]
    jumps = np.array(
        [np.sum(1 / np.arange(30_001, 100_001)), np.sum(1 / np.arange(10_001, 30_001))]
    )
    # With every failure for a neighbour, R is the distance to the farther failure time.
    widths, ages = 2 * np.array([[2], [1], [1], [2]]), np.array([[0], [1], [2], [3]])
    hazard = (0.75 * (1 - ((ages - time[:2]) / widths) ** 2) / widths) @ jumps
    found = af.statistic("nbufr", time, event, weights=weights, form="published", k=10**6, scale=1)
    assert found == close((hazard[1:] - hazard[0]) @ np.exp(-time))


@pytest.mark.parametrize("test", CLASSICAL_TESTS)
@given(samples(censored=False))
def test_classical_statistics_equal_the_oracle(test, sample):
    expected = oracles.classical(test, sample[0])
    # The logarithm is read from a table.
    near = pytest.approx(expected, abs=1e-9) if test == "cox_oakes" else close(expected)
    assert af.statistic(test, sample[0]) == near


def test_nbu_count_across_tiles(rng):
    time = np.sort(rng.integers(0, 400, 300))
    i, j, k = np.ogrid[:300, :300, :300]
    expected = ((1 + np.sign(time[i] - time[j] - time[k])) / 2 * ((i > j) & (j > k))).sum()
    assert af.statistic("hollander_proschan_nbu", time / 7) == expected


def test_kochar_beyond_its_table(rng):
    time = rng.exponential(size=500)
    assert af.statistic("kochar", time) == close(oracles.classical("kochar", time))


@pytest.mark.parametrize("test", ALL_TESTS)
@given(samples(), st.sampled_from([1e-300, 1e-30, 1 / 7, 365.25, 1e300]), st.data())
def test_time_unit_row_order_and_counts_change_nothing(test, sample, unit, data):
    time, event = sample
    counts = data.draw(st.lists(st.integers(1, 3), min_size=len(time), max_size=len(time)))
    rows = np.repeat(time, counts)[::-1] * unit, np.repeat(event, counts)[::-1]
    for form in FORMS:
        if has_form(test, form, not event.all()):
            expected = af.statistic(test, time, event, weights=counts, form=form)
            assert af.statistic(test, *rows, form=form) == close(expected)


EXTREMES = [
    *(("nbul", {"j": j, "s": s}) for j in (1e-3, 2.5, 100) for s in (0, 1e-200, 1e-3, 100)),
    *(("rnbul", {"s": s}) for s in (1e-3, 0.03, 0.2, 100)),
    *(
        ("nbrul", {"s": s, "beta": beta})
        for s, beta in [(1e-3, 1.65), (100, 1e-3), (1e-3, 2e-3), (100, 99), (3, 1), (0.2, 0.202)]
    ),
]


@pytest.mark.parametrize(("test", "parameters"), EXTREMES)
@pytest.mark.parametrize("share", [1e-9, 0.3, 0.9])
def test_extreme_parameters_are_accurate(test, parameters, share, rng):
    sample = censored_sample(rng, 60, share, shape=1.5)
    # The oracle's 60 digits cannot resolve 1e-200, which is as good as 0.
    plain = {name: value if value > 1e-100 else 0 for name, value in parameters.items()}
    for form in ("plugin", "score"):
        expected = float(getattr(oracles, form)(test, *sample, **plain))
        found = af.statistic(test, *sample, form=form, **parameters)
        assert found == pytest.approx(expected, rel=1e-6)


def test_sums_keep_twelve_digits_at_ten_million(rng):
    # Seven repeated values make rounding errors add up rather than cancel.
    values = np.array([0.1, 0.3, 0.7, 0.9, 1.1, 1.3, 1.7])
    flags = np.array([1, 1, 0, 1, 1, 0, 1], bool)
    repeats = 10**7 // 7 + 1
    time, event = np.tile(values, repeats), np.tile(flags, repeats)
    for test in ("nbu2", "nbul", "rnbul", "nbrul"):
        plugin = float(oracles.plugin(test, values, [1] * 7))
        assert af.statistic(test, time) == pytest.approx(plugin, rel=1e-12, abs=0)
        score = float(oracles.score(test, values, flags)) * math.sqrt(repeats)
        assert af.statistic(test, time, event, form="score") == pytest.approx(
            score, rel=1e-12, abs=0
        )
    assert af.statistic("nbu2", time, event, workers=2) == af.statistic("nbu2", time, event)


@pytest.mark.parametrize("test", ALL_TESTS)
@pytest.mark.parametrize("censored", [False, True])
def test_many_samples_equal_one_at_a_time(test, censored, rng):
    time, event = (x.reshape(2, 3, 37) for x in censored_sample(rng, 222))
    time[1, 2] *= 1e300  # takes the one-sample path
    event |= not censored
    for form in (form for form in FORMS if has_form(test, form, censored)):
        expected = [
            [af.statistic(test, t, e, form=form) for t, e in zip(*block, strict=True)]
            for block in zip(time, event, strict=True)
        ]
        found = af.statistic(test, time.swapaxes(1, 2), event.swapaxes(1, 2), axis=1, form=form)
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)


def test_many_samples_share_one_form_and_name_a_bad_one(rng):
    time, event = rng.exponential(size=(3, 9)), np.ones((3, 9), int)
    event[2, 0] = 0
    assert af.statistic("nbu2", time, event)[0] == close(
        af.statistic("nbu2", time[0], form="score")
    )
    assert af.statistic("nbu2", time, axis=None) == af.statistic("nbu2", time.ravel())
    counted = af.statistic("nbu2", time, weights=[2] * 9)
    np.testing.assert_allclose(counted, af.statistic("nbu2", np.tile(time, 2)))
    time[1, 4] = np.nan
    with pytest.raises(ValueError, match="sample 1: time at position 4 is missing"):
        af.statistic("nbu2", time)
    omitted = af.statistic("nbu2", time, nan_policy="omit")[1]
    assert omitted == close(af.statistic("nbu2", np.delete(time[1], 4)))


@pytest.mark.parametrize("scale", [1e-320, 1e300])
def test_an_absurd_known_scale_is_refused(scale, rng):
    time, event = (x.reshape(2, 20) for x in censored_sample(rng, 40))
    with pytest.raises(ValueError, match="scale is"):
        af.statistic("nbu2", time, event, form="published", scale=scale)


@pytest.mark.parametrize("spread", [1e-9, 1, 60])
def test_the_compiled_sort_takes_times_that_crowd_or_straggle(spread, rng):
    time = np.exp(spread * rng.normal(size=(3, 300)))
    time[:, :40] = np.round(time[:, :40])
    event = rng.random(time.shape) < 0.7
    together = af.statistic("nbu2", time, event, form="plugin")
    apart = [af.statistic("nbu2", *row, form="plugin") for row in zip(time, event, strict=True)]
    assert together == pytest.approx(apart, rel=1e-12)
