"""The classical tests: values from R, exact p-values, and the derived hazard weights."""

import math
from fractions import Fraction

import numpy as np
import oracles
import pytest
from support import CLASSICAL_TESTS, SPACINGS_TESTS, censored_sample, ignore_doubts

import agingfast as af
from agingfast._kernels.order_statistics import exceedance
from agingfast._statistics.catalogue import find_test

# Proschan (1963), hours between failures of one aircraft's air conditioning.
AIRCRAFT = [3, 5, 5, 13, 14, 15, 22, 22, 23, 30, 36, 39, 44, 46, 50, 72, 79, 88, 97, 102, 139]
AIRCRAFT += [188, 197, 210]
# Statistic and p-value for the goldfish, then the aircraft; from exptest 1.2 and NSM3 1.20.
FROM_R = {
    "total_time_on_test": (7.740740741, 2.194172387e-05, 10.96946069, 0.6483349273),
    "hollander_proschan_nbu": (0, 1.790903e-09, 1628.5, 0.7753218457),
    "hollander_proschan_dmrl": (0.04587962963, 0.01189189801, -0.004175766491, 0.6305927311),
    "klefsjo_ifr": (3.766622634, 0.002801932364, -0.8554137858, 0.7629489476),
    "klefsjo_ifra": (4.979307943, 5.509343777e-05, -0.543994449, 0.6807645685),
    "deshpande": (1, None, 0.6811594203, None),
    "kochar": (3.631671143, 1.580758735e-05, 0.7793661365, 0.6235563802),
    "epps_pulley": (-2.685417648, None, 0.1012895066, None),
}
B = 0.44
NULL_VARIANCES = {
    "total_time_on_test": 1 / 12,
    "hollander_proschan_nbu": 5 / 432,
    "hollander_proschan_dmrl": 1 / 210,
    "klefsjo_ifr": 1 / 7560,
    "klefsjo_ifra": 1 / 210,
    "deshpande": 1 + B / (B + 2) + 1 / (2 * B + 1) + 2 * (1 - B) / (B + 1)
    - 2 * B / (B * B + B + 1) - 4 / (B + 1) ** 2,
    "kochar": 17 / 108,
    "epps_pulley": 1 / 48,
    "cox_oakes": math.pi**2 / 6,
}  # fmt: skip


@pytest.mark.parametrize("test", FROM_R)
def test_values_from_r(test):
    method = "auto" if test in SPACINGS_TESTS else "asymptotic"
    samples = af.datasets.load("goldfish").time, np.array(AIRCRAFT) / 24
    found = [number for time in samples for number in getattr(af, test)(time, method=method)]
    for number, expected in zip(found, FROM_R[test], strict=True):
        assert expected is None or number == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("test", CLASSICAL_TESTS)
def test_the_weight_has_the_known_variance_and_tracks_the_textbook_statistic(test, rng):
    assert find_test(test, {}).null_sd(1) ** 2 == pytest.approx(NULL_VARIANCES[test], rel=1e-11)
    samples = rng.exponential(size=(100, 1500))
    textbook = [getattr(af, test)(time, method="asymptotic").zscore for time in samples]
    assert np.corrcoef(textbook, af.statistic(test, samples, form="score"))[0, 1] > 0.99


@pytest.mark.parametrize("test", FROM_R)
@pytest.mark.parametrize("share", [0.3, 0.95])
def test_the_censored_score_equals_the_oracle(test, share, rng):
    terms = []
    for rate, constant, linear in find_test(test, {}).hazard_weight().terms:
        terms += [(oracles.mpf(constant), 0, oracles.mpf(rate)), (linear, 1, oracles.mpf(rate))]
    sample = censored_sample(rng, 100, share)
    assert af.statistic(test, *sample, form="score") == pytest.approx(
        float(oracles.score(test, *sample, terms))
    )


def test_the_recurrence_equals_exact_partial_fractions(rng):
    gaps = [Fraction(int(x), 8) for x in rng.choice(np.r_[-40:0, 1:25], 30, replace=False)]
    exact = sum(math.prod(p / (p - q) for q in gaps if q != p) for p in gaps if p > 0)
    floats = np.array(gaps, float)
    assert exceedance(floats[floats > 0], -floats[floats < 0]) == pytest.approx(
        float(exact), rel=1e-13
    )


@pytest.mark.parametrize("test", SPACINGS_TESTS)
def test_exact_pvalues_are_stable_at_ten_thousand(test, rng):
    time, call = rng.exponential(size=10_000), getattr(af, test)
    greater, less = call(time), call(time, alternative="less")
    assert greater.method == "exact"
    assert greater.pvalue + less.pvalue == pytest.approx(1, abs=1e-11)
    assert greater.pvalue == pytest.approx(call(time, method="asymptotic").pvalue, abs=0.003)
    assert 0 < call(rng.weibull(1.25, 10_000)).pvalue < 1e-30


def test_nbul_without_discounting_is_exact_and_the_total_time_on_test():
    result = af.nbul(AIRCRAFT, s=0)
    assert result.method == "exact"
    assert result.pvalue == pytest.approx(af.total_time_on_test(AIRCRAFT).pvalue)
    simulated = af.nbul(AIRCRAFT, s=0, j=3, method="monte-carlo", n_resamples=10**5).pvalue
    assert af.nbul(AIRCRAFT, s=0, j=3).pvalue == pytest.approx(simulated, abs=0.005)


@pytest.mark.parametrize("test", SPACINGS_TESTS)
@ignore_doubts
def test_null_moments_of_a_huge_counted_sample(test):
    # Exponential quantiles are as exponential as a sample can be, so z is near 0.
    edges = np.linspace(0, 25, 200_001)
    counts = np.diff(np.round(-1e9 * np.exp(-edges)))
    result = getattr(af, test)((edges[1:] + edges[:-1]) / 2, weights=counts)
    assert abs(result.zscore) < 0.05
