"""Summaries: against the rows, added up, saved, and from streams."""

import pickle
import tracemalloc

import numpy as np
import pytest
from support import ALL_TESTS, DATA, censored_sample, ignore_doubts
from thresholds import set_thresholds

import agingfast as af

LARGE = 400_000  # far more ages than bins, and few enough that a call on arrays uses the rows


def draw(design, rng, n=LARGE):
    life, limit = rng.exponential(size=n), rng.exponential(3, n)
    entry = rng.uniform(0, 2, n)
    return {
        "censored": {"time": np.minimum(life, limit), "event": life <= limit},
        "stopped": {"time": np.minimum(life, 0.5), "event": life <= 0.5},
        "narrow": {"time": 1000 + rng.uniform(-5, 5, n), "event": life <= limit},
        "wide": {"time": 10 ** rng.uniform(-15, 15, n) * (life > 0.01), "event": life <= limit},
        "tiny": {"time": life * 1e-300, "weights": rng.integers(0, 4, n)},
        "late": {"time": entry + np.minimum(life, 1), "event": life <= 1, "entry": entry},
        "strata": {"time": life * np.where(entry > 1, 1, 50), "strata": entry > 1},
    }[design]


@ignore_doubts
@pytest.mark.parametrize(
    "design", ["censored", "stopped", "narrow", "wide", "tiny", "late", "strata"]
)
def test_a_summary_answers_as_the_rows_do(design, rng):
    data = draw(design, rng)
    summary = af.summarize(**data)
    assert len(pickle.dumps(summary)) < 5e6
    forms = {"exposure": 0.005} | ({} if data.keys() & {"entry", "strata"} else {"score": 3e-7})
    for test in ("nbufr", "rnbul", "kochar"):
        for form, tolerance in forms.items():
            expected = af.statistic(test, **data, form=form)
            assert af.statistic(test, summary, form=form) == pytest.approx(expected, abs=tolerance)
    if design != "wide":  # which has failures at age 0
        fit, expected = af.weibull_shape(summary), af.weibull_shape(**data)
        assert (fit.shape, fit.upper) == pytest.approx((expected.shape, expected.upper), rel=1e-6)
        assert (
            (summary.n, summary.n_events)
            == (fit.n, fit.n_events)
            == (expected.n, expected.n_events)
        )


def test_parts_add_in_any_order_whatever_ages_they_hold(rng):
    time, event = censored_sample(rng, 200_000)
    order = np.argsort(time)
    parts = [
        af.summarize(time[rows], event[rows]) for rows in np.split(order, [0, 1, 900, 150_000])
    ]
    whole = af.screen(af.summarize(time, event), n_resamples=599)
    for total in (sum(parts), sum(parts[::-1]), parts[4] + parts[1] + (parts[2] + parts[3])):
        found = af.screen(total, n_resamples=599)
        assert [row.zscore for row in found] == pytest.approx(
            [row.zscore for row in whole], abs=1e-7
        )


@ignore_doubts
@pytest.mark.parametrize("test", ALL_TESTS)
def test_with_few_ages_nothing_is_lost(test, rng):
    time, event = censored_sample(rng, 40)
    call, options = getattr(af, test), {"n_resamples": 199}
    assert tuple(call(af.summarize(time, event), **options)) == pytest.approx(
        tuple(call(time, event, **options))
    )
    days, entry = (
        np.ceil(9 * time) + np.arange(40) % 5,
        np.arange(40) % 5 + (np.arange(40) == 1) / 2,
    )
    days[7] = entry[7]
    rounded = {"entry": entry, "strata": np.arange(40) % 2, "resolution": 1, "rounding": "up"}
    found, expected = call(af.summarize(days, event, **rounded)), call(days, event, **rounded)
    assert (found.n, found.statistic) == (40, pytest.approx(expected.statistic, abs=1e-3))


def test_a_few_failures_in_a_large_fleet_keep_their_pvalue(rng):
    time, event = censored_sample(rng, LARGE, 1 - 3e-5)
    found, expected = af.nbu2(af.summarize(time, event)), af.nbu2(time, event)
    assert (found.method, found.n_events < 30) == ("monte-carlo", True)
    assert tuple(found) == pytest.approx(tuple(expected), abs=0.02)


def test_a_grid_with_more_steps_than_bins(rng):
    seconds = np.floor(rng.weibull(1.01, LARGE) * 40_000)
    options = {"resolution": 1, "rounding": "down"}
    found = af.nbu2(af.summarize(seconds, **options))
    assert (found.form, found.zscore) == (
        "score",
        pytest.approx(af.nbu2(seconds, **options).zscore, abs=1e-3),
    )


def test_estimates_groups_and_plots_take_a_summary(rng):
    time, labels = (
        np.minimum(3 * rng.weibull(0.5, 3000), 1.5 * rng.weibull(4, 3000)),
        ["a", "b"] * 1500,
    )
    summary = af.summarize(time, strata=labels)
    assert af.failure_rate(summary.pooled()).rises == af.failure_rate(time).rises
    assert af.by_group("nbu2", summary, form="exposure") == af.by_group(
        "nbu2", time, groups=labels, form="exposure"
    )
    with pytest.warns(af.AgingWarning, match="pools the strata"):
        af.failure_rate(summary)
    figure = pytest.importorskip("matplotlib.figure").Figure()
    for plot in (af.plot.survival, af.plot.total_time_on_test, af.plot.failure_rate):
        drawn = [plot(data, ax=figure.add_subplot()) for data in (summary.stratum("a"), time[::2])]
        np.testing.assert_allclose(*(ax.lines[-1].get_ydata() for ax in drawn))
    assert af.plot.null_distribution("nbu2", summary, ax=figure.add_subplot()).lines


def test_bins_that_are_too_wide_warn_and_arrays_then_use_their_rows(rng, monkeypatch):
    entry = np.append(1000 + rng.uniform(0, 0.2, 100_000), [1, 30_000])
    data = {"time": entry + rng.exponential(0.05, len(entry)), "entry": entry}
    with pytest.warns(af.AgingWarning, match="bins are wide.*leave out any stray ages"):
        af.nbu2(af.summarize(**data))
    expected = af.nbu2(**data)
    followed = af.summarize(data["time"][:-2], entry=entry[:-2])
    assert af.nbu2(followed).zscore == pytest.approx(expected.zscore, abs=0.02)
    set_thresholds(monkeypatch, working_bytes=1000)
    assert af.nbu2(**data) == expected


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (af.nbu2, {}),
        (af.rnbul, {}),
        (af.screen, {}),
        (af.failure_rate, {}),
        (af.weibull_shape, {}),
        (af.nbu2, {"resolution": 1, "rounding": "up", "exact_censoring": False}),
    ],
)
def test_a_large_sample_needs_little_memory(call, options, rng):
    time, event = censored_sample(rng, 5_000_000)
    time = np.ceil(50 * time) if options else time
    time, event = time.astype(np.float32), event.astype(np.int64)
    af.failure_rate([1, 2, 4])  # what it imports is not counted
    tracemalloc.start()
    result = call(time, event, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.n, result.n_events) == (5_000_000, event.sum())
    assert peak < 45e6


def test_a_large_complete_sample_keeps_its_form(rng, monkeypatch):
    time = rng.weibull(1.02, 60_000).astype(np.float32)
    expected = [af.nbu2(time), af.nbul(time)]
    set_thresholds(monkeypatch, working_bytes=1000)
    assert af.nbu2(time).statistic == pytest.approx(expected[0].statistic, rel=1e-7)
    assert af.nbul(time) == expected[1]


def test_a_bad_value_keeps_its_position_and_omitted_pieces_may_be_empty():
    time = np.ones(300_000)
    time[:200_000], time[250_000] = np.nan, -1
    with pytest.raises(ValueError, match="time at position 250000 is -1"):
        af.summarize(time, nan_policy="omit")
    assert af.summarize(np.abs(time), nan_policy="omit").n == 100_000


def binned():
    return af.summarize(np.sqrt(np.arange(40_000)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: af.nbul(s + binned(), form="plugin"), "needs the rows"),
        (lambda s: af.kaplan_meier(s + binned()), "needs the rows"),
        (lambda s: af.weibull_shape(s, upper=[1, 2, 4]), "needs the rows"),
        (lambda s: af.screen(s, [1, 1, 0]), "event cannot go with a Summary"),
        (lambda s: af.nbu2(s, resolution=2), "1 is not a multiple"),
        (lambda s: af.nbu2(s, exact_censoring=True), "need resolution"),
        (lambda s: af.nbu2(af.summarize([2, 4], resolution=1), resolution=2), "was made with"),
        (lambda s: af.nbu2(af.Summary()), "no units"),
        (lambda s: s + af.summarize([1, 2], resolution=1), "resolution is None and 1.0"),
        (lambda s: s + af.summarize(np.array([1, 2], "m8[D]")), "time_unit is None and 'days'"),
        (lambda s: s + af.summarize([1, 2], strata=[0, 0]), "only one of them has strata"),
        (lambda s: s.stratum("a"), "not among the strata"),
        (lambda s: af.summarize([1, 2.5], resolution=1), "2.5 is not a multiple"),
        (lambda s: af.summarize([1, 2], [1]), "same length"),
        (lambda s: af.summarize("hours", data={"days": [1]}), "no such column"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(af.summarize([1, 2, 4]))


def test_saving_and_its_failures(tmp_path, rng, monkeypatch):
    path, summary = (
        tmp_path / "fleet",
        af.summarize(*censored_sample(rng, 50), strata=["é", 2] * 25),
    )
    summary.save(path)
    saved = path.read_bytes()
    assert af.screen(af.Summary.load(path)) == af.screen(pickle.loads(pickle.dumps(summary)))
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", lambda _: open(tmp_path / "no" / "disk"))  # noqa: SIM115
        with pytest.raises(OSError, match="disk"):
            af.summarize([1, 2]).save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (saved, [path])
    for place in range(20, len(saved), 37):
        for damaged in (
            saved[:place],
            saved[:place] + bytes([saved[place] ^ 1]) + saved[place + 1 :],
        ):
            path.write_bytes(damaged)
            with pytest.raises(ValueError, match="damaged"):
                af.Summary.load(path)
    for content, message in (
        (saved.replace(b" 3\n", b" 4\n", 1), "version 4.*upgrade"),
        (b"", "not a saved"),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            af.Summary.load(path)


def test_the_stored_summary_still_opens():
    # Format version 1. A later format gets a further file, never a new copy of this one.
    stored, data = (
        af.Summary.load(DATA / "channing-version-1.summary"),
        af.datasets.load("channing"),
    )
    assert (stored.n, stored.n_events, stored.labels, stored.resolution) == (
        457,
        175,
        ("a", "b"),
        1,
    )
    options = {"entry": data.entry, "strata": np.resize(["a", "b"], 457), "resolution": 1}
    assert af.nbu2(stored).statistic == pytest.approx(
        af.nbu2(data.time, data.event, **options).statistic
    )


def stored_sample():
    """What the binned files hold, in few bins: failures rounded up, and exact censoring times."""
    rng = np.random.default_rng(7)
    life, limit = rng.weibull(1.2, 3000), rng.exponential(2, 3000)
    return np.where(life <= limit, np.ceil(life * 500), limit * 500), life <= limit


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_binned_summary_opens_and_adds(version):
    stored, options = (
        af.Summary.load(DATA / f"binned-version-{version}.summary"),
        {"rounding": "up"},
    )
    time, event = stored_sample()
    expected = af.nbu2(time, event, resolution=1, **options).zscore
    assert af.nbu2(stored).zscore == pytest.approx(expected, abs=0.01)
    twice = stored + af.summarize(time, event, resolution=1, **options)
    assert af.nbu2(twice).zscore == pytest.approx(expected * 2**0.5, abs=0.02)
    # Only a summary that knows of its bins refuses this.
    with pytest.raises(TypeError, match="binned their ages"):
        af.kaplan_meier(stored)


@pytest.mark.parametrize("version", [2, 3])
def test_the_stored_listed_rows_keep_their_entries(version):
    stored, data = (
        af.Summary.load(DATA / f"channing-version-{version}.summary"),
        af.datasets.load("channing"),
    )
    options = {"entry": data.entry, "strata": np.resize(["a", "b"], 457)}
    expected = af.weibull_shape(data.time, data.event, **options)
    assert af.weibull_shape(stored).lower == pytest.approx(expected.lower)


@pytest.mark.parametrize(
    "kind", ["batches", "pandas", "pyarrow", "polars", "lazy polars", "duckdb"]
)
def test_tables_and_streams(kind, rng):
    time, event = censored_sample(rng, 900)
    columns = {"hours": time, "failed": event, "model": np.resize(["x", "y"], 900).tolist()}
    library = kind == "batches" or pytest.importorskip(kind.split()[-1])
    if kind == "batches":
        data = ({name: x[start::3] for name, x in columns.items()} for start in range(3))
    elif kind in ("pyarrow", "duckdb"):
        table = pytest.importorskip("pyarrow").table(columns)
        data = table.to_reader(100) if kind == "pyarrow" else library.from_arrow(table)
    else:
        data = (library.LazyFrame if kind == "lazy polars" else library.DataFrame)(columns)
    found = af.nbu2(af.summarize("hours", "failed", strata="model", data=data))
    assert tuple(found) == pytest.approx(tuple(af.nbu2(time, event, strata=columns["model"])))


@pytest.mark.parametrize("flags", [None, bool, np.int64, np.uint8, np.float32])
@pytest.mark.parametrize("test", ["nbu2", "rnbul", "nbul"])
def test_long_columns_of_other_types_give_the_very_same_answer(test, flags):
    time, event = censored_sample(np.random.default_rng(5), 2**20 + 77)
    time, event = time.astype(np.float32), flags and event.astype(flags)
    expected = getattr(af, test)(time.astype(float), flags and event.astype(bool))
    for each in (time, time.astype(float)):
        assert getattr(af, test)(each, event) == expected


def test_float32_times_are_not_copied_and_still_checked(rng):
    time, event = censored_sample(rng, 2**21)
    time, event = np.ceil(20 * time).astype(np.float32), event.astype(np.int64)
    tracemalloc.start()
    af.statistic("nbu2", time, event)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < time.nbytes / 2
    with pytest.warns(af.AgingWarning, match="resolution=1 "):
        af.nbu2(time, event)
    for column, name in ((event, "event"), (time, "time")):
        column[-2] = -1
        with pytest.raises(ValueError, match=f"{name} at position {len(time) - 2} is -1"):
            af.nbu2(time, event)
        column[-2] = 1


def test_a_grid_is_noticed_though_its_steps_outnumber_the_bins(rng):
    steps = np.arange(1, 200_000.0)
    units = rng.multinomial(10**8, np.diff(-np.exp(-np.append(0, steps) / 8000)))
    with pytest.warns(af.AgingWarning, match="multiples of 1, .* resolution=1 "):
        af.nbufr(af.summarize(steps, weights=units))


@pytest.mark.parametrize("shape", [1, 400])
def test_the_bins_of_one_call_are_narrow_beside_the_spread_of_ages(shape, rng, monkeypatch):
    time = rng.weibull(shape, 600_000)
    time[:3000] = 2.0 ** -rng.uniform(0, 20, 3000)
    event = np.arange(len(time)) % 2 == 0
    event[:3000] = False
    found = af.weibull_shape(time, event).shape
    set_thresholds(monkeypatch, working_bytes=1 << 40)
    assert found == pytest.approx(af.weibull_shape(time, event).shape, rel=1e-7)


@pytest.mark.parametrize(("share", "form"), [(1e-5, "score"), (0.4, "exposure")])
def test_a_long_sample_gets_the_form_that_its_summary_does(share, form, rng):
    data = censored_sample(rng, 600_000, share)
    assert af.rnbul(*data).form == af.rnbul(af.summarize(*data)).form == form


def test_a_stored_version_2_with_every_kind_of_bin_opens_and_adds():
    """The file has 64 bins for each kind of age in two strata, and lists a third stratum."""
    rng = np.random.default_rng(8)
    life, watch, entry = rng.exponential([[1], [2], [1]], (3, 4000))
    time = entry + np.minimum(life, watch) * (np.arange(4000) % 50 > 0)
    data = {"time": time, "event": life <= watch, "entry": entry}
    data["strata"] = rng.choice(["a", "b", "c"], 4000, p=[0.6, 0.38, 0.02])
    stored = af.Summary.load(DATA / "late-version-2.summary")
    expected = af.weibull_shape(**data)
    assert (stored.n, stored.n_events, stored.labels) == (4000, expected.n_events, ("a", "b", "c"))
    assert af.weibull_shape(stored).scales == pytest.approx(expected.scales, rel=1e-3)
    assert af.nbu2(stored).zscore == pytest.approx(af.nbu2(**data).zscore, abs=0.02)
    twice = stored + af.summarize(**data)
    doubled = af.nbu2(**data, weights=np.full(4000, 2))
    assert (twice.n, af.nbu2(twice).zscore) == (8000, pytest.approx(doubled.zscore, abs=0.1))


def test_many_rows_at_few_ages_stay_exact(rng):
    time, event = censored_sample(rng, 700_000)
    entry = rng.integers(0, 50, len(time)) / 10
    data = {"time": entry + np.ceil(time * 2000) / 10, "event": event, "entry": entry}
    summary = af.summarize(**data)
    assert len(pickle.dumps(summary)) < 5e6
    np.testing.assert_allclose(af.kaplan_meier(summary).survival, af.kaplan_meier(**data).survival)


def test_a_stream_may_fill_the_same_arrays_again(rng):
    times, batch = rng.exponential(size=(4, 30)), {"hours": np.empty(30)}

    def refilled():
        for row in times:
            batch["hours"][:] = row
            yield batch

    assert af.nbu2(af.summarize("hours", data=refilled())) == af.nbu2(times.ravel())


@pytest.mark.parametrize("step", [0.1, 3.0])
def test_a_binned_summary_takes_its_resolution_later(step, rng):
    time, event = censored_sample(rng, LARGE)
    time, options = np.ceil(time * 40_000) * step, {"resolution": step, "rounding": "up"}
    found, expected = af.summarize(time, event), af.cox_oakes(time, event, **options)
    assert af.cox_oakes(found, **options).zscore == pytest.approx(expected.zscore, abs=0.002)
    with pytest.raises(ValueError, match="not a multiple"):
        af.nbu2(found, resolution=2 * step)
