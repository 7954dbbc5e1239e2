"""How the reader asks, and that it is never silent about a loose guess."""

import io
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import DATA
from test_hints import EVENT, PLAIN, TIME, is_right, table
from test_layouts import case, run  # noqa: F401

import agingfast as af
from agingfast.cli import main

OTHER = np.random.default_rng(1).integers(0, 2, (40, 80))
AMOUNTS = np.random.default_rng(2).integers(1, 9, 80)
DAY = np.datetime64("2015-01-01") + np.random.default_rng(3).integers(0, 900, 80)
END = DAY + TIME.astype(int)
WHOLE_NAMES = {
    "counts": table("Hours to failure,Failed,Number of units", TIME, EVENT, AMOUNTS),
    "flags": table("survival time,vital status,sex", TIME, EVENT, OTHER[0]),
    "dates": table("install date,date removed,failed", DAY, END, EVENT),
}
# The content, and the options that its warning must offer.
PARTS_OF_NAMES = {
    "counts": (table("hours,failed,error_count", TIME, EVENT, AMOUNTS), "--count none"),
    "flags": (table("hours,seal status,leak", TIME, EVENT, OTHER[0]), "--event leak"),
    "times": (table("rfstime,status,nodes", TIME, EVENT, AMOUNTS * 9 + TIME % 7), "--time nodes"),
    "entry": (table("hours,failed,start torque", TIME, EVENT, TIME // 3), "--entry none"),
    "endpoints": (
        table("futime,death,ptime,pstat", TIME, EVENT, TIME // 2 + AMOUNTS, OTHER[0]),
        "--event pstat",
    ),
    "dates": (
        table("install date,date removed,failed,audit", DAY, END, EVENT, END + AMOUNTS * 40),
        "--end-date audit",
    ),
}


@pytest.mark.parametrize("name", WHOLE_NAMES)
def test_whole_names_need_no_warning(run, name):  # noqa: F811
    found, said = run(WHOLE_NAMES[name])
    assert (found["n_events"] >= EVENT.sum(), "another reading" in said) == (True, False)


@pytest.mark.parametrize("name", PARTS_OF_NAMES)
def test_a_guess_from_part_of_a_name_is_warned_of_until_an_option_settles_it(run, name):  # noqa: F811
    content, rival = PARTS_OF_NAMES[name]
    found, said = run(content)
    assert rival in said
    assumed = re.search(r"; if [^;]*, pass ([^;]*), as was assumed", said)[1]
    confirmed, said = run(content, *shlex.split(assumed))
    assert rival not in said
    assert confirmed["weibull_shape"] == found["weibull_shape"]


def test_another_endpoints_flags_are_not_taken(run):  # noqa: F811
    found, said = run(case("two_endpoints.csv"), "--time", "btime")
    assert (found, "--event blight" in said) == (None, True)
    found = run(case("two_endpoints.csv"), "--time", "btime", "--event", "blight")[0]
    assert is_right(found, (120, 81, 0.894))


def test_failures_that_hold_the_longest_times_are_doubted(run):  # noqa: F811
    assert re.search("longest times.*--censored Status", run(case("status_one_is_alive.csv"))[1])
    assert "longest" not in run(case("status_one_is_alive.csv"), "--censored", "Status")[1]
    assert "longest" not in run(table("time,status", TIME, EVENT))[1]


def test_coded_labels_and_spells_of_machines(run):  # noqa: F811
    content = case("coded_labels.tsv")
    for each in (content, content.replace("\t\n", "\t[Not Available]\n")):
        assert is_right(run(each, "--nan-policy", "omit")[0], (149, 95, 0.889))
    assert "'Machine' has several rows" in run(case("windows.csv"), "--censored-value", "end")[1]


def test_ids_that_start_again_in_each_site_are_different_units(run):  # noqa: F811
    found, said = run(
        table("site,id,time,event", np.arange(80) // 20, np.arange(80) % 20, TIME, EVENT)
    )
    assert is_right(found, PLAIN)
    assert "no value repeats within one value of column 'site'" in said


@pytest.mark.parametrize("flags", [2, 6, 40])
def test_a_question_names_every_possible_flag_and_fits_on_a_screen(run, flags):  # noqa: F811
    names = [f"q{number}x" for number in range(flags)]
    said = run(table(",".join(["hours", *names]), TIME, *OTHER[:flags]))[1]
    assert [name for name in names if f"'{name}'" not in said] == []
    assert len(said.splitlines()) <= 24
    assert max(map(len, said.splitlines())) <= 100


@pytest.mark.parametrize("path", sorted((DATA / "cases").iterdir()), ids=lambda path: path.name)
def test_no_refusal_has_a_lone_hint_that_may_be_false(run, path):  # noqa: F811
    found, said = run(path.read_text())
    refusal = said.partition("agingfast: error: ")[2]
    assert found or len(re.findall(r"\bif .*, pass --", refusal)) != 1 or "  2. " in refusal


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def typing(monkeypatch):
    def type_in(replies):
        monkeypatch.setattr(sys, "stdin", Terminal(replies))
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    return type_in


def test_a_terminal_is_asked_by_number_and_given_the_command(typing, capsys):
    typing("99\nwhich?\n4\n1\n2023-12-31\n")
    assert main(["test", str(DATA / "cases/birth_to_review.csv"), "--brief"]) == 0
    asked = capsys.readouterr()
    command = shlex.split(asked.err.partition("Next time, run: ")[2])
    assert " ".join(command[4:]) == "--start-date DateJoined --end-date DateQuit --as-of 2023-12-31"
    assert main(command[1:]) == 0
    again = capsys.readouterr()
    assert (again.out, "Next time" in again.err) == (asked.out, False)
    assert "50 units: 36 failures" in again.err


@pytest.mark.parametrize("replies", ["", "\n", "5\n"])
def test_no_answer_or_one_without_an_option_stops_the_run(typing, capsys, replies):
    typing(replies)
    assert main(["test", str(DATA / "cases/stacked.csv")]) == 2
    assert capsys.readouterr().err.count("repeated events on one unit") == 1


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_printed_options_can_be_pasted_into_a_shell(tmp_path, capsys):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    titles = ["Q1  2020", "rig scale=2", "Bob's\xa0$HOME", "-x `id`"]
    for number, title in enumerate(titles):
        sheet = book.create_sheet(title)
        for row in ["hours", 3, 5, *range(11, 12 + 2 * number, 2)]:
            sheet.append([row])
    book.save(path := tmp_path / "a.xlsx")
    assert main(["test", str(path)]) == 2
    hints = re.findall(r"pass (--sheet.*)", capsys.readouterr().err)
    assert len(hints) == len(titles)
    for number, hint in enumerate(hints):
        shell = subprocess.run(["sh", "-c", f"printf '%s\\n' {hint}".encode()], capture_output=True)
        assert main(["test", str(path), *shell.stdout.decode().split("\n")[:-1]]) == 0
        assert f"{3 + number} units" in capsys.readouterr().out


def test_a_noisy_multiple_of_the_time_is_never_advised_and_is_doubted(run, rng):  # noqa: F811
    time = rng.exponential(300, 400).round(1)
    content = table(
        "hours,failed,visits", time, [1] * 400, np.rint(time / 250 * rng.lognormal(0, 0.2, 400))
    )
    assert "visits" not in run(content)[1].partition("Read ")[0]
    assert "outcome" in run(content, "--group", "visits")[1]


def test_the_event_table_of_lifelines_is_a_life_table(tmp_path):
    fit = pytest.importorskip("lifelines").KaplanMeierFitter().fit(TIME, EVENT)
    fit.event_table.to_csv(tmp_path / "table.csv")
    found = af.weibull_shape(**af.read_lifetimes(tmp_path / "table.csv").arguments())
    assert (found.n, found.n_events, found.shape) == pytest.approx(PLAIN)


def test_where_picks_rows(run, tmp_path):  # noqa: F811
    model = np.array(["A", "a", "B\xa0x", "B x"] * 20)
    content = table("hours,failed,model,a=b", TIME, EVENT, model, np.arange(80) // 40 * 1.0)
    for conditions, picked in (
        (["model=A"], model == "A"),
        (["Model=B x"], np.char.startswith(model, "B")),
        (["model=A", "model=a", "a=b=1"], np.isin(model, ["A", "a"]) & (np.arange(80) >= 40)),
    ):
        found, said = run(content, *(f"--where={each}" for each in conditions))
        assert (found["n"], found["n_events"]) == (picked.sum(), EVENT[picked].sum())
        assert "only rows with" in said
    assert (
        "no row has 'C' in column 'model'" in run(content, "--where=model=A", "--where=model=C")[1]
    )
    assert "'colour' is not among the columns" in run(content, "--where=colour=A")[1]
    assert "an equals sign" in run(content, "--where=model")[1]
    (tmp_path / "a.csv").write_text(content, "utf-8")
    found = af.read_lifetimes(tmp_path / "a.csv", where={"model": ["A", "B x"]}, group="model")
    assert (len(found.time), set(found.strata)) == (60, {"A", "B x"})
