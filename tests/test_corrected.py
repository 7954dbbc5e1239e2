"""The corrected normal law, and the default FFT: each against the slow way that it replaces."""

import numpy as np
import pytest
from support import ALL_TESTS, censored_sample, ignore_doubts

import agingfast as af
from agingfast._api.preparing import prepare
from agingfast._data.sources.pieces import named_columns
from agingfast._inference.decision import Decision
from agingfast._options import read_settings
from agingfast._simulation.engine import simulate
from agingfast._statistics.catalogue import find_test

pytestmark = ignore_doubts
EXACT = ("total_time_on_test", "hollander_proschan_dmrl", "klefsjo_ifr", "klefsjo_ifra", "kochar")


def sample_of(design, rng):
    life = rng.exponential(size={"complete": 160, "random": 220}.get(design, 320))
    limit = {
        "complete": np.inf,
        "random": np.minimum(rng.exponential(3, len(life)), 3),
        "type I": 0.7,
        "type II": np.sort(life)[159],
    }[design]
    return np.minimum(life, limit), life <= limit


@pytest.mark.parametrize("design", ["complete", "random", "type I", "type II"])
def test_its_pvalues_are_uniform_under_the_simulated_null(design, rng):
    settings = read_settings(method="monte-carlo", n_resamples=40_000)
    data = prepare(named_columns(*sample_of(design, rng)), settings)
    tests = [find_test(x, {}) for x in ("nbu2", "nbul", "nbufr", "cox_oakes", "epps_pulley")]
    simulated = [Decision(test, data, settings) for test in tests]
    replicates = simulate([x.plan for x in simulated], simulated[0].design, (1, 2), settings)
    worst = {}
    for method in ("corrected", "asymptotic"):
        own, errors = settings._replace(method=method), []
        for test, values in zip(tests, replicates, strict=True):
            pvalues = Decision(test, data, own).law(own).pvalue(values, "greater")
            errors += [abs(np.mean(pvalues <= level) - level) for level in (0.05, 0.95)]
            assert method == "asymptotic" or np.mean(pvalues <= 0.5) == pytest.approx(0.5, abs=0.01)
        worst[method] = max(errors)
    assert worst["corrected"] < 0.0045
    assert worst["asymptotic"] > 0.005 or design == "type I"


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("test", [x for x in ALL_TESTS if x != "rnbul"])
def test_both_sides_of_the_threshold_agree_with_the_other_method(test, censored, rng):
    most = 60 if test == "hollander_proschan_nbu" and not censored else 150
    for failures, method, other in (
        (most, "monte-carlo", "corrected"),
        (most + 1, "corrected", "monte-carlo"),
    ):
        time = rng.weibull(1.08, failures + 30 * censored)
        event = np.isin(np.arange(len(time)), np.argsort(time)[-40:-10], invert=True) | (
            not censored
        )
        found = getattr(af, test)(time, event)
        if found.form != "exposure" and (censored or test not in EXACT):
            assert found.method == method
            assert found.pvalue == pytest.approx(
                getattr(af, test)(time, event, method=other).pvalue, abs=0.02
            )


def test_a_very_skewed_statistic_is_simulated_for_longer(rng):
    methods = [
        af.rnbul(rng.exponential(size=n), n_resamples=9).method for n in (1000, 2500, 60_000)
    ]
    assert methods == ["monte-carlo", "corrected", "asymptotic"]


def test_the_pvalue_falls_all_the_way_as_aging_grows(rng):
    life, event = censored_sample(rng, 400)
    for flags in (None, event):
        for test in (af.nbul, af.nbrul):
            pvalues = [test(life ** (1 / k), flags).pvalue for k in np.geomspace(0.85, 2.5, 25)]
            assert np.all(np.diff(pvalues) < 0)
            assert 0 < pvalues[-1] < 1e-12


@pytest.mark.parametrize(
    "options", [{"form": "exposure"}, {"form": "published"}, {"form": "plugin"}]
)
def test_where_there_is_no_correction_it_is_refused(options, rng):
    with pytest.raises(ValueError, match="method='corrected' does not exist"):
        af.nbu2(*censored_sample(rng, 300), method="corrected", **options)


def test_a_censored_study_is_refused_the_correction_and_told_what_works():
    study = {"censoring": 0.25, "n_resamples": 20, "null_resamples": 99}
    with pytest.raises(ValueError, match="study cannot ask for it; use method='auto'"):
        af.power("nbu2", af.families.weibull(3), 60, method="corrected", **study)
    assert af.power("nbu2", af.families.weibull(3), 60, method="auto", **study).power == 1


@pytest.mark.parametrize("n", [2000, 2001, 6000])
def test_the_default_fft_gives_the_exact_counts_z(n, rng):
    time = rng.weibull(1.02, n)
    found, exact = af.hollander_proschan_nbu(time), af.statistic("hollander_proschan_nbu", [time])
    assert (found.error_bound > 0) == (n > 2000)
    assert found.statistic == af.statistic("hollander_proschan_nbu", time)
    assert found.statistic == pytest.approx(exact[0], abs=found.error_bound / 100)
    assert af.hollander_proschan_nbu([time], axis=1).pvalue[0] == pytest.approx(found.pvalue)


def test_times_that_crowd_near_a_lattice_are_counted_exactly(rng):
    time = np.ceil(rng.exponential(5, 3000)) + 1e-7 * rng.standard_normal(3000)
    found, by_fft = (af.hollander_proschan_nbu(time, algorithm=x) for x in ("fast", "fft"))
    assert (found.error_bound, by_fft.error_bound > 0) == (0, True)
    assert found.statistic == af.statistic("hollander_proschan_nbu", [time])[0]


def test_a_censored_study_is_sent_to_the_default():
    study = {"lifetimes": af.families.weibull(3), "n": 300, "censoring": 0.2, "n_resamples": 5}
    with pytest.raises(ValueError, match="use method='auto'"):
        af.power("nbu2", **study, method="corrected")
    assert af.power("nbu2", **study, method="auto").power == 1
