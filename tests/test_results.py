"""What all results, errors and warnings offer to a program that is built on them."""

import datetime
import json
import pickle
import re
import stat
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import DATA, ROOT

import agingfast as af
from agingfast.cli import main

RNG = np.random.default_rng(2)
TIME, EVENT = RNG.exponential(3, 300), RNG.random(300) < 0.8
MONTHS, HOSTILE = np.ceil(TIME), '<img src=x onerror="alert(1)">'
LABELS = np.resize([HOSTILE, "b"], 300)
CALLS = {
    "one": lambda time: af.nbul(time, EVENT),
    "many": lambda time: af.nbu2([time, time * np.nan], axis=1, nan_policy="propagate"),
    "named": lambda time: af.define_test(HOSTILE, weight=lambda t: -np.exp(-t))(time),
    "screen": lambda time: af.screen(time, EVENT, covariates={HOSTILE: np.arange(300)}),
    "groups": lambda time: af.by_group("nbu2", time, groups=LABELS),
    "shape": lambda time: af.weibull_shape(time, strata=LABELS, covariates={HOSTILE: TIME[::-1]}),
    "rate": lambda time: af.failure_rate(time),
}
OTHERS = {
    "curve": lambda _: af.kaplan_meier(TIME),
    "quantiles": lambda _: af.critical_values("nbu2", 10),
    "power": lambda _: af.power("nbu2", af.families.weibull(2), 10, n_resamples=99),
    "size": lambda _: af.sample_size("nbu2", af.families.weibull(4), n_resamples=199),
    "file": lambda _: af.read_lifetimes(DATA / "cases" / "risk_table.csv"),
}


@pytest.mark.parametrize("name", CALLS | OTHERS)
def test_every_result_turns_into_json_and_html(name):
    result = (CALLS | OTHERS)[name](TIME)
    fields = result.to_dict()
    assert json.loads(json.dumps(fields, allow_nan=False)) == fields
    assert (result.cautions, fields["cautions"]) == ((), [])
    html = result._repr_html_()
    assert set(re.findall(r"</?(\w+)", html)) <= {
        *["div", "pre", "p", "b", "table", "thead", "tbody", "tr", "th", "td"]
    }
    assert "&lt;img" in html or name not in ("named", "groups", "shape")


@pytest.mark.parametrize("name", CALLS)
def test_a_result_keeps_its_warnings_whatever_the_filters(name):
    with pytest.warns(af.RoundingWarning) as said:
        CALLS[name](MONTHS)
    with warnings.catch_warnings(action="ignore"):
        result = pickle.loads(pickle.dumps(CALLS[name](MONTHS)))
    kept = [(str(caution), caution.category) for caution in result.cautions]
    assert kept == [(str(each.message), each.category) for each in said]
    assert said[0].filename == __file__
    assert "<b>Caution:</b>" in result._repr_html_()


def test_labels_of_any_type_go_into_json():
    days = np.resize([datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)], 300)
    for labels in (days, days.astype("M8[D]"), np.arange(300) % 2, np.resize([b"a", b"b"], 300)):
        scales = af.weibull_shape(TIME, strata=labels).to_dict()["scales"]
        rows = af.by_group("kochar", TIME, groups=labels).to_dict()["rows"]
        assert [row["group"] for row in rows] == list(scales)
        assert len(json.loads(json.dumps([scales, rows]))[0]) == 2


def test_a_stored_result_has_no_cautions_and_turns_into_json():
    for result in pickle.loads((DATA / "results-0.1.0.pickle").read_bytes()):
        assert json.loads(json.dumps(result.to_dict()))["cautions"] == []


@pytest.mark.parametrize(
    ("category", "call"),
    [
        (af.ApproximationWarning, lambda: af.nbu2(TIME[:99], n_resamples=9).reject()),
        (af.CovariateWarning, lambda: af.nbu2(TIME, covariates=np.ones(300))),
        (af.DefinitionWarning, lambda: af.define_test("falls", weight=lambda t: -t)),
        (af.FollowUpWarning, lambda: af.kaplan_meier([1, 5, 6], entry=[0, 2, 3])),
        (af.PoolingWarning, lambda: af.kaplan_meier(af.summarize(TIME, strata=LABELS))),
        (af.PoolingWarning, lambda: af.read_lifetimes(DATA / "cases" / "two_factors.csv")),
        (
            af.ReadingWarning,
            lambda: af.read_lifetimes(DATA / "cases" / "degradation.csv", complete=True),
        ),
        (
            af.SmallStrataWarning,
            lambda: af.nbu2(
                TIME + 9, EVENT, entry=TIME + 9 - TIME[::-1] / 9, strata=np.arange(300) // 3
            ),
        ),
    ],
)
def test_each_kind_of_caution_has_its_class(category, call):
    with pytest.warns(af.AgingWarning) as said:
        call()
    assert said[0].category is category


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (af.DataError, lambda: af.nbu2([1, -2, 3])),
        (af.DataError, lambda: af.screen([1, 2, 3], [1, 0])),
        (af.DataError, lambda: af.nbu2([1.5, 2, 3], resolution=1)),
        (af.DataError, lambda: af.weibull_shape([1, 2, 3], upper=[2, 1, 4])),
        (af.DataError, lambda: af.read_lifetimes(DATA / "cases" / "one_machine.csv")),
        (af.DataError, lambda: af.Summary.load(__file__)),
        (af.UntestableError, lambda: af.nbu2([1, 2, 3], [1, 0, 0])),
        (af.UntestableError, lambda: af.weibull_shape([2, 2, 2])),
        (af.WorkLimitError, lambda: af.null_distribution("nbu2", 10**7, n_resamples=10**8)),
        (af.WorkLimitError, lambda: af.nbu2(TIME, covariates=np.arange(300).astype(str))),
    ],
)
def test_each_kind_of_error_has_its_class(kind, call):
    with pytest.raises(ValueError, match=r"\w") as error:
        call()
    copy = pickle.loads(pickle.dumps(error.value))
    assert [
        x for x in (af.DataError, af.UntestableError, af.WorkLimitError) if isinstance(copy, x)
    ] == [kind]
    assert str(copy) == str(error.value)


def test_nothing_touches_the_warning_filters(capsys):
    source = "".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    assert not re.search(r"catch_warnings|simplefilter|filterwarnings|showwarning", source)
    path, before = DATA / "cases" / "risk_table.csv", (warnings.filters, list(warnings.filters))
    with ThreadPoolExecutor(4) as pool:
        assert len(list(pool.map(af.read_lifetimes, [path] * 40))) == 40
    assert (warnings.filters is before[0], warnings.filters) == (True, before[1])


def test_the_commands_json_has_the_cautions_about_the_file(capsys):
    assert main(["test", str(DATA / "cases" / "two_factors.csv"), "--json"]) == 0
    out, err = capsys.readouterr()
    (caution,) = json.loads(out)["cautions"]
    assert f"agingfast: warning: {caution}" in err


@pytest.mark.skipif(sys.platform == "win32", reason="its files have no such modes")
def test_saving_over_a_private_file_keeps_it_private(tmp_path):
    path = tmp_path / "fleet"
    path.touch(0o600)
    af.summarize(TIME).save(path)
    assert (stat.S_IMODE(path.stat().st_mode), af.Summary.load(path).n) == (0o600, 300)


def test_a_result_is_indexed_as_scipys_are():
    result = af.nbu2(TIME)
    assert (result[0], result[1], result[-1]) == (result.statistic, result.pvalue, result.pvalue)
    assert np.array([result, result]).shape == (2,)
