"""The exposure form: its shares, its null law, and its size where the score fails."""

import math
import re

import numpy as np
import oracles
import pytest
from hypothesis import given
from scipy import integrate, stats
from support import ALL_TESTS, DATA, censored_sample, fleet, ignore_doubts, late_samples

import agingfast as af
from agingfast._inference.laws import cell_score
from agingfast._statistics.catalogue import find_test

FALL_AT_FIRST = ["rnbul", "hollander_proschan_dmrl", "klefsjo_ifr"]
EXPONENTIAL = af.families.exponential()
FAILURES = np.array([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35])
REMOVED = [0, 0, 3, 0, 3, 0, 0, 5]
PROGRESSIVE = (np.append(FAILURES, np.repeat(FAILURES, REMOVED)), np.arange(19) < 8)


def plain_statistic(test, shares, **parameters):
    weight = find_test(test, parameters).hazard_weight().for_complete(len(shares))

    def moment(function):
        return integrate.quad(lambda t: function(t) * math.exp(-t), 0, np.inf, epsabs=0)[0]

    mean = moment(lambda t: weight.rise(t) + 1) - 1
    sd = math.sqrt(moment(lambda t: (weight.rise(t) - mean) ** 2))
    return np.sum(weight.rise(-np.log1p(-shares)) - mean) / (sd * math.sqrt(len(shares)))


def test_a_case_worked_by_hand():
    result = af.total_time_on_test([2, 5, 4, 7], [1, 1, 0, 1], entry=[0, 1, 3, 4])
    assert result.statistic == pytest.approx((0.3 + 0.8 - 1) / math.sqrt(2 / 12))
    assert (result.form, result.method, result.n) == ("exposure", "convolution", 4)
    assert result.scale == pytest.approx(10 / 3)


@pytest.mark.parametrize(
    ("test", "parameters"),
    [*((test, {}) for test in ALL_TESTS), ("nbul", {"s": 0}), ("nbrul", {"s": 3, "beta": 0.2})],
)
def test_every_weight_equals_the_oracle(test, parameters, rng):
    life, event = censored_sample(rng, 60)
    entry, strata = rng.uniform(0, 2, 60), rng.integers(3, size=60)
    shares = oracles.exposure_shares(entry + life, event, entry, strata)
    found = af.statistic(test, entry + life, event, entry=entry, strata=strata, **parameters)
    assert found == pytest.approx(plain_statistic(test, shares, **parameters), abs=1e-7)


@ignore_doubts
@given(late_samples())
def test_tied_samples_equal_the_oracle_in_any_order_unit_or_counting(sample):
    time, event, entry, strata = sample
    shares = oracles.exposure_shares(*sample)
    expected = (shares.sum() - len(shares) / 2) / math.sqrt(len(shares) / 12)
    found = af.total_time_on_test(time, event, entry=entry, strata=strata)
    assert found.statistic == pytest.approx(expected, abs=1e-9)
    counts = np.arange(len(time)) % 3 + 1
    rows = np.repeat(np.arange(len(time)), counts)[::-1]
    counted = af.rnbul(time, event, entry=entry, strata=strata, weights=counts)
    for unit in (7, 1e-200):
        plain = af.rnbul(
            time[rows] * unit, event[rows], entry=entry[rows] * unit, strata=strata[rows]
        )
        assert (plain.zscore, plain.pvalue) == pytest.approx((counted.zscore, counted.pvalue))


def test_on_complete_data_it_is_the_textbook_test(rng):
    time = rng.weibull(1.2, 300)
    found, textbook = af.total_time_on_test(time, form="exposure"), af.total_time_on_test(time)
    assert found.method == "exact"
    assert found.pvalue == pytest.approx(textbook.pvalue, rel=1e-9)


@pytest.mark.parametrize("terms", [1, 3, 12, 32, 33, 80])
@pytest.mark.parametrize("test", ["nbu2", "nbufr", "rnbul", "klefsjo_ifr"])
def test_the_law_of_the_sum_equals_its_simulation(test, terms, rng):
    call = getattr(af, test)
    for shape in (0.8, 1.3):
        time = rng.weibull(shape, terms + 1)
        simulated = call(time, form="exposure", method="monte-carlo", n_resamples=50_000).pvalue
        error = math.sqrt(simulated * (1 - simulated) / 50_000)
        assert call(time, form="exposure").pvalue == pytest.approx(simulated, abs=4 * error + 1e-4)


@pytest.mark.parametrize(("n", "shape"), [(8, 2), (25, 3), (25, 12), (60, 4), (900, 1.8)])
def test_far_tails_follow_the_exact_law(n, shape, rng):
    time, options = rng.weibull(shape, n), {"form": "exposure"}
    exact = af.total_time_on_test(time, **options).pvalue
    general = af.total_time_on_test(time, method="convolution", **options).pvalue
    assert exact > 0
    assert general == pytest.approx(exact, rel=0.03, abs=0)


@ignore_doubts
@pytest.mark.parametrize("test", ALL_TESTS)
def test_degenerate_shares_give_finite_numbers(test):
    for time in ([5, 5, 5, 5], [0, 0, 0, 1], [1, 2, 3, 3, 3], [1, 1 + 1e-9]):
        result = getattr(af, test)(time, form="exposure", alternative="two-sided")
        assert math.isfinite(result.zscore)
        assert 0 <= result.pvalue <= 1


def test_progressive_censoring_is_recognised_and_exact():
    result = af.total_time_on_test(*PROGRESSIVE)
    assert (result.form, result.method) == ("exposure", "exact")
    assert result.pvalue == pytest.approx(0.727958, abs=1e-6)
    null = af.null_distribution(
        "nbu2", 19, censoring=af.censoring.progressive(REMOVED), form="score"
    )
    statistic, pvalue = af.nbu2(*PROGRESSIVE, form="score")
    assert pvalue == (1 + np.sum(null >= statistic)) / 10_000


def test_ties_in_whole_days_are_not_taken_for_a_progressive_design():
    time, event = np.repeat([1, 2, 3, 4], 4), np.tile([1, 1, 1, 0], 4)
    assert af.nbu2(time, event, n_resamples=9).form == "score"


@pytest.mark.parametrize("form", ["auto", "score", "plugin", "published"])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_size_under_progressive_censoring(form, alternative):
    options = {"censoring": af.censoring.progressive(REMOVED), "alternative": alternative}
    assert 0.04 < af.power("nbu2", EXPONENTIAL, 19, form=form, **options).power < 0.06


@pytest.mark.parametrize("test", ["nbu2", "rnbul", "total_time_on_test"])
def test_size_with_late_entry_and_a_fixed_watch(test, rng):
    entry, life = rng.uniform(0, 1, (2500, 16)), rng.exponential(size=(2500, 16))
    rows = zip(entry + np.minimum(life, 1), life <= 1, entry, strict=True)
    pvalues = np.array([getattr(af, test)(t, d, entry=e).pvalue for t, d, e in rows])
    assert 0.037 < np.mean(pvalues <= 0.05) < 0.063
    assert 0.037 < np.mean(pvalues >= 0.95) < 0.063


@pytest.mark.parametrize("test", ["nbu2", "rnbul", "total_time_on_test"])
def test_the_bias_of_censoring_does_not_add_up_over_strata(test, rng):
    life, strata = rng.exponential(size=(200, 5000)), np.arange(5000) % 100
    results = [getattr(af, test)(np.minimum(x, 0.7), x <= 0.7, strata=strata) for x in life]
    assert np.mean([result.statistic for result in results]) > 0.45
    assert abs(np.mean([result.zscore for result in results])) < 0.2


def test_many_tiny_censored_strata_warn(rng):
    life, strata = rng.exponential(size=1200), np.arange(1200) % 300
    with pytest.warns(af.AgingWarning, match="small stratum"):
        af.rnbul(np.minimum(life, 0.7), life <= 0.7, strata=strata)
    assert af.rnbul(life, strata=strata).method == "exact"


@ignore_doubts
@pytest.mark.parametrize(
    ("test", "units", "size", "latest_entry"),
    [("rnbul", 12_000, 30, 0), ("rnbul", 36_000, 100, 0), ("total_time_on_test", 480_000, 300, 10)],
)
def test_a_bias_that_larger_strata_leave_gets_a_warning(test, units, size, latest_entry, rng):
    found = []
    for _ in range(16 if latest_entry else 60):
        life, entry = rng.exponential(size=units), rng.uniform(0, latest_entry, units)
        watch = 1 if latest_entry else rng.uniform(0, 1, units)
        data = {"time": entry + np.minimum(life, watch), "event": life <= watch, "entry": entry}
        found.append(getattr(af, test)(**data, strata=np.arange(units) // size))
    bounds = [float(re.search(r"off by up to ([\d.]+):", x.cautions[0])[1]) for x in found]
    assert 0.3 < abs(np.mean([x.zscore for x in found])) < np.mean(bounds) + 0.4


def test_strata_that_all_stop_at_one_age_get_no_such_warning(rng):
    life = rng.exponential(size=36_000)
    assert not af.rnbul(np.minimum(life, 2), life <= 2, strata=np.arange(36_000) // 100).cautions


@ignore_doubts
def test_strata_too_large_to_correct_alone_are_corrected_together(rng):
    life = rng.exponential(size=480_000)
    data = {"time": np.minimum(life, 2), "event": life <= 2}
    alone, together = (
        af.rnbul(**data, strata=np.arange(480_000) % count, form="exposure") for count in (1, 3)
    )
    assert alone.zscore == alone.statistic
    # Each stratum's sum is off by about 1.3 sd.
    correction = 3 * 1.3 / math.sqrt(together.n_events)
    assert together.statistic - together.zscore == pytest.approx(correction, rel=0.05)


@ignore_doubts
@pytest.mark.parametrize("rounding", ["up", "nearest", "down"])
@pytest.mark.parametrize("entries", ["rounded too", "whole", "exact"])
def test_rounded_times_with_entry_and_strata_are_unbiased(rounding, entries, rng):
    rounded, z = {"up": np.ceil, "nearest": np.rint, "down": np.floor}[rounding], []
    for _ in range(60):
        strata = rng.integers(2, size=20_000)
        entry = rng.uniform(0, 10, 20_000)
        entry = np.floor(entry) if entries == "whole" else entry
        life, watch = rng.exponential(5 + 5 * strata), rng.exponential(15, 20_000)
        time = rounded(entry + np.minimum(life, watch))
        entry = np.minimum(entry, time) if entries == "exact" else rounded(entry)
        options = {"resolution": 1, "rounding": rounding, "entry": entry, "strata": strata}
        z.append(af.statistic("nbu2", time, life <= watch, **options))
    assert abs(np.mean(z)) < 0.4
    assert 0.72 < np.std(z) < 1.28


def test_old_entrants_that_wear_out_are_seen_to(rng):
    entry = rng.uniform(0, 3, 5000)
    time = (entry**3 + rng.exponential(size=5000)) ** (1 / 3)
    assert min(row.zscore for row in af.screen(time, entry=entry)) > 5


@pytest.mark.parametrize("test", ALL_TESTS)
def test_only_a_weight_that_could_mislead_takes_the_exposure_form(test):
    time, event, counts = fleet()
    call, options = getattr(af, test), {"weights": counts, "method": "asymptotic"}
    result = call(time, event, **options)
    assert result.form == ("exposure" if test in FALL_AT_FIRST else "score")
    assert result.zscore > 3
    if test in FALL_AT_FIRST:
        with pytest.warns(af.AgingWarning, match="wrong way; use form='exposure'"):
            assert call(time, event, form="score", **options).zscore < -5


def test_direction_is_judged_by_the_exposure_and_not_by_the_share_censored():
    quantiles = -np.log1p(-(np.arange(100) + 0.5) / 100)
    worn = np.minimum(quantiles, quantiles[74]) ** 0.5, np.arange(100) < 75
    result = af.rnbul(*worn, alternative="two-sided")
    assert (result.form, result.zscore > 0) == ("exposure", True)
    assert af.screen(*worn, alternative="less").verdict == "no evidence"
    with pytest.warns(af.AgingWarning, match="wrong way"):
        af.rnbul(*worn, form="score")
    # Half the units leave at once, which changes nothing.
    early = np.append(quantiles, np.full(100, 1e-6)), np.arange(200) < 100
    assert af.rnbul(*early).form == "score"
    assert "may not be monotone" not in str(af.screen(*worn))


def test_a_few_long_watched_units_rule_out_the_normal_limit(rng):
    young = -np.log1p(-0.0025 * rng.random(2500))
    for old, method in (([0.4, 1.1, 2], "monte-carlo"), ([0.001, 0.002, 0.0025], "asymptotic")):
        time = np.concatenate([[0.00251], young, old])
        counts = np.append(10**6, np.ones(2503))
        result = af.nbu2(time, np.arange(2504) > 0, weights=counts, n_resamples=99)
        assert (result.form, result.method) == ("score", method)


def test_the_field_cases():
    time, event, entry = np.loadtxt(DATA / "cases/late_entry.csv", delimiter=",", skiprows=1).T
    assert af.screen(time, event).verdict == "aging"
    assert af.screen(time, event, entry=entry).verdict == "no evidence"
    hours, volts = np.loadtxt(DATA / "cases/groups.csv", delimiter=",", skiprows=1).T
    assert af.screen(hours).verdict == "opposite"
    assert af.screen(hours, strata=volts).verdict == "aging"


def test_entries_of_zero_change_nothing(rng):
    sample = censored_sample(rng, 30)
    assert af.nbu2(*sample, entry=np.zeros(30)) == af.nbu2(*sample)


def test_durations_and_many_samples(rng):
    entry = rng.integers(0, 500, (3, 12))
    time = entry + rng.integers(1, 900, (3, 12))
    one_by_one = [af.nbu2(t, entry=e).statistic for t, e in zip(time, entry, strict=True)]
    hours = (24 * entry.T).astype("m8[h]")
    found = af.statistic("nbu2", time.T.astype("m8[D]"), entry=hours, axis=0)
    assert found == pytest.approx(one_by_one)
    assert af.statistic("nbu2", time, form="exposure") == pytest.approx(
        [af.nbu2(t, form="exposure").statistic for t in time]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry": [0, 3, 1]}, "entry at position 1 is 3, which is after its time of 2"),
        ({"entry": [0, -1, 1]}, "entry at position 1 is -1"),
        ({"entry": [0, None, 1]}, "entry at position 1 is missing"),
        ({"entry": [0, 1]}, "time and entry must have the same length"),
        ({"entry": [1, 2, 4]}, "none was ever at risk"),
        ({"entry": np.array([0, 1, 1], "m8[D]")}, "give both alike"),
        ({"entry": [0, 1, 1], "form": "score"}, "late entry; use form='exposure'"),
        ({"strata": [0, 1, 1], "form": "plugin"}, "strata; use form='exposure'"),
        ({"strata": ["a", None, "b"]}, "strata at position 1 is missing"),
        ({"strata": ["a", "b", "c"]}, "merge some strata"),
        ({"strata": "model"}, "pass its table as data="),
        ({"strata": 3}, "one label for each row"),
        ({"event": [1, 0, 1], "form": "exposure", "method": "exact"}, "method='convolution'"),
        ({"method": "convolution"}, "form='exposure'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        af.nbu2([1, 2, 4], **options)


@pytest.mark.parametrize(
    "lifetimes",
    [af.families.weibull(2), stats.weibull_min(2), lambda rng, size: rng.weibull(2, size)],
)
def test_power_with_entry_is_the_share_that_the_public_call_rejects(lifetimes, rng):
    entry = rng.uniform(0, 1, (600, 25))
    time = np.sqrt(entry**2 + rng.exponential(size=entry.shape))
    rows = zip(np.minimum(time, entry + 0.8), time <= entry + 0.8, entry, strict=True)
    share = np.mean([af.nbu2(t, d, entry=e).reject() for t, d, e in rows])
    options = {"entry": stats.uniform(), "censoring": af.censoring.type_i(0.8), "n_resamples": 600}
    assert af.power("nbu2", lifetimes, 25, **options).power == pytest.approx(share, abs=0.08)


def test_critical_values_with_entry_are_those_of_uniform_shares():
    found = af.critical_values("total_time_on_test", 13, 0.95, entry=stats.uniform(5, 3))
    assert found.values == pytest.approx(1.6455, abs=4 * found.standard_errors[0])


def test_a_progressive_scheme_is_stretched_to_find_a_sample_size():
    scheme, lifetimes = af.censoring.progressive(REMOVED), af.families.weibull(1.6)
    size = af.sample_size("nbu2", lifetimes, censoring=scheme)
    assert len(size.removed) + sum(size.removed) == size > 19
    assert np.count_nonzero(size.removed) == 3
    found = af.censoring.progressive(size.removed)
    assert af.power("nbu2", lifetimes, size, censoring=found, rng=1).power == pytest.approx(
        0.8, abs=0.04
    )
    with pytest.raises(ValueError, match="n must be 19"):
        af.power("nbu2", lifetimes, 20, censoring=scheme)


@pytest.mark.parametrize("terms", [40, 5000, 10**9])
@pytest.mark.parametrize("value", [-5, -1.6, -0.005, 0, 0.02, 1.6, 7])
def test_the_saddlepoint_gives_the_tail_of_a_sum_of_exponentials(terms, value):
    age = np.exp(np.arange(-30, 4.5, 0.05))
    chances = age * np.exp(-age)
    found = cell_score(age, chances / chances.sum(), terms, value)
    if terms < 10**9:
        expected = stats.norm.isf(stats.gamma.sf(terms + value * terms**0.5, terms))
        expected = (
            stats.norm.ppf(stats.gamma.cdf(terms + value * terms**0.5, terms))
            if value < 0
            else expected
        )
    else:  # Wilson and Hilferty's rule is exact to 1 / terms
        expected = (np.cbrt(1 + value / terms**0.5) - 1 + 1 / (9 * terms)) * 3 * terms**0.5
    assert found == pytest.approx(expected, abs=0.004 / terms + 1e-7)
