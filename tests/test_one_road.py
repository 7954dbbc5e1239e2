"""Samples on which the ways in could disagree, in their answer or in their cost."""

import numpy as np
import pytest
import roads
from support import censored_sample, ignore_doubts, peak_of
from thresholds import set_thresholds

import agingfast as af

LAST_BY_ROWS = 524_288


def two_scales(rng, n, first, second):
    strata = np.arange(n) % 2
    time = np.ceil(rng.standard_exponential(n) * np.where(strata, second, first))
    return {"time": time, "strata": strata, "resolution": 1, "rounding": "up"}


@pytest.mark.parametrize("censored", [False, True])
def test_one_rounded_stratum_s_scale_changes_nothing(censored):
    found = []
    for mean in (3000, 300_000, 3e9):
        data = two_scales(np.random.default_rng(3), 4000, 3, mean)
        data |= {"event": np.arange(4000) % 5 > 0, "exact_censoring": False} if censored else {}
        fit = af.weibull_shape(**data)
        found.append([af.nbufr(**data).zscore, (fit.shape - 1) / (fit.upper - fit.lower) * 4])
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=0.02)
    assert censored or np.abs(found).max() < 2.5


def test_a_stratum_s_censoring_is_on_or_off_its_own_grid(rng):
    time, event = censored_sample(rng, 20_000, 0.5)
    first = np.arange(len(time)) % 2 == 0
    time = np.where(event | first, np.ceil(4 * time), 4 * time)
    options = {"resolution": 1, "rounding": "up", "exact_censoring": False}
    together = af.weibull_shape(time, event, strata=first, **options)
    assert together.lower < 1 < together.upper
    assert abs(af.nbufr(time, event, strata=first, **options).zscore) < 2.5


def test_one_more_row_changes_nothing_where_only_one_stratum_is_binned(rng):
    data = two_scales(rng, LAST_BY_ROWS + 1, 10, 30_000)
    expected = af.nbu2(**roads.select(data, slice(LAST_BY_ROWS))).zscore
    assert abs(expected) < 2.5
    assert af.nbu2(**data).zscore == pytest.approx(expected, abs=0.02)
    assert af.nbu2(af.summarize(**data)).zscore == pytest.approx(expected, abs=0.02)


@ignore_doubts
@pytest.mark.parametrize("rounding", ["up", "nearest", "down"])
@pytest.mark.parametrize("exact", [None, True])
def test_binned_rounded_entries_and_censoring_keep_their_places(rounding, exact, rng, monkeypatch):
    life, limit, entry = rng.exponential([[300], [300], [200]], (3, 400_000))
    rounded = {"up": np.ceil, "nearest": np.rint, "down": np.floor}[rounding]
    time = np.maximum(rounded(entry + np.minimum(life, limit)), np.ceil(entry))
    data = {"time": time, "event": life <= limit, "entry": entry, "resolution": 1}
    data |= {"rounding": rounding, "exact_censoring": exact}
    expected = af.weibull_shape(**data)
    roads.lower_the_thresholds(monkeypatch)
    found = af.weibull_shape(af.summarize(**data))
    assert found.scale == pytest.approx(expected.scale, rel=2e-4)


def test_binned_censoring_times_off_the_grid_stay_where_they_are(rng, monkeypatch):
    life, limit = rng.exponential(300, (2, 200_000))
    data = {"time": np.where(life <= limit, np.ceil(life), limit), "event": life <= limit}
    data |= {"resolution": 1, "rounding": "up"}
    expected = af.weibull_shape(**data).scale
    roads.lower_the_thresholds(monkeypatch)
    assert af.weibull_shape(af.summarize(**data)).scale == pytest.approx(expected, rel=2e-4)


def test_many_strata_take_no_step_in_memory(rng):
    time, strata = rng.exponential(size=LAST_BY_ROWS + 1), np.arange(LAST_BY_ROWS + 1) % 100_000
    peaks = [peak_of(lambda n=n: af.nbu2(time[:n], strata=strata[:n])) for n in (-1, None)]
    assert peaks[1] < 2 * peaks[0]
    few = time[:40_000], strata[:40_000] % 17_000
    assert peak_of(lambda: af.summarize(few[0], strata=few[1])) < 15e6


@pytest.mark.parametrize(("rows", "strata"), [(40, 4), (610, 61), (100_000, 20_000)])
def test_rounded_strata_cost_their_rows_and_not_their_cells(rows, strata, rng):
    data = two_scales(rng, rows, 5, 200_000) | {"strata": np.arange(rows) % (strata + strata % 2)}
    af.screen(**(data if rows < 100 else {"time": rng.random(90)}))  # cached laws are not counted
    assert peak_of(lambda: af.screen(**data)) < 15e6 + 1000 * rows


@ignore_doubts
@pytest.mark.parametrize("strata", [1, 4, 400])
def test_runs_of_empty_cells_answer_as_single_cells_do(strata, rng, monkeypatch):
    time, event = censored_sample(rng, 2000)
    labels = np.arange(2000) % strata
    data = {"time": np.ceil(time * np.where(labels % 2, 5, 1500)), "event": event, "resolution": 1}
    data |= {"strata": labels} if strata > 1 else {}
    found = []
    for entries in (2000 if strata < 400 else 1 << 14, 1 << 24):
        set_thresholds(monkeypatch, empty_cells=entries)
        found.append([af.statistic(test, **data) for test in ("nbu2", "nbufr", "rnbul")])
    assert found[0] == pytest.approx(found[1], rel=0.01, abs=1e-3)
    assert found[0] != found[1]


@pytest.mark.parametrize("form", ["auto", "published"])
def test_a_summary_that_holds_every_age_answers_as_the_rows_do(form):
    time = af.datasets.load("aarset").time
    assert af.hollander_proschan_nbu(af.summarize(time), form=form) == af.hollander_proschan_nbu(
        time, form=form
    )


def test_a_binned_summary_changes_only_a_form_that_needs_the_order(rng):
    time = rng.exponential(size=100_000)
    summary = af.summarize(time)
    assert tuple(af.nbu2(summary)) == pytest.approx(tuple(af.nbu2(time)), rel=1e-6)
    assert (af.nbul(summary).form, af.nbul(time).form) == ("score", "plugin")


def test_a_fleet_s_few_failures_keep_their_own_entries(rng):
    entry = rng.uniform(0, 1, 50_000)
    life, watch = rng.exponential(1500, 50_000), rng.uniform(0, 1, 50_000)
    data = {"time": entry + np.minimum(life, watch), "event": life <= watch, "entry": entry}
    assert af.weibull_shape(af.summarize(**data)).lower == pytest.approx(
        af.weibull_shape(**data).lower, rel=1e-5
    )


@pytest.mark.parametrize("failures", [50_000, 300_000])
def test_type_ii_data_stay_exact_when_they_are_binned(failures, rng):
    life = rng.exponential(size=LAST_BY_ROWS + 1)
    end = np.partition(life, failures)[failures]
    data, exact = (np.minimum(life, end), life <= end), {"form": "exposure", "method": "exact"}
    assert af.nbu2(af.summarize(*data), **exact).pvalue == pytest.approx(
        af.nbu2(*data, **exact).pvalue, abs=1e-3
    )
    assert af.nbu2(*data, form="exposure").method == "exact"
    with pytest.raises(ValueError, match="censored between"):
        af.nbu2(np.minimum(life, 1), life <= 1, **exact)


def test_progressive_censoring_is_seen_in_a_long_sample(rng):
    failures = np.cumsum(rng.exponential(size=60_000) / np.arange(600_000, 0, -10))
    time, event = np.repeat(failures, 10), np.arange(600_000) % 10 == 0
    for result in (af.nbu2(time, event), af.nbu2(time, event, weights=np.ones(600_000))):
        assert (result.form, result.method) == ("exposure", "exact")


def test_the_order_of_a_batch_changes_nothing(rng):
    time, event = rng.weibull(2, (21, 2000)), np.ones((21, 2000), bool)
    time[-1], event[-1] = np.minimum(time[-1], 0.3), time[-1] <= 0.3
    found = af.statistic("rnbul", time, event)
    assert found[-1] == pytest.approx(af.statistic("rnbul", time[-1], event[-1]))
    assert found[-1] > 2
    np.testing.assert_allclose(af.statistic("rnbul", time[::-1], event[::-1])[::-1], found)


@pytest.mark.parametrize(
    "more",
    [
        {"event": [1, 1, 1, 0, 1]},
        {"entry": [0, 0, 0, 1, 0]},
        {"entry": [0, 0, 0, np.nan, 0]},
        {"time": [1, 2, 4, 5, 7], "event": [1, 1, 1, 0, 1], "weights": [1, 1, 1, 0, 1]},
    ],
)
def test_a_row_that_is_dropped_does_not_choose_a_batch_s_form(more):
    data = {"time": [1, 2, 4, np.nan, 7]} | more
    nested = {name: [column] for name, column in data.items()}
    expected = af.statistic("nbu2", [1, 2, 4, 7])
    assert af.statistic("nbu2", **data, nan_policy="omit") == pytest.approx(expected)
    assert af.statistic("nbu2", **nested, nan_policy="omit") == pytest.approx([expected])


def test_a_long_list_of_samples_is_a_batch():
    found = af.statistic("nbu2", [[1, 2, 4]] * (LAST_BY_ROWS + 1))
    assert found.shape == (LAST_BY_ROWS + 1,)


def test_a_summary_s_advice_on_rounding_can_be_followed(rng):
    life = rng.exponential(5, 3000)
    data = {"time": np.minimum(np.ceil(life), 3), "event": life <= 3}
    declared = {"resolution": 1, "rounding": "up"}
    expected = af.nbu2(**data, **declared, exact_censoring=True)
    with pytest.warns(af.AgingWarning, match="pass resolution=1 with rounding='up'"):
        af.nbufr(af.summarize(**data))
    assert af.nbu2(af.summarize(**data), **declared, exact_censoring=True) == expected
    rounded = af.summarize(**data, **declared)
    with pytest.warns(af.AgingWarning, match="pass exact_censoring=True"):
        af.nbu2(rounded)
    assert af.nbu2(rounded, exact_censoring=True) == expected
    assert af.nbu2(rounded, **declared, exact_censoring=True) == expected
    assert af.nbu2(af.summarize(**data, **declared, exact_censoring=True)) == expected


def test_a_wide_stratum_does_not_hide_an_undeclared_grid(rng):
    data = roads.without(two_scales(rng, 4000, 3, 3e6), "resolution", "rounding")
    with pytest.warns(af.AgingWarning, match="multiples of 1,"):
        af.total_time_on_test(**data)
