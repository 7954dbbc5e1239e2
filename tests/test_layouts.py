"""Field layouts give the right sample, or a question whose own advice leads to it."""

import json
import re
import shlex

import numpy as np
import pytest
from support import DATA

import agingfast as af
from agingfast.cli import main

pytestmark = pytest.mark.filterwarnings("always::agingfast.AgingWarning")

# An option after "pass" or "with", and those that follow it at once.
OPTION = r"--[a-z-]+(?: (?!--|or |to )(?:'[^']*'|[^\s;]*[^\s;,]))?"
HINT = re.compile(rf"(?:pass|with|as in|or) ({OPTION}(?: {OPTION})*)")


def case(name):
    return (DATA / "cases" / name).read_text()


def renamed(name, header):
    return f"{header}\n{case(name).partition(chr(10))[2]}"


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options):
        """The JSON, or None if it stopped; and what it said."""
        (tmp_path / "data").write_text(content)
        status = main(["test", str(tmp_path / "data"), "--json", "--n-resamples", "599", *options])
        out, said = capsys.readouterr()
        assert status == 0 or (status, said.count("agingfast: error: ")) == (2, 1)
        return json.loads(out) if status == 0 else None, said

    return run


def follow_hints(run, content, choices=()):
    """Take the first hint of each question, or the one that `choices` numbers."""
    options, choices = [], list(choices)
    for _ in range(4):
        found, said = run(content, *options)
        if found is not None:
            return found, options
        hint = HINT.findall(said.split("error: ")[1])[choices.pop(0) if choices else 0]
        options += shlex.split(hint.replace("YYYY-MM-DD", "2021-12-31"))
    raise AssertionError(f"the hints go round in circles: {options}")


def columns(name):
    return np.loadtxt(DATA / "cases" / name, delimiter=",", skiprows=1).T


LATE = columns("late_entry.csv")
LATE_SHAPE = af.weibull_shape(LATE[0], LATE[1], entry=LATE[2]).shape
HOURS_SHAPE = af.weibull_shape(columns("wrong_time_column.csv")[0]).shape
LIFE_TABLE = "Months,Number failed,Number censored\n1,2,0\n2,0,3\n4,5,1\n7,1,9\n"
DAY_FIRST = (
    "Serial,Commissioned,Retired\nA,01/02/2020,03/04/2020\nB,05/01/2020,\nC,02/02/2020,09/11/2020\n"
)
DAY_NUMBERS = "installed,removed\n43904,44113\n44126,\n43906,44210\n"
CAUSES = "id,time,status\n" + "".join(f"{i},{i * i + 3},{i % 3}\n" for i in range(12))
# The content; its units, its failures and any Weibull shape; and how many options it needs.
ANSWERS = {
    "entry": (case("late_entry.csv"), 20, 20, LATE_SHAPE, 0),
    "start and stop": (case("start_stop_year.csv"), 20, 20, LATE_SHAPE, 0),
    "ages in and out": (
        renamed("start_stop_year.csv", "AgeAtEntry,AgeAtExit,Died,time"),
        20,
        20,
        LATE_SHAPE,
        0,
    ),
    "left truncation": (
        renamed("late_entry.csv", "Miles,Failed,LeftTruncMiles"),
        20,
        20,
        LATE_SHAPE,
        0,
    ),
    "modes": (case("modes.csv"), 24, 16, None, 0),
    "modes, survivors blank": (case("modes.csv").replace("Suspended", ""), 24, 16, None, 2),
    "modes, survivors ok": (case("modes.csv").replace("Suspended", "OK"), 24, 16, None, 2),
    "modes by another name": (renamed("modes.csv", "Hours,Finding"), 24, 16, None, 4),
    "coded causes": (CAUSES, 12, 8, None, 2),
    "intervals": (case("interval.csv"), 40, 27, 0.990728, 0),
    "intervals from and to": (renamed("interval.csv", "From,To,Type,Qty"), 40, 27, 0.990728, 0),
    "intervals start and end": (renamed("interval.csv", "Start,End,State,N"), 40, 27, 0.990728, 0),
    "inspections": (case("inspection.csv"), 80, 31, 2.672602, 0),
    "inspections in one column": (
        re.sub(r"(?m)^0,|,(?=,Right)", "", renamed("inspection.csv", "Hours,Status,Count")),
        *(80, 31, 2.672602, 0),
    ),
    "left censored": (case("left_censored.csv"), 6, 6, 1.10, 0),
    "right": (case("right_flag.csv"), 6, 4, None, 0),
    "blank flags": (case("blank_flag_survivors.csv"), 24, 13, None, 2),
    "blank beside ones": (case("blank_flag_survivors.csv").replace("leak", "1"), 24, 13, None, 2),
    "blank times": (case("blank_time_survivors.csv"), 24, 13, None, 2),
    "tabs": (case("tab_aligned.txt"), 24, 13, None, 0),
    "a constant time": (case("wrong_time_column.csv"), 12, 12, HOURS_SHAPE, 0),
    "dates": (case("dates.csv"), 16, 11, None, 2),
    "dates, day first": (DAY_FIRST, 3, 2, None, 4),
    "dates by other names": (renamed("dates.csv", "unit,alpha,omega"), 16, 11, None, 2),
    "dates as day numbers": (DAY_NUMBERS, 3, 2, None, 6),
    "a rule under the header": (
        renamed("late_entry.csv", "t,e,entry\n-,-,-"),
        20,
        20,
        LATE_SHAPE,
        0,
    ),
    "counts": (case("xcn_counts.csv"), 1000, 5, None, 0),
    "two columns": (case("failures_and_survivors.csv"), 8, 3, None, 0),
    "two columns of times": (
        renamed("failures_and_survivors.csv", "Failure times,Suspension times"),
        8,
        3,
        None,
        0,
    ),
    "a life table": (LIFE_TABLE, 21, 8, None, 0),
    "episodes": (
        "id,tstart,tstop,event\n1,0,4,0\n1,4,9,1\n2,0,3,1\n3,0,2,0\n3,2,7,1\n",
        5,
        3,
        None,
        0,
    ),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_each_layout_gives_its_answer_by_its_own_hints(run, name):
    content, n, failures, shape, words = ANSWERS[name]
    found, options = follow_hints(run, content)
    assert (found["n"], found["n_events"], len(options)) == (n, failures, words)
    assert shape is None or found["weibull_shape"]["shape"] == pytest.approx(shape, abs=0.006)


def test_the_other_answer_to_a_question_works_too(run):
    bounds = "start,end\n0,2\n2,5\n2,5\n5,9\n9,14\n"
    assert "verdict" in follow_hints(run, bounds, [0])[0]
    assert follow_hints(run, bounds, [1])[0].keys() == {
        "n",
        "n_events",
        "weibull_shape",
        "conclusion",
        "cautions",
    }
    spans = "entry age,duration,event\n60,4,1\n71,9,1\n65,2,0\n80,1,1\n"
    assert follow_hints(run, spans)[1] == ["--entry", "entry age", "--time-since-entry"]
    assert follow_hints(run, spans, [1])[1] == ["--entry", "none"]
    assert follow_hints(run, DAY_FIRST, [1])[1][:2] == ["--date-order", "mdy"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (case("recurrent.csv"), "repeated events"),
        (renamed("recurrent.csv", "Locomotive,time,status"), "repeated events"),
        ("id,start,stop,event\n1,0,4,1\n1,3,9,1\n2,0,3,1\n", "line 3.*repeated events"),
        ("Hours,TrunTime,TrunType\n1,100,Right\n5,100,Right\n", "right truncation"),
        ("Hours,Truncation time\n1,100\n5,100\n7,100\n", "right truncation"),
        ("unit,colour\n1,red\n2,blue\n3,red\n4,red\n5,blue\n", "--time COLUMN"),
        ("x,note\n" + "".join(f"{i},a{i % 2}\n" for i in (3, 1, 2, 5, 4, 6)), "--time COLUMN"),
        ("Temperature,batch\n20,a\n35,b\n50,c\n", "named like something else"),
        ("Year,Make\n2004,a\n2011,b\n2009,c\n", "calendar years"),
        ("hours,limit hours\n3,9\n9,9\n4,9\n9,9\n", "may be censored"),
        ("entry,exit,time,cens\n1,5,4,1\n9,3,2,1\n2,8,6,0\n", "line 3.*ends before it starts"),
        ("start date,end date\n2020-01-31,2020-01-02\n", "line 2.*before the start"),
        ("start,end,event\n1998,2005,1\n2001,2003,1\n2000,2009,0\n", "calendar years"),
        ("lower,upper,status\n0,,Left\n2,5,Interval\n5,,Right\n", "line 2.*is needed"),
        ("failures,survivors\n5,20\nn/a,30\n9,40\n,50\n", "line 3: the time is missing"),
        ("hours,status\n3,Interval\n5,Right\n", "needs two ages"),
    ],
)
def test_refusals_name_their_cause(run, content, cause):
    found, said = run(content)
    assert found is None
    assert re.search(cause, said)


def test_repeated_ids_can_be_overruled(run):
    assert run(case("recurrent.csv"), "--id", "none")[0]["n"] == 39


def test_causes_and_repeated_values(run):
    modes = case("modes.csv")
    assert run(modes, "--cause", "seal")[0]["n_events"] == 8
    assert run(case("tab_aligned.txt"), "--cause", "Seal")[0]["n_events"] == 13
    assert run(modes, "--failure-value", "Shaft", "--failure-value", "Seal")[0]["n_events"] == 16
    assert "no failure has the cause 'Gear'" in run(modes, "--cause", "Gear")[1]
    shape = run(case("interval.csv"), "--failure-value", "Left")[0]["weibull_shape"]["shape"]
    assert shape == pytest.approx(0.990728, abs=1e-6)


@pytest.mark.parametrize("name", ["blank_flag_survivors.csv", "blank_time_survivors.csv"])
def test_omitting_the_survivors_is_never_advised_and_warns(run, name):
    content = case(name).replace("leak", "1")
    assert "omit" not in run(content)[1]
    assert "fakes aging" in run(content, "--nan-policy", "omit")[1]


def test_unused_columns_are_listed_and_differing_rates_name_the_group(run, rng):
    assert "not used: 'year'" in run(case("start_stop_year.csv"))[1]
    assert "pass --group volts" in run(case("groups.csv"))[1]
    assert "warning" not in run(case("groups.csv"), "--group", "volts")[1]
    alike = "hours,site\n" + "".join(
        f"{t},{i % 3}x\n" for i, t in enumerate(rng.exponential(size=90))
    )
    assert "warning" not in run(alike)[1]


def test_failures_lost_with_the_last_step_are_reported(run):
    rounded = (case("last_step.csv"), "--resolution", "1", "--rounding", "up")
    assert re.search("12 of the 18 failures.*--exact-censoring", run(*rounded)[1])
    assert "warning" not in run(*rounded, "--exact-censoring")[1]
    time, event, counts = columns("last_step.csv")
    for call in (af.nbu2, af.weibull_shape, af.failure_rate):
        with pytest.warns(af.AgingWarning, match="12 of the 18 failures.*exact_censoring=True"):
            call(time, event, weights=counts, resolution=1, rounding="up")


def test_dates_in_python_with_a_start_of_observation(tmp_path):
    path = tmp_path / "dates"
    path.write_text(
        "born;died\n1 Jan 2020;31-Jan-2020\n25.12.2019;\n2020-01-20 08:15;Feb 1, 2020\n"
    )
    with pytest.raises(ValueError, match=r"as_of=\.\.\."):
        af.read_lifetimes(path)
    data = af.read_lifetimes(path, as_of="2020-03-01", observed_from="2020-01-11")
    assert (data.time.tolist(), data.entry.tolist()) == ([30, 67.5, 12], [10, 17, 0])
    assert af.weibull_shape(**data.arguments()).n_events == 2
    with pytest.raises(ValueError, match=r"line 2.*before observation began"):
        af.read_lifetimes(path, as_of="2020-03-01", observed_from="2020-02-01")


def test_day_numbers_are_the_dates_that_a_spreadsheet_shows(tmp_path):
    (tmp_path / "data").write_text(DAY_NUMBERS)
    dates = {"start_date": "installed", "end_date": "removed", "as_of": "2020-12-31"}
    with pytest.raises(ValueError, match=r"line 4.*after the as_of date"):
        af.read_lifetimes(tmp_path / "data", **dates)
    read = af.read_lifetimes(tmp_path / "data", **dates | {"as_of": "2021-10-22"})
    assert read.time.tolist() == [209, 365.5, 304]


def test_records_that_begin_late_are_suspected(run, rng):
    start = np.datetime64("2000-01-01") + rng.integers(0, 7000, 400)
    end = start + np.ceil(rng.exponential(2000, 400)).astype(int)
    rows = [f"{a},{b}" for a, b in zip(start, end, strict=True)]
    late = [row for row in rows if row[11:] > "2015"]
    assert "--observed-from" in run("\n".join(["installed,failed", *late]), "--complete")[1]
    assert "warning" not in run("\n".join(["installed,failed", *rows]), "--complete")[1]
