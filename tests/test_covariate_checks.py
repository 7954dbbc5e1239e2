"""Covariates: the direction of the tests, the checks of the model, their advice, and cut rows."""

import datetime
import json

import numpy as np
import pytest
from support import ignore_doubts, recorded_warnings
from thresholds import set_thresholds

import agingfast as af
from agingfast.cli import main


def zscores(**data):
    return np.array([row.zscore for row in af.screen(**data, n_resamples=599)])


def by_year_of_make(rng, n, factor):
    """A two-year study. The rate is multiplied by `factor` from age 8, and the year is idle."""
    entry = rng.uniform(2, 9, n)
    hazard = np.minimum(entry, 8) + factor * np.maximum(entry - 8, 0) + rng.exponential(30, n)
    life = np.minimum(hazard, 8) + np.maximum(hazard - 8, 0) / factor
    return {
        "time": np.minimum(life, entry + 2),
        "event": life <= entry + 2,
        "entry": entry,
        "covariates": 2020 - np.floor(entry),
    }


@ignore_doubts
@pytest.mark.parametrize("factor", [5, 0.1])
@pytest.mark.parametrize(("n", "samples"), [(5000, 20), (400_000, 1)])
def test_no_test_points_the_wrong_way_beside_a_covariate_that_follows_age(factor, n, samples, rng):
    found = np.mean([zscores(**by_year_of_make(rng, n, factor)) for _ in range(samples)], axis=0)
    assert np.all(found * np.sign(factor - 1) > 0)


@ignore_doubts
@pytest.mark.parametrize("apart", [10, 100, 1e4])
def test_groups_that_hardly_overlap_give_no_false_finding_and_no_wrong_one(apart, rng):
    stress = np.arange(60) % 3
    constant, rising = (
        np.array(
            [zscores(time=rng.weibull(k, 60) * apart**stress, covariates=stress) for _ in range(n)]
        )
        for k, n in ((1, 60), (4, 5))
    )
    assert np.mean(np.abs(constant) > 1.96) < 0.1
    assert rising.min() > 0


def test_a_rate_that_cannot_be_told_from_the_groups_says_so_and_strata_tell_it(rng):
    stress = np.arange(90) % 3
    time = rng.weibull(4, 90) * 1e3**stress
    with pytest.raises(af.UntestableError, match="hardly ever at risk at the same ages"):
        af.failure_rate(time, covariates=stress)
    with pytest.warns(af.CovariateWarning, match="so far apart"):
        assert af.screen(time, covariates=stress).weibull_shape.lower > 2
    assert af.screen(time, strata=stress).conclusion == "rising"


def censored(rng, rate):
    life, limit = rng.exponential(1 / rate), rng.exponential(2, len(rate))
    return {"time": np.minimum(life, limit), "event": life <= limit}


@pytest.mark.parametrize("call", [af.nbu2, af.screen, af.failure_rate, af.weibull_shape])
@pytest.mark.parametrize("advice", ["logarithm", "square", "labels"])
@pytest.mark.parametrize("n", [1500, 100_000])
def test_a_wrong_form_is_named_and_the_advice_mends_it(call, advice, n, rng):
    x = {"logarithm": rng.lognormal(size=n), "square": rng.uniform(-2, 2, n)}.get(advice)
    x = rng.integers(1, 6, n) if x is None else x
    rate, mended = {
        "logarithm": lambda: (x, {"usage": np.log(x)}),
        "square": lambda: (np.exp(x**2), {"usage": x, "square": x**2}),
        "labels": lambda: (np.array([1, 5, 0.3, 8, 1])[x - 1], {"usage": x.astype(str)}),
    }[advice]()
    data, other = censored(rng, rate), {"idle": rng.normal(size=n)}
    with pytest.warns(af.CovariateWarning, match=rf"line in covariates\[usage\].*its.* {advice}"):
        call(**data, covariates=other | {"usage": x})
    assert not call(**data, covariates=other | mended).cautions
    with recorded_warnings():
        wrong, right = (af.cox_oakes(**data, covariates=each).zscore for each in (x, mended))
    assert wrong < -3 < right < 3


@pytest.mark.parametrize("shape", [1, 3])
def test_right_forms_are_seldom_doubted_whether_or_not_units_age(shape, rng):
    doubted = 0
    for _ in range(150):
        x = np.column_stack(
            [rng.normal(size=120), rng.lognormal(size=120), rng.integers(4, size=120)]
        )
        data = censored(rng, np.exp(x[:, 0]))
        with recorded_warnings() as cautions:
            af.nbu2(data["time"] ** (1 / shape), data["event"], covariates=x)
        doubted += any("straight line" in each for each in cautions)
    assert doubted <= 4


def run(capsys, *arguments):
    assert main(["test", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.filterwarnings("always::agingfast.AgingWarning")
@pytest.mark.parametrize(("flag", "names"), [("factor", 4), ("log-covariate", 1)])
def test_the_command_offers_the_option_that_mends_a_form(flag, names, rng, tmp_path, capsys):
    x = rng.integers(1, 6, 900) if flag == "factor" else rng.lognormal(size=900)
    data = censored(rng, np.array([1, 5, 0.3, 8, 1])[x - 1] if flag == "factor" else x)
    rows = zip(data["time"], 1 * data["event"], x, strict=True)
    path = tmp_path / "units.csv"
    path.write_text(
        "\n".join(["hours,failed,spool no", *(",".join(map(str, row)) for row in rows)])
    )
    wrong = run(capsys, path, "--covariate", "spool no")
    assert any(f"pass --{flag} 'spool no' instead" in each for each in wrong["cautions"])
    right = run(capsys, path, f"--{flag}", "spool no")
    assert wrong["weibull_shape"]["upper"] < 1 < right["weibull_shape"]["upper"]
    assert (len(right["weibull_shape"]["coefficients"]), right["cautions"]) == (names, [])
    read = af.read_lifetimes(path, **{flag.replace("-", "_"): "spool no"})
    assert af.weibull_shape(**read.arguments()).shape == right["weibull_shape"]["shape"]
    assert main(["test", str(path), "--covariate", "spool no", "--factor", "spool no"]) == 2


@pytest.mark.parametrize("call", [af.nbu2, af.screen, af.weibull_shape])
def test_undeclared_rounding_is_judged_by_the_fitted_rates(call, rng):
    mean = np.repeat([5.0, 100, 2000], 100)
    life = rng.exponential(mean)
    data = {
        "time": np.ceil(np.minimum(life, 1000)),
        "event": life <= 1000,
        "covariates": np.log(mean),
    }
    with pytest.warns(af.RoundingWarning, match="pass resolution=1"):
        call(**data)
    assert not call(**data, resolution=1, rounding="up", exact_censoring=True).cautions


@pytest.mark.parametrize("kind", ["dummies", "together", "in one stratum", "at once"])
@pytest.mark.parametrize("n", [300, 80_000])
def test_units_that_covariates_set_apart_are_left_out(kind, n, rng):
    site, load = np.arange(n) % 3, rng.normal(size=n)
    data, apart = censored(rng, np.exp(load)), site == 0
    x = {"b": site == 1, "c": site == 2}
    if kind == "together":
        x = {"b": rng.normal(size=n)}
        x["c"] = x["b"] + apart * rng.uniform(0.01, 3, n)
    elif kind == "in one stratum":
        data["strata"] = np.arange(n) % 2
        x = {"b": 5.0 * data["strata"] - apart}
    if kind == "at once":
        x = {"b": apart}
        data |= {
            "time": np.where(apart, 1, np.ceil(5 * data["time"])),
            "event": data["event"] | apart,
        }
    else:
        data["event"] &= ~apart
    rounding = (
        {"resolution": 1, "rounding": "up", "exact_censoring": False} if kind == "at once" else {}
    )
    with recorded_warnings() as cautions:
        found = af.weibull_shape(**data, covariates=x | {"load": load}, **rounding)
    assert f"apart {apart.sum():,} units" in cautions[0] and "covariates[b]" in cautions[0]
    rest = {name: column[~apart] for name, column in data.items()}
    kept = {"load": load[~apart]} | {name: x[name][~apart] for name in found.covariate_names[:-1]}
    expected = af.weibull_shape(**rest, covariates=kept, **rounding)
    assert (found.n, found.lower) == pytest.approx((expected.n, expected.lower), rel=1e-4)
    assert (found.scales or found.scale) == pytest.approx(
        expected.scales or expected.scale, rel=1e-4
    )
    assert found.standard_errors.max() < 1


def test_a_stray_value_is_no_separation_and_is_named(rng):
    x = rng.normal(size=300)
    data = censored(rng, np.exp(x))
    x[data["event"].argmin()] = -999_999
    assert af.nbu2(**data, covariates={"load": x}).n == 300
    for call in af.weibull_shape, af.failure_rate:
        with pytest.raises(af.UntestableError, match=r"mean of covariates\[load\] is -333.*stray"):
            call(**data, covariates={"load": x})


@pytest.mark.parametrize("call", [af.nbu2, af.weibull_shape, af.screen])
def test_a_constant_covariate_changes_nothing(call, rng):
    data = censored(rng, np.ones(30))
    with pytest.warns(af.CovariateWarning, match="is constant"):
        assert call(**data, covariates=np.ones(30)).pvalue == call(**data).pvalue


def test_a_slip_among_numbers_is_named(rng):
    pd, volts = pytest.importorskip("pandas"), rng.integers(30, 50, 2000).astype(str)
    time, volts[4] = rng.exponential(size=2000), "?"
    with pytest.warns(af.CovariateWarning, match=r"volts\] is taken as 21 labels.*'\?'"):
        af.weibull_shape(time, covariates={"volts": volts})
    with pytest.raises(af.WorkLimitError, match=r"'\?' among numbers"):
        af.weibull_shape(time, covariates=np.append(rng.random(1999).astype(str), "?"))
    numbers = pd.to_numeric(volts, errors="coerce")
    assert len(af.weibull_shape(time, covariates=numbers, nan_policy="omit").coefficients) == 1
    assert not af.weibull_shape(time, covariates=pd.Categorical(volts)).cautions


@pytest.mark.parametrize(("unit", "step"), [(1, 1), (1e-5, 1e-5), (3e9, 1e10)])
def test_a_ratio_is_printed_for_a_step_that_the_data_span(unit, step, rng):
    x = rng.uniform(0, 4, 400)
    fit = af.weibull_shape(rng.exponential(np.exp(-x)), covariates={"load": 1e3 * unit + x * unit})
    name, *ratios = str(fit).splitlines()[-1].split()
    logs = step * (fit.coefficients + np.array([0, -1.96, 1.96]) * fit.standard_errors)
    assert (name, list(map(float, ratios))) == ("load", pytest.approx(np.exp(logs), rel=6e-3))
    assert (
        f"coefficient {fit.coefficients[0]:.4g}, and is shown for a step of {step:g}." in str(fit)
    ) == (step != 1)


def test_dates_keep_their_times_of_day_and_their_masks(rng):
    pd, x = pytest.importorskip("pandas"), rng.integers(48, size=400) / 24
    time, dates = (
        rng.exponential(np.exp(-x)),
        np.datetime64("2020-01-01") + (x * 24).round().astype("m8[h]"),
    )
    series = pd.Series(dates.astype("M8[ns]"))
    aware = series.dt.tz_localize("UTC").dt.tz_convert(
        datetime.timezone(datetime.timedelta(hours=3))
    )
    expected = af.weibull_shape(time, covariates=x).coefficients
    for column in dates, list(dates), dates.tolist(), series, aware, list(aware):
        assert af.weibull_shape(time, covariates=column).coefficients == pytest.approx(expected)
    masked = np.ma.array(dates, mask=np.arange(400) < 100)
    assert af.weibull_shape(time, covariates=masked, nan_policy="omit").n == 300
    with pytest.raises(TypeError, match="a mix of dates and numbers"):
        af.weibull_shape(time, covariates=[1.5, *dates.tolist()[1:]])


def test_arrow_categoricals_are_labels(rng):
    pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
    time, model = rng.exponential(size=400), rng.integers(0, 3, 400)
    expected, coded = (
        af.weibull_shape(time, covariates=model.astype(str)),
        pa.table({"m": pa.array(model).dictionary_encode()}),
    )
    viewed = pa.table(pl.DataFrame({"m": model.astype(str)}).cast(pl.Categorical))
    for table in coded, coded.to_pandas(types_mapper=pd.ArrowDtype), viewed:
        assert af.weibull_shape(time, covariates=table).coefficients == pytest.approx(
            expected.coefficients
        )
    names = [[f"{site}{i % 100}" for i in range(200)] for site in "st"]
    chunks = pa.concat_tables([pa.table(pd.DataFrame({"g": pd.Categorical(x)})) for x in names])
    assert af.nbu2(time, strata=chunks["g"]) == af.nbu2(time, strata=np.ravel(names))


def test_a_limit_on_a_number_says_what_it_is():
    with pytest.raises(ValueError, match="power must be finite and at most"):
        af.define_test("steep", measure=lambda moment: moment(power=11))


def in_periods(data, length):
    """Each unit as a row for each period of this length."""
    first = np.floor(data["entry"] / length)
    periods = (np.ceil(data["time"] / length) - first).astype(int)
    unit = np.repeat(np.arange(len(periods)), periods)
    period = first[unit] + np.arange(len(unit)) - (np.cumsum(periods) - periods)[unit]
    time = np.minimum((period + 1) * length, data["time"][unit])
    return {
        "time": time,
        "event": data["event"][unit] & (time == data["time"][unit]),
        "entry": np.maximum(period * length, data["entry"][unit]),
        "covariates": {name: x[unit] for name, x in data["covariates"].items()},
    }


def answers(data):
    screen, rate = af.screen(**data, n_resamples=599), af.failure_rate(**data)
    fit = screen.weibull_shape
    return [row.zscore for row in screen], [fit.lower, fit.upper, fit.scale, np.median(rate.rate)]


@ignore_doubts
@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize("rows", ["joined", "too many to join", "too many to compare"])
def test_cut_rows_give_the_answers_of_whole_units(late, rows, rng, monkeypatch):
    x = {"load": rng.normal(size=2000), "site": rng.choice(["a", "b", "c"], 2000)}
    life, entry = rng.exponential(np.exp(-x["load"] - (x["site"] == "b"))), late * rng.random(2000)
    whole = {
        "time": entry + np.minimum(life, 3),
        "event": life <= 3,
        "entry": entry,
        "covariates": x,
    }
    expected = answers(whole)
    if rows != "joined":
        set_thresholds(monkeypatch, working_bytes=1000, piece_rows=3000)
    if rows == "too many to compare":
        set_thresholds(monkeypatch, compared_keys=8000)
    found = answers(in_periods(whole, 0.125))
    assert found[0] == pytest.approx(expected[0], abs=1e-6 if rows == "joined" else 0.03)
    assert found[1] == pytest.approx(expected[1], rel=1e-5 if rows == "joined" else 0.03)


@ignore_doubts
def test_independent_units_whose_ages_coincide_are_not_taken_for_one(rng):
    x, entry = rng.normal(size=(300, 4)), rng.integers(0, 4, 300) * (rng.random(300) < 0.4)
    life, limit = entry + rng.exponential(3 * np.exp(-x[:, 0] / 2)), entry + rng.integers(1, 4, 300)
    data = {"time": np.minimum(life, limit), "event": life <= limit}
    data["covariates"] = {"site": rng.choice(["a", "b"], 300), **dict(enumerate(x.T))}
    meeting, missing = (answers(data | {"entry": entry * k}) for k in (1.0, 1 - 1e-9))
    assert meeting[0] == pytest.approx(missing[0], abs=0.015)
    assert meeting[1] == pytest.approx(missing[1], rel=1e-6)


@ignore_doubts
@pytest.mark.parametrize("drift", [0, 0.3])
def test_rows_whose_covariates_change_keep_the_level(drift, rng):
    """Taken for new units, these rows would give z a mean of 0.4."""
    found = []
    for _ in range(120):
        x = rng.normal(size=(120, 8))
        whole = {
            "time": rng.exponential(size=120),
            "event": np.ones(120, bool),
            "entry": 0 * x[:, 0],
        }
        data = in_periods(whole | {"covariates": dict(enumerate(x.T))}, 0.5)
        for name in range(1 if drift == 0 else 4):
            data["covariates"][name] += (drift or 1) * rng.normal(size=len(data["time"]))
        found.append([af.total_time_on_test(**data).zscore, np.log(af.weibull_shape(**data).lower)])
    assert abs(np.mean(found, axis=0)[0]) < 0.22
    assert np.mean(np.array(found)[:, 1] > 0) < 0.08


def test_the_typical_unit_is_the_mean_of_all_the_units(rng, monkeypatch):
    """The rows are sorted, so no piece has the mean; nor do the failures."""
    set_thresholds(monkeypatch, piece_rows=500)
    load = np.sort(rng.normal(size=3000))
    site = np.where(rng.random(3000) < 0.5 + load / 8, "hot", "cold")
    data = censored(rng, np.exp(load + 2 * (site == "hot") - 2))
    centred = np.column_stack([load, site == "hot"])
    fit = af.weibull_shape(**data, covariates={"load": load, "site": site})
    hazard = np.exp((centred - centred.mean(axis=0)) @ fit.coefficients) * data["time"] ** fit.shape
    assert fit.scale == pytest.approx((hazard.sum() / fit.n_events) ** (1 / fit.shape), rel=1e-6)


@ignore_doubts
@pytest.mark.parametrize("design", ["plain", "entry", "strata", "counts"])
def test_a_sample_and_bins_give_what_all_the_rows_do(design, rng, monkeypatch):
    n, level = 120_000, np.minimum(rng.geometric(0.4, 120_000), 12)
    x = {"load": rng.normal(size=n), "model": level.astype(str)}
    data = censored(rng, np.exp(x["load"] + level / 9)) | {"covariates": x}
    if design == "entry":
        data["entry"] = np.maximum(1 + x["load"] / 2 + rng.normal(size=n) / 2, 0)
        data["time"] += data["entry"]
    data |= {"strata": {"strata": np.arange(n) % 8}, "counts": {"weights": level % 3}}.get(
        design, {}
    )
    found = af.screen(**data)
    set_thresholds(monkeypatch, working_bytes=1 << 40, sampled_rows=n)
    expected = af.screen(**data)
    assert [x.zscore for x in found] == pytest.approx([x.zscore for x in expected], abs=0.03)
    fit, exact = found.weibull_shape, expected.weibull_shape
    assert [fit.shape, *fit.coefficients] == pytest.approx(
        [exact.shape, *exact.coefficients], abs=1e-4
    )
    assert [fit.lower, fit.upper] == pytest.approx([exact.lower, exact.upper], rel=5e-5)


@pytest.mark.parametrize(("effect", "units"), [(1, 5), (1, 20), (2, 20)])
def test_small_censored_strata_keep_their_level_or_warn(effect, units, rng):
    found = []
    for _ in range(60):
        x = rng.normal(size=600)
        data = censored(rng, 1.5 * np.exp(effect * x)) | {"strata": np.arange(600) // units}
        with recorded_warnings():
            result = af.rnbul(**data, covariates=x)
        found.append([result.zscore, len(result.cautions)])
    mean, warned = np.mean(found, axis=0)
    assert abs(mean) < 0.5 if effect == 1 else warned > 0.9


def test_too_many_sums_are_refused(rng, monkeypatch):
    set_thresholds(monkeypatch, ages_times_coefficients=500)
    with pytest.raises(af.WorkLimitError, match="merge strata"):
        af.nbu2(
            rng.exponential(size=400), covariates=rng.random((400, 2)), strata=np.arange(400) % 9
        )
