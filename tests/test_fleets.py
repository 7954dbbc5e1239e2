"""Fleets of many models, and the other ways in which a fleet can mislead."""

import warnings

import numpy as np
import pytest
from fleet_truths import cut_at_a_date, fleet, load_doubles_on_a_date, repaired_units
from support import ALL_TESTS, censored_sample, ignore_doubts

import agingfast as af
from agingfast.cli import main


@ignore_doubts
@pytest.mark.parametrize(
    "design", ["complete", "censored", "uneven follow-up", "late entry", "rounded", "a covariate"]
)
def test_strata_that_rise_and_fall_are_mixed_and_counted(design, rng):
    result = af.screen(**fleet(rng, "shapes 0.6 to 2", design, 4, 4000))
    # Their shapes are 0.6, 0.9, 1.3 and 2.
    assert (result.conclusion, result.n_strata, result.rising_strata) == ("mixed", 4, 2)
    assert result.falling_strata in (1, 2)


def test_mixed_holds_for_any_scales_and_for_a_life_table(rng):
    time, strata = np.append(rng.weibull(3, 200), rng.weibull(0.6, 200)), np.arange(400) // 200
    for factor in (1e-4, 0.2, 1, 5, 1e4):
        assert af.screen(time * factor**strata, strata=strata).conclusion == "mixed"
    data = fleet(rng, "shapes 0.6 to 2", "late entry", 5, 120_000)
    assert af.screen(**data).conclusion == af.screen(af.summarize(**data)).conclusion == "mixed"


def test_a_mix_is_found_though_it_cancels_in_the_pooled_tests():
    hazard = -np.log((np.arange(150) + 0.5) / 150)
    time = np.append(hazard ** (1 / 1.4), hazard ** (1 / 0.76))
    result = af.screen(time, strata=np.arange(300) // 150)
    assert (result.verdict, result.conclusion) == ("no evidence", "mixed")


def test_a_mix_within_the_tolerance_is_none(rng):
    time, strata = rng.exponential(size=500_000), np.arange(500_000) % 2
    time **= np.where(strata, 1.012, 0.988)
    assert af.screen(time, strata=strata).conclusion == "nearly constant"
    assert af.screen(time, strata=strata, tolerance=0.005).conclusion == "mixed"


@ignore_doubts
@pytest.mark.parametrize(
    ("truth", "design"),
    [
        ("one bathtub", "uneven follow-up"),
        ("one bathtub", "vintages"),
        ("a bathtub, scales 1 to 8", "censored"),
        ("a bathtub, rates 1 to 8", "complete"),
    ],
)
def test_parts_of_one_shape_are_seldom_mixed(truth, design, rng):
    results = [af.screen(**fleet(rng, truth, design, 3, 1500)) for _ in range(40)]
    assert sum(bool(x.rising_strata and x.falling_strata) for x in results) > 30
    assert sum(x.conclusion == "mixed" for x in results) <= 4


@pytest.mark.parametrize("truth", ["constant rates", "all rise, shapes 1.2 to 4"])
def test_the_steps_of_rounded_strata_make_no_shape(truth, rng):
    found = [af.screen(**fleet(rng, truth, "rounded", 6, 8000)).conclusion for _ in range(15)]
    assert found.count("nearly constant" if "constant" in truth else "rising") >= 13


def briefly_watched(rng, shape, watch, units=300_000):
    entry = rng.uniform(2, 10, units)
    life = 6 * ((entry / 6) ** shape + rng.exponential(size=units)) ** (1 / shape)
    ages = {"time": np.minimum(life, entry + watch), "entry": entry}
    return ages | {"event": life <= entry + watch, "strata": (entry // watch).astype(int)}


def test_a_steep_rise_across_vintages_is_not_nearly_constant(rng):
    for shape, watch in [(2, 0.25), (1.3, 1)] * 3:
        assert af.screen(**briefly_watched(rng, shape, watch)).conclusion != "nearly constant"


def test_vintages_are_told_how_many_failures_they_really_need(rng):
    few = af.screen(**briefly_watched(rng, 1, 2, 10_000), tolerance=0.3)
    assert few.failures_needed > 2 * af.screen([1, 2, 4], tolerance=0.3).failures_needed
    units = round(10_000 * few.failures_needed / few.n_events)
    found = [af.screen(**briefly_watched(rng, 1, 2, units), tolerance=0.3) for _ in range(15)]
    assert sum(each.conclusion == "nearly constant" for each in found) >= 10


def test_cutting_rows_at_a_date_removes_its_false_finding_and_keeps_a_true_one(rng):
    by_vintage = cut = 0
    for _ in range(60):
        time, event, installed = load_doubles_on_a_date(rng)
        result = af.screen(time, event, strata=installed.astype(int))
        by_vintage += "calendar time" in result.answer
        cut += af.screen(**cut_at_a_date(time, event, installed, 3.5)).pvalue <= 0.05
    assert by_vintage > 50
    assert cut <= 8
    wearing = load_doubles_on_a_date(rng, shape=1.5)
    assert af.screen(**cut_at_a_date(*wearing, 3.5)).conclusion == "rising"


def test_a_vintage_is_advised_only_with_its_limit(rng, tmp_path):
    year = rng.integers(2019, 2023, 400)
    rows = zip(rng.exponential(2.0 ** (year - 2019)), year, strict=True)
    (path := tmp_path / "a.csv").write_text("time,built\n" + "".join(f"{x},{y}\n" for x, y in rows))
    with pytest.warns(af.PoolingWarning, match="group='built' .*calendar time"):
        af.read_lifetimes(path)


@ignore_doubts
@pytest.mark.parametrize("ends_with_a_failure", [False, True])
def test_many_repaired_units_keep_their_level(ends_with_a_failure, rng):
    zscores, misses = [], 0
    for _ in range(100):
        data = repaired_units(rng, 300, 2)
        if ends_with_a_failure:
            data = {name: column[data["event"]] for name, column in data.items()}
        zscores.append(af.total_time_on_test(**data).zscore)
        misses += af.weibull_shape(**data).pvalue <= 0.05
    assert np.mean(zscores) == pytest.approx(0, abs=0.3)
    assert misses <= 11


def test_repaired_units_give_laplaces_test_and_crows_shape(rng):
    data = repaired_units(rng, 40, 5, shape=1.6)
    shares = (data["time"] / data["time"][~data["event"]][data["strata"]])[data["event"]]
    laplace = (shares - 0.5).sum() * np.sqrt(12 / len(shares))
    assert af.total_time_on_test(**data).zscore == pytest.approx(laplace)
    assert af.weibull_shape(**data).shape == pytest.approx(-1 / np.log(shares).mean())
    assert af.screen(**data).conclusion == "rising"
    with pytest.warns(af.CovariateWarning, match="repaired units.*leave out the covariates"):
        af.weibull_shape(**data, covariates=rng.random(len(data["time"])))


ANALYSES = {
    "screen": af.screen,
    "nbu2": af.nbu2,
    "weibull_shape": af.weibull_shape,
    "failure_rate": af.failure_rate,
    "groups": lambda x, **options: af.by_group("nbu2", x, groups=x * 0, form="exposure", **options),
    "shapes": lambda x, **options: af.by_group("weibull_shape", x, groups=x * 0, **options),
}


@pytest.mark.parametrize("analysis", ANALYSES)
def test_sampling_weights_are_warned_of_and_counts_on_a_grid_are_not(analysis, rng):
    time, weights = rng.exponential(1e4, 300), rng.integers(60, 200, 300)
    for rounding in ({}, {"resolution": 1, "rounding": "up"}):
        with pytest.warns(af.RoundingWarning, match="weights must count units"):
            ANALYSES[analysis](np.ceil(time) if rounding else time, weights=weights, **rounding)
    for scale in (300, 20_000):
        days, counts = np.unique(np.ceil(rng.exponential(scale, 10**6)), return_counts=True)
        assert not ANALYSES[analysis](days, weights=counts, resolution=1, rounding="up").cautions


@pytest.mark.parametrize("form", ["auto", "exposure"])
def test_a_batch_warns_of_a_few_heaped_samples(form, rng):
    warned = 0
    for _ in range(10):
        time = rng.exponential(size=(2000, 200))
        time[-5:] = np.where(rng.random((5, 200)) < 0.5, np.ceil(time[-5:] * 4) / 4, time[-5:])
        with warnings.catch_warnings(record=True, action="always") as caught:
            af.nbu2(time, axis=-1, form=form)
        warned += any("heaped" in str(each.message) for each in caught)
    assert warned >= 9


def test_a_summary_refuses_any_other_direction_of_rounding(rng):
    summary = af.summarize(np.ceil(rng.exponential(8, 300)), resolution=1, rounding="up")
    assert af.nbu2(summary, rounding="up") == af.nbu2(summary)
    for other in ("nearest", "down"):
        with pytest.raises(ValueError, match="made with resolution=1 and rounding='up'"):
            af.nbu2(summary, rounding=other)


@pytest.mark.parametrize(("shapes", "differ"), [((4, 0.7), True), ((2.5, 2.5), False)])
def test_causes_that_differ_are_named(shapes, differ, rng, tmp_path, capsys):
    lives = np.array([rng.weibull(shape, 150) for shape in shapes])
    rows = zip(lives.min(0), np.array(["Wear out", "Surge"])[lives.argmin(0)], strict=True)
    (path := tmp_path / "a.csv").write_text(
        "time,failure mode\n" + "".join(f"{x},{y}\n" for x, y in rows)
    )
    main(["test", str(path), "--brief", "--complete", "--cause-column", "2"])
    assert ("pass --cause 'Wear out'" in capsys.readouterr().err) == differ
    main(["test", str(path), "--brief", "--cause", "Wear out"])
    printed = capsys.readouterr()
    assert ("evidence of aging" in printed.out, "warning" in printed.err) == (True, False)


@ignore_doubts
@pytest.mark.parametrize("censoring", [None, 0.25])
@pytest.mark.parametrize("test", ALL_TESTS)
def test_critical_values_name_the_side_that_aging_lies_on(test, censoring, rng):
    found = af.critical_values(test, 40, [0.05, 0.95], censoring=censoring, n_resamples=999)
    data = censored_sample(rng, 40, shape=4) if censoring else [rng.weibull(4, 40)]
    value = af.statistic(test, *data, form=found.form)
    assert value > found.values[1] if found.rejects == "high" else value < found.values[0]
    side = "above the value at level 0.95" if found.rejects == "high" else "below the value at"
    assert f"the {found.form} form of {test}. A 5% test rejects {side}" in str(found)
