"""Parquet, and text files that are read in pieces."""

import json

import numpy as np
import pytest
from support import censored_sample, ignore_doubts
from thresholds import hide_pyarrow, set_thresholds

import agingfast as af
from agingfast.cli import main

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")


@pytest.fixture
def lines(rng):
    time, event = censored_sample(rng, 3000)
    rows = zip(time.round(6) + 1, event, strict=True)
    return ["Pumps", "hours,state,site,note"] + [
        f"{t},{'SF'[int(e)]},{'aé'[i % 2]}," for i, (t, e) in enumerate(rows)
    ]


def in_pieces(monkeypatch):
    set_thresholds(monkeypatch, file_read_whole=5000, first_file_piece=2000, file_piece=3000)


SPELLINGS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quotes": lambda text: text.replace(",F,", ',"F",').replace("é,", 'é,"a, b"').encode(),
    "blank rows": lambda text: text.replace("7,S,a,\n", "7,S,a,\n\n,,,\n").encode(),
    "notes on two lines": lambda text: text.replace("3,F,é,\n", '3,F,é,"see\nlog"\n').encode(),
    "gaps": lambda text: text.replace("11,F,", "11,NA,").encode(),
    "padding": lambda text: text.replace(",", " , ").encode(),
}


@ignore_doubts
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_both_readers_give_the_same_sample(spelling, lines, tmp_path, monkeypatch):
    path = tmp_path / "pumps"
    path.write_bytes(SPELLINGS[spelling]("\n".join(lines)))
    options = {"group": "site", "nan_policy": "omit"}
    whole = af.read_lifetimes(path, **options)
    in_pieces(monkeypatch)
    streamed = af.read_lifetimes(path, **options)
    assert len(whole.time) + len(whole.omitted_lines) == 3000
    np.testing.assert_equal(vars(streamed), vars(whole))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("-4,F,a,", "line 2500: the time is -4"),
        ("x,F,a,", "line 2500: 'x' in column 'hours' is not a number"),
        ("4,broke,a,", "line 2500: 'broke'"),
        ("4,F,a,,9", "line 2500: '9' in column 5 lies beyond"),
        ("4", "line 2500: the event is missing"),
    ],
)
def test_a_bad_row_is_named_by_its_line(row, message, lines, tmp_path, monkeypatch):
    lines[2499] = row
    (tmp_path / "pumps").write_text("\n".join(lines), "utf-8")
    in_pieces(monkeypatch)
    with pytest.raises(ValueError, match=message):
        af.read_lifetimes(tmp_path / "pumps")


def test_many_rows_go_through_a_summary_to_the_same_answer(lines, tmp_path, monkeypatch, capsys):
    (tmp_path / "pumps").write_text("\n".join(lines), "utf-8")
    arguments = ["test", str(tmp_path / "pumps"), "--group", "site", "--json"]
    assert main(arguments) == 0
    whole = capsys.readouterr()
    in_pieces(monkeypatch)
    set_thresholds(monkeypatch, working_bytes=500 * 64)
    assert main(arguments) == 0
    streamed = capsys.readouterr()
    assert streamed.err == whole.err
    found, expected = (json.loads(each.out) for each in (streamed, whole))
    for key in ("rows", "groups"):
        assert [x["zscore"] for x in found[key]] == pytest.approx(
            [x["zscore"] for x in expected[key]]
        )


def test_parquet_files_and_folders(tmp_path, rng):
    time, event = censored_sample(rng, 60)
    days = np.ceil(time * 100).astype("m8[D]").astype("m8[s]")
    table = pa.table(
        {"life": days, "failed": event, "site": ["a"] * 30 + ["b"] * 30, "tags": [[1]] * 60}
    )
    pq.write_table(table, tmp_path / "one")
    pq.write_to_dataset(table, tmp_path / "many", partition_cols=["site"])
    for name in ("one", "many"):
        found = af.read_lifetimes(tmp_path / name, group="site")
        np.testing.assert_equal((found.time, found.event), (np.ceil(time * 100), event))
        assert found.strata.tolist() == table["site"].to_pylist()
    pq.write_table(pa.table({"hours": [1.5, None, 2]}), tmp_path / "gap")
    with pytest.raises(ValueError, match="row 2: the time is missing"):
        af.read_lifetimes(tmp_path / "gap")
    (tmp_path / "cut").write_bytes((tmp_path / "one").read_bytes()[:-20])
    with pytest.raises(ValueError, match="not readable as Parquet"):
        af.read_lifetimes(tmp_path / "cut")


def test_parquet_without_pyarrow_names_the_extra(tmp_path, monkeypatch, capsys):
    pq.write_table(pa.table({"hours": [1.5, 2]}), tmp_path / "one")
    hide_pyarrow(monkeypatch)
    assert main(["test", str(tmp_path / "one")]) == 2
    assert '"parquet" extra' in capsys.readouterr().err


def test_a_large_file_of_dates_is_in_whole_days(rng, tmp_path, monkeypatch, capsys):
    start = np.datetime64("2020-01-01") + rng.integers(0, 300, 3000)
    end = start + np.rint(rng.exponential(4, 3000)).astype(int)
    rows = (f"{first},{last}" for first, last in zip(start, end, strict=True))
    (tmp_path / "dates").write_text("\n".join(["start date,end date", *rows]))
    arguments, found = (
        ["test", str(tmp_path / "dates"), "--test", "nbufr", "--json", "--complete"],
        [],
    )
    for working_bytes in (1 << 25, 1000):
        set_thresholds(monkeypatch, working_bytes=working_bytes)
        assert main(arguments) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert [each["form"] for each in found] == ["score", "score"]
    assert found[1]["zscore"] == pytest.approx(found[0]["zscore"])
