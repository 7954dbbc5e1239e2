"""Times rounded to a grid."""

import re

import numpy as np
import pytest
from support import ALL_TESTS, censored_sample, ignore_doubts
from thresholds import set_thresholds

import agingfast as af

ROUND = {"up": np.ceil, "nearest": np.rint, "down": np.floor}
# For a mean lifetime of 5 steps: censoring times, and whether they are recorded as they are.
CENSORING = {
    "none": (lambda rng, n: np.full(n, np.inf), False),
    "rounded too": (lambda rng, n: rng.exponential(10, n), False),
    "uniform, rounded too": (lambda rng, n: rng.uniform(0, 10, n), False),
    "off the grid": (lambda rng, n: rng.uniform(0, 10, n), True),
    "ends on the grid": (lambda rng, n: np.full(n, 8.0), True),
    "ends within a step": (lambda rng, n: np.full(n, 7.3), False),
    "on the grid": (lambda rng, n: rng.integers(1, 11, n), True),
}


class EvenDraws:
    """Lifetimes and limits on a lattice that fills the square, so that bias shows without noise."""

    def weibull(self, shape, n):
        return (-np.log((np.arange(n) + 0.5) / n)) ** (1 / shape)

    def uniform(self, low, high, n):
        return low + (high - low) * ((np.arange(n) + 0.5) * (5**0.5 - 1) / 2 % 1)

    def exponential(self, mean, n):
        return -mean * np.log(self.uniform(0, 1, n))

    def integers(self, low, high, n):
        return np.floor(self.uniform(low, high, n))


def rounded(rng, n, scheme, rounding, shape=1.0):
    draw, kept = CENSORING[scheme]
    lifetimes, limits = 5 * rng.weibull(shape, n), draw(rng, n)
    event = lifetimes <= limits
    return np.where(
        event, ROUND[rounding](lifetimes), limits if kept else ROUND[rounding](limits)
    ), event


@ignore_doubts
@pytest.mark.parametrize("rounding", ROUND)
@pytest.mark.parametrize("scheme", CENSORING)
def test_z_is_standard_normal_at_a_fifth_of_the_mean(scheme, rounding, rng):
    options = {"resolution": 1, "rounding": rounding}
    options["exact_censoring"] = True if scheme == "on the grid" else None
    z = [af.nbu2(*rounded(rng, 6000, scheme, rounding), **options).zscore for _ in range(250)]
    assert abs(np.mean(z)) < 0.2
    assert 0.86 < np.std(z) < 1.14


@ignore_doubts
@pytest.mark.parametrize("rounding", ROUND)
@pytest.mark.parametrize("scheme", CENSORING)
def test_no_bias_shows_in_a_million_units(scheme, rounding):
    time, event = rounded(EvenDraws(), 10**6, scheme, rounding)
    exact = True if scheme == "on the grid" else None
    result = af.nbu2(time, event, resolution=1, rounding=rounding, exact_censoring=exact)
    assert abs(result.zscore) < 0.25
    assert result.scale == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("scheme", ["none", "ends on the grid"])
@pytest.mark.filterwarnings("ignore:.*in the last step")
def test_simulated_pvalues_are_uniform(scheme, rng):
    options = {"resolution": 1, "rounding": "up", "n_resamples": 39}
    pvalues = np.array(
        [
            af.nbu2(*rounded(rng, 100, scheme, "up"), rng=seed, **options).pvalue
            for seed in range(600)
        ]
    )
    assert 0.025 < np.mean(pvalues <= 0.05) < 0.075
    assert 0.025 < np.mean(pvalues > 0.95) < 0.075


def test_little_of_the_signal_is_lost(rng):
    time = 5 * rng.weibull(1.1, 10**5)
    exact = af.nbu2(time, form="score").zscore
    assert af.nbu2(np.ceil(time), resolution=1, rounding="up").zscore > 0.88 * exact
    assert af.nbu2(time.round(2), resolution=0.01).zscore == pytest.approx(exact, rel=0.01)
    assert af.nbu2(time.round(7), resolution=1e-7).zscore == pytest.approx(exact, rel=1e-4)


@ignore_doubts
@pytest.mark.parametrize("test", ALL_TESTS)
def test_counts_units_and_the_other_forms(test, rng):
    time, call = np.ceil(5 * rng.exponential(size=3000)), getattr(af, test)
    values, counts = np.unique(time, return_counts=True)
    for form in ("score", "plugin"):
        options = {"rounding": "up", "form": form, "method": "asymptotic"}
        expected = call(time, resolution=1, **options).zscore
        assert abs(expected) < 3.5
        assert call(
            values / 7, weights=counts, resolution=1 / 7, **options
        ).zscore == pytest.approx(expected)


@pytest.mark.parametrize("step", [1, 0.1, 1 / 7])
@pytest.mark.parametrize("test", ["nbu2", "screen"])
def test_an_undeclared_grid_warns_with_its_step(test, step, rng):
    time, event = censored_sample(rng, 3000)
    with pytest.warns(af.AgingWarning, match=f"pass resolution={step:.6g} with"):
        getattr(af, test)(np.sort(np.ceil(100 * time)) * step, rng.permutation(event))


@pytest.mark.parametrize(
    ("mean", "stored"),
    [
        (12, lambda months: np.round(months / 12, 6)),
        (12, lambda months: np.round(months / 12, 2)),
        (12, lambda months: np.round(months * 30.4375)),
        (12, lambda months: np.floor(months * 30.4375)),
        (30, lambda hours: (hours + 50_000 * (hours == hours.max())) / 24),
    ],
)
def test_a_converted_grid_warns_and_the_advice_works(rng, mean, stored):
    steps = np.ceil(rng.exponential(mean, 5000))
    time = stored(steps)
    with pytest.warns(af.AgingWarning, match="multiples of") as caught:
        af.nbu2(time)
    step, given = re.search(r"of (\S+), .*resolution=(\S+)", str(caught[0].message)).groups()
    if "divide" in str(caught[0].message):
        time = np.round(time / float(step))
    followed = af.nbu2(time, resolution=float(given), rounding="up")
    whole = af.nbu2(np.round(time / float(given)), resolution=1, rounding="up")
    assert float(step) == pytest.approx(stored(np.array([1200.0, 2400]))[0] / 1200, rel=0.002)
    assert followed.zscore == pytest.approx(whole.zscore)


def test_a_low_rate_is_simulated_on_wide_cells_as_on_single_steps(monkeypatch):
    def pvalue(survivors):
        data = ([3, 7, 12, 18, 22, 25, 29, 30, 31], [1] * 7 + [0, 1])
        counts = [1] * 7 + [survivors, 1]
        return af.nbu2(*data, weights=counts, resolution=1, rounding="up", n_resamples=3999).pvalue

    wide = pvalue(20)
    assert 0.2 < pvalue(10**9) < 0.5
    set_thresholds(monkeypatch, added_steps=1000)
    assert 0 < abs(pvalue(20) - wide) < 0.025


def test_a_failure_after_the_last_exact_censoring_shows_that_the_study_went_on():
    found = af.nbu2([1, 1, 2, 1], [1, 1, 1, 0], resolution=1, rounding="up", exact_censoring=True)
    assert 0.05 < found.pvalue < 1


def test_a_grid_too_fine_to_matter_is_silent(rng):
    assert af.nbu2(np.ceil(10_000 * rng.exponential(size=3000))).n == 3000
    for name in af.datasets.names():
        data = af.datasets.load(name)
        assert af.nbu2(data.time, data.event, method="asymptotic").n == len(data.time)


def test_censoring_that_could_be_read_two_ways_warns_until_it_is_declared(rng):
    sample, options = rounded(rng, 5000, "on the grid", "up"), {"resolution": 1, "rounding": "up"}
    with pytest.warns(af.AgingWarning, match="exact_censoring=True"):
        af.nbu2(*sample, **options)
    exact, spread = (af.nbu2(*sample, exact_censoring=x, **options).zscore for x in (True, False))
    assert spread - exact > 0.5


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        (([1, 2.5, 3],), {}, "failure time 2.5 is not a multiple"),
        (([1, 1, 1, 1],), {}, "too coarse"),
        (([1, 1, 2, 2, 2], [1, 1, 1, 0, 0]), {}, "too coarse.*exact_censoring=True"),
        (([1, 2, 3], [1, 1, 0]), {"form": "plugin"}, "needs form='score'"),
        (([1, 2, 3],), {"resolution": 0}, "resolution must be positive"),
        (([1, 2, 3],), {"resolution": 1e-30}, "finer than the times"),
        (([1, 2, 3],), {"resolution": np.timedelta64(1, "D")}, "but time is not"),
    ],
)
def test_refusals(sample, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        af.nbu2(*sample, **{"resolution": 1, "rounding": "up"} | options)


@pytest.mark.parametrize("rows", [64 * 40, 4096 * 3 - 1])
def test_the_rows_of_a_sorted_table_make_no_grid_of_their_own(rows):
    age = np.arange(rows)
    units = np.rint(3000 * np.exp(-7 * age / rows))
    with pytest.warns(af.AgingWarning, match="are multiples of 1, "):
        af.nbufr(age + 0.0, weights=30 * units * np.where(age, 1, 0.5))
