"""Null laws, critical values, power, sample sizes and efficiencies."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import ALL_TESTS, FORMS, has_form, ignore_doubts

import agingfast as af

WEIBULL = af.families.weibull(1.5)


@pytest.mark.parametrize("test", ALL_TESTS)
@pytest.mark.parametrize("censored", [False, True])
def test_every_driver_serves_every_form(test, censored, rng):
    censoring = af.censoring.type_ii(12) if censored else None
    time = np.sort(rng.exponential(size=(3000, 15)))
    sample = (np.minimum(time, time[:, 11:12]), np.arange(15) < 12) if censored else (time,)
    for form in (form for form in FORMS if has_form(test, form, censored)):
        options = {"form": form, "censoring": censoring, "n_resamples": 3000}
        null = af.null_distribution(test, 15, **options)
        plain = af.statistic(test, *sample, form=form)
        assert stats.ks_2samp(null.round(9), plain.round(9)).pvalue > 1e-4
        assert af.critical_values(test, 15, 0.9, **options).values == np.quantile(null, 0.9)
        size = af.power(test, af.families.exponential(3), 15, **options)
        assert abs(size.power - 0.05) < 0.017


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [af.critical_values("nbu2", 20, n_resamples=4000, rng=seed) for seed in range(150)]
    scatter = np.std([run.values for run in runs], axis=0)
    stated = np.mean([run.standard_errors for run in runs], axis=0)
    np.testing.assert_allclose(stated, scatter, rtol=0.2)


@pytest.mark.parametrize(
    ("family", "hazard"),
    [
        (af.families.exponential(2), lambda t: t / 2),
        (af.families.weibull(2), lambda t: t**2),
        (af.families.gamma(2), lambda t: t - np.log1p(t)),
        (af.families.lfr(3), lambda t: t + 1.5 * t**2),
        (af.families.makeham(50), lambda t: t + 50 * (t + np.exp(-t) - 1)),
        (af.families.pareto(0.5), lambda t: 2 * np.log1p(t / 2)),
        (af.families.pareto(0), lambda t: t),
    ],
)
def test_families_have_their_cumulative_hazard(family, hazard):
    assert stats.kstest(hazard(family.rvs(20_000, 1)), "expon").pvalue > 0.01


def test_lifetimes_may_be_scipy_distributions_or_functions():
    expected = af.power("nbu2", WEIBULL, 25)
    sources = [
        stats.weibull_min(1.5, scale=40),
        lambda rng, size: rng.weibull(1.5, size),
        lambda size, rng: rng.weibull(1.5, size),
    ]
    if hasattr(stats, "make_distribution"):
        sources.append(stats.make_distribution(stats.weibull_min)(c=1.5))
    for source in sources:
        found = af.power(af.nbu2, source, 25).power
        assert found == pytest.approx(expected.power, abs=4 * expected.standard_error)


@ignore_doubts
@pytest.mark.parametrize(
    ("test", "options", "limit"),
    [
        ("nbu2", {}, np.inf),
        ("nbu2", {}, 1.0),
        ("kochar", {"alternative": "two-sided"}, np.inf),
        ("hollander_proschan_nbu", {}, np.inf),
        ("rnbul", {"method": "asymptotic"}, np.inf),
        ("nbafr", {"form": "published", "scale": 2.0}, np.inf),
    ],
)
def test_power_is_the_share_that_the_public_call_rejects(test, options, limit, rng):
    times = rng.weibull(1.5, (1000, 25))
    call = getattr(af, test)
    share = np.mean(
        [call(np.minimum(t, limit), t <= limit, n_resamples=199, **options).reject() for t in times]
    )
    censoring = af.censoring.type_i(limit) if limit < np.inf else None
    found = af.power(
        test, WEIBULL, 25, censoring=censoring, n_resamples=3000, null_resamples=199, **options
    )
    assert found.power == pytest.approx(share, abs=0.05)
    assert found.standard_error == math.sqrt(found.power * (1 - found.power) / 3000)


@pytest.mark.parametrize(
    ("censoring", "share"),
    [
        (0.3, 0.3),
        (af.censoring.share(0.9, stats.uniform()), 0.9),
        (af.censoring.type_i(1), math.exp(-1)),
        (af.censoring.type_ii(40), 0.6),
        (stats.weibull_min(1.5), 0.5),
    ],
)
def test_censoring_schemes_censor_their_share(censoring, share, rng):
    from agingfast._simulation.schemes import PlannedStudy, TimeSampler, read_scheme

    lifetimes = TimeSampler("lifetimes", WEIBULL)
    _, event, _ = PlannedStudy(lifetimes, read_scheme(censoring, lifetimes), 100).draw(rng, 2000)
    assert 1 - event.mean() == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize("censoring", [None, af.censoring.type_ii(20), af.censoring.type_i(0.8)])
def test_sample_size_is_the_least_that_reaches_its_power(censoring):
    options = {"censoring": censoring, "n_resamples": 300, "null_resamples": 99}
    lifetimes, target = (af.families.gamma(2), 0.76) if censoring else (WEIBULL, 0.7)
    size = af.sample_size("nbu2", lifetimes, power=target, **options)
    assert size == size.n == pickle.loads(pickle.dumps(size)).n
    assert size > 21  # so the search did not stop at the least size that it may try
    found, fewer = (af.power("nbu2", lifetimes, n, **options).power for n in (size, size - 1))
    assert fewer < target <= found == size.power


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: af.power("nbu2", WEIBULL, 2000, censoring=0.3, n_resamples=10**8),
            "simulated lifetimes.*method='asymptotic'",
        ),
        (
            lambda: af.power(
                "nbu2", WEIBULL, 10**8, censoring=af.censoring.type_ii(50), method="asymptotic"
            ),
            "rows in each replicate.*smaller n",
        ),
        (
            lambda: af.hollander_proschan_nbu(
                range(1, 41), weights=[250_000] * 40, resolution=1, form="plugin"
            ),
            "5e.13 steps.*form='score'",
        ),
        (
            lambda: af.statistic("nbu2", [1, 2], weights=[1e9, 1], resolution=1, form="plugin"),
            "1e.09 rows.*form='score'",
        ),
    ],
)
def test_the_cost_counts_nested_replicates_and_expanded_counts(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: af.critical_values("nbu2", 20, [0.5, 1]), "levels must lie strictly between"),
        (lambda: af.critical_values("nbu2", 20, 0.999, n_resamples=500), "too few"),
        (lambda: af.null_distribution("nbu2", 1), "n must be at least 2"),
        (lambda: af.null_distribution("nbu3", 9), "test must be one of .*'nbu2'"),
        (lambda: af.null_distribution("nbu2", 9, s=1), "nbu2 has no option 's'"),
        (lambda: af.null_distribution("nbu2", 9, censoring=1.5), "type_i"),
        (lambda: af.null_distribution("nbu2", 9, censoring=af.censoring.type_ii(10)), "n is 9"),
        (
            lambda: af.null_distribution("nbu2", 3, censoring=af.censoring.type_i(1e-9)),
            "almost never",
        ),
        (lambda: af.power("nbu2", stats.norm(), 9), "lifetimes returned -"),
        (lambda: af.power("nbu2", lambda rng, size: 1.0, 9), "shape asked for"),
        (lambda: af.power("nbu2", lambda size: 1.0, 9), r"function of \(rng, size\)"),
        (lambda: af.power("nbu2", WEIBULL, 9, alpha=0), "alpha must lie"),
        (lambda: af.power("nbu2", WEIBULL, 9, alpha=1e-6), "null_resamples=9999 is too few"),
        (lambda: af.sample_size("nbu2", af.families.weibull(0.8)), "no n up to"),
        (lambda: af.sample_size("nbu2", af.families.exponential()), "no n up to"),
        (lambda: af.sample_size("nbu2", WEIBULL, power=0.01), "must exceed alpha"),
        (lambda: af.families.weibull(0), "shape must be positive"),
        (lambda: af.pitman_efficiency("nbufr", "lfr"), "pass n"),
        (lambda: af.pitman_efficiency("nbu2", "normal"), "family must be one of"),
        (lambda: af.efficiency_bound(lambda t: 1 / t), "grows too fast"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("test", "parameters", "expected"),
    [
        ("nbu2", {}, (0.58095, 0.25820, 1.1619, 0.71306)),
        ("nbul", {}, (0.69480, 0.27571, 1.2040, 0.71466)),
        ("nbul", {"s": 1}, (0.38620, 0.20597, 1.0708, 0.71384)),
        ("nbul", {"s": 0}, (0.86603, 0.28868, 1.2006, 0.66908)),
        ("total_time_on_test", {}, (0.86603, 0.28868, 1.2006, 0.66908)),
        ("rnbul", {}, (0.91287, 0.17116, 0.61714, 0.24105)),
        ("nbrul", {}, (0.90137, 0.28659, 1.1584, 0.62635)),
        (None, {}, (1, 0.28868, 1.2825, 0.80308)),
    ],
)
def test_efficiencies(test, parameters, expected):
    found = [
        af.pitman_efficiency(test, family, **parameters) if test else af.efficiency_bound(family)
        for family in ("lfr", "makeham", "weibull", "gamma")
    ]
    assert found == pytest.approx(expected, rel=5e-5)


def test_efficiency_for_a_users_derivative_and_at_a_given_size():
    def weight(t):
        return (t / 2 - 1 / 4) * math.exp(-2 * t)

    expected = integrate.quad(weight, 1.3, np.inf)[0] / math.sqrt(5 / 432)
    assert af.pitman_efficiency("nbu2", lambda t: t > 1.3) == pytest.approx(expected, rel=1e-6)
    k = 1 / (math.sqrt(2 / math.pi) * (4 / 300) ** 0.2)
    for test in ("nbufr", "nbafr"):
        expected = (1 / 4 - 1 / (2 * (1 + k))) / 0.3201145628
        assert af.pitman_efficiency(test, "lfr", n=100) == pytest.approx(expected)
    assert af.relative_efficiency("total_time_on_test", None, "lfr") == pytest.approx(3 / 4)


@pytest.mark.parametrize("test", ["nbu2", "klefsjo_ifr", "nbufr"])
def test_efficiency_predicts_power(test):
    drift = af.pitman_efficiency(test, "weibull", n=3000) * 0.04 * math.sqrt(3000)
    found = af.power(test, af.families.weibull(1.04), 3000, n_resamples=3000).power
    assert found == pytest.approx(special.ndtr(drift - 1.645), abs=0.04)


def test_sample_size_searches_on_while_samples_have_few_failures():
    censoring = af.censoring.type_i(0.05)
    found = af.sample_size("nbu2", af.families.weibull(2), censoring=censoring, n_resamples=100)
    assert 4000 < found < 16_000


def test_the_cost_of_the_censored_nbufr_sum_is_counted(rng):
    with pytest.raises(ValueError, match=r"steps.*form='score'"):
        af.nbufr(rng.exponential(size=20_000), rng.random(20_000) < 0.7, form="published")
