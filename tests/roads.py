"""Every way for the same data to arrive, and every public analysis to run on them."""

import csv
import functools
import itertools
import json
import operator
import zlib

import numpy as np
import pytest
from support import ALL_TESTS
from thresholds import bin_sooner, set_thresholds

import agingfast as af
from agingfast.cli import main

FEATURES = ("censored", "entry", "strata", "weights", "rounded", "missing")
DESIGNS = [
    "+".join(chosen) or "plain"
    for size in range(len(FEATURES) + 1)
    for chosen in itertools.combinations(FEATURES, size)
]
# Covariates join every fifth mix, which still pairs them with each feature and its absence.
DESIGNS += [f"{design}+covariates" for design in DESIGNS[::5]]
COLUMNS = ("time", "event", "entry", "strata", "weights", "covariates")


def seed_of(design):
    return zlib.crc32(design.encode())


def draw(design, n):
    """Keywords for any analysis."""
    rng = np.random.default_rng(seed_of(design))
    strata = rng.choice(["a", "b", "c"], n, p=[0.6, 0.38, 0.02])
    scale = np.where((strata == "b") & ("strata" in design), 400, 10)
    life, limit = rng.weibull(1.05, n), rng.exponential(2, n) + 1e9 * ("censored" not in design)
    entry = rng.uniform(0, 1, n) * (rng.random(n) < 0.7) * ("entry" in design)
    data = {"time": (entry + np.minimum(life, limit)) * scale, "event": (life <= limit) * 1.0}
    data |= {"entry": entry * scale, "strata": strata, "weights": rng.integers(0, 4, n) * 1.0}
    if "rounded" in design:
        rounding = str(rng.choice(["up", "nearest", "down"]))
        rounded = {"up": np.ceil, "nearest": np.rint, "down": np.floor}[rounding]
        data |= {"time": rounded(data["time"]), "entry": rounded(data["entry"])}
        data |= {"resolution": 1.0, "rounding": rounding, "exact_censoring": False}
    data = {name: x for name, x in data.items() if name not in FEATURES or name in design}
    if "covariates" in design:
        data["covariates"] = rng.normal(size=n) - 0.3 * life
    if "missing" in design:
        for name in sorted(data.keys() & set(COLUMNS) - {"strata"}):
            data[name][rng.integers(n, size=3)] = np.nan
        data["nan_policy"] = "omit"
    return data


def select(data, rows):
    return {name: x[rows] if name in COLUMNS else x for name, x in data.items()}


def without(data, *names):
    return {name: x for name, x in data.items() if name not in names}


def lower_the_thresholds(monkeypatch):
    """So that a few thousand rows are cut, binned, shared among threads and counted in runs."""
    set_thresholds(monkeypatch, working_bytes=1000, piece_rows=700, tabulated_rows=700)
    set_thresholds(monkeypatch, rows_for_a_thread=1400, rows_for_a_stratum=1)
    set_thresholds(monkeypatch, kept_bytes=0, empty_cells=500)
    bin_sooner(monkeypatch)


def shuffled(data, folder):
    return select(data, np.random.default_rng(1).permutation(len(data["time"])))


def rescaled(data, folder):
    return data | {x: data[x] * 3600.7 for x in data.keys() & {"time", "entry", "resolution"}}


def one_stratum_rescaled(data, folder):
    if "strata" not in data or "resolution" in data:
        return None
    factor = np.where(data["strata"] == "a", 1e6 / 3, 1)
    return data | {x: data[x] * factor for x in data.keys() & {"time", "entry"}}


def repeated(data, folder):
    if "weights" not in data:
        return None
    counts = np.nan_to_num(data["weights"]).astype(int)
    return without(select(data, np.repeat(np.arange(len(counts)), counts)), "weights")


def cut_into_rows(data):
    """Each unit's time as two or three (entry, time] rows, in no order."""
    rng = np.random.default_rng(2)
    data = {"entry": np.zeros(len(data["time"]))} | (without_gaps(data, None) or data)
    data["entry"] = data["entry"][: len(data["time"])]
    for _ in range(2):
        entry, time = data["entry"], data["time"]
        cut = entry + rng.random(len(time)) * (time - entry)
        cut = np.rint(cut) if "resolution" in data else cut
        first = select(data | {"time": cut, "event": time * 0}, (entry < cut) & (cut < time))
        rest = data | {"entry": np.where((entry < cut) & (cut < time), cut, entry)}
        data = data | {x: np.append(first[x], rest[x]) for x in data.keys() & set(COLUMNS)}
    return shuffled(data, None)


def without_gaps(data, folder):
    if "nan_policy" not in data:
        return None
    gaps = [np.isnan(data[x]) for x in data.keys() & set(COLUMNS) - {"strata"}]
    return without(select(data, ~np.any(gaps, axis=0)), "nan_policy")


def in_pieces(data, folder):
    if "covariates" in data:
        return None
    parts = np.split(np.argsort(data["time"]), [0, 1, 40, len(data["time"]) // 2])
    summaries = [af.summarize(**select(data, rows)) for rows in parts]
    return {"time": functools.reduce(operator.add, summaries[::-1])}


def saved(data, folder):
    if "covariates" in data:
        return None
    af.summarize(**data).save(folder / "summary")
    return {"time": af.Summary.load(folder / "summary")}


def on_dask(data, folder):
    array = pytest.importorskip("dask.array")
    chunk = len(data["time"]) // 3 + 1
    return data | {x: array.from_array(data[x], chunk) for x in data.keys() & set(COLUMNS)}


def write_file(data, folder):
    """The path, and the options for reading it."""
    names = [name for name in COLUMNS if name in data]
    with open(folder / "units.csv", "w", newline="") as file:
        rows = zip(*(data[name].tolist() for name in names), strict=True)
        csv.writer(file).writerows([names, *rows])
    options = {"strata": "group", "weights": "count", "covariates": "covariate"}
    return folder / "units.csv", {options.get(name, name): name for name in names}


def from_a_file(data, folder):
    path, options = write_file(data, folder)
    read = af.read_lifetimes(path, **options, nan_policy=data.get("nan_policy", "raise"))
    return without(data, *COLUMNS) | read.arguments()


WAYS = {
    way.__name__: way
    for way in (
        shuffled,
        rescaled,
        one_stratum_rescaled,
        repeated,
        without_gaps,
        in_pieces,
        saved,
        on_dask,
        from_a_file,
    )
}


def by_command_line(data, folder, capsys, *more):
    path, options = write_file(data, folder)
    options |= {x: data[x] for x in data.keys() & {"resolution", "rounding", "nan_policy"}}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += ["--no-exact-censoring"] * ("exact_censoring" in data)
    assert main(["test", str(path), *flags, "--json", "--n-resamples=599", *more]) == 0
    return json.loads(capsys.readouterr().out)


def analyses(design, data, every_age=True):
    """For each analysis, its words and counts, and its numbers in standard errors.

    Each design runs two of the tests alone, and `screen` runs them all.
    """
    found, quick = {}, {"n_resamples": 599}
    tests = [ALL_TESTS[(seed_of(design) + shift) % len(ALL_TESTS)] for shift in (0, 5)]
    for test in tests:
        result = getattr(af, test)(**data, **quick)
        found[test] = (result.form, result.method, result.n_events), [result.zscore]
        found[f"statistic of {test}"] = (), [af.statistic(test, **data) - result.statistic]
    screen = af.screen(**data, **quick)
    words = screen.method, [row.form for row in screen]
    found["screen"] = words, [row.zscore for row in screen]
    fit = af.weibull_shape(**data)
    error = (fit.upper - fit.lower) / 4
    found["weibull_shape"] = (
        (fit.n_events,),
        [(x - 1) / error for x in (fit.shape, fit.lower, fit.upper)],
    )
    if "strata" in design:
        groups = {"groups": data["strata"]} if "strata" in data else {}
        rows = af.by_group(tests[0], **without(data, "strata"), **groups, **quick)
        rows = [row for row in rows if row.n]
        words = [(row.group, row.n_events, row.form) for row in rows]
        found["units"] = (fit.n, result.n, [row.n for row in rows]), []
        found["by_group"] = words, [row.zscore or 0 for row in rows]
        return found
    rate = af.failure_rate(**data)
    found["units"] = (fit.n, result.n, rate.n), []
    expected = rate.exposure * rate.failures.sum() / rate.exposure.sum()
    if every_age:
        words = rate.shape, rate.failures.tolist()
        found["failure_rate"] = words, (rate.failures - expected) / np.sqrt(expected)
        if "covariates" not in design:
            curve = af.kaplan_meier(**without(data, "resolution", "rounding", "exact_censoring"))
            found["kaplan_meier"] = (curve.at_risk.tolist(),), curve.survival
    else:
        exposure = np.log(rate.exposure.sum() / rate.edges[-1]) * np.sqrt(rate.n_events)
        found["failure_rate"] = (rate.failures.sum(),), [exposure]
    return found
