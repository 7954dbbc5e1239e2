import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from support import fleet, ignore_doubts, late_samples, samples

import agingfast as af


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("interval", ["linear", "log-log"])
@given(samples())
def test_equals_scipy(interval, sample):
    time, event = sample
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    curve = af.kaplan_meier(time, event, confidence_level=0.9, interval=interval)
    np.testing.assert_array_equal(curve.time, expected.quantiles)
    np.testing.assert_allclose(curve.survival, expected.probabilities, atol=1e-15)
    np.testing.assert_allclose(curve.evaluate([-1, 0.25, 1e9]), expected.evaluate([-1, 0.25, 1e9]))
    limits = expected.confidence_interval(0.9, method=interval)
    for found, bound in ((curve.lower, limits.low), (curve.upper, limits.high)):
        defined = ~np.isnan(bound.probabilities)
        assert np.isfinite(found).all()
        np.testing.assert_allclose(found[defined], bound.probabilities[defined], atol=1e-12)


@pytest.mark.parametrize("time", [[2, 2, 3], [0.3, 0.1 + 0.2, 1]])
def test_failures_come_first_at_a_tie(time):
    curve = af.kaplan_meier(time, [0, 1, 1])
    assert curve.survival == pytest.approx([2 / 3, 0])
    assert (curve.at_risk.tolist(), curve.events.tolist()) == ([3, 1], [1, 1])


def test_counts_are_not_expanded():
    time, event, counts = fleet()
    curve = af.kaplan_meier(time, event, weights=counts * 10**6)
    assert curve.at_risk[0] == 10_000_035 * 10**6
    assert curve.survival[0] == pytest.approx(1 - 1 / 10_000_035, abs=1e-16)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_extreme_times_come_back_unchanged(unit):
    time = np.array([1.0, 2, 4]) * unit
    np.testing.assert_array_equal(af.kaplan_meier(time).time, time)


@ignore_doubts
@given(late_samples(on_entry=False))
def test_with_entry_it_equals_lifelines(sample):
    lifelines = pytest.importorskip("lifelines")
    time, event, entry, _ = sample
    counts = np.arange(len(time)) % 3 + 1
    curve = af.kaplan_meier(time, event, entry=entry, weights=counts)
    rows = np.repeat(np.arange(len(time)), counts)
    try:
        fitted = lifelines.KaplanMeierFitter().fit(time[rows], event[rows], entry=entry[rows])
    except lifelines.exceptions.StatError:  # it refuses a curve that falls to 0 early
        assert curve.survival[:-1].min() == 0
        return
    expected = fitted.survival_function_at_times(curve.time)
    np.testing.assert_allclose(curve.survival, expected, atol=1e-12)


@ignore_doubts
@given(late_samples())
def test_who_is_at_risk_with_entry(sample):
    time, event, entry, _ = sample
    curve = af.kaplan_meier(time, event, entry=entry)
    for age, at_risk in zip(curve.time, curve.at_risk, strict=True):
        entered = (entry < age) | (entry == 0) | (event & (time == age))
        assert at_risk == np.sum(entered & (time >= age))
    assert curve.events.sum() == event.sum()


def test_an_empty_risk_set_warns_with_a_start_that_mends_it():
    sample, entry = ([2, 6, 7, 9], [1, 1, 0, 1]), [1, 3, 4, 5]
    with pytest.warns(af.AgingWarning, match="empties at age 2.*0 from there on.*start=6"):
        assert not af.kaplan_meier(*sample, entry=entry).survival.any()
    assert af.kaplan_meier(*sample, entry=entry, start=6).survival == pytest.approx(
        [2 / 3, 2 / 3, 0]
    )
    with pytest.warns(af.AgingWarning, match="failures in the gap are unseen"):
        af.kaplan_meier([2, 6, 7], [0, 1, 1], entry=[0, 3, 3])
    assert af.kaplan_meier([3, 6, 7], [0, 1, 1], entry=[0, 3, 3]).survival[1] == 0.5
    with pytest.raises(ValueError, match="start is 10, but no unit was seen after age 9"):
        af.kaplan_meier(*sample, start=10)


def test_a_failure_on_entry_at_a_subnormal_age_is_at_risk():
    curve = af.kaplan_meier([5e-324, 0.5, 1], entry=[5e-324, 0, 0])
    assert curve.survival == pytest.approx([2 / 3, 1 / 3, 0])
