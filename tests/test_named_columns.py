"""`data=` gives what the columns themselves give, in every function and from every table."""

import inspect
from functools import partial

import numpy as np
import pytest
from support import ALL_TESTS, ignore_doubts

import agingfast as af

pd = pytest.importorskip("pandas")
pytestmark = ignore_doubts


def fleet(n=400):
    rng = np.random.default_rng(5)
    load, first_seen = rng.normal(size=n), rng.uniform(0, 0.2, n)
    life = (first_seen**2 + rng.exponential(size=n) * np.exp(-load / 2)) ** 0.5
    return {
        "miles": np.minimum(life, 1.5),
        "failed": life <= 1.5,
        "first seen": first_seen,
        "units": rng.integers(1, 3, n),
        "model": rng.choice(["A", "B"], n),
        "site": rng.choice([1, 2, 3], n),
        "load": load,
    }


FLEET = fleet()
FRAME = pd.DataFrame(FLEET)
CROSSED = [f"{model} / {site}" for model, site in zip(FLEET["model"], FLEET["site"], strict=True)]
NAMES = {"entry": "first seen", "weights": "units", "strata": "model", "covariates": ["load"]}
COLUMNS = {x: FLEET[y] for x, y in NAMES.items() if x != "covariates"}
COLUMNS["covariates"] = {"load": FLEET["load"]}
TABLES = {
    "pandas": lambda: FRAME,
    "dict": lambda: FLEET,
    "records": lambda: FRAME.to_records(index=False),
    "batches": lambda: (FRAME[at : at + 150] for at in range(0, 400, 150)),
    "polars": lambda: pytest.importorskip("polars").DataFrame(FLEET),
    "lazy polars": lambda: pytest.importorskip("polars").LazyFrame(FLEET),
    "arrow": lambda: pytest.importorskip("pyarrow").table(FLEET),
    "arrow stream": lambda: pytest.importorskip("pyarrow").table(FLEET).to_reader(150),
    "dask": lambda: pytest.importorskip("dask.dataframe").from_pandas(FRAME, npartitions=3),
    "duckdb": lambda: pytest.importorskip("duckdb").from_df(FRAME),
}


@pytest.mark.parametrize("table", TABLES)
def test_every_table_gives_the_answer_of_its_columns(table):
    named = af.nbu2("miles", "failed", **NAMES, data=TABLES[table]())
    plain = af.nbu2(FLEET["miles"], FLEET["failed"], **COLUMNS)
    assert named.zscore == pytest.approx(plain.zscore, rel=1e-9)


@pytest.mark.parametrize("table", TABLES)
def test_several_columns_of_strata_are_crossed(table):
    named = af.weibull_shape("miles", "failed", strata=["model", "site"], data=TABLES[table]())
    plain = af.weibull_shape(FLEET["miles"], FLEET["failed"], strata=CROSSED)
    assert named.scales == pytest.approx(plain.scales, rel=1e-9)
    summary = af.summarize("miles", "failed", strata=["model", "site"], data=TABLES[table]())
    assert sorted(summary.labels) == sorted(set(CROSSED))


def test_a_table_of_strata_is_crossed_without_data():
    found = af.nbu2(FRAME.miles, FRAME.failed, strata=FRAME[["model", "site"]])
    assert found.zscore == pytest.approx(af.nbu2(FRAME.miles, FRAME.failed, strata=CROSSED).zscore)


def test_crossed_labels_stay_apart_and_missing_ones_stay_missing():
    data = {"x": np.arange(1.0, 13), "a": ["p / q", "p", None] * 4, "b": ["r", "q / r", "r"] * 4}
    with pytest.raises(af.DataError, match="strata"):
        af.weibull_shape("x", strata=["a", "b"], data=data)
    fit = af.weibull_shape("x", strata=["a", "b"], data=data, nan_policy="omit")
    assert (len(fit.scales), fit.n) == (2, 8)


FUNCTIONS = {name: getattr(af, name) for name in ALL_TESTS}
FUNCTIONS |= {
    x: getattr(af, x) for x in ("screen", "failure_rate", "weibull_shape", "kaplan_meier")
}
FUNCTIONS |= {
    "defined": af.define_test("mine", weight=lambda age: age),
    "standard": af.exponentiality.kolmogorov_smirnov,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_takes_names(name):
    named = FUNCTIONS[name]("miles", "failed", entry="first seen", data=FRAME)
    plain = FUNCTIONS[name](FRAME.miles, FRAME.failed, entry=FRAME["first seen"])
    assert named.to_dict() == plain.to_dict()


def test_the_functions_that_take_a_test_take_names():
    named = af.statistic("nbul", "miles", "failed", data=FRAME)
    assert named == af.statistic("nbul", FRAME.miles, FRAME.failed)
    for test in ("nbu2", "weibull_shape"):
        named = af.by_group(test, "miles", "failed", groups=["model", "site"], data=FRAME)
        assert named.rows == af.by_group(test, FRAME.miles, FRAME.failed, groups=CROSSED).rows


def test_no_function_that_takes_lifetimes_lacks_data():
    public = [getattr(x, name) for x in (af, af.plot, af.exponentiality) for name in x.__all__]
    taken = [inspect.signature(each).parameters for each in public if inspect.isfunction(each)]
    assert {"data" in parameters for parameters in taken if "event" in parameters} == {True}


@pytest.mark.parametrize("table", TABLES)
def test_a_wrong_name_lists_the_columns(table):
    with pytest.raises(af.DataError, match=r"event is 'faild'.*'miles', 'failed', 'first seen'"):
        af.screen("miles", "faild", data=TABLES[table]())


@pytest.mark.parametrize("table", ["pandas", "dict", "polars", "lazy polars", "arrow"])
@pytest.mark.parametrize("function", [af.screen, af.weibull_shape, af.nbu2, af.failure_rate])
def test_a_whole_table_as_time_points_to_data(function, table):
    with pytest.raises((af.DataError, TypeError), match="data="):
        function(TABLES[table]())


def test_a_frame_of_samples_is_still_a_batch(rng):
    samples = rng.exponential(size=(30, 4))
    found = af.nbu2(pd.DataFrame(samples), axis=0)
    np.testing.assert_array_equal(found.statistic, af.nbu2(samples, axis=0).statistic)


@pytest.mark.parametrize("function", [af.screen, af.nbu2, partial(af.statistic, "nbu2")])
def test_a_name_without_data_points_to_it(function):
    with pytest.raises((af.DataError, TypeError), match="data="):
        function("miles", "failed")


def test_a_lazy_frame_serves_as_covariates():
    lazy = TABLES["lazy polars"]().select("load")
    expected = af.nbu2(FLEET["miles"], FLEET["failed"], covariates=FLEET["load"]).zscore
    assert af.nbu2(FLEET["miles"], FLEET["failed"], covariates=lazy).zscore == expected


def test_the_names_reach_the_answer():
    assert "(miles)" in af.screen("miles", "failed", data=FRAME).answer
    assert "(miles)" in str(af.weibull_shape("miles", "failed", data=FRAME))
    groups = af.by_group("weibull_shape", "miles", "failed", groups="model", data=FRAME)
    assert "model" in str(groups)
    assert "miles" not in af.screen(FLEET["miles"], FLEET["failed"]).answer


def test_what_was_read_can_be_passed_on(tmp_path):
    start = np.datetime64("2020-01-01") + np.arange(400) % 97
    end = start + np.ceil(FLEET["miles"] * 300).astype(int)
    frame = FRAME[["failed", "model"]].assign(installed=start, removed=end)
    frame.to_csv(path := tmp_path / "dated.csv", index=False)
    arguments = af.read_lifetimes(path, group="model").arguments()
    assert [row.group for row in af.by_group("nbu2", **arguments)] == ["A", "B"]
    curve = af.kaplan_meier(**af.read_lifetimes(path).arguments())
    assert curve.events.sum() == FLEET["failed"].sum()


RESULTS = {
    "screen": (lambda: af.screen(FRAME.miles, FRAME.failed), 15, "zscore"),
    "rate": (lambda: af.failure_rate(FRAME.miles[:40], FRAME.failed[:40]), None, "rate"),
    "survival": (lambda: af.kaplan_meier([1, 2, 3]), 3, "survival"),
    "groups": (lambda: af.by_group("nbu2", FRAME.miles, groups=FRAME.site), 3, "pvalue"),
    "shapes": (lambda: af.by_group("weibull_shape", FRAME.miles, groups=FRAME.site), 3, "upper"),
    "regression": (lambda: af.weibull_shape(FRAME.miles, covariates=FRAME[["load"]]), 1, "lower"),
    "batch": (lambda: af.nbu2(FLEET["miles"].reshape(8, 50)), 8, "pvalue"),
    "levels": (lambda: af.critical_values("nbu2", 20, [0.9, 0.95], n_resamples=999), 2, "value"),
    "lifetimes": (lambda: af.read_lifetimes(FRAME[["miles", "failed"]][:30]), 30, "time"),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_results_with_rows_are_frames_and_tables(kind):
    make, rows, column = RESULTS[kind]
    result = make()
    frame = result.to_frame()
    assert frame[column].dtype == float
    assert len(frame) == (rows or len(result.rate))
    assert result._repr_html_().count("<tr>") == len(frame) + 1


def test_a_frame_holds_the_numbers_of_the_rows():
    result = af.screen(FRAME.miles, FRAME.failed)
    assert result.to_frame().to_dict("records") == [row._asdict() for row in result.rows]
    one = af.nbu2(FRAME.miles)
    assert one.to_frame().pvalue.tolist() == [one.pvalue]


def test_users_text_stays_text_in_a_notebook():
    data = {"<i>x": FLEET["miles"], "<u>g": np.where(FLEET["site"] == 1, "<script>", "a&b")}
    shown = af.by_group("weibull_shape", "<i>x", groups="<u>g", data=data)._repr_html_()
    shown += af.screen("<i>x", data=data)._repr_html_()
    assert all(text in shown for text in ("&lt;script&gt;", "a&amp;b", "&lt;u&gt;g", "&lt;i&gt;x"))
    assert not any(tag in shown for tag in ("<script", "<i>", "<u>"))
