"""Every hint on every case, run as printed, gives the right answer or another question.

A question has several ways out, each with its condition. Those whose condition is false of a case
are listed with it, and are the only ones that may lead to another answer.
"""

import re
import shlex
from typing import NamedTuple

import numpy as np
import pytest
from support import DATA
from test_layouts import ANSWERS, HINT, case, renamed, run  # noqa: F401

import agingfast as af

pytestmark = pytest.mark.filterwarnings("always::agingfast.AgingWarning")


class Case(NamedTuple):
    """`answer` is the units, the failures and any shape, or else the cause of a refusal."""

    content: str
    answer: tuple | str
    false_hints: str = ""
    asks: bool = False


def table(header, *columns):
    rows = (",".join("" if x != x else str(x) for x in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


RNG = np.random.default_rng(5)
LIFE, LIMIT = (np.ceil(RNG.exponential(400, 80)) for _ in range(2))
TIME, EVENT = np.minimum(LIFE, LIMIT), (LIFE <= LIMIT).astype(int)
PLAIN = 80, EVENT.sum(), af.weibull_shape(TIME + 0.0, EVENT).shape
STOPPED = 80, np.sum(LIFE < 500), af.weibull_shape(np.minimum(LIFE, 500), LIFE < 500).shape
BORN = RNG.integers(14_000, 16_000, 80)
MONTHS, DEATHS = np.arange(1, 13), np.array([20, 20, 19, 19, 18, 18, 18, 17, 17, 17, 16, 16])
LEFT = 1000 - np.cumsum(DEATHS)
WITHDRAWN = np.cumsum(np.full(12, 10))
SPECIMENS, WEEKS = np.repeat(np.arange(1, 7), 5), np.tile([2, 4, 8, 16, 32], 6)
WEAR = (SPECIMENS + WEEKS / 50 + RNG.random(30) / 10).round(3)
REPAIRS = case("one_machine.csv")

CASES = {
    "asterisk_bounds.csv": Case("", (300, 257, 1.035)),
    "upper_minus_one.csv": Case("", (300, 257, 1.035)),
    "bad_offers.csv": Case("", (20, 6, None), "menopause|--censored|--complete", True),
    "cnsr_codes.csv": Case("", (120, 64, 1.087)),
    "coded_intervals.csv": Case("", (1000, 30, 1.010)),
    "continuous_stress.csv": Case("", (30, 30, 3.067)),
    "covariate_as_time.csv": Case("", (60, 47, 0.656), "yearsSmoking"),
    "degradation.csv": Case("", "may not be lifetimes", "--complete"),
    "entry_first_column.csv": Case("", (60, 42, 1.210), "--entry none", True),
    "entry_stata.csv": Case("", (60, 42, 1.210)),
    "entry_time1.csv": Case("", (60, 42, 1.210)),
    "flags_minus_one.csv": Case("", (80, 45, 0.939)),
    "group_on_outcome.csv": Case("", (200, 200, 1.002)),
    "mixed_whitespace.txt": Case("", (100, 6, 1.242)),
    "modes_complete.csv": Case("", (12, 12, None), asks=True),
    "number_of_tumours.csv": Case("", (20, 15, None)),
    "one_machine.csv": Case("", "repeated events", "--id none"),
    "risk_table.csv": Case("", (1000, 215, 0.997)),
    "sampling_weights.csv": Case("", "sampling weights, which are not supported"),
    "two_factors.csv": Case("", (60, 60, 2.092)),
    "two_time_columns.csv": Case("", (150, 92, 1.185)),
    "warranty_triangle.csv": Case("", "warranty triangle.*reshape"),
    "birth_to_review.csv": Case("", (50, 36, None), "DOB|LastApp|--complete", True),
    "bounds_with_entry.csv": Case("", (200, 120, 1.172), "--entry none", True),
    "bulbs.arff": Case("", (40, 27, 0.895)),
    "count_covariate.csv": Case("", (60, 42, 1.031), "--count reboot"),
    "left_flag.csv": Case("", (100, 61, 1.616), "--censored|team|--complete", True),
    "outcome_not_offered.csv": Case("", (80, 49, 1.179), "_status|--complete", True),
    "r_write_table.txt": Case("", (30, 18, 0.756)),
    "second_id.csv": Case("", (60, 39, 0.912)),
    "stacked.csv": Case("", (40, 26, None), "TTB|--group|--id none", True),
    "two_counts.csv": Case("", (1467, 12, 0.748), "number", True),
    "us_state.csv": Case("", (100, 57, 1.012), asks=True),
    # The same kinds under other names, so that only the values can tell.
    "at risk, unnamed": Case(
        renamed("risk_table.csv", "Month,Bestand,Ausfall"), (1000, 215, 0.997)
    ),
    "alive after each month": Case(
        table("month,deaths,alive", MONTHS, DEATHS, LEFT), (1000, 215, 0.997)
    ),
    "months from 0": Case(
        table("age,n.risk,n.event", MONTHS - 1, LEFT + DEATHS, DEATHS), (1000, 215, 0.997)
    ),
    "withdrawals": Case(
        table(
            "time,at risk,failed,censored",
            MONTHS,
            LEFT + DEATHS - WITHDRAWN + 10,
            DEATHS,
            [10] * 12,
        ),
        (1000, 215, None),
    ),
    "ranges of age": Case(
        table("start,end,failed,censored", MONTHS - 1, MONTHS, DEATHS, [0] * 11 + [785]),
        (1000, 215, 0.997),
    ),
    "uneven life table": Case(
        "days,entering,died\n7,100,12\n30,88,20\n90,60,25\n365,30,24", (100, 81, None)
    ),
    "Kaplan-Meier table": Case(
        "time,n.risk,n.event,survival,lower 95% CI,upper 95% CI\n"
        "9,11,1,.91,.75,1\n13,10,1,.82,.62,1\n"
        "18,8,1,.72,.49,1\n23,7,1,.61,.38,1\n31,5,1,.49,.26,.95",
        (11, 5, None),
    ),
    "inspected": Case(
        "hours,tested,failed\n4,39,0\n10,53,4\n18,73,7\n30,42,9\n42,40,21", (247, 41, None)
    ),
    "inspected, as n": Case("weeks,n,dead\n4,20,2\n10,20,5\n18,20,9\n30,20,14", (80, 30, None)),
    "counts of failures alone": Case(
        "days,failures\n186,5\n606,16\n902,12\n1077,18", (51, 51, None), asks=True
    ),
    "Meeker's codes": Case(
        "lower,upper,status,count\n0,10,4,10\n10,20,4,10\n20,30,4,10\n30,30,2,970",
        (1000, 30, 1.010),
    ),
    "reasons for censoring": Case(
        renamed("cnsr_codes.csv", "id,arm,AGE,days,censored"), (120, 64, 1.087), asks=True
    ),
    "signed flags": Case(
        renamed("flags_minus_one.csv", "hours,status,n"), (80, 45, 0.939), "--failure-value 1", True
    ),
    "entry, unnamed and last": Case(
        "\n".join(
            ",".join([*x[1:], x[0]])
            for x in (y.split(",") for y in case("entry_first_column.csv").split())
        ),
        (60, 42, 1.210),
        "--entry none",
    ),
    "day numbers": Case(
        table("onset,final,died", BORN, BORN + TIME.astype(int), EVENT), PLAIN, "--time", True
    ),
    "unnamed words": Case(
        table("hours,Befund", np.minimum(LIFE, 500), np.where(LIFE < 500, "Riss", "intakt")),
        STOPPED,
        "--complete|riss",
        True,
    ),
    "no flags, and a stopped study": Case(
        table("hours", np.minimum(LIFE, 500)), STOPPED, "--complete", True
    ),
    "status the other way round": Case(
        table("hours,status", np.minimum(LIFE, 500), (LIFE >= 500).astype(int)),
        STOPPED,
        "--event",
        True,
    ),
    "a limit of detection": Case(
        "value,Censored\n<0.6,TRUE\n0.9,FALSE\n2.1,FALSE\n<0.8,TRUE\n3,FALSE", (5, 5, None)
    ),
    "the same, in two columns": Case(
        "days,reported,Censored\n0.6,<0.6,TRUE\n0.9,0.9,FALSE\n2.1,2.1,FALSE\n0.8,<0.8,TRUE",
        (4, 4, None),
    ),
    "wear of specimens": Case(
        table("Specimen,Weeks,Depth", SPECIMENS, WEEKS, WEAR), "degradation", "--id none"
    ),
    "a result of OK": Case(
        table("cycles,result", TIME, np.where(EVENT, "NG", "OK")), PLAIN, "--complete", True
    ),
    "both outcomes spelled out": Case(
        table("hours,kind", TIME, np.where(EVENT, "Failure", "Suspension")), PLAIN
    ),
    "a second status": Case(
        table("time,status,status of warranty", TIME, EVENT, np.where(BORN % 2, "on", "off")), PLAIN
    ),
    "calendar years beside the age": Case(
        table(
            "birth_year,death_year,age,dead",
            1900 + BORN % 9,
            1900 + BORN % 9 + TIME % 90 + 1,
            TIME % 90 + 1,
            EVENT,
        ),
        (80, EVENT.sum(), None),
    ),
    "small counts of failures": Case(
        "day,deaths\n1,2\n2,0\n3,4\n4,1\n5,3\n6,2", (12, 12, None), asks=True
    ),
    "case and cohort": Case(
        table("time,event,wt", TIME, EVENT, np.where(EVENT, 1, 12.5)),
        "sampling weights",
        "--ignore",
    ),
    "last good and first bad": Case(
        table("last_ok,first_bad", TIME, np.where(EVENT, TIME + 1, np.nan)), PLAIN
    ),
    "two times and R's codes": Case(
        table("t1,t2,code_status", TIME, TIME + EVENT, 3 * EVENT), PLAIN
    ),
    "at risk alone": Case(table("month,at risk", MONTHS, LEFT), "units at risk", "--complete"),
    "repairs with no unit": Case(re.sub(r"(?m)^\w+,", "", REPAIRS), "repeated events", "--id none"),
}
CASES = {name: x._replace(content=x.content or case(name)) for name, x in CASES.items()}
_FALSE = {
    "modes, survivors ok": "--complete",
    "modes by another name": "--complete",
    "dates, day first": "mdy|ymd",
    "dates as day numbers": "--time",
}
CASES |= {
    name: Case(content, (n, failures, shape), _FALSE.get(name, ""), words > 0)
    for name, (content, n, failures, shape, words) in ANSWERS.items()
}


def hints_in(said):
    lines = (x for x in said.splitlines() if re.match(r"agingfast: | +\d+\. ", x))
    found = [hint for line in lines if "resolution" not in line for hint in HINT.findall(line)]
    found = [
        x.replace("YYYY-MM-DD", "2023-12-31" if "DateQuit" in said else "2021-12-31") for x in found
    ]
    return [hint for hint in dict.fromkeys(found) if not re.search("COLUMN|FLAG", hint)]


def ends_of(run, name, options=()):  # noqa: F811
    """Each path of hints that ends: its options, and the result or the refusal."""
    assert len(options) < 5, f"the hints go round in circles: {options}"
    found, said = run(CASES[name].content, *shlex.split(" ".join(options)))
    assert "--help" not in said
    hints = hints_in(said)
    assert not set(hints) & set(options), f"it asks again after {options}: {said}"
    if not hints:
        yield options, found or said
    for hint in hints:
        yield from ends_of(run, name, (*options, hint))


def is_right(found, answer):
    if isinstance(found, str) or isinstance(answer, str):
        return False
    shape = (found["weibull_shape"] or {}).get("shape")
    return (found["n"], found["n_events"]) == answer[:2] and answer[2] in (
        None,
        pytest.approx(shape, abs=0.02),
    )


@pytest.mark.parametrize("name", CASES)
def test_every_hint_leads_to_the_right_answer_or_to_another_question(run, name):  # noqa: F811
    content, answer, false_hints, asks = CASES[name]
    first, said = run(content)
    if isinstance(answer, str):
        assert first is None
        assert re.search(answer, said)
    else:
        assert (first is None) == asks, said
    ends = list(ends_of(run, name))
    for options, found in ends:
        on_a_false_condition = false_hints and re.search(false_hints, " ".join(options))
        assert is_right(found, answer) or isinstance(found, str) or on_a_false_condition, options
    assert isinstance(answer, str) or any(is_right(found, answer) for _, found in ends), ends


def test_every_file_of_cases_is_among_them():
    known = {each.content for each in CASES.values()}
    tested_elsewhere = {"false_not_monotone", "groups", "hump_headline", "last_step", "recurrent"}
    others = {x.stem for x in (DATA / "cases").iterdir() if x.read_text() not in known}
    assert others <= tested_elsewhere | {
        "inspection",
        "coded_labels",
        "status_one_is_alive",
        "two_endpoints",
        "windows",
    }


@pytest.mark.parametrize(
    "options",
    [
        "--censored-value End",
        "--failure-value Repair",
        "--event Event --failure-value Repair",
        "--complete",
        "--ignore Event",
        "--group Unit --censored-value End",
    ],
)
def test_repeated_events_are_refused_under_any_flag_option(run, options):  # noqa: F811
    found, said = run(REPAIRS, *options.split())
    assert (found, "repeated events" in said) == (None, True)


def test_measurements_are_doubted_even_if_the_user_insists(run):  # noqa: F811
    assert "may not be lifetimes" in run(case("degradation.csv"), "--complete")[1]
    assert "repeated" not in run(CASES["wear of specimens"].content)[1]


def test_a_question_shows_every_candidate_with_its_evidence(run):  # noqa: F811
    said = run(case("bad_offers.csv"))[1]
    assert re.search("'menopause' +flags +'0' in 9, '1' in 11 rows", said)
    assert re.search("'relapse' +flags +'0' in 14, '1' in 6 rows", said)
    said = run(case("bad_offers.csv").replace("rfstime", "y"))[1]
    assert re.search(r"(?s)'nodes' +numbers +\d+ to \d+.*'y' +numbers.*--time y", said)


def test_a_rival_that_changes_nothing_is_not_mentioned(run):  # noqa: F811
    found, said = run(table("hours,minutes,failed,status", TIME, 60 * TIME, EVENT, EVENT))
    assert is_right(found, PLAIN)
    assert "another reading" not in said


def test_one_cause_needs_no_other_option(run):  # noqa: F811
    assert run(case("modes_complete.csv"), "--cause", "Crack")[0]["n_events"] == 8


def test_the_chosen_flags_keep_their_convention(run):  # noqa: F811
    assert run(case("cnsr_codes.csv"), "--censored", "CNSR")[0]["n_events"] == 64
    assert "not counts" in run(case("sampling_weights.csv"), "--count", "sampling_weight")[1]


@pytest.mark.parametrize("outcome", [np.log(TIME).round(2), TIME // 150, EVENT * 3 + 5])
def test_an_outcome_is_never_advised_and_is_warned_of_if_chosen(run, outcome):  # noqa: F811
    content = table("hours,failed,z", TIME, EVENT, outcome)
    assert "warning" not in run(content)[1]
    option = "--group" if len(set(outcome)) < 12 else "--covariate"
    assert re.search("is an outcome|is the outcome", run(content, option, "z")[1])


def test_an_interval_file_uses_or_refuses_each_option(run):  # noqa: F811
    for options in ("--rounding down", "--n-resamples -5", "--exact-censoring", "--workers 0"):
        assert run(case("interval.csv"), *options.split())[0] is None


def test_a_life_table_that_starts_late_invents_no_aging(run):  # noqa: F811
    found = run(table("month,at risk,deaths", MONTHS + 20, LEFT + DEATHS, DEATHS))[0]
    assert (found["n"], found["conclusion"]) == (1000, "undetermined")


def test_a_life_table_passes_its_rounding_on():
    data = af.read_lifetimes(DATA / "cases/risk_table.csv")
    assert (data.resolution, data.rounding, data.exact_censoring) == (1, "up", True)
    assert af.screen(**data.arguments()).verdict == "no evidence"
