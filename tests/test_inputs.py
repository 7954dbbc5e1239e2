"""Data as people have it, through every public function that takes data."""

import dataclasses
import datetime
import decimal
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import ALL_TESTS, FORMS, censored_sample, ignore_doubts

import agingfast as af

TIME, EVENT = [5, 1, 9, 14, 3, 22, 7, 30], [1, 1, 0, 1, 1, 1, 0, 1]


def plotted(name, *data, **options):
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    return getattr(af.plot, name)(*data, ax=axes, **options).lines[-1].get_ydata().tolist()


READERS = {
    "test": lambda *data, **options: tuple(af.nbu2(*data, n_resamples=99, **options)),
    "statistic": partial(af.statistic, "nbul"),
    "kaplan_meier": lambda *data, **options: af.kaplan_meier(*data, **options).survival.tolist(),
    "screen": lambda *data, **options: af.screen(*data, n_resamples=599, **options).pvalue,
    "ttt plot": partial(plotted, "total_time_on_test"),
    "survival plot": partial(plotted, "survival"),
}


@pytest.fixture(params=READERS)
def read(request):
    return READERS[request.param]


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def from_library(module, constructor, **options):
    return lambda values: getattr(pytest.importorskip(module), constructor)(values, **options)


CONTAINERS = {
    "tuple": tuple,
    "int8": partial(np.array, dtype="i1"),
    "uint64": partial(np.array, dtype="u8"),
    "float32": partial(np.array, dtype="f4"),
    "big-endian": partial(np.array, dtype=">f8"),
    "objects": partial(np.array, dtype=object),
    "decimals": lambda values: [decimal.Decimal(value) for value in values],
    "strided": lambda values: np.repeat(np.array(values, float), 2)[::2],
    "unaligned": lambda values: np.frombuffer(b"x" + np.array(values, float).tobytes(), offset=1),
    "read-only": read_only,
    "masked": np.ma.array,
    "pandas": from_library("pandas", "Series", index=range(0, 16, 2)),
    "pandas nullable": from_library("pandas", "Series", dtype="Int64"),
    "polars": from_library("polars", "Series"),
    "pyarrow": from_library("pyarrow", "array"),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_gives_the_same_result(read, container):
    wrap, counts = CONTAINERS[container], [1, 2, 1, 1, 3, 1, 1, 1]
    assert read(wrap(TIME), wrap(EVENT), weights=wrap(counts)) == read(TIME, EVENT, weights=counts)
    assert read(wrap(TIME)) == read(TIME)


def test_containers_that_hold_the_flags(read):
    flags, expected = np.array(EVENT, bool), pytest.approx(read(TIME, EVENT))
    assert read(stats.CensoredData.right_censored(TIME, ~flags)) == expected
    assert (
        read(np.array(list(zip(flags, TIME, strict=True)), [("cens", "?"), ("t", "f8")]))
        == expected
    )
    assert read(range(1, 9)) == read([1, 2, 3, 4, 5, 6, 7, 8])


def test_the_callers_data_is_never_changed(read):
    time, event = np.array(TIME, float), np.array(EVENT, bool)
    read(time, event), read(time)
    assert (time.tolist(), event.tolist()) == (TIME, EVENT)


def test_counts_are_repeated_rows_and_zero_counts_are_ignored(read):
    counts = [2, 0, 23, 1, 1, 0, 4, 1]
    expected = read(np.repeat(TIME, counts), np.repeat(EVENT, counts))
    assert read(TIME, EVENT, weights=counts) == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-300, 2.0**-1035, 1e300, 5e306])
def test_extreme_units(read, unit):
    assert read(np.array(TIME) * unit, EVENT) == pytest.approx(read(TIME, EVENT))


def test_timedeltas_are_read_in_days(read):
    hours = np.array(TIME, "m8[h]")
    assert read(hours, EVENT) == pytest.approx(read(TIME, EVENT))
    assert read(hours.tolist(), EVENT) == read(hours, EVENT)


def test_the_scale_of_timedeltas_has_a_unit():
    result = af.nbu2(np.array([12, 24, 36], "m8[h]"))
    assert (result.scale, result.time_unit) == (1, "days")
    assert "scale 1 days" in str(result)
    assert af.nbu2(np.array([1, 2, 6], "m8[M]")).time_unit == "months"
    rounded = af.nbu2(np.array(TIME, "m8[h]"), resolution=datetime.timedelta(hours=1))
    assert rounded.statistic == pytest.approx(af.nbu2(TIME, resolution=1).statistic)


def with_gap(values, gap):
    return [*values[:2], gap, *values[3:]]


GAPS = {
    "nan": lambda values: with_gap(values, np.nan),
    "None": lambda values: with_gap(values, None),
    "masked": lambda values: np.ma.array(values, mask=np.arange(8) == 2),
    "pandas": lambda values: from_library("pandas", "Series", dtype="Int64")(
        with_gap(values, None)
    ),
    "pd.NA": lambda values: with_gap(values, pytest.importorskip("pandas").NA),
    "polars": lambda values: from_library("polars", "Series")(with_gap(values, None)),
    "pyarrow": lambda values: from_library("pyarrow", "array")(with_gap(values, None)),
}


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("argument", ["time", "event", "weights"])
def test_a_missing_value_is_refused_or_omitted(read, gap, argument):
    columns = {"time": TIME, "event": EVENT, "weights": [1] * 8}
    time, event, weights = (columns | {argument: GAPS[gap](columns[argument])}).values()
    with pytest.raises(ValueError, match=f"{argument} at position 2 is missing"):
        read(time, event, weights=weights)
    expected = read(np.delete(TIME, 2), np.delete(EVENT, 2))
    assert read(time, event, weights=weights, nan_policy="omit") == expected


def test_missing_booleans_and_timedeltas():
    pandas = pytest.importorskip("pandas")
    flags = pandas.Series(with_gap([bool(flag) for flag in EVENT], None), dtype="boolean")
    durations = pandas.to_timedelta(with_gap(TIME, None), "D")
    for time, event in ((TIME, flags), (durations, EVENT)):
        assert af.nbu2(time, event, nan_policy="omit").n == 7


REFUSED = [
    (([-1, 2, 3],), {}, "time at position 0 is -1"),
    (([1, np.inf, 3],), {}, "time at position 1 is inf"),
    (([1, np.inf, -np.inf],), {}, "time at position 1 is inf"),
    (([np.nan, 2, -3, 4],), {"nan_policy": "omit"}, "time at position 2 is -3"),
    (([np.nan, np.nan],), {"nan_policy": "omit"}, "none is left"),
    (([0, 0, 0],), {}, "time is 0 for every unit"),
    (([],), {}, "time is empty"),
    ((5,), {}, "time must be a sequence"),
    (([[1, 2], [3]],), {}, "time must be a rectangular"),
    (([1, 2, 3], [1, 1]), {}, "same length; got 3 and 2"),
    (([1, 2, 3], [2, 1, 2]), {}, "event == 2"),
    (([1, 2, 3], [1, 0.5, 1]), {}, "event at position 1 is 0.5"),
    (([1, 2, 3], [1, 256, 1]), {}, "event at position 1 is 256"),
    (([1, 2, 3], ["F", "S", "F"]), {}, "event must hold .* not strings"),
    (([True, False, True], [1, 2, 3]), {}, "swapped"),
    ((["1", "2"],), {}, "durations, not strings"),
    (([1, "2", None],), {}, "durations, not strings"),
    (([1j, 2],), {}, "durations, not complex"),
    ((np.array([1, 2], "M8[D]"),), {}, "durations, not datetimes"),
    (([datetime.date(2020, 1, 1)] * 2,), {}, "durations, not datetimes"),
    (([1, 2, 3],), {"weights": [1, 1.5, 1]}, "weights at position 1 is 1.5"),
    (([1, 2, 3],), {"weights": [1, -1, 1]}, "weights at position 1 is -1"),
    (([1, 2, 3],), {"weights": [0, 0, 0]}, "weights must add up"),
    (([1, 2, 3],), {"nan_policy": "drop"}, "'raise', 'omit'"),
    ((stats.CensoredData([1, 2], left=[3]),), {}, "left-censored"),
    ((stats.CensoredData([1, 2], interval=[[3, 4]]),), {}, "interval-censored"),
    ((stats.CensoredData([1, 2]), [1, 1]), {}, "event must be left out"),
]


@pytest.mark.parametrize(("data", "options", "message"), REFUSED)
def test_bad_data_is_refused_with_its_cause(read, data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(*data, **options)


@pytest.mark.parametrize(
    ("data", "message", "curve"),
    [
        (([3],), "at least two failures", [0]),
        (([1, 2, 3], [0, 0, 0]), "reversed", [1, 1, 1]),
        (([1, 2, 3], [0, 1, 0]), "reversed", [1, 0.5, 0.5]),
    ],
)
def test_too_few_failures_give_a_curve_but_no_test(data, message, curve):
    for function in (af.nbu2, af.screen, af.failure_rate):
        with pytest.raises(ValueError, match=message):
            function(*data)
    for interval in ("linear", "log-log"):
        found = af.kaplan_meier(*data, interval=interval)
        assert found.survival.tolist() == curve
        assert np.all((found.lower <= curve) & (curve <= found.upper))


def test_a_record_array_is_read_by_the_name_of_its_flags():
    time, flags = np.arange(1.0, 8), np.arange(7) < 2

    def failures(*names):
        columns = [time if name == "time" else flags for name in names]
        return af.nbu2(np.rec.fromarrays(columns, names=names)).n_events

    assert failures("time", "censored") == failures("Alive", "time") == 5
    assert failures("time", "event") == failures("cens", "time") == 2
    with pytest.raises(ValueError, match="'cens' of time may not mark failures"):
        failures("time", "cens")


def test_xarray_columns_with_different_coordinates_are_refused():
    xarray = pytest.importorskip("xarray")
    time = xarray.DataArray([1.0, 2, 4, 8], {"unit": range(4)})
    assert af.nbu2(time, time < 5).n_events == 3
    with pytest.raises(ValueError, match="different indexes"):
        af.nbu2(time, (time < 5)[::-1])


def test_a_curve_is_evaluated_at_timedeltas_of_any_unit():
    days = np.array([1, 2, 3, 4], "m8[D]")
    curve = af.kaplan_meier(days)
    for times in (days, days.astype("m8[ns]"), days.tolist(), [1, 2, 3, 4]):
        assert curve.evaluate(times).tolist() == pytest.approx([0.75, 0.5, 0.25, 0])
    assert curve.evaluate(datetime.timedelta(hours=36)) == 0.75
    with pytest.raises(TypeError, match="the data were not"):
        af.kaplan_meier([1, 2, 3]).evaluate(days)
    with pytest.raises(TypeError, match="not datetimes"):
        curve.evaluate(np.datetime64("2020-01-01"))


def test_a_table_is_not_one_sample():
    for function in (af.nbu2, af.kaplan_meier, af.screen):
        with pytest.raises(ValueError, match="time must be one-dimensional"):
            function(np.ones((3, 2)))


def test_series_with_different_indexes_are_refused(read):
    pandas = pytest.importorskip("pandas")
    with pytest.raises(ValueError, match="different indexes"):
        read(pandas.Series(TIME), pandas.Series(EVENT)[::-1])


@ignore_doubts
@pytest.mark.parametrize("test", ALL_TESTS)
@pytest.mark.parametrize(
    "sample",
    [
        ([5, 5, 5, 5], None),
        ([0, 2, 3], None),
        ([5, 5, 5], [1, 1, 0]),
        ([0, 0, 4], [1, 1, 0]),
        ([1, 2], None),
    ],
)
def test_degenerate_samples_give_finite_results_or_a_cause(test, sample):
    for form in FORMS:
        try:
            result = getattr(af, test)(*sample, form=form, n_resamples=99)
        except ValueError as error:
            assert any(cause in str(error) for cause in ("all equal", "form='score'", "at least 3"))
        else:
            numbers = [x for x in dataclasses.astuple(result) if isinstance(x, float)]
            assert np.isfinite(numbers).all()
            assert 0 <= result.pvalue <= 1


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (
            "nbu2",
            {"alternative": "bigger"},
            "alternative must be one of 'greater', 'less', 'two-sided'",
        ),
        ("nbu2", {"from": "score"}, "no option 'from'; the valid ones are alternative, form"),
        ("nbu2", {"scale": 1}, "scale needs form='published'"),
        ("nbu2", {"scale": -1, "form": "published"}, "scale must be positive"),
        ("nbu2", {"algorithm": "direct"}, "needs form='published'"),
        ("nbu2", {"method": "exact"}, "does not exist"),
        ("nbu2", {"method": "asymptotic", "form": "plugin"}, "on censored data"),
        ("nbu2", {"n_resamples": 0}, "n_resamples must be at least 1"),
        ("nbu2", {"n_resamples": 9.5}, "n_resamples must be a whole number"),
        ("nbu2", {"workers": 0}, "workers must be"),
        ("nbu2", {"rng": "x"}, "rng must be"),
        ("nbu2", {"rounding": "up"}, "need resolution"),
        ("nbul", {"form": "published"}, "use form='score'"),
        ("nbul", {"s": -1}, "s must be from 0 to 1000"),
        ("nbul", {"j": np.nan}, "j must be from"),
        ("nbul", {"j": "1"}, "j must be a number"),
        ("rnbul", {"s": 1e-5}, "s must be from 0.001"),
        ("nbrul", {"s": 2, "beta": 2}, "must differ"),
        ("nbufr", {"k": 3}, "k belongs to"),
        ("deshpande", {"b": 1}, "b must be from"),
        ("kochar", {"form": "plugin"}, "use form='score'"),
    ],
)
def test_bad_options_are_refused_with_the_choices(test, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(af, test)(TIME, EVENT, **options)


@pytest.mark.parametrize(
    ("test", "n", "options", "faster"),
    [
        ("nbu2", 5000, {"form": "published", "algorithm": "direct"}, "algorithm='fast'"),
        ("nbu2", 5000, {"form": "published"}, "form='score'.*fewer n_resamples"),
        ("nbrul", 10**6, {"form": "plugin"}, "form='score'"),
        ("nbu2", 10**6, {"method": "monte-carlo", "n_resamples": 10**8}, "method='asymptotic'"),
        ("hollander_proschan_nbu", 10**6, {"method": "monte-carlo"}, "form='score'"),
        ("kochar", 10**6, {"method": "exact"}, "method='asymptotic'"),
    ],
)
def test_work_past_the_limits_is_refused_with_the_faster_way(test, n, options, faster, rng):
    time, event = censored_sample(rng, n)
    with pytest.raises(ValueError, match=f"the limit is .*{faster}"):
        getattr(af, test)(time, event if test.startswith("nb") else None, **options)


@pytest.mark.parametrize("share", [0.25, 0.9999])
def test_a_memory_mapped_sample_is_not_copied(tmp_path, share, rng):
    for name, column in zip("te", censored_sample(rng, 4_000_000, share), strict=True):
        np.save(tmp_path / name, column)
    time, event = (np.load(tmp_path / f"{name}.npy", mmap_mode="r") for name in "te")
    af.nbu2(TIME, EVENT)
    tracemalloc.start()
    af.nbu2(time, event, workers=2, n_resamples=99)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < time.nbytes / 3
