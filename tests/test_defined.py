"""Tests that users define, by a measure, a weight or a statistic."""

import functools
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import integrate, stats
from support import censored_sample, ignore_doubts

import agingfast as af

EXPONENTIAL = af.families.exponential()


def nbu2_measure(m):
    return m(power=1, rate=1) + m(rate=1) ** 2 - m(rate=1)


BY_MEASURE = af.define_test("mine", measure=nbu2_measure)
BY_WEIGHT = af.define_test("mine", weight=lambda t: (t / 2 - 1 / 4) * np.exp(-t))
BY_STATISTIC = af.define_test("mine", statistic=lambda x, axis: -x.std(axis))


def designs(rng, n):
    time, event = censored_sample(rng, n, shape=1.2)
    entry, censored = rng.uniform(0, 1, n), {"time": time, "event": event}
    rounded = {"time": np.ceil(8 * time), "event": event, "resolution": 1, "rounding": "up"}
    return {
        "complete": {"time": time},
        "counted": censored | {"weights": rng.integers(1, 4, n)},
        "censored": censored,
        "tied": {"time": np.minimum(time, 1).round(1)},
        "rounded": rounded,
        "rounded strata": rounded | {"strata": np.arange(n) % 2},
        "entry": censored | {"time": entry + time, "entry": entry},
        "small strata": censored | {"strata": np.arange(n) // 8},
        "covariates": censored | {"covariates": rng.normal(size=n)},
    }


@ignore_doubts
@pytest.mark.parametrize("n", [40, 48, 400])  # about 32 failures is where a table's ranks end
@pytest.mark.parametrize("design", designs(np.random.default_rng(0), 9))
def test_nbu2_defined_in_either_way_gives_its_numbers(design, n, rng):
    data = designs(rng, n)[design] | {"n_resamples": 499}
    exposure_only = data.keys() & {"entry", "strata", "covariates"}
    forms = ["auto"] if exposure_only else ["auto", "score", "exposure"]
    for form in forms + ["plugin"] * (design in ("censored", "counted")):
        expected, found = af.nbu2(**data, form=form), BY_MEASURE(**data, form=form)
        assert (found.form, found.method, found.test) == (expected.form, expected.method, "mine")
        assert (*found, found.zscore) == pytest.approx((*expected, expected.zscore), abs=1e-9)
        if expected.form != "plugin":
            found = BY_WEIGHT(**data, form=form)
            assert (found.form, found.method) == (expected.form, expected.method)
            assert found.statistic == pytest.approx(expected.statistic, abs=1e-8)
            assert (found.pvalue, found.zscore) == pytest.approx(
                (expected.pvalue, expected.zscore), abs=1e-3
            )


def test_a_defined_test_goes_to_every_driver(rng):
    time, groups = rng.weibull(1.3, (4, 30)), np.arange(120) % 3
    for call in (
        lambda test: af.statistic(test, time),
        lambda test: af.critical_values(test, 20, n_resamples=999).values,
        lambda test: af.null_distribution(test, 20, censoring=0.3, n_resamples=50),
        lambda test: af.power(test, af.families.lfr(1), 30, n_resamples=500).power,
        lambda test: af.sample_size(test, af.families.weibull(2), n_resamples=300).n,
        lambda test: af.pitman_efficiency(test, "weibull"),
        lambda test: [row.pvalue for row in af.by_group(test, time.ravel(), groups=groups)],
    ):
        assert call(BY_MEASURE) == pytest.approx(call("nbu2"), abs=1e-9)
    assert af.relative_efficiency(BY_WEIGHT, "nbu2", "gamma") == pytest.approx(1)
    together = (
        af.by_group(x, time.ravel(), groups=groups, form="exposure") for x in (BY_WEIGHT, "nbu2")
    )
    np.testing.assert_allclose(*([row.pvalue for row in each] for each in together), atol=1e-8)
    simulated = (
        x(time[0], form="exposure", method="monte-carlo").pvalue for x in (BY_WEIGHT, af.nbu2)
    )
    assert len(set(simulated)) == 1


MOMENTS = [(0.5, 0), (3, 0), (2, 1), (-0.2, 0.5), (0, -0.1), (1.5, 2), (0, 3), (1, 0.5), (2, 0)]


@ignore_doubts
@pytest.mark.parametrize(("power", "rate"), MOMENTS)
def test_any_moment_equals_its_definition(power, rate, rng):
    def f(x):
        return x**power * np.exp(-rate * x)

    def beyond(age):
        return integrate.quad(lambda x: f(age + x) * math.exp(-x), 0, 700, points=[1, 30])[0]

    null = math.gamma(1 + power) / (1 + rate) ** (1 + power)
    test = af.define_test("moment", measure=lambda m: np.log(m(power, rate) / null))
    time, event = censored_sample(rng, 700)
    assert af.statistic(test, time) == pytest.approx(math.log(f(time / time.mean()).mean() / null))
    event[time.argmax()] = False
    curve, scale = af.kaplan_meier(time, event), time.sum() / event.sum()
    jumps = -np.diff(curve.survival, prepend=1)
    moment = jumps @ f(curve.time / scale) + curve.survival[-1] * beyond(time.max() / scale)
    assert af.statistic(test, time, event, form="plugin") == pytest.approx(math.log(moment / null))
    ages = np.array([0.01, 0.7, 2, 9])
    weight = (f(ages) - [beyond(age) for age in ages]) / null
    np.testing.assert_allclose(np.diff(test.hazard_weight(ages)), np.diff(weight), rtol=1e-6)


def test_a_measure_with_many_rates_responds_as_its_weight_says(rng):
    test = af.define_test(
        "many", measure=lambda m: sum(1 / (1 + r) - m(rate=r) for r in (0.5, 1, 2, 3, 4)) / m(1)
    )
    samples = rng.exponential(size=(100, 1500))
    plugin = [test(time, method="asymptotic").zscore for time in samples]
    np.testing.assert_allclose(plugin, af.statistic(test, samples, form="score"), atol=0.3)


@pytest.mark.parametrize(
    "weight", [math.log, lambda t: 1 if t > 0.7 else 0, lambda t: np.minimum(t, 1.3), np.sqrt]
)
def test_the_score_of_any_weight_equals_its_integrals(weight, rng):
    time, event = censored_sample(rng, 30)
    ages = time * event.sum() / time.sum()

    def integral(power):
        return sum(
            integrate.quad(
                lambda t: weight(t) ** power, 0, age, points=[min(age, 0.7), min(age, 1.3)]
            )[0]
            for age in ages
        )

    score = sum(map(weight, ages[event])) - integral(1)
    expected = score / math.sqrt(integral(2) - integral(1) ** 2 / event.sum())
    found = af.statistic(af.define_test("w", weight=weight), time, event, form="score")
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("weight", [lambda t: t**2, lambda t: -(t**-0.25), lambda t: t**1.1])
@pytest.mark.parametrize("n", [12, 150])
def test_a_heavy_tailed_weight_keeps_its_level(weight, n):
    test = af.define_test("heavy", weight=weight)
    for way in ("greater", "less"):
        size = af.power(test, EXPONENTIAL, n, form="exposure", alternative=way, n_resamples=20_000)
        assert size.power == pytest.approx(0.05, abs=0.006)


def test_one_share_can_be_simulated():
    found = BY_WEIGHT([1, 3], form="exposure", method="monte-carlo").pvalue
    assert found == af.nbu2([1, 3], form="exposure", method="monte-carlo").pvalue


@pytest.mark.parametrize("n", [15, 80])
def test_a_step_has_the_binomial_pvalue(n, rng):
    time = np.sort(rng.weibull(1 + 4 / n**0.5, n))
    shares = np.cumsum(np.diff(time, prepend=0) * np.arange(n, 0, -1))[:-1] / time.sum()
    beyond = np.count_nonzero(shares > -math.expm1(-1))
    found = af.define_test("step", weight=lambda t: t > 1)(time, form="exposure").pvalue
    assert found == pytest.approx(stats.binom.sf(beyond - 1, n - 1, math.exp(-1)), rel=0.05)


def test_a_statistic_has_a_simulated_pvalue_and_the_drivers(rng):
    time = rng.weibull(1.3, 25)
    null = rng.exponential(size=(20_000, 25))
    result = BY_STATISTIC(time)
    assert result.statistic == pytest.approx(-stats.variation(time))
    expected = np.mean(stats.variation(null, axis=1) <= stats.variation(time))
    assert (result.method, result.pvalue) == ("monte-carlo", pytest.approx(expected, abs=0.015))
    assert tuple(BY_STATISTIC(time, weights=np.full(25, 2))) == pytest.approx(
        tuple(BY_STATISTIC(np.tile(time, 2)))
    )
    np.testing.assert_allclose(
        af.statistic(BY_STATISTIC, null[:9]), -stats.variation(null[:9], axis=1)
    )
    assert af.power(BY_STATISTIC, EXPONENTIAL, 25).power == pytest.approx(0.05, abs=0.01)
    assert 10 < af.sample_size(BY_STATISTIC, af.families.weibull(1.5), n_resamples=300) < 60


def test_a_statistic_that_changes_does_not_keep_its_old_null_law(rng):
    time, shift = rng.exponential(size=20), [0]
    test = af.define_test("moving", statistic=lambda x, axis: shift[0] - x.std(axis))
    before, shift[0] = test(time), 5
    assert tuple(test(time)) == pytest.approx((before.statistic + 5, before.pvalue))


def test_a_change_that_shows_only_in_large_samples_gets_a_new_law_too(rng):
    cut, time = [60], rng.exponential(size=2000)

    def clipped(x, axis):
        return -np.minimum(x, cut[0]).var(axis=axis)

    test = af.define_test("clipped", statistic=clipped)
    before, cut[0] = test(time, n_resamples=199), 6
    assert before != test(time, n_resamples=199)
    assert test(time, n_resamples=199) == af.define_test("clipped", statistic=clipped)(
        time, n_resamples=199
    )


def test_tests_made_in_a_loop_under_one_name_stay_apart(rng):
    time, tests = rng.weibull(1.3, 20), []
    for rate in (0.5, 4):
        tests += [af.define_test("nbu2", measure=lambda m: 1 / (1 + rate) - m(rate=rate))]  # noqa: B023
    for test, rate in zip(tests, (0.5, 4), strict=True):
        expected = 1 / (1 + rate) - np.exp(-rate * time / time.mean()).mean()
        assert test(time).statistic == af.statistic(test, time) == pytest.approx(expected)
    assert len({test(time).pvalue for test in (*tests, af.nbu2)}) == 3


def test_a_function_is_never_matched_by_its_name():
    def rnbul(time):
        return 0

    for impostor in (rnbul, functools.wraps(af.nbu2)(lambda time: 0)):
        with pytest.raises(ValueError, match="or one from define_test"):
            af.power(impostor, EXPONENTIAL, 10)
    with pytest.raises(ValueError, match="test must be one of"):
        af.power("mine", EXPONENTIAL, 10)


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"measure": lambda m: m(power=2)}, "must be 0 for the exponential, and is 2;"),
        ({"measure": lambda m: (m(power=2) - 2) ** 2}, "no first-order response"),
        ({"measure": lambda m: (m(rate=1) - 0.5) ** 3}, "no first-order response"),
        ({"measure": lambda m: m(power=1) - 1}, "no first-order response"),
        ({"measure": lambda m: 0}, "no first-order response"),
        ({"measure": lambda m: abs(m(power=2) - 2)}, "corner"),
        ({"measure": lambda m: np.maximum(2 - m(power=2), 0)}, "corner"),
        ({"measure": lambda m: 1 / (m(power=2) - 2)}, "not finite"),
        ({"measure": lambda m: m(power=-0.5) - 1.77}, "infinite variance"),
        ({"measure": lambda m: m(rate=-0.5) - 2}, "infinite variance"),
        ({"measure": lambda m: math.log(m(power=2) / 2)}, "NumPy's functions"),
        ({"measure": lambda m: [m(power=2)]}, "must return one number"),
        ({"weight": lambda t: -1 / t}, "near the age 0 that its variance"),
        ({"weight": lambda t: -(t**-0.5)}, "near the age 0 that its variance"),
        ({"weight": lambda t: np.exp(t / 2)}, "at great ages that its variance"),
        ({"weight": lambda t: math.exp(t)}, "at great ages that its variance"),
        ({"weight": lambda t: 1 / (t - 0.9)}, "variance"),
        ({"weight": lambda t: np.log(t - 1)}, "weight is nan at the age"),
        ({"weight": lambda t: 3}, "constant"),
        ({"weight": lambda t: 0 * t}, "constant"),
        ({"weight": lambda t: t[:5]}, "one real number for each age"),
        ({"statistic": lambda x: x.std()}, r"\(x, axis\)"),
        ({"statistic": lambda x, axis: x.std()}, "one real number for each sample"),
        ({"statistic": np.mean}, "the same for every sample"),
        ({"weight": 3}, "must be a function"),
        ({}, "one of measure, weight and statistic; got none"),
        ({"weight": np.log, "measure": nbu2_measure}, "got measure and weight"),
    ],
)
def test_a_faulty_definition_is_refused_with_the_cause(definition, message):
    with pytest.raises((ValueError, TypeError), match=message):
        af.define_test("faulty", **definition)


@pytest.mark.parametrize(
    "definition",
    [
        {"measure": lambda m: m(power=2) - 2},
        {"weight": lambda t: np.exp(-t)},
        {"statistic": np.std},
    ],
)
def test_a_definition_that_wear_out_lowers_is_warned_of(definition):
    with pytest.warns(af.AgingWarning, match="wear-out lowers .* reverse its sign"):
        af.define_test("reversed", **definition)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (BY_MEASURE, {"form": "published"}, "no published form"),
        (BY_MEASURE, {"scale": 1}, "scale does not apply"),
        (BY_WEIGHT, {"form": "plugin"}, "use form='score' or form='exposure'"),
        (BY_STATISTIC, {"event": [1, 0, 1, 1]}, "cannot allow for censoring"),
        (BY_STATISTIC, {"entry": [0, 1, 1, 1]}, "cannot allow for late entry"),
        (BY_STATISTIC, {"method": "asymptotic"}, "use method='monte-carlo'$"),
    ],
)
def test_what_a_definition_lacks_is_refused(test, options, message):
    with pytest.raises(ValueError, match=message):
        test([1, 2.5, 4.2, 9], **options)


def powers(tests, workers):
    options = {"n_resamples": 20_000, "workers": workers}
    return [af.power(test, af.families.lfr(1), 20, **options) for test in tests]


def test_threads_and_processes_give_the_same_answers():
    every = BY_MEASURE, BY_WEIGHT, BY_STATISTIC
    expected = powers(every, 1)
    assert powers(every, 2) == expected
    assert powers(pickle.loads(pickle.dumps(every[:2])), 1) == expected[:2]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert powers(every[:2], pool) == expected[:2]


def test_dask_takes_defined_tests(rng):
    distributed, array = map(pytest.importorskip, ("distributed", "dask.array"))
    every, time = (BY_MEASURE, BY_WEIGHT, BY_STATISTIC), rng.weibull(1.1, 300)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert powers(every, client) == powers(every, 1)
        for test in every:
            assert tuple(test(array.from_array(time, 100))) == pytest.approx(tuple(test(time)))
