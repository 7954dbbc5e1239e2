import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from support import fleet, samples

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
