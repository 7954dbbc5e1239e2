"""p-values: their arithmetic, their size under the null, and the result that carries them."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats
from support import ALL_TESTS, PAPER_TESTS, censored_sample, fleet, ignore_doubts

import agingfast as af
from agingfast._api.preparing import prepare
from agingfast._inference.decision import Decision
from agingfast._options import Settings
from agingfast._simulation.designs import ObservedDesign, StoppedDesign
from agingfast._statistics.aging_tests.nbu2 import Nbu2

EXPONENTIAL = af.families.exponential()


@pytest.mark.parametrize("test", ALL_TESTS)
def test_the_normal_decision_points_towards_aging(test, rng):
    time = rng.weibull(1.3, 200)
    greater, less, both = (
        getattr(af, test)(time, method="asymptotic", alternative=alternative)
        for alternative in ("greater", "less", "two-sided")
    )
    assert greater.zscore > 0
    assert greater.pvalue == pytest.approx(stats.norm.sf(greater.zscore))
    assert less.pvalue == pytest.approx(stats.norm.cdf(greater.zscore))
    assert both.pvalue == 2 * greater.pvalue


def test_a_simulated_pvalue_counts_the_replicates(rng):
    time = rng.exponential(size=30)
    null = af.null_distribution("nbu2", 30, n_resamples=999, rng=5)
    statistic, pvalue = af.nbu2(time, n_resamples=999, rng=5)
    assert pvalue == (1 + np.sum(null >= statistic)) / 1000
    less = af.nbu2(time, n_resamples=999, rng=5, alternative="less").pvalue
    assert less == (1 + np.sum(null <= statistic)) / 1000
    assert af.nbu2(time, n_resamples=999, rng=np.random.default_rng(5)).pvalue == pvalue


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("test", PAPER_TESTS)
def test_every_form_finds_wear_out_and_not_its_opposite(test, censored, rng):
    time, event = censored_sample(rng, 150, 0.1 if censored else 1e-9, shape=2.5)
    for form in ("plugin", "score") if censored else ("plugin", "score", "published"):
        call = getattr(af, test)
        assert call(time, event, form=form, n_resamples=199).reject()
        assert call(time, event, form=form, n_resamples=199, alternative="less").pvalue > 0.9


def test_greater_means_aging_when_the_published_nbrul_is_reversed(rng):
    time = rng.weibull(2, 80)
    for method in ("monte-carlo", "asymptotic"):
        result = af.nbrul(time, s=2, beta=1, form="published", method=method)
        assert result.statistic < 0 < result.zscore
        assert result.reject()


@pytest.mark.parametrize("n", [40, 3000])
def test_unit_order_counts_and_algorithm_leave_a_censored_pvalue_alone(n, rng):
    time, event = censored_sample(rng, n, 0.3 if n < 100 else 0.95)
    counts = rng.integers(1, 4, n)
    rows = rng.permutation(np.repeat(np.arange(n), counts))
    forms = [{"form": "score"}, {"form": "published"}] if n < 100 else [{"form": "score"}]
    for options in forms:
        expected = af.nbu2(time, event, weights=counts, n_resamples=299, **options).pvalue
        algorithm = "direct" if options["form"] == "published" else "fast"
        found = af.nbu2(
            time[rows] / 7, event[rows], n_resamples=299, algorithm=algorithm, **options
        )
        assert found.pvalue == pytest.approx(expected, rel=1e-9)


def plain_censored_null(time, event, rng, count):
    """The censoring scheme, unit by unit, for untied times."""
    order = np.argsort(time)
    z, event = time[order] * event.sum() / time.sum(), event[order]
    limits = np.tile(np.where(event, np.inf, z), (count, 1))
    for at in np.flatnonzero(~event)[::-1]:  # earlier censorings overwrite later ones
        caught = (rng.random(limits.shape) < 1 / (len(z) - at)) & event & (z < z[at])
        limits[caught] = z[at]
    lifetimes = rng.exponential(size=limits.shape)
    usable = (lifetimes <= limits).sum(axis=1) >= 2
    return np.minimum(lifetimes, limits)[usable], (lifetimes <= limits)[usable]


@pytest.mark.parametrize(("n", "share", "form"), [(12, 0.5, "plugin"), (1100, 0.99, "score")])
def test_the_censored_scheme_equals_a_plain_simulation(n, share, form, rng):
    time, event = censored_sample(rng, n, share)
    if form == "score":  # grouped, and simulated failure by failure
        limits = np.where(np.arange(n) % 2, 0.005, 0.015)
        lifetimes = rng.exponential(size=n)
        time, event = np.minimum(lifetimes, limits), lifetimes <= limits
        fresh = rng.exponential(time.sum() / event.sum(), (4000, n))
        usable = (fresh <= limits).sum(axis=1) >= 2
        plain = np.minimum(fresh, limits)[usable], (fresh <= limits)[usable]
    else:
        plain = plain_censored_null(time, event, rng, 20_000)
    statistic, pvalue = af.nbufr(time, event, form=form, n_resamples=40_000)
    null = af.statistic("nbufr", *plain, form=form)
    assert pvalue == pytest.approx(np.mean(null >= statistic), abs=2 / len(null) ** 0.5)


def test_type_ii_is_recognised_and_simulated_as_it_was_run(rng):
    lifetimes = np.sort(rng.exponential(size=20))
    time, event = np.minimum(lifetimes, lifetimes[7]), np.arange(20) < 8

    def design(time):
        return Decision(
            Nbu2(), prepare({"time": time, "event": event}, Settings()), Settings()
        ).design

    assert design(time) == StoppedDesign(20, 8)
    assert isinstance(design(time + 1e-6 * ~event), ObservedDesign)
    null = af.null_distribution("nbu2", 20, censoring=af.censoring.type_ii(8))
    statistic, pvalue = af.nbu2(time, event)
    assert pvalue == (1 + np.sum(null >= statistic)) / 10_000


def test_ten_million_counted_units_are_simulated():
    time, event, counts = fleet()
    result = af.nbu2(time, event, weights=counts)
    assert (result.method, result.pvalue, result.n) == ("monte-carlo", 1e-4, 10_000_035)


@pytest.mark.parametrize("alternative", ["greater", "less"])
@pytest.mark.parametrize("test", ALL_TESTS)
def test_size_on_complete_and_type_ii_samples(test, alternative):
    for n, censoring in ((10, None), (30, af.censoring.type_ii(15))):
        options = {"alternative": alternative, "censoring": censoring, "n_resamples": 20_000}
        assert 0.04 < af.power(test, EXPONENTIAL, n, **options).power < 0.06


@ignore_doubts
@pytest.mark.parametrize("scheme", ["exponential", "type I"])
def test_size_of_the_public_call_under_censoring(scheme, rng):
    pvalues = []
    for seed in range(3000):
        lifetimes = rng.exponential(size=30)
        limits = rng.exponential(size=30) if scheme == "exponential" else 0.8
        sample = np.minimum(lifetimes, limits), lifetimes <= limits
        pvalues.append(af.nbu2(*sample, n_resamples=99, rng=seed).pvalue)
    assert 0.037 < np.mean(np.array(pvalues) <= 0.05) < 0.063
    assert 0.037 < np.mean(np.array(pvalues) > 0.95) < 0.063


@pytest.mark.parametrize("test", ["nbu2", "nbufr", "nbrul"])
def test_size_where_the_normal_limit_takes_over(test):
    assert getattr(af, test)(np.linspace(1, 2, 2001) ** 9).method == "asymptotic"
    for alternative in ("greater", "less"):
        assert 0.04 < af.power(test, EXPONENTIAL, 2001, alternative=alternative).power < 0.06


def test_auto_comes_to_the_normal_limit_later_for_a_skewed_statistic(rng):
    time = rng.exponential(size=60_000)
    assert af.rnbul(time[:1000], n_resamples=19).method == "monte-carlo"
    assert af.rnbul(time[:20_000]).method == "corrected"
    assert af.rnbul(time).method == "asymptotic"


@pytest.mark.parametrize("test", ["nbul", "nbufr", "nbafr"])
def test_an_invalid_normal_rule_warns_and_is_never_the_default(test, rng):
    time = rng.exponential(size=2500)
    with pytest.warns(af.AgingWarning, match="normal rule .* is invalid") as caught:
        flawed = getattr(af, test)(time, form="published", method="asymptotic")
    assert caught[0].filename == __file__
    assert flawed.reject() == (test != "nbul")
    assert getattr(af, test)(time, form="published", n_resamples=99).method == "monte-carlo"


def test_the_result_is_frozen_picklable_and_modest():
    data = af.datasets.load("leukemia40")
    result = af.nbul(data.time, j=2)
    assert pickle.loads(pickle.dumps(result)) == result
    assert (result.n, result.n_events, result.scale) == (40, 40, pytest.approx(data.time.mean()))
    assert result.parameters == (("j", 2), ("s", 0.25))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 1
    assert "towards aging (NBUL)" in str(result)
    assert "does not prove" in str(result)
    assert "no evidence of the opposite" in str(af.nbul(data.time, alternative="less"))
    assert "too few replicates" in str(af.nbul(data.time, n_resamples=9))
    with pytest.warns(af.AgingWarning, match="never reject"):
        assert not result.reject(1e-6)
    with pytest.raises(ValueError, match="alpha"):
        result.reject(5)


def test_a_cached_law_belongs_to_its_seed(rng):
    time = rng.exponential(size=25)
    first, second, again = (af.nbu2(time, rng=seed).pvalue for seed in (1, 2, 1))
    assert first == again != second
