import json

import numpy as np
import pytest
from support import ALL_TESTS, censored_sample, fleet
from thresholds import forget_simulated_laws

import agingfast as af


@pytest.mark.parametrize("n", [100, 5000])
@pytest.mark.parametrize(
    ("shape", "verdict"), [(2, "aging"), (1, "no evidence"), (0.6, "opposite")]
)
def test_verdicts(n, shape, verdict, rng):
    result = af.screen(*censored_sample(rng, n, 0.2, shape), n_resamples=1999)
    assert result.verdict == verdict
    assert sorted(row.test for row in result) == sorted(ALL_TESTS)
    assert result.pvalue == min(row.adjusted_pvalue for row in result)
    for row in result:
        assert row.pvalue <= row.adjusted_pvalue <= 20 * row.pvalue + 1e-3


@pytest.mark.parametrize(("share", "form"), [(0.05, "score"), (0.5, "exposure")])
def test_rows_are_the_single_tests(share, form, rng):
    sample = censored_sample(rng, 50, share, 0.9)
    for record in json.loads(json.dumps(af.screen(*sample, n_resamples=999).to_records())):
        single = getattr(af, record["test"])(
            *sample, form=form, alternative="two-sided", n_resamples=999
        )
        assert record["form"] == form
        assert (record["statistic"], record["pvalue"]) == pytest.approx(tuple(single))


@pytest.mark.parametrize(("n", "share"), [(15, 1e-9), (80, 1e-9), (2600, 0.15)])
def test_overall_size(n, share, rng):
    pvalues = np.array(
        [
            af.screen(*censored_sample(rng, n, share), n_resamples=599, rng=i).pvalue
            for i in range(400)
        ]
    )
    assert 0.02 < np.mean(pvalues <= 0.05) < 0.08
    assert np.mean(pvalues <= 0.5) == pytest.approx(0.5, abs=0.07)


def test_no_test_is_left_out_but_a_slow_form_is(rng):
    time, event, counts = fleet()
    result = af.screen(time, event, weights=counts)
    assert (result.verdict, result.left_out, len(result.rows)) == ("aging", (), 15)
    assert min(row.zscore for row in result) > 0
    assert "hollander_proschan_nbu (plugin form): too slow" in str(
        af.screen(rng.exponential(size=5000))
    )


@pytest.mark.parametrize("n", [100, 5000])
def test_one_sided_and_rounded(n, rng):
    time = rng.weibull(1.6, n)
    assert af.screen(time, alternative="less", n_resamples=999).verdict == "no evidence"
    assert af.screen(time, alternative="greater", n_resamples=999).verdict == "aging"
    days = np.ceil(5 * rng.exponential(size=n))
    assert af.screen(days, resolution=1, rounding="up", n_resamples=999).verdict == "no evidence"


def test_too_few_replicates_are_refused():
    with pytest.raises(ValueError, match="too few for 15 tests"):
        af.screen([1, 2, 3, 5], n_resamples=99)


@pytest.mark.parametrize(("n", "form"), [(50, "plugin"), (51, "exposure"), (2001, "score")])
def test_the_forms_of_a_complete_sample(n, form, rng):
    time = rng.exponential(size=n)
    for row in af.screen(time, n_resamples=599):
        assert (row.form, row.statistic) == (
            form,
            pytest.approx(af.statistic(row.test, time, form=form)),
        )


@pytest.mark.parametrize(("n", "share"), [(30, 0), (40, 0.5), (400, 0.25), (3000, 0)])
def test_a_one_sided_screen_looks_only_its_own_way(n, share, rng):
    time, event = censored_sample(rng, n, share or 1e-9, 1 - 3.5 / n**0.5)
    ways = ("greater", "less")
    greater, less = (af.screen(time, event, alternative=way) for way in ways)
    assert (greater.verdict, less.verdict) == ("no evidence", "opposite")
    assert greater.pvalue > 0.3


@pytest.mark.parametrize("n", [400, 3000])
def test_the_opposite_of_aging_is_adjusted_by_its_own_tail(n):
    # These quantiles give a z near -2.5, where the joint law is well below Bonferroni's bound.
    time = (-np.log((np.arange(n) + 0.5) / n)) ** (1 + 2 / n**0.5)
    screen = af.screen(time, alternative="less")
    assert 1.2 < screen.pvalue / min(row.pvalue for row in screen) < 3


@pytest.mark.parametrize(("n", "entry"), [(30, 0.1), (400, 0.1), (3000, 0)])
def test_each_alternative_has_a_joint_law_of_its_own(n, entry, rng, monkeypatch):
    time = entry + rng.exponential(size=n)
    options = {"entry": np.full(n, entry)}
    found = []
    for ways in (("two-sided", "greater", "less"), ("less", "greater", "two-sided")):
        forget_simulated_laws(monkeypatch)
        found.append({way: af.screen(time, alternative=way, **options) for way in ways})
    assert found[0] == found[1]


def test_the_shape_is_sought_at_the_screen_s_level():
    time = af.datasets.load("aarset").time
    found = [af.screen(time, alpha=alpha, n_resamples=29_999) for alpha in (0.2, 0.01)]
    for screen in found:
        rate = af.failure_rate(time, confidence_level=1 - screen.alpha)
        assert (screen.rises, screen.falls) == (rate.rises, rate.falls)
    assert (found[0].rises, found[0].falls) != (found[1].rises, found[1].falls)
