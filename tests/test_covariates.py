"""Covariates: against plain oracles, by size under the null, and through every way in."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, stats
from support import DATA, ignore_doubts, recorded_warnings
from thresholds import set_thresholds

import agingfast as af
from agingfast.cli import main


def fleet(rng, n, shape=1.0, covariates=2, late=False):
    x = rng.normal(size=(n, covariates))
    entry = np.maximum(1 + 0.5 * x[:, 0] + 0.3 * rng.normal(size=n), 0) * late
    life = (entry**shape + rng.exponential(size=n) / np.exp(x[:, 0])) ** (1 / shape)
    limit = entry + rng.exponential(2, n)
    return {
        "time": np.minimum(life, limit),
        "event": life <= limit,
        "entry": entry,
        "covariates": x,
    }


def numbers(result):
    return [result.statistic, result.zscore]


def literal_statistic(time, event, entry, covariates, strata):
    """Total time on test's, by the steps of docs/methods.md, unit by unit."""
    x, failed, same = covariates, np.flatnonzero(event), strata[:, None] == strata
    at_risk = (same & (entry < time[:, None]) & (time >= time[:, None]))[failed]
    anchor = 30 * x.shape[1] / len(failed)

    def chances(b, weights):
        shares = weights * np.exp(x @ b)
        return shares / shares.sum(axis=1, keepdims=True)

    def score(b, weights):
        return x[failed].sum(axis=0) - chances(b, weights).sum(axis=0) @ x

    exposed = same[failed] * (time - entry)
    b = optimize.root(
        lambda b: score(b, at_risk) + anchor * score(b, exposed), x[0] * 0, tol=1e-12
    ).x
    by_risk, expected = chances(b, at_risk), chances(b, exposed).sum(axis=0)
    information = x.T * by_risk.sum(axis=0) @ x - (by_risk @ x).T @ (by_risk @ x)
    within, between, weights, slope = x.T * expected @ x, 0, [], 0
    for label in np.unique(strata):
        own = strata == label
        ages = np.unique([0, *time[own & event], time[own].max()])
        spent = np.clip(ages[:, None], entry[own], time[own]) - entry[own]
        in_ranges = np.diff(spent * expected[own] / (time - entry)[own], axis=0)
        totals = in_ranges.sum(axis=1)
        share = np.cumsum(totals) / totals.sum()
        weights += [12**0.5 * (u - 0.5) for u in share[:-1]]
        means = in_ranges @ x[own] / totals[:, None]
        drift = means - totals @ means / totals.sum()
        slope += 12**0.5 * (share - totals / totals.sum() / 2 - 0.5) * totals @ drift
        within, between = within - means.T * totals @ means, between + drift.T * totals @ drift
    information = (information + anchor * within) / (1 + anchor)
    covariance = np.linalg.inv(information)
    pull = covariance @ slope
    variance = len(weights) + slope @ pull + pull @ (information + between) @ pull / 2 / len(failed)
    return (sum(weights) - pull @ score(b, at_risk)) / np.sqrt(variance)


@pytest.mark.parametrize(("late", "groups"), [(False, 1), (False, 3), (True, 1), (True, 3)])
def test_the_statistic_is_its_definition(late, groups, rng):
    data = fleet(rng, 400, 1.2, late=late) | {"strata": np.arange(400) % groups}
    assert af.statistic("total_time_on_test", **data) == pytest.approx(
        literal_statistic(**data), rel=1e-5
    )


@pytest.mark.parametrize("late", [False, True])
def test_the_rate_is_breslows_at_the_peak_of_coxs_likelihood(late, rng):
    time, event, entry, x = (data := fleet(rng, 500, 2, late=late)).values()
    x = x - x.mean(axis=0)
    at_risk = (entry < time[event, None]) & (time >= time[event, None])
    b = optimize.minimize(
        lambda b: np.log(at_risk @ np.exp(x @ b)).sum() - x[event].sum(axis=0) @ b,
        [1, 0],
        jac="3-point",
    ).x
    with recorded_warnings():
        found = af.failure_rate(**data)
    spent = np.diff(np.clip(found.edges[:, None], entry, time), axis=0)
    assert found.exposure == pytest.approx(spent @ np.exp(x @ b), rel=1e-5)


@pytest.mark.parametrize("inspected", [False, True])
def test_the_weibull_regression_is_the_peak_of_its_likelihood(inspected, rng):
    data, strata = fleet(rng, 300, 1.7, late=True), np.arange(300) % 2
    time, event, entry, x = data.values()
    counts, upper = rng.integers(1, 4, 300), np.where(event, time, np.inf)
    if inspected:
        wide = event & (np.arange(300) % 3 > 0)
        time, upper = np.where(wide, (time + entry) / 2, time), np.where(wide, time + 0.3, upper)

    def log_likelihood(parameters):
        *b, k = parameters
        rate = np.exp(x @ b[:2] + np.take(b[2:], strata))
        with np.errstate(all="ignore"):
            between = np.log(-np.expm1(-rate * (upper**k - time**k)))
        at_failure = np.where(upper == time, np.log(rate * k * time ** (k - 1)), between)
        return counts @ (np.where(event, at_failure, 0) - rate * (time**k - entry**k))

    best = optimize.minimize(lambda p: -log_likelihood(p), [1, 0, 0, 0, 1.5], jac="3-point")
    given = {"upper": upper} if inspected else {"event": event}
    fit = af.weibull_shape(time, **given, entry=entry, covariates=x, strata=strata, weights=counts)
    assert [*fit.coefficients, fit.shape] == pytest.approx(best.x[[0, 1, 4]], abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-7)
    steps = 1e-4 * np.eye(5)
    signs = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    hessian = [
        [sum(i * j * log_likelihood(best.x + i * a + j * b) for i, j in signs) for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian) / 4e-8)))
    assert fit.standard_errors == pytest.approx(errors[:2], rel=1e-4)
    typical = best.x[2] + np.average(x, 0, counts) @ best.x[:2]
    assert fit.scales[0] == pytest.approx(np.exp(-typical / fit.shape), rel=1e-4)
    ratio = next(line for line in str(fit).splitlines() if line.startswith("x0")).split()[1:]
    wanted = np.exp(best.x[0] + np.array([0, -1.96, 1.96]) * errors[0])
    assert list(map(float, ratio)) == pytest.approx(wanted, rel=5e-3)


@pytest.mark.parametrize("rounding", [{}, {"resolution": 0.1, "rounding": "up"}])
def test_a_category_fits_as_strata_do(rounding, rng):
    data = fleet(rng, 3000, 1.4)
    time, labels = data["time"], np.where(data["covariates"][:, 0] > 0, "hot", "cold")
    time = np.where(data["event"], np.ceil(time * 10) / 10, time) if rounding else time
    by_strata, fit = (
        af.weibull_shape(time, data["event"], **{name: labels}, **rounding)
        for name in ("strata", "covariates")
    )
    assert fit.covariate_names == ("x0=hot",)
    assert (fit.shape, fit.lower) == pytest.approx((by_strata.shape, by_strata.lower), rel=1e-3)
    assert rounding or fit.log_likelihood == pytest.approx(by_strata.log_likelihood)


@pytest.mark.parametrize("design", ["complete", "vintage", "rounded", "start-stop"])
def test_z_is_standard_under_the_null(design, rng):
    found = []
    for _ in range(300):
        data = fleet(rng, 120, covariates=5, late=design == "vintage")
        if design in ("complete", "start-stop"):
            x = data["covariates"]
            data = {"time": rng.exponential(size=120) / np.exp(x[:, 0]), "covariates": x}
        if design == "rounded":
            data |= {"time": np.ceil(5 * data["time"]), "resolution": 1, "rounding": "up"}
            data |= {"exact_censoring": False}
        if design == "start-stop":
            periods = np.minimum(np.ceil(data["time"] * 2), 12).astype(int)
            unit = np.repeat(np.arange(120), periods)
            entry = (np.arange(len(unit)) - (np.cumsum(periods) - periods)[unit]) / 2
            time = np.minimum(data["time"][unit], entry + 0.5)
            data = {"event": time == data["time"][unit], "covariates": x[unit]}
            data |= {"time": time, "entry": entry}
        with recorded_warnings():
            found.append(af.total_time_on_test(**data).zscore)
    # Uncorrected, the mean is 0.3 on complete data, and the sd 0.7 for vintages.
    assert abs(np.mean(found)) < 0.15
    assert 0.88 < np.std(found) < 1.12


def test_coarse_rounding_shows_no_bias_in_many_units(rng):
    data = fleet(rng, 400_000)
    data |= {"time": np.ceil(5 * data["time"]), "resolution": 1, "rounding": "up"}
    found = af.screen(**data, exact_censoring=False)
    assert max(abs(row.zscore) for row in found) < 3
    assert found.weibull_shape.lower < 1 < found.weibull_shape.upper


def test_a_unit_that_is_sure_to_fail_in_its_first_step_changes_nothing(rng):
    data = fleet(rng, 300) | {"resolution": 1, "rounding": "up", "exact_censoring": False}
    data["time"] = np.ceil(10 * data["time"])
    data["time"][0], data["event"][0], found = 1, True, []
    for load in (8, 20):
        data["covariates"][0] = load, 0
        found.append(numbers(af.total_time_on_test(**data)))
    assert found[1] == pytest.approx(found[0], abs=0.01)


def test_both_reversals_are_undone(rng):
    loads, vintages = fleet(rng, 4000, 1.15), fleet(rng, 4000, late=True)
    for data, pooled, adjusted in (
        (loads, "opposite", "aging"),
        (vintages, "aging", "no evidence"),
    ):
        assert af.screen(**data).verdict == adjusted
        assert af.screen(**data | {"covariates": None}).verdict == pooled


def test_a_covariate_may_change_with_time(rng):
    # The rate triples at a random age, which looks like aging unless the rows say so.
    change, first, second = rng.exponential([[1], [1], [1 / 3]], (3, 3000))
    on = first > change
    time = np.append(np.minimum(first, change), (change + second)[on])
    data = {"event": np.append(~on, on[on]), "entry": np.append(0 * first, change[on])}
    loaded = np.arange(len(time)) >= 3000
    assert af.nbu2(time, **data).zscore > 4
    assert abs(af.nbu2(time, **data, covariates=loaded).zscore) < 2.5
    assert af.weibull_shape(time, **data, covariates=loaded).coefficients == pytest.approx(
        [np.log(3)], abs=0.12
    )


@pytest.mark.parametrize("late", [False, True])
@ignore_doubts
def test_the_typical_rate_keeps_its_guarantee_when_it_is_not_constant(late, rng):
    misses = falls = 0
    for _ in range(100):
        data = fleet(rng, 500, 2, late=late)
        rate, level = af.failure_rate(**data), np.exp(data["covariates"][:, 0].mean())
        below, above = (
            rate.upper < 2 * level * rate.edges[:-1],
            rate.lower > 2 * level * rate.edges[1:],
        )
        misses, falls = misses + np.any(below | above), falls + bool(rate.falls)
    assert misses <= 8 and falls <= 3
    assert rate.shape == "rising"


@ignore_doubts
def test_a_constant_rate_gets_no_shape_from_the_error_of_its_coefficients(rng):
    shapes = [af.failure_rate(**fleet(rng, 600, late=True), tolerance=0).shape for _ in range(150)]
    assert shapes.count("undetermined") >= 137


def test_units_origins_and_containers_change_nothing(rng):
    pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
    data = fleet(rng, 300)
    load, model = data.pop("covariates")[:, 0], rng.integers(1, 4, 300)
    expected = af.nbu2(**data, covariates=np.column_stack([load, model == 2, model == 3]))
    table = {"load": 1e9 * load + 3e12, "model": model.astype(str).tolist()}
    for covariates in (
        table,
        list(zip(*table.values(), strict=True)),
        pd.DataFrame({"load": load * 1e-200, "model": pd.Categorical(model)}),
        pl.DataFrame(table).with_columns(pl.col("model").cast(pl.Categorical)),
        pa.table({"load": load, "model": pa.array(model).dictionary_encode()}),
        pd.DataFrame(table | {"load": pd.Timestamp("2020") + pd.to_timedelta(load, "D")}),
    ):
        assert numbers(af.nbu2(**data, covariates=covariates)) == pytest.approx(numbers(expected))
    fit = af.weibull_shape(**data, covariates=pd.DataFrame(table))
    assert fit.covariate_names == ("load", "model=2", "model=3")
    assert fit.coefficients[0] == pytest.approx(1e-9, rel=0.3)
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)


@pytest.mark.parametrize("extra", ["repeated", "constant", "collinear", "a stratum's own"])
def test_a_column_that_adds_nothing_is_dropped_with_a_word(extra, rng):
    data = fleet(rng, 300) | {"strata": np.arange(300) % 2}
    x = data["covariates"]
    column = {"repeated": x[:, 0], "constant": np.full(300, 0.1), "collinear": x @ [2, -1] + 7}
    more = np.column_stack([x, column.get(extra, 0.3 * data["strata"])])
    with pytest.warns(af.AgingWarning, match=r"covariates\[x2\].*left out"):
        found = af.nbu2(**data | {"covariates": more})
    assert numbers(found) == pytest.approx(numbers(af.nbu2(**data)))


def test_with_no_covariate_left_the_test_is_the_plain_exposure_form(rng):
    data = fleet(rng, 300) | {"covariates": None}
    with pytest.warns(af.AgingWarning, match="constant"):
        found = af.screen(**data | {"covariates": np.ones(300)})
    assert [row.zscore for row in found] == pytest.approx([row.zscore for row in af.screen(**data)])


@pytest.mark.parametrize("coded", [str, float])
def test_a_level_without_failures_is_left_out(coded, rng):
    data = fleet(rng, 300)
    spare = ~data["event"] & (rng.random(300) < 0.4)
    x = {"load": data.pop("covariates")[:, 0], "spare": spare.astype(int).astype(coded)}
    rest = {name: column[~spare] for name, column in data.items()}
    with pytest.warns(af.AgingWarning, match="tell nothing of aging"):
        found = af.rnbul(**data, covariates=x)
    assert numbers(found) == pytest.approx(numbers(af.rnbul(**rest, covariates=x["load"][~spare])))


def test_a_stratum_without_failures_or_exposure_changes_nothing(rng):
    data = fleet(rng, 300, late=True)
    idle = ~data["event"] & (rng.random(300) < 0.4)
    unwatched = idle & (data["entry"] > 0) & (np.arange(300) % 2 == 0)
    data["time"][unwatched] = data["entry"][unwatched]
    rest = {name: column[~idle] for name, column in data.items()}
    found = af.screen(**data, strata=np.where(idle, 2 - 2 * unwatched, 1))
    assert [x.zscore for x in found] == pytest.approx([x.zscore for x in af.screen(**rest)])


def test_a_missing_covariate_follows_nan_policy(rng):
    data = fleet(rng, 300)
    labels = np.array(["a", "b"] * 150, object)
    x, labels[9] = {"load": data.pop("covariates")[:, 0], "model": labels}, None
    with pytest.raises(ValueError, match=r"covariates\[model\] at position 9 is missing"):
        af.nbu2(**data, covariates=x)
    x["load"][4] = np.nan
    assert af.nbu2(**data, covariates=x, nan_policy="omit").n == 298


@pytest.mark.parametrize("call", [af.nbu2, af.screen, af.failure_rate, af.weibull_shape])
@pytest.mark.parametrize(
    ("covariate", "message"),
    [
        (lambda data: np.log(data["time"]), "rises or falls with time itself"),
        (lambda data: data["event"], "the outcome itself"),
        (lambda data: np.where(data["event"], "dead", "alive"), "the outcome itself"),
        (lambda data: data["time"][1:], "same length"),
        (lambda data: np.ones((300, 2, 2)), r"shape \(n,\) or \(n, p\)"),
        (lambda data: np.ones((300, 101)), "the limit is 100"),
        (lambda data: np.arange(300).astype(str), "pass a label with many values as strata"),
        (lambda data: np.full(300, np.inf), "position 0 is inf"),
        (lambda data: np.ones(300, complex), "not complex numbers"),
        (lambda data: "load", "pass its table as data="),
        (lambda data: 3.5, "must be a column"),
    ],
)
def test_refusals(call, covariate, message, rng):
    data = fleet(rng, 300)
    with pytest.raises((ValueError, TypeError), match=message):
        call(**data | {"covariates": covariate(data)})


def test_what_cannot_go_with_covariates_says_why(rng):
    data = fleet(rng, 100)
    with pytest.raises(ValueError, match="several passes over the rows"):
        af.nbu2(af.summarize(data["time"]), covariates=data["covariates"])
    with pytest.raises(ValueError, match="several passes over the rows"):
        af.summarize(**data)
    with pytest.raises(ValueError, match="not valid with covariates; use form='exposure'"):
        af.nbu2(**data, form="score")
    with pytest.warns(af.AgingWarning, match="few for 9 coefficients"):
        af.nbu2(**fleet(rng, 100, covariates=9))


@pytest.mark.parametrize("call", [af.nbu2, af.failure_rate, af.weibull_shape])
def test_a_covariate_that_cannot_be_told_from_age(call, rng):
    entry, life = rng.uniform(0, 10, 2000), rng.exponential(size=2000)

    def watched_for(watch):
        return call(entry + np.minimum(life, watch), life < watch, entry=entry, covariates=entry)

    with pytest.raises(ValueError, match="cannot be told from age"):
        watched_for(0.2)
    with pytest.warns(af.AgingWarning, match="can hardly be told from age"):
        watched_for(2.5)


@pytest.mark.parametrize("adjusted", [False, True])
def test_strata_that_plainly_differ_in_shape(adjusted, rng):
    strata, x = np.arange(400) % 2, rng.normal(size=400) if adjusted else None
    af.weibull_shape(rng.weibull(2, 400), strata=strata, covariates=x)
    with pytest.warns(af.AgingWarning, match="plainly differ in shape"):
        af.weibull_shape(rng.weibull(1 + 2 * strata), strata=strata, covariates=x)


def test_a_regression_says_when_the_kind_of_censoring_matters(rng):
    data = fleet(rng, 20_000)
    limit = rng.integers(1, 6, 20_000)
    life = np.ceil(3 * rng.exponential(size=20_000) / np.exp(data["covariates"][:, 0]))
    data = {
        "time": np.minimum(life, limit),
        "event": life <= limit,
        "covariates": data["covariates"],
    }
    with pytest.warns(af.AgingWarning, match="standard errors .* pass exact_censoring=True"):
        af.weibull_shape(**data, resolution=1, rounding="up")
    fit = af.weibull_shape(**data, resolution=1, rounding="up", exact_censoring=True)
    assert fit.lower < 1 < fit.upper


def test_rows_that_may_not_match_are_refused(rng):
    pd, data = pytest.importorskip("pandas"), fleet(rng, 50)
    inspected = stats.CensoredData(data["time"][:49], interval=[[1, 2]])
    with pytest.raises(ValueError, match="does not keep the row order"):
        af.weibull_shape(inspected, covariates=data["covariates"])
    with pytest.raises(ValueError, match="different indexes"):
        af.nbu2(
            data["time"],
            entry=pd.Series(data["entry"]),
            covariates=pd.DataFrame(data["covariates"])[::-1],
        )


def test_lifetimes_that_hardly_overlap_are_tested_and_the_advice_is_right(rng):
    x = rng.normal(size=200)
    time = rng.weibull(1.3, 200) * np.exp(-15 * x)
    with pytest.warns(af.AgingWarning, match="weibull_shape does not lose that"):
        test = af.total_time_on_test(time, covariates=x, alternative="two-sided")
    assert af.weibull_shape(time, covariates=x).pvalue < min(test.pvalue / 100, 0.01)


def test_a_few_units_in_the_order_of_their_stress_are_no_outcome(rng):
    stress = np.arange(1.0, 13)
    time = rng.weibull(30, 12) * np.exp(-stress)
    assert af.weibull_shape(time, covariates=stress).shape > 10
    with pytest.raises(ValueError, match="with time itself"):
        af.weibull_shape(time, covariates=np.log(time))


def test_each_group_has_its_own_fit(rng):
    data, groups = fleet(rng, 400), np.arange(400) % 2
    alone = af.nbu2(**{name: column[1::2] for name, column in data.items()})
    assert af.by_group("nbu2", **data, groups=groups).rows[1].zscore == pytest.approx(alone.zscore)


def test_many_rows_take_little_memory_and_threads_change_nothing(rng, monkeypatch):
    data = fleet(rng, 2_000_000, 1.002, 5) | {"entry": None}
    expected = af.nbu2(**data)
    set_thresholds(monkeypatch, kept_bytes=0)
    tracemalloc.start()
    found = af.nbu2(**data, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == expected
    assert peak < 100e6  # the rows are 98 MB
    set_thresholds(monkeypatch, working_bytes=1 << 40)
    assert found.zscore == pytest.approx(af.nbu2(**data).zscore, abs=0.005)


@ignore_doubts
def test_a_sample_of_the_rows_gives_the_same_corrections(rng, monkeypatch):
    data = fleet(rng, 6000, covariates=20) | {"weights": rng.integers(1, 3, 6000)}
    expected = af.screen(**data)
    set_thresholds(monkeypatch, sampled_rows=1000, piece_rows=2500)
    found = af.screen(**data)
    assert [x.statistic for x in found] == pytest.approx([x.statistic for x in expected], abs=2e-3)
    assert [x.zscore for x in found] == pytest.approx([x.zscore for x in expected], abs=0.02)


def run(capsys, *arguments):
    assert main(["test", *map(str, arguments), "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out)["weibull_shape"], printed.err


@pytest.mark.filterwarnings("always::agingfast.AgingWarning")
@pytest.mark.parametrize(("name", "shape"), [("continuous_stress", 3.067), ("two_factors", 2.092)])
def test_following_the_warnings_about_pooling_ends_at_the_right_shape(name, shape, capsys):
    options = []
    for _ in range(4):
        fit, printed = run(capsys, DATA / "cases" / f"{name}.csv", *options)
        if "pooling" not in printed:
            break
        options += printed.split("pooling")[1].split("pass ")[1].split()[:2]
    assert (fit["shape"], "pooling" in printed) == (pytest.approx(shape, abs=1e-3), False)


def test_an_outcome_is_never_advised(capsys):
    assert "pooling" not in run(capsys, DATA / "cases" / "group_on_outcome.csv")[1]


@ignore_doubts
def test_covariates_in_a_file(rng, tmp_path, capsys):
    data, path = fleet(rng, 200), tmp_path / "pumps.csv"
    load, site = np.exp(data["covariates"][:, 0]), ["north", "south"] * 100
    built = np.datetime64("2019-01-01") + rng.integers(0, 900, 200)
    rows = zip(data["time"], 1 * data["event"], load, site, built, strict=True)
    lines = ["hours,failed,load,site,built", *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines))
    options = ["--log-covariate", "load", "--covariate", "site", "--covariate", "built"]
    given = {"site": site, "built": built, "load": np.log(load)}
    expected = af.weibull_shape(data["time"], data["event"], covariates=given)
    fit, printed = run(capsys, path, *options)
    assert fit["covariate_names"] == ["site=south", "built", "log(load)"]
    assert fit["coefficients"] == pytest.approx(expected.coefficients)
    assert "covariates from the log of column 'load'" in printed
    for cell, message in (("0", "has no logarithm"), ("x", "is not a number"), ("", "is missing")):
        path.write_text("\n".join([*lines, f"1,1,{cell},north,2020-01-01"]))
        assert main(["test", str(path), *options]) == 2
        assert message in capsys.readouterr().err
