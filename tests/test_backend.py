"""`statistic` inside other libraries."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import censored_sample

import agingfast as af

NBU2 = partial(af.statistic, "nbu2")


def test_scipy_monte_carlo_test(rng):
    time = rng.weibull(1.2, 40)
    found = stats.monte_carlo_test(time, rng.exponential, NBU2, alternative="greater")
    assert found.statistic == af.nbu2(time).statistic
    assert found.pvalue == pytest.approx(af.nbu2(time).pvalue, abs=0.02)


@pytest.mark.parametrize("censored", [False, True])
def test_scipy_bootstrap(censored, rng):
    data = censored_sample(rng, 80, shape=1.5)[: 1 + censored]
    options = {"paired": True, "n_resamples": 200, "random_state": 1}
    vectorised = stats.bootstrap(data, NBU2, vectorized=True, **options)
    one_by_one = stats.bootstrap(data, NBU2, vectorized=False, **options)
    assert vectorised.confidence_interval == pytest.approx(one_by_one.confidence_interval)
    assert vectorised.confidence_interval.low < NBU2(*data) < vectorised.confidence_interval.high


def test_scipy_goodness_of_fit(rng):
    if "callable" not in stats.goodness_of_fit.__doc__:
        pytest.skip("this SciPy takes no custom statistic")
    time = rng.weibull(1.2, 40)
    found = stats.goodness_of_fit(
        stats.expon,
        time,
        known_params={"loc": 0},
        statistic=lambda dist, data, axis: af.statistic("nbu2", data, axis=axis),
        random_state=1,
    )
    assert found.pvalue == pytest.approx(af.nbu2(time).pvalue, abs=0.02)


def test_pandas_groupby(rng):
    time, event = censored_sample(rng, 90)
    frame = pytest.importorskip("pandas").DataFrame({"time": time, "event": event})
    groups = frame.groupby(np.arange(90) % 3)
    assert groups["time"].agg(NBU2).tolist() == [NBU2(time[i::3]) for i in range(3)]
    found = groups.apply(lambda group: NBU2(group.time, group.event))
    assert found.tolist() == [NBU2(time[i::3], event[i::3]) for i in range(3)]
