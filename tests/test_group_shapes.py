"""Each group's own Weibull shape, in Python and on the command line."""

import json
import pickle

import numpy as np
import pytest
from fleet_truths import DESIGNS, fleet, repaired_units
from support import ignore_doubts

import agingfast as af
from agingfast.cli import main

COLUMNS = ("time", "event", "entry", "covariates", "weights", "upper", "strata")


def check_against_single_calls(data, groups, within=1e-3):
    """`within` is a share of the interval's width."""
    result = af.by_group("weibull_shape", groups=groups, **data)
    assert [row.group for row in result] == sorted(set(groups.tolist()))
    for row in result:
        own = {x: y[groups == row.group] if x in COLUMNS else y for x, y in data.items()}
        if row.shape is None:
            with pytest.raises(af.UntestableError):
                af.weibull_shape(**own)
            assert row.note
            continue
        fit = af.weibull_shape(**own)
        assert (row.n, row.n_events) == (fit.n, fit.n_events)
        expected = pytest.approx(
            (fit.shape, fit.lower, fit.upper), abs=within * (fit.upper - fit.lower)
        )
        assert (row.shape, row.lower, row.upper) == expected
        assert np.log(row.pvalue + 1e-300) == pytest.approx(
            np.log(fit.pvalue + 1e-300), rel=10 * within, abs=10 * within
        )
        assert all(caution in row.note for caution in fit.cautions)
    return result


@ignore_doubts
@pytest.mark.parametrize("units", [4, 25, 400])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_row_is_what_its_group_gets_alone(design, units, rng):
    data = fleet(rng, "shapes 0.6 to 2", design, 12, units) | {"confidence_level": 0.9}
    groups = data.pop("strata")
    check_against_single_calls(data, groups)


@ignore_doubts
def test_groups_of_different_designs_side_by_side(rng):
    life = rng.weibull(1.4, (7, 40))
    event, entry, weights = np.ones((7, 40), bool), np.zeros((7, 40)), np.ones((7, 40))
    event[1] = life[1] <= np.sort(life[1])[14]
    life[1] = np.minimum(life[1], np.sort(life[1])[14])  # type II
    entry[2] = life[2] * rng.random(40)
    weights[3] = rng.integers(0, 4, 40)
    entry[4, 20:], event[4, :20] = life[4, 20:] / 2, False  # cut rows
    life[4, :20] = entry[4, 20:]
    life[5, 0] = 0
    life[6] = 2.5
    data = {"time": life, "event": event, "entry": entry, "weights": weights}
    groups = np.repeat(np.arange(7), 40)
    rows = check_against_single_calls({x: y.ravel() for x, y in data.items()}, groups).rows
    assert [row.shape is None for row in rows] == [False] * 5 + [True] * 2
    assert "failure at age 0" in rows[5].note


def test_repaired_units_and_strata_within_groups(rng):
    data = repaired_units(rng, 30, 12)
    check_against_single_calls(data, data["strata"] % 3)
    groups = data.pop("strata")
    check_against_single_calls(data, groups)


def test_inspected_groups(rng):
    step = rng.uniform(0.2, 0.5, 300)
    lower = np.minimum(np.floor(rng.weibull(2, 300) / step), 3) * step
    upper = np.where(lower < 2.9 * step, lower + step, np.inf)
    upper[::17] = np.nan
    data = {"time": lower, "upper": upper, "nan_policy": "omit"}
    check_against_single_calls(data, np.arange(300) % 3)


@pytest.mark.parametrize("design", ["censored", "late entry", "rounded"])
def test_a_life_table_gives_what_the_rows_do(design, rng):
    data = fleet(rng, "shapes 0.6 to 2", design, 6, 100_000)
    data["strata"][:300] = 6  # which is listed, and not binned
    summary, groups = af.summarize(**data), data.pop("strata")
    rows = check_against_single_calls(data, groups, within=0.03).rows
    for row, other in zip(rows, af.by_group(af.weibull_shape, summary), strict=True):
        assert other.shape == pytest.approx(row.shape, abs=0.03 * (row.upper - row.lower))


def test_undeclared_rounding_is_noted_in_its_group(rng):
    time = np.append(rng.exponential(8, 500), np.ceil(rng.exponential(8, 500)))
    with pytest.warns(af.RoundingWarning, match="in group 1: the failure times are multiples of 1"):
        rows = af.by_group("weibull_shape", time, groups=np.arange(1000) // 500).rows
    assert [bool(row.note) for row in rows] == [False, True]


def models(rng):
    """A large group that hardly ages, a small one that wears out, and one with a single failure."""
    time = np.concatenate(
        [rng.weibull(1.1, 20_000), rng.weibull(3, 40), rng.weibull(0.6, 200), [1]]
    )
    return time, np.repeat(["big", "steep", "early", "lone"], [20_000, 40, 200, 1])


def test_the_surest_wear_out_is_printed_first(rng):
    time, groups = models(rng)
    result = af.by_group("weibull_shape", time, groups=groups)
    lines = str(result).splitlines()[2:6]
    assert [line.split()[0] for line in lines] == ["steep", "big", "early", "lone"]
    assert lines[3].endswith("too few failures")
    big, early, lone, steep = result
    assert lone[3:8] == (None,) * 5
    by_pvalue = sorted([big, early, steep], key=lambda row: row.pvalue)
    assert [row.adjusted_pvalue / row.pvalue for row in by_pvalue] == pytest.approx([3, 2, 1])
    assert pickle.loads(pickle.dumps(result)) == result
    assert json.loads(json.dumps(result.to_dict()))["rows"] == result.to_records()


def test_it_takes_only_the_options_of_a_shape():
    with pytest.raises(TypeError, match="weibull_shape has no option 'form'"):
        af.by_group("weibull_shape", [1, 2, 3], groups=[1, 1, 1], form="score")


def test_the_command_ranks_the_groups_and_its_json_keeps_their_order(rng, tmp_path, capsys):
    rows = "".join(f"{age},{model}\n" for age, model in zip(*models(rng), strict=True))
    (path := tmp_path / "drives.csv").write_text(f"time,model\n{rows}")
    assert main(["test", str(path), "--group", "model"]) == 0
    printed = capsys.readouterr().out
    table = printed.partition("the surest wear-out first\n")[2].splitlines()[1:5]
    assert [line.split()[0] for line in table] == ["steep", "big", "early", "lone"]
    assert "at least 2 rise and at least 1 falls" in printed
    assert sum("*" in line for line in table) == 3
    assert main(["test", str(path), "--group", "model", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["conclusion"] == "mixed"
    assert [row["group"] for row in found["groups"]] == ["big", "early", "lone", "steep"]
    assert list(found["groups"][0])[:11] == [*af.GroupRow._fields, "shape", "lower", "upper"]
    assert found["groups"][3]["lower"] > 2


def test_long_labels_stay_distinct(rng):
    time, start, end = rng.exponential(size=300), "Northern Water Works, " * 3, " of the site" * 5
    for labels in ([f"{start}{x}" for x in "AB"], [f"{start}{x}{end}" for x in "AB"]):
        column = np.resize(labels, 300)
        for result in (af.by_group(x, time, groups=column) for x in ("nbu2", "weibull_shape")):
            names = {line.partition("  ")[0] for line in str(result).splitlines()[2:4]}
            assert len(names) == 2
        fit = af.weibull_shape(time, covariates={start: np.resize([*labels, "A"], 300)})
        assert len({line.partition("  ")[0] for line in str(fit).splitlines()[-2:]}) == 2
