"""Units whose time is cut into (entry, time] rows. `test_invariance.py` has the other options."""

import numpy as np
import pytest
from support import ignore_doubts

import agingfast as af


def units(rng, n, strata, late=False):
    life, watch = rng.exponential(size=n), rng.exponential(2, n)
    entry = rng.uniform(0, 1, n) * late
    data = {"time": entry + np.minimum(life, watch), "event": life <= watch, "entry": entry}
    return data | {"strata": np.arange(n) % strata}


def cut_at_multiples(data, step):
    first, last = np.floor(data["entry"] / step), np.ceil(data["time"] / step)
    pieces = np.maximum(last - first, 1).astype(int)
    unit = np.repeat(np.arange(len(pieces)), pieces)
    index = np.arange(len(unit)) - (np.cumsum(pieces) - pieces)[unit]
    rows = {name: column[unit] for name, column in data.items()}
    return rows | {
        "entry": np.maximum((first[unit] + index) * step, rows["entry"]),
        "time": np.minimum((first[unit] + index + 1) * step, rows["time"]),
        "event": rows["event"] & (index == pieces[unit] - 1),
    }


@ignore_doubts
@pytest.mark.parametrize("late", [False, True])
def test_small_strata_keep_their_level(late, rng):
    samples = [cut_at_multiples(units(rng, 1000, 100, late), 0.25) for _ in range(300)]
    assert 0.02 < np.mean([af.nbu2(**rows).pvalue < 0.05 for rows in samples]) < 0.09
    assert np.mean([af.weibull_shape(**rows).lower > 1 for rows in samples]) < 0.055


@ignore_doubts
def test_cuts_that_all_units_share_hide_only_whose_entry_is_whose(rng):
    data = units(rng, 1000, 20, late=True)
    rows = cut_at_multiples(data, 0.25)
    assert af.rnbul(**rows).zscore == pytest.approx(af.rnbul(**data).zscore, abs=1e-9)
    found, expected = af.weibull_shape(**rows), af.weibull_shape(**data)
    assert found.shape == pytest.approx(expected.shape, rel=1e-9)
    assert found.lower == pytest.approx(expected.lower, abs=(expected.upper - expected.lower) / 100)


@pytest.mark.parametrize("late", [False, True])
def test_binned_strata_see_their_cuts_too(late, rng):
    data = units(rng, 300_000, 200, late)
    cut = data["entry"] + rng.random(300_000) * (data["time"] - data["entry"])
    halves = data | {"time": cut, "event": cut < 0}, data | {"entry": cut}
    rows = {name: np.append(halves[0][name], halves[1][name]) for name in data}
    for each in (cut_at_multiples(rows, 0.5), cut_at_multiples(data, 0.25)):
        assert len(each["time"]) > 200 * 4096
        for test in (af.nbu2, af.total_time_on_test):
            assert test(**each).zscore == pytest.approx(test(**data).zscore, abs=0.02)


def test_each_sample_of_a_batch_gets_the_form_of_its_whole_units(rng):
    time, event = rng.exponential(size=(3, 40)) + 0.1, rng.random((3, 40)) < 0.7
    cut = np.full((3, 40), 0.1)
    rows = np.hstack([cut, time]), np.hstack([cut < 0, event])
    found = af.nbu2(*rows, entry=np.hstack([cut * 0, cut]), axis=-1, n_resamples=99)
    np.testing.assert_allclose(found.zscore, af.nbu2(time, event, axis=-1, n_resamples=99).zscore)


def test_cuts_among_late_entries_on_a_grid_are_warned_of(rng):
    data = units(rng, 4000, 1, late=True)
    entry = np.rint(6 * data["entry"])
    time = np.maximum(np.rint(6 * data["time"]), entry + 1)
    data = {"time": time, "event": data["event"], "entry": entry}
    options = {"resolution": 1, "rounding": "nearest", "exact_censoring": False}
    for call in (af.nbu2, af.screen, af.weibull_shape, af.failure_rate):
        with pytest.warns(af.RoundingWarning, match="give each unit a single row"):
            call(**cut_at_multiples(data, 2), **options)


def test_new_units_that_share_steps_with_censored_ones_are_left_as_they_are(rng):
    """Cancelling them would add half a step of exposure for each, with none of its failures."""
    options, found = {"resolution": 1, "rounding": "nearest", "exact_censoring": False}, []
    for _ in range(200):
        data = units(rng, 2000, 20, late=True)
        data |= {name: np.rint(6 * data[name]) for name in ("time", "entry")}
        found.append(af.total_time_on_test(**data, **options).zscore)
    assert abs(np.mean(found)) < 0.2
