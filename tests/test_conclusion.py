"""What a screen concludes and prints, and the designs in which it must hold back."""

import dataclasses
import json
import re
import warnings

import numpy as np
import pytest
from sentences import check_sentences
from support import DATA, ignore_doubts

import agingfast as af
from agingfast.cli import main


def step_at(hazard, age, factor):
    return np.where(hazard < age, hazard, age + (hazard - age) / factor)


# Each law, and the ages between which its rate rises, and falls.
EVERY_AGE, NO_AGE = (0, np.inf), (0, 0)
LAWS = {
    "constant": (lambda rng, n: rng.exponential(size=n), NO_AGE, NO_AGE),
    "slow wear": (lambda rng, n: rng.weibull(1.3, n), EVERY_AGE, NO_AGE),
    "fast wear": (lambda rng, n: rng.weibull(3, n), EVERY_AGE, NO_AGE),
    "early failures": (lambda rng, n: rng.weibull(0.7, n), NO_AGE, EVERY_AGE),
    "step": (lambda rng, n: step_at(rng.exponential(size=n), 1, 3), (1, 1), NO_AGE),
    "hump": (lambda rng, n: rng.lognormal(size=n), (0, 0.62), (0.62, np.inf)),
    "bathtub": (
        lambda rng, n: np.minimum(3 * rng.weibull(0.5, n), 1.5 * rng.weibull(4, n)),
        (0.46, np.inf),
        (0, 0.46),
    ),
}


def observed(rng, life, design):
    n = len(life)
    if design == "complete":
        return {"time": life}
    if design == "entry":
        entry = rng.uniform(0, 0.5, n)
        return {"time": life[life > entry], "entry": entry[life > entry]}
    if design == "rounded":
        return {"time": np.ceil(life * 16) / 16, "resolution": 1 / 16, "rounding": "up"}
    limit = rng.exponential(2, n)
    data = {"time": np.minimum(life, limit), "event": life <= limit}
    return data | ({"strata": np.arange(n) % 4} if design == "strata" else {})


@ignore_doubts
@pytest.mark.parametrize("design", ["complete", "censored", "entry", "strata", "rounded"])
def test_the_sentences_agree_and_claim_only_what_is_true(design, rng):
    seen, false_claims, screens = set(), 0, 0
    for law, rises, falls in LAWS.values():
        for n in (25, 60, 60, 100, 100, 400) * 2:
            result = af.screen(**observed(rng, law(rng, n), design), n_resamples=999)
            check_sentences(result)
            seen.add(result.conclusion)
            claims = [(x, rises) for x in result.rises] + [(x, falls) for x in result.falls]
            false_claims += any(
                x[0] > true[1] or x[1] <= true[0] or true == NO_AGE for x, true in claims
            )
            screens += 1
    assert seen >= {"rising", "falling", "not constant", "undetermined"}
    assert false_claims <= 0.07 * screens


def test_a_hump_gets_no_direction_from_its_oldest_units():
    time, event = np.loadtxt(
        DATA / "cases/hump_headline.csv", delimiter=",", skiprows=1, unpack=True
    )
    result = af.screen(time, event)
    assert (result.verdict, result.conclusion) == ("opposite", "not constant")
    assert "points both ways" in result.answer


def test_a_tiny_change_in_a_huge_sample_is_nearly_constant(rng):
    time = rng.weibull(1.01, 400_000)
    result = af.screen(time)
    assert (result.verdict, result.conclusion) == ("aging", "nearly constant")
    assert "aging" not in result.answer
    assert af.screen(time, tolerance=0.01).conclusion == "rising"
    assert af.screen(time, tolerance=0).conclusion == "rising"
    with pytest.raises(ValueError, match="tolerance"):
        af.screen(time, tolerance=-1)


@pytest.mark.parametrize("design", ["complete", "censored", "entry", "strata", "rounded"])
def test_the_failures_that_it_asks_for_are_enough(design, rng):
    few = af.screen(-np.log((np.arange(100) + 0.5) / 100), tolerance=0.25)
    assert f"about {few.failures_needed:,} failures" in few.answer
    share = {"censored": 2 / 3, "strata": 2 / 3, "entry": 0.787}.get(design, 1)
    samples = (rng.exponential(size=round(few.failures_needed / share)) for _ in range(40))
    found = [
        af.screen(**observed(rng, x, design), tolerance=0.25, n_resamples=999) for x in samples
    ]
    assert np.mean([each.conclusion == "nearly constant" for each in found]) > 0.55


@pytest.mark.parametrize("ratio", [0.75, 1.25])
def test_a_rate_at_the_edge_of_the_tolerance_is_seldom_nearly_constant(ratio, rng):
    age, factor = -np.log1p(-ratio / 10), (1 - ratio / 10) / (0.9 * ratio)
    samples = (step_at(rng.exponential(size=3000), age, factor) for _ in range(150))
    found = [af.screen(x, tolerance=0.25, n_resamples=599).conclusion for x in samples]
    assert found.count("nearly constant") <= 13


@ignore_doubts
def test_what_the_tenths_would_hide_is_not_nearly_constant(rng):
    time, half = rng.exponential(size=100_000), np.arange(100_000) % 2
    assert af.screen(time).conclusion == "nearly constant"
    for data in (
        {"time": np.where(np.arange(len(time)) < 300, 0, time)},
        {"time": step_at(time, 5, 3)},
        {"time": np.where(half, time**1.15, time**0.87), "strata": half},
        {"time": np.ceil(time), "resolution": 1, "rounding": "up"},
    ):
        assert af.screen(**data).conclusion != "nearly constant"


def late_strata(rng, strata, size, watch, shape=1):
    entry = rng.uniform(0, 10, strata * size)
    life = (entry**shape + rng.exponential(size=len(entry))) ** (1 / shape) - entry
    time, labels = entry + np.minimum(life, watch), np.arange(len(entry)) // size
    return {"time": time, "event": life <= watch, "entry": entry, "strata": labels}


@pytest.mark.parametrize(("strata", "size", "watch"), [(100, 5, 0.5), (10_000, 3, 1), (8, 4, 1)])
def test_many_small_strata_give_no_verdict_and_say_why(strata, size, watch, rng):
    for _ in range(3):
        data = late_strata(rng, strata, size, watch)
        with pytest.warns(af.AgingWarning, match="censoring biases each small stratum"):
            result = af.screen(**data)
        assert (result.verdict, result.conclusion) == ("no evidence", "undetermined")
        assert "no verdict, because the strata" in result.answer
        with pytest.warns(af.AgingWarning, match="or use weibull_shape"):
            af.total_time_on_test(**data)


def test_strong_aging_shows_through_the_bias_of_small_strata(rng):
    time = rng.weibull(3, 6000)
    with pytest.warns(af.AgingWarning, match="small stratum"):
        result = af.screen(np.minimum(time, 1), time < 1, strata=np.arange(6000) // 6)
    assert (result.verdict, result.conclusion) == ("aging", "rising")
    assert result.cautions[0] in result.answer


def test_a_printed_shape_lies_in_its_interval(rng):
    fit = af.weibull_shape(rng.weibull(0.8, 600), strata=np.arange(600) // 2)
    assert fit.lower < fit.estimate < fit.upper < 1 < fit.shape
    for each in (fit, dataclasses.replace(fit, corrected_shape=None)):
        shape, lower, upper = map(float, re.findall(r"\d\.\d+", str(each))[:3])
        assert lower < shape < upper


def test_units_inspected_once_get_an_interval_that_misses_rarely_on_each_side(rng):
    misses = np.zeros(2)
    for _ in range(800):
        age = rng.uniform(500, 900, 150)
        failed = rng.exponential(1200, 150) <= age
        bounds = np.where(failed, 0, age), np.where(failed, age, np.inf)
        try:
            fit = af.weibull_shape(bounds[0], upper=bounds[1], strata=np.arange(150) % 2)
            misses += fit.lower > 1, fit.upper < 1
        except ValueError:  # even a shape of 0 is too high
            misses[1] += 1
    assert misses / 800 == pytest.approx(0.025, abs=0.017)


def heaped(rng):
    distance, kind = rng.exponential(50_000, 2000), rng.random(2000)
    step = np.select([kind < 0.4, kind < 0.8], [10_000, 1000], 1)
    return step * np.ceil(distance / step)


UNDECLARED = {
    "one exact date": (lambda rng: np.append(np.ceil(rng.exponential(24, 2000)), 7.37), 1),
    "heaps": (heaped, 10_000),
    "visits": (lambda rng: 90 * np.ceil(rng.exponential(5, 400)) + rng.normal(0, 3, 400), 90),
    "a tenth of the mean": (lambda rng: np.ceil(rng.exponential(10, 2000)), 1),
}
ANALYSES = {
    "screen": af.screen,
    "cox_oakes": af.cox_oakes,
    "weibull_shape": af.weibull_shape,
    "failure_rate": af.failure_rate,
    "by_group": lambda time, **options: af.by_group(
        "nbufr", time, groups=np.zeros(len(time)), form="exposure", **options
    ),
}


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("kind", UNDECLARED)
def test_undeclared_rounding_is_warned_of_in_every_function(kind, analysis, rng):
    draw, step = UNDECLARED[kind]
    with pytest.warns(af.AgingWarning, match=f"multiples of {step},.*pass resolution=1"):
        ANALYSES[analysis](draw(rng))


@pytest.mark.parametrize("kind", UNDECLARED)
def test_following_that_warning_removes_the_finding(kind, rng):
    draw, step = UNDECLARED[kind]
    whole = np.ceil if kind == "heaps" else np.rint
    samples = (whole(draw(rng) / step) for _ in range(20))
    found = [af.screen(x, resolution=1, rounding="up", n_resamples=599).pvalue for x in samples]
    assert np.count_nonzero(np.array(found) <= 0.05) <= 4


def test_smooth_spiky_and_repeated_times_show_no_heaps(rng):
    for n in (30, 200, 3000) * 10:
        spikes = np.where(rng.random(n) < 0.5, rng.exponential(0.01, n), rng.normal(1, 0.01, n))
        for time in (spikes, rng.random(n), *(law(rng, n) for law, *_ in LAWS.values())):
            with warnings.catch_warnings(record=True, action="always") as caught:
                af.cox_oakes(time, weights=rng.integers(1, 4, n), method="asymptotic")
            assert caught == []


def has_finding(result):
    if isinstance(result, af.FailureRate):
        return result.shape != "undetermined"
    if isinstance(result, af.WeibullShape):
        assert (result.pvalue <= 0.05) == (not result.lower <= 1 <= result.upper)
    return (result.rows[0] if isinstance(result, af.GroupResult) else result).pvalue <= 0.05


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("rounded", [np.ceil, np.floor])
def test_a_finding_must_hold_for_the_direction_that_was_left_out(rounded, analysis, rng):
    way = "up" if rounded is np.ceil else "down"
    options = {"alternative": "two-sided"} if analysis in ("cox_oakes", "by_group") else {}
    time, analyse = rounded(rng.exponential(12, 6000)), ANALYSES[analysis]
    assert has_finding(analyse(time, resolution=1, rounding="nearest", **options))
    with pytest.warns(af.AgingWarning, match=f"pass rounding='nearest' or rounding='{way}'"):
        assert not has_finding(analyse(time, resolution=1, **options))
    assert not has_finding(analyse(time, resolution=1, rounding=way, **options))
    assert has_finding(analyse(rounded(12 * rng.weibull(1.5, 6000)), resolution=1, **options))


def test_the_direction_stays_open_in_a_summary_and_beside_covariates(rng, tmp_path):
    time = np.ceil(rng.exponential(12, 6000))
    af.summarize(time, resolution=1).save(tmp_path / "open")
    summary = af.Summary.load(tmp_path / "open")
    for data in ({"time": summary}, {"time": time, "covariates": rng.random(6000)}):
        with pytest.warns(af.AgingWarning, match="rounding='up'"):
            assert "no verdict" in af.screen(**data, resolution=1).answer
        assert af.screen(**data, resolution=1, rounding="up").verdict == "no evidence"
    assert af.screen(af.summarize(time, resolution=1, rounding="nearest")).verdict == "aging"


def test_the_screen_is_nearly_as_powerful_as_cox_oakes(rng):
    samples = rng.weibull(1.3, (600, 60))
    screened = np.mean([af.screen(time).pvalue <= 0.05 for time in samples])
    alone = np.mean([af.cox_oakes(time, alternative="two-sided").reject() for time in samples])
    assert screened > alone - 0.07


def test_the_table_has_straight_columns(rng):
    lines = str(af.screen(rng.weibull(4, 200_000))).split("\n\n")[1].splitlines()
    rows = [list(re.finditer(r"[^\s*]+", line)) for line in lines[:16]]
    edges = {(*(x.start() for x in row[:3]), *(x.end() for x in row[3:])) for row in rows}
    assert len(edges) == 1
    assert "does not prove" in lines[16]


@pytest.mark.parametrize("more", [[], ["--test", "nbu2"]])
def test_the_command_prints_the_answer_first_or_alone(more, capsys):
    main(["test", "--dataset", "allogeneic", *more])
    whole = capsys.readouterr().out
    main(["test", "--dataset", "allogeneic", "--brief", *more])
    brief = capsys.readouterr()
    assert (whole.endswith if more else whole.startswith)(brief.out)
    assert brief.out.startswith("At the 5% level")
    assert "p-value" not in brief.out
    assert "Read allogeneic" in brief.err


def test_the_command_names_its_own_flags_and_gives_the_conclusion(capsys):
    main(["test", "--dataset", "allogeneic"])
    assert "strata (--group) or covariates (--covariate)" in capsys.readouterr().out
    main(["test", "--dataset", "allogeneic", "--json", "--tolerance", "0.2"])
    found = json.loads(capsys.readouterr().out)
    assert (found["conclusion"], found["cautions"], found["tolerance"]) == ("falling", [], 0.2)
