"""`statistic` inside other libraries."""

import runpy
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import ALL_TESTS, ROOT, censored_sample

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


@pytest.mark.parametrize("test", ALL_TESTS)
def test_the_recipes_find_aging_with_every_test(test, rng):
    z, time = partial(af.statistic, test, standardized=True), rng.weibull(3, 300)
    options = {"n_resamples": 199, "alternative": "greater"}
    assert stats.monte_carlo_test(time, rng.exponential, z, **options).pvalue == 1 / 200
    options = {"n_resamples": 199, "method": "percentile", "random_state": 1}
    assert stats.bootstrap((time,), z, **options).confidence_interval.low > 0
    if "callable" in stats.goodness_of_fit.__doc__:
        options = {"known_params": {"loc": 0}, "n_mc_samples": 199, "random_state": 1}
        options["statistic"] = lambda dist, data, axis: z(data, axis=axis)
        assert stats.goodness_of_fit(stats.expon, time, **options).pvalue == 1 / 200


@pytest.mark.filterwarnings("ignore:The BCa confidence interval")
@pytest.mark.parametrize("test", ALL_TESTS)
def test_the_bootstrap_recipe_outlives_resamples_with_too_few_failures(test, rng):
    time, event = rng.exponential(size=50), np.arange(50) < 6
    z = partial(af.statistic, test, form="exposure", standardized=True, nan_policy="propagate")
    with pytest.warns(af.UntestableWarning):
        found = stats.bootstrap(
            (time, event), z, paired=True, n_resamples=999, method="percentile", random_state=1
        )
    low, high = np.nanquantile(found.bootstrap_distribution, [0.025, 0.975])
    assert low < z(time, event) < high


def test_polars_map_batches(rng):
    pl, time = pytest.importorskip("polars"), rng.exponential(size=30)
    frame = pl.DataFrame({"time": time, "site": np.arange(30) % 2})
    each = pl.col("time").map_batches(NBU2, returns_scalar=True, return_dtype=pl.Float64)
    assert frame.select(each).item() == NBU2(time)
    found = frame.group_by("site").agg(each).sort("site")["time"].to_list()
    assert found == [NBU2(time[site::2]) for site in range(2)]
    assert frame.select(pl.col("time").map_batches(NBU2, returns_scalar=True)).item() == NBU2(time)


def test_behind_pysatl_criterion_the_numbers_are_the_same(rng):
    pytest.importorskip("pysatl_criterion")
    example, time = (
        runpy.run_path(str(ROOT / "examples" / "behind_pysatl.py")),
        rng.weibull(1.3, 17),
    )
    assert len(example["BACKED"]) == 21
    for name, backed in example["BACKED"].items():
        ours, theirs = backed(), example["original"](name)()
        own = {"lorenz": [0.3], "deshpande": [0.7], "gnedenko": [5]}.get(name, [])
        expected = theirs.execute_statistic(time.copy(), *own)
        assert (ours.code(), ours.execute_statistic(time, *own)) == (
            theirs.code(),
            pytest.approx(expected),
        )
