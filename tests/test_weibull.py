"""The Weibull shape: its value, its interval, and the fits that do not exist."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import DATA, censored_sample

import agingfast as af


def plain_fit(lower, upper, entry, strata):
    """Maximises the likelihood as it is written, by a general optimiser."""

    def loss(parameters):
        shape, scale = np.exp(parameters[0]), np.exp(parameters[1:])[strata]
        law = stats.weibull_min(shape, scale=scale)
        with np.errstate(all="ignore"):
            within = np.log(law.sf(lower) - law.sf(upper))
            terms = np.where(lower == upper, law.logpdf(lower), within) - law.logsf(entry)
        return -np.maximum(np.nan_to_num(terms, nan=-1e3), -1e3).sum()

    start = np.zeros(strata.max() + 2)
    return np.exp(optimize.minimize(loss, start, method="BFGS", jac="3-point", tol=1e-9).x)


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("groups", [1, 3])
def test_it_maximises_the_likelihood(inspected, late, groups, rng):
    strata, entry = np.arange(90) % groups, late * rng.uniform(0, 0.8, 90)
    life = (entry**1.7 + rng.exponential(1 + strata)) ** (1 / 1.7)
    lower = np.minimum(life, entry + rng.exponential(2, 90))
    upper = np.where(lower == life, life, np.inf)
    options = {"entry": entry, "strata": strata if groups > 1 else None}
    if inspected:
        lower[::2], upper[::2] = np.maximum(lower - 0.4, entry)[::2], upper[::2] + 0.1
        fit = af.weibull_shape(lower, upper=upper, **options)
    else:
        fit = af.weibull_shape(lower, upper < np.inf, **options)
    scales = [fit.scale] if groups == 1 else fit.scales.values()
    assert [fit.shape, *scales] == pytest.approx(plain_fit(lower, upper, entry, strata), rel=1e-5)
    assert fit.lower < fit.shape < fit.upper


@pytest.mark.parametrize(
    ("name", "n", "failures", "shape"),
    [("interval", 40, 27, 0.990728), ("inspection", 80, 31, 2.672602)],
)
def test_inspection_data_as_bounds_and_as_censored_data(name, n, failures, shape):
    path = DATA / f"cases/{name}.csv"
    lower, upper, counts = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=(0, 1, 3)).T
    upper[np.isnan(upper)] = np.inf
    fit = af.weibull_shape(lower, upper=upper, weights=counts)
    assert (fit.n, fit.n_events, fit.shape) == (n, failures, pytest.approx(shape, abs=1e-6))
    bounds = np.column_stack([np.where(lower > 0, lower, -np.inf), upper])
    data = stats.CensoredData(interval=np.repeat(bounds, counts.astype(int), axis=0))
    assert af.weibull_shape(data).upper == pytest.approx(fit.upper, rel=1e-4)
    for call in (af.nbu2, af.screen, af.failure_rate, af.kaplan_meier):
        with pytest.raises(ValueError, match=r"left-censored.*weibull_shape"):
            call(data)


def test_channing_house():
    data = af.datasets.load("channing")
    fit = af.weibull_shape(data.time, data.event, entry=data.entry)
    assert (fit.n, fit.n_events, fit.shape) == (457, 175, pytest.approx(8.899570, abs=1e-6))


@pytest.mark.parametrize("unit", [1e-300, 7, 1e300])
def test_the_unit_and_counts_change_nothing(unit, rng):
    time, event = censored_sample(rng, 30, shape=2)
    counts = rng.integers(0, 4, 30)
    expected = af.weibull_shape(np.repeat(time, counts), np.repeat(event, counts))
    fit = af.weibull_shape(time * unit, event, weights=counts)
    assert (fit.shape, fit.lower, fit.pvalue, fit.scale / unit) == pytest.approx(
        (expected.shape, expected.lower, expected.pvalue, expected.scale), rel=1e-5
    )


def test_the_pvalue_is_the_level_at_which_a_limit_is_one(rng):
    time = rng.weibull(1.5, 25)
    pvalue = af.weibull_shape(time).pvalue
    assert af.weibull_shape(time, confidence_level=1 - pvalue).lower == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("design", ["complete", "type I", "type II", "strata"])
def test_each_side_of_the_interval_misses_its_share(design, rng):
    misses = np.zeros(2)
    for _ in range(1500):
        life = np.sort(rng.weibull(2, {"complete": 10, "strata": 30}.get(design, 50)))
        limit = {"type I": 0.5, "type II": life[9]}.get(design, np.inf)
        strata = rng.permutation(30) % 10 if design == "strata" else None
        if life[1] <= limit:
            fit = af.weibull_shape(np.minimum(life, limit), life <= limit, strata=strata)
            misses += fit.lower > 2, fit.upper < 2
    assert misses / 1500 == pytest.approx([0.025, 0.025], abs=0.012)


@pytest.mark.parametrize("rounding", ["up", "nearest", "down"])
def test_coarse_rounding_leaves_no_bias(rounding, rng):
    rounded = {"up": np.ceil, "nearest": np.rint, "down": np.floor}[rounding]
    life, limit = rng.exponential(5, 400_000), rng.exponential(10, 400_000)
    options = {"resolution": 1, "rounding": rounding, "exact_censoring": False}
    fit = af.weibull_shape(rounded(np.minimum(life, limit)), life <= limit, **options)
    assert (fit.shape, fit.scale) == pytest.approx((1, 5), rel=0.006)


def test_rounding_that_could_change_the_answer_warns(rng):
    life, limit = rng.exponential(5, 5000), rng.integers(1, 11, 5000)
    sample = np.minimum(np.ceil(life), limit), life <= limit
    with pytest.warns(af.AgingWarning, match="exact_censoring=True"):
        af.weibull_shape(*sample, resolution=1, rounding="up")
    with pytest.warns(af.AgingWarning, match="pass resolution=1 "):
        af.weibull_shape(np.ceil(30 * life))


def test_old_entrants_may_leave_no_lower_limit():
    entry = np.linspace(10, 12, 8)
    assert af.weibull_shape(entry + np.resize([0.1, 2.4, 0.6, 0.9], 8), entry=entry).lower == 0


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        ([5, 5, 5], {}, "every failure to be at one age"),
        ([0, 0, 2, 3], {"upper": [4, 5, np.inf, np.inf]}, "every failure to be at one age"),
        ([0, 0, 5, 6], {"upper": [1, 2, np.inf, np.inf], "weights": [9] * 4}, "shape falls to 0"),
        ([10.01, 10.02, 30, 40], {"entry": [10] * 4, "event": [1, 1, 0, 0]}, "shape falls to 0"),
        ([0, 1, 2], {}, "age 0.*resolution"),
        ([1, 2, 3], {"upper": [2, 1, 4]}, "upper at position 1 is 1, which is before"),
        ([1, 2, 3], {"upper": [2, None, 4]}, "upper at position 1 is missing.*inf"),
        ([1, 2, 3], {"upper": [2, 3, 4], "event": [1, 1, 1]}, "event must be left out"),
        ([1, 2, 3], {"upper": [2, 3, 4], "resolution": 1}, "resolution cannot go"),
        ([1, 2, 3], {"confidence_level": 95}, "confidence_level"),
    ],
)
def test_refusals_give_the_reason(time, options, message):
    with pytest.raises(ValueError, match=message):
        af.weibull_shape(time, **options)
