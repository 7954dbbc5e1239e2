"""The failure rate by age, its shape, and the answer that `screen` leads with."""

import numpy as np
import pytest
from hypothesis import given
from support import DATA, censored_sample, ignore_doubts, late_samples

import agingfast as af
from agingfast._models.shape import ranges_for
from agingfast._models.share_line import _of_points

AARSET = af.datasets.load("aarset").time


def answer(result):
    return str(result).partition("\n\n")[0]


def test_the_trend_of_each_range_equals_the_plain_sum(rng):
    used, counts = np.cumsum(rng.exponential(size=30)), rng.integers(0, 4, 30).astype(float)
    counts[-1] = 0
    line = _of_points(used, counts, np.append(0, used))
    spread = [np.linspace(*each, int(n) + 1)[1:] for *each, n in zip(*line[:3], strict=True)]
    shares = np.concatenate([[0], *spread, [1]])
    ranges = ranges_for(len(shares) - 2)
    expected = [
        np.sum(2 * (shares[j + 1 : k] - shares[j]) / (shares[k] - shares[j]) - 1)
        for j, k in ranges.ranks[np.transpose([ranges.first, ranges.last])].astype(int)
    ]
    np.testing.assert_allclose(ranges.trend(*line.at(ranges.ranks)), expected, atol=1e-9)


@given(late_samples())
def test_each_range_holds_its_failures_and_its_exposure(sample):
    time, event, entry, _ = sample
    rate = af.failure_rate(time, event, entry=entry)
    for index, (start, end) in enumerate(zip(rate.edges[:-1], rate.edges[1:], strict=True)):
        spent = np.clip(time, start, end) - np.clip(entry, start, end)
        assert rate.exposure[index] == pytest.approx(spent.sum())
        assert rate.failures[index] == np.sum(
            event & (time <= end) & ((time > start) | (index == 0))
        )
    assert np.all((rate.lower < rate.rate) & (rate.rate < rate.upper) & (rate.upper < np.inf))


@pytest.mark.parametrize(("n", "share"), [(20, 1e-9), (150, 0.5)])
def test_the_statements_and_the_band_hold_their_level(n, share, rng):
    rates = [af.failure_rate(*censored_sample(rng, n, share)) for _ in range(800)]
    assert 0.028 < np.mean([rate.shape != "undetermined" for rate in rates]) < 0.072
    assert 0.935 < np.mean([np.all((rate.lower < 1) & (rate.upper > 1)) for rate in rates]) < 0.99


@pytest.mark.parametrize(
    ("draw", "shape"),
    [
        (lambda rng: rng.weibull(1.3, 2000), "rising"),
        (lambda rng: rng.weibull(0.7, 2000), "falling"),
        (lambda rng: np.minimum(3 * rng.weibull(0.5, 2000), 1.5 * rng.weibull(4, 2000)), "bathtub"),
        (lambda rng: rng.lognormal(size=2000), "hump"),
        (lambda rng: np.append(rng.normal(1, 0.1, 1000), rng.normal(3, 0.1, 1000)), "irregular"),
    ],
)
def test_shapes(draw, shape, rng):
    time = draw(rng)
    rate = af.failure_rate(time)
    assert rate.shape == af.screen(time, n_resamples=599).shape == shape
    assert af.failure_rate(np.ceil(20 * time), resolution=1, rounding="up").shape == shape
    np.testing.assert_allclose(af.failure_rate(time * 1e200).rises, 1e200 * np.array(rate.rises))


def test_a_step_is_found_where_it_is(rng):
    hazard = rng.exponential(size=20_000)
    rate = af.failure_rate(np.where(hazard < 1, hazard, 1 + (hazard - 1) / 3))
    ((start, end),) = rate.rises
    assert (0.7 < start < 1 < end < 1.2, rate.falls) == (True, ())


@pytest.mark.parametrize("heaped", [1, 0.3])
@pytest.mark.parametrize("way", [np.rint, np.floor, np.ceil])
@ignore_doubts
def test_ties_and_heaps_invent_no_shape(heaped, way, rng):
    claims = 0
    for _ in range(20):
        days = rng.exponential(100, 20_000)
        time = np.where(rng.random(20_000) < heaped, 30 * way(days / 30), days)
        claims += af.failure_rate(time).shape != "undetermined"
    assert claims <= 3


def test_tolerance_keeps_a_trivial_change_out_of_the_shape():
    time = (-np.log((np.arange(400_000) + 0.5) / 400_000)) ** (1 / 1.01)
    assert af.failure_rate(time, tolerance=0).shape == "rising"
    assert af.failure_rate(time).shape == "undetermined"


def test_the_rate_of_coarsely_rounded_times_is_unbiased(rng):
    rate = af.failure_rate(np.rint(rng.exponential(3, 300_000)), resolution=1)
    assert rate.edges[:3].tolist() == [0, 0.5, 1.5]
    assert np.all((rate.lower < 1 / 3) & (rate.upper > 1 / 3))


def test_a_bathtub_or_hump_is_never_called_wear_out(rng):
    for time, shape in ((AARSET, "bathtub"), (rng.lognormal(size=5000), "hump")):
        result = af.screen(time)
        assert result.shape == shape
        assert shape in answer(result)
        assert "evidence of aging" not in str(result)
        assert "doubling" not in str(result)
    assert "fall between ages 0 and 11, and to rise between ages 21 and 85" in str(
        af.screen(AARSET)
    )


def test_the_size_of_slight_aging_is_stated():
    time = (-np.log((np.arange(10**6) + 0.5) / 10**6)) ** (1 / 1.005)
    said = answer(af.screen(time))
    assert "is nearly constant" in said
    assert "each doubling of age multiplies the rate by 1.003, from 1.002 to 1.005" in said


def test_a_rising_rate_stopped_early_is_called_rising():
    result = af.screen(
        *np.loadtxt(DATA / "cases/false_not_monotone.csv", delimiter=",", skiprows=1).T
    )
    assert (result.shape, result.falls) == ("rising", ())
    assert "monotone" not in str(result)


def test_with_no_evidence_it_says_what_the_data_allow():
    data = af.datasets.load("melanoma")
    result, fit = af.screen(data.time, data.event), af.weibull_shape(data.time, data.event)
    assert (result.shape, result.weibull_shape) == ("undetermined", fit)
    assert f"still allow a Weibull shape of {fit.lower:.3g} to {fit.upper:.3g}" in answer(result)


def test_without_a_fit_it_says_why():
    result = af.screen([0, 1, 2, 5])
    assert result.weibull_shape is None
    assert "age 0" in answer(result)


def test_one_sided_tests_say_when_the_data_point_the_other_way(rng):
    falling, flat = rng.weibull(0.5, 200), rng.exponential(size=200)
    for call in (af.nbu2, lambda time: af.screen(time, alternative="greater")):
        assert "strongly the other way, towards the opposite of aging" in str(call(falling))
        assert "other way" not in str(call(flat))
    assert "strongly the other way, towards aging" in str(af.nbu2(falling**0.2, alternative="less"))


@ignore_doubts
@given(late_samples())
def test_any_small_sample_prints(sample):
    time, event, entry, strata = sample
    assert answer(af.screen(time, event, entry=entry, strata=strata, n_resamples=599)).startswith(
        "At the"
    )
    assert "nan" not in str(af.failure_rate(time, event, entry=entry))
