"""The commands: what they print, and how they fail."""

import dataclasses
import json
import sys

import pytest
from support import DATA, python

import agingfast as af
from agingfast.cli import main

MELANOMA = af.datasets.load("melanoma")


@pytest.fixture
def run(capsys):
    return lambda *argv: (main(list(map(str, argv))), *capsys.readouterr())


def test_it_says_what_it_read_and_then_screens(run):
    status, out, err = run("test", "--dataset", "melanoma")
    assert (status, err) == (0, "")
    answer, report, table = out.split("\n\n")
    assert report.startswith("Read melanoma: time in weeks, and event.\n81 units: 46 failures, 35")
    assert f"{answer}\n\n{table}" == f"{af.screen(MELANOMA.time, MELANOMA.event)}\n"


def test_json_has_the_results_fields_and_nothing_else_on_standard_output(run):
    options = "--test nbul --j 2 --alternative less --n-resamples 99 --seed 4 --json"
    _, out, err = run("test", "--dataset", "melanoma", *options.split())
    result = af.nbul(MELANOMA.time, MELANOMA.event, j=2, alternative="less", n_resamples=99, rng=4)
    assert json.loads(out) == dataclasses.asdict(result) | {
        "parameters": {"j": 2, "s": 0.25},
        "cautions": [],
    }
    assert "81 units" in err
    screen = json.loads(run("test", DATA / "fleet.csv", "--json")[1])
    assert (screen["verdict"], screen["n"], len(screen["rows"])) == ("aging", 10_000_035, 15)


def test_standard_input_through_the_module():
    done = python("-m", "agingfast", "test", "-", "--test", "kochar", stdin="3\n1\n4\n1.5\n")
    assert done.stdout.endswith(f"{af.kochar([3, 1, 4, 1.5])}\n")


def test_critical_values_and_power(run):
    out = run("critical-values", "-n", 20, "--levels", 0.95, "--end-failures", 10, "--json")[1]
    expected = af.critical_values("nbu2", 20, 0.95, censoring=af.censoring.type_ii(10))
    assert json.loads(out)["values"] == expected.values.tolist()
    out = run("power", "--test", "rnbul", "--s", 1, "--family", "lfr:2", "-n", 30)[1]
    assert out == f"{af.power('rnbul', af.families.lfr(2), 30, s=1)}\n"


def test_a_plot_is_saved(run, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("test", "--dataset", "lung", "--test", "nbu2", "--plot", tmp_path / "a.png")[0] == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_terminal_gets_a_progress_bar(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "100%" in run("critical-values", "-n", 50)[2]


@pytest.mark.filterwarnings("always::agingfast.AgingWarning")
def test_a_warning_is_one_line(run):
    status, _, err = run("test", "--dataset", "melanoma", "--test", "rnbul", "--form", "score")
    assert status == 0
    assert err.startswith("agingfast: warning: rnbul needs long follow-up")
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("", "COMMAND"),
        ("test", "give a FILE"),
        ("test no-such-file.csv", "cannot read 'no-such-file.csv'"),
        ("test --dataset lung --test nbu9", "invalid choice"),
        ("test --dataset lung --form score", "--form belongs to one test"),
        ("test --dataset lung --time t", "--time is for reading a file"),
        ("test --dataset lung --test nbul --form published", "use --form score"),
        ("test --dataset lung --test nbu2 --s 1", "no option 's'"),
        ("power -n 10 --family weibull", "needs a number"),
        ("power -n 10 --family normal:1", "--family must be one of"),
        ("critical-values -n 1", "n must be at least 2"),
    ],
)
def test_bad_arguments_exit_2_with_one_line(run, argv, message):
    status, _, err = run(*argv.split())
    assert (status, err.count("\n")) == (2, 1)
    assert message in err
