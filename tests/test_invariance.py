"""The same data give the same result, however they arrive. New features join `roads.py`."""

import contextlib

import numpy as np
import pytest
import roads
from support import ignore_doubts

import agingfast as af
from agingfast._api.preparing import prepare
from agingfast._options import Settings

pytestmark = ignore_doubts


@pytest.fixture(autouse=True)
def dask_in_this_thread():
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError):
            import dask

            stack.enter_context(dask.config.set(scheduler="synchronous"))
        yield


def assert_alike(found, expected, tolerance, way):
    for name, (words, numbers) in expected.items():
        assert found[name][0] == words, (way, name)
        np.testing.assert_allclose(found[name][1], numbers, 0, tolerance, err_msg=f"{way}: {name}")


def arrivals(data, folder, *but):
    for name, way in roads.without(roads.WAYS, *but).items():
        with contextlib.suppress(pytest.skip.Exception):
            if (arrived := way(data, folder)) is not None:
                yield name, arrived


@pytest.mark.parametrize("design", roads.DESIGNS)
def test_a_small_sample_gives_the_very_same_answers(design, tmp_path):
    data = roads.draw(design, 150)
    expected = roads.analyses(design, data)
    for way, arrived in arrivals(data, tmp_path):
        # The limits of the Weibull shape are found to a ten-thousandth of its standard error.
        assert_alike(
            roads.analyses(design, arrived), expected, 1e-6 + 1e-3 * ("rescaled" in way), way
        )


@pytest.mark.parametrize("design", roads.DESIGNS)
def test_across_the_thresholds_z_moves_within_its_bound(design, tmp_path, monkeypatch):
    data = roads.draw(design, 3000)
    expected = roads.analyses(design, data, every_age=False)
    roads.lower_the_thresholds(monkeypatch)
    for way, arrived in arrivals(data, tmp_path, "shuffled", "without_gaps", "from_a_file"):
        found = roads.analyses(design, arrived, every_age=False)
        # A binned summary lacks the rows for a plugin form that sorts.
        lacking = isinstance(arrived["time"], af.Summary) and "plugin" in str(expected)
        kept = {
            name: each
            for name, each in expected.items()
            if not (lacking and "plugin" in str(each[0]) and "score" in str(found[name][0]))
        }
        assert_alike(found, kept, 0.02, way)


def can_be_cut(design):
    """On a grid, true entries cannot be told from cuts. `test_cut_rows.py` has that case."""
    return not ("rounded" in design and "entry" in design)


@pytest.mark.parametrize("design", [*filter(can_be_cut, roads.DESIGNS)])
@pytest.mark.parametrize(("n", "tolerance"), [(150, 1e-6), (3000, 0.02)])
def test_cutting_units_into_rows_changes_no_answer(design, n, tolerance, monkeypatch):
    data = roads.draw(design, n)
    expected = roads.analyses(design, data, every_age=n == 150)
    if n > 150:
        roads.lower_the_thresholds(monkeypatch)
    found = roads.analyses(design, roads.cut_into_rows(data), every_age=n == 150)
    # Rows are counted as they are given. And with late entry, a curve lists the cuts' ages too.
    kept = roads.without(expected, "units", *["kaplan_meier"] * ("entry" in design))
    for name, (words, numbers) in found.items():
        if name in kept and "entry" in design and "exact" in kept[name][0]:
            found[name] = (words[0], "exact", words[2]), numbers  # only its name differs
    assert_alike(found, kept, tolerance, "cut")


@pytest.mark.parametrize("design", roads.DESIGNS[::6])
@pytest.mark.parametrize("large", [False, True])
def test_the_command_line_gives_them_too(design, large, tmp_path, monkeypatch, capsys):
    data = roads.draw(design, 3000)
    screen, test = af.screen(**data, n_resamples=599), af.nbul(**data, n_resamples=599)
    if large:
        roads.lower_the_thresholds(monkeypatch)
    found = roads.by_command_line(data, tmp_path, capsys)
    assert [row["zscore"] for row in found["rows"]] == pytest.approx(
        [row.zscore for row in screen], abs=0.02 if large else 1e-9
    )
    found = roads.by_command_line(data, tmp_path, capsys, "--test=nbul")
    assert (found["form"], found["n"]) == (test.form, test.n)
    assert found["zscore"] == pytest.approx(test.zscore, abs=0.02 if large else 1e-9)


def test_the_lowered_thresholds_are_crossed(monkeypatch):
    data = roads.draw("censored+entry+strata", 3000)
    columns = {name: data[name] for name in ("time", "event", "entry", "strata")}
    assert not prepare(columns, Settings()).is_binned
    roads.lower_the_thresholds(monkeypatch)
    tables = prepare(columns, Settings()).sample.risk_tables
    assert tables.is_binned.tolist() == [True, True, False]
    summary = af.summarize(**data)
    af.kaplan_meier(summary.stratum("c"))
    with pytest.raises(TypeError, match="binned their ages"):
        af.kaplan_meier(summary.stratum("a"))
