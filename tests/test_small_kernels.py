"""Kernels that take several routes or blocks, each against a plain formula on both sides."""

from itertools import combinations

import mpmath
import numpy as np
import oracles
import pytest
from support import censored_sample, ignore_doubts

import agingfast as af
from agingfast._kernels.spectrum import strongest_periods
from agingfast._kernels.sum_law import SumLaw
from agingfast._kernels.tails import simulated_tails

pytestmark = ignore_doubts
BY_TABLE = af.define_test("by_table", weight=lambda age: 2 * np.log(age))


@pytest.mark.parametrize("count", [1, 2, 3, 8, 999])
def test_simulated_tails_count_the_replicates_with_their_ties(count, rng):
    replicates = np.sort(rng.integers(9, size=count)) / 7
    values = np.arange(-2, 19) / 14 * (1 + 1e-15)
    for direction in (1, -1):
        as_extreme = direction * (replicates - values[:, None]) > -1e-9
        expected = ((1 + as_extreme.sum(axis=1)) / (1 + count)).tolist()
        assert simulated_tails(replicates, values, direction).tolist() == expected
        assert [simulated_tails(replicates, x, direction) for x in values.tolist()] == expected


@pytest.mark.parametrize("chance", [0.5, 0.02])
def test_the_saddlepoint_is_the_same_by_the_series_and_by_the_sums(chance):
    """The tilts run from near 0 to far beyond the series' reach. A binomial's are known."""
    law, terms = SumLaw(np.array([0.0, 1.0]), np.array([1 - chance, chance])), 400
    for share in np.append(
        np.linspace(0.05, 0.9, 18) * chance, np.linspace(1.1 * chance, 0.99, 60)
    ):
        p, q = mpmath.mpf(chance), mpmath.mpf(float(share))
        tilt = mpmath.log(q / (1 - q) * (1 - p) / p)
        gain = q * mpmath.log(q / p) + (1 - q) * mpmath.log((1 - q) / (1 - p))
        root = mpmath.sign(tilt) * mpmath.sqrt(2 * terms * gain)
        expected = root + mpmath.log(tilt * mpmath.sqrt(terms * q * (1 - q)) / root) / root
        value = (share - chance) * (terms / (chance * (1 - chance))) ** 0.5
        assert law.scores(terms, float(value)) == pytest.approx(float(expected), abs=1e-6)


@pytest.mark.parametrize("n", [3, 9, 31, 32, 33, 513, 1100])
@pytest.mark.parametrize("youngest", [None, 0, 1e-40])
def test_the_log_score_in_closed_form_is_that_of_the_table(n, youngest, rng):
    time, event = censored_sample(rng, n)
    event[:2], time[0] = True, time[0] if youngest is None else youngest
    for flags in (None, event):
        for counts in (None, rng.integers(1, 4, n)):
            closed, tabulated = (
                af.statistic(test, time, flags, weights=counts, form="score")
                for test in ("cox_oakes", BY_TABLE)
            )
            assert closed == pytest.approx(tabulated, abs=1e-8)


@pytest.mark.parametrize("n", [*range(4, 13), 2049])
def test_the_score_of_three_plain_rates(n, rng):
    time, event = censored_sample(rng, n)
    event[:3] = True, True, False
    terms = [(mpmath.mpf(1) / 2, 0, 1), (-1, 0, 2), (mpmath.mpf(1) / 3, 0, 3)]
    expected = float(oracles.score("klefsjo_ifra", time, event, terms))
    assert af.statistic("klefsjo_ifra", time, event) == pytest.approx(expected, abs=1e-10)
    twice = af.statistic("klefsjo_ifra", time, event, weights=np.full(n, 2))
    assert twice == pytest.approx(2**0.5 * expected, abs=1e-10)


@pytest.mark.parametrize("n", [3, 4, 5, 40, 127, 130, 300])
@pytest.mark.parametrize("top", [6, 400, 10**9])
def test_the_counts_of_triples_and_of_pairs_keep_their_ties_under_rounding_error(n, top, rng):
    whole = np.sort(np.append(rng.exponential(top / 4, n - 1).astype(np.int64), top))
    low, middle = np.array(list(combinations(range(n), 2))).T
    gaps = whole - (whole[low] + whole[middle])[:, None]
    triples = ((np.sign(gaps) + 1) / 2)[np.arange(n) > middle[:, None]].sum()
    pairs = ((np.sign(2 * whole[:, None] - whole) + 1) / 2)[~np.eye(n, dtype=bool)].mean()
    time = rng.permutation(whole * 0.1 * (1 + rng.uniform(-1e-14, 1e-14, n)))
    assert af.statistic("hollander_proschan_nbu", time) == triples
    assert af.statistic("deshpande", time, b=0.5) == pytest.approx(pairs, abs=1e-12)


def test_small_times_that_differ_by_rounding_error_all_tie_with_a_difference():
    time = [0.001, 0.001 + 1e-14, 0.001 + 2e-14, 1000, 1000.001]
    # Three pairs of small times lie below both large ones, and each small time ties once.
    assert af.statistic("hollander_proschan_nbu", time) == 6 + 3 / 2


@pytest.mark.parametrize("failures", [60, 600])
def test_the_spectrum_shows_the_period_of_jittered_ages(failures, rng):
    smooth = np.sort(rng.uniform(0, 70, failures))
    jittered = np.sort(np.ceil(smooth / 7) * 7 + rng.normal(0, 0.2, failures))
    found = strongest_periods(jittered, np.ones(failures), 0.1, 2.5, 0.15)
    assert found[0] == pytest.approx(7, rel=0.03)
    assert strongest_periods(jittered, np.ones(failures), 8, 2.5, 0.15) == []
    assert strongest_periods(smooth, np.ones(failures), 0.1, 2.5, 0.5) == []
