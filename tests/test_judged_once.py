"""A file gives one reading, however it is sorted and however small its pieces are."""

import bz2
import io
import lzma
import sys

import numpy as np
import pytest
from support import ignore_doubts
from thresholds import set_thresholds

import agingfast as af
from agingfast.cli import main

pd = pytest.importorskip("pandas")
pytest.importorskip("pyarrow")
ROWS = 3000


def fleet():
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 3000, ROWS), "D")
    days = np.rint(rng.exponential(60, ROWS))
    end = start + pd.to_timedelta(days, "D")
    return pd.DataFrame(
        {
            "installed": start,
            "removed": end.where(end <= "2018-03-01"),
            "days": days + rng.choice([0.125, 0.5], ROWS),
            "status": np.where(rng.random(ROWS) < 0.9, "F", "T"),
            "load": np.where(rng.random(ROWS) < 0.6, np.nan, rng.integers(1, 5, ROWS) * 1.5),
            "rating": rng.choice(["poor", "average", "none"], ROWS),
        }
    )[start <= "2018-03-01"]


# The columns of a file, how it is saved as text, and the options that read it.
FILES = {
    "dates": (
        ["installed", "removed", "rating"],
        {"date_format": "%d/%m/%Y"},
        {"as_of": "2018-03-01"},
    ),
    "flags": (["days", "status", "rating"], {}, {"group": "rating"}),
    "decimal commas": (["days", "status"], {"sep": ";", "decimal": ","}, {}),
    "a covariate": (["days", "status", "load"], {}, {"covariate": "load", "nan_policy": "omit"}),
    "some rows": (["days", "status", "rating"], {}, {"where": {"rating": "none"}}),
}


def what_is_read(path, options):
    found = af.read_lifetimes(path, **options)
    more = [x for x in (found.strata, *(found.covariates or {}).values()) if x is not None]
    rows = sorted(zip(*(x.tolist() for x in (found.time, found.event, *more)), strict=True))
    return rows, found.description, found.cautions, found.resolution


@pytest.mark.parametrize("kind", ["csv", "parquet", "row groups"])
@pytest.mark.parametrize("name", FILES)
def test_sorting_and_cutting_a_file_change_nothing(name, kind, tmp_path, monkeypatch):
    columns, as_text, options = FILES[name]
    table, path = fleet()[columns], tmp_path / "fleet"

    def save(rows):
        if kind == "csv":
            rows.to_csv(path, index=False, **as_text)
        else:
            rows.to_parquet(path, index=False, row_group_size=300 if kind == "row groups" else None)

    save(table)
    expected = what_is_read(path, options)
    assert len(expected[0]) > 900
    set_thresholds(monkeypatch, file_read_whole=1500, first_file_piece=1500, file_piece=1500)
    set_thresholds(monkeypatch, skimmed_characters=200)
    set_thresholds(monkeypatch, parquet_frame_rows=70, skimmed_parquet_rows=30)
    for column in columns:
        for rises in (True, False):
            save(
                table.sort_values(column, ascending=rises, na_position="first" if rises else "last")
            )
            assert what_is_read(path, options) == expected, (column, rises)


def test_a_bad_row_of_parquet_is_named_in_any_piece(tmp_path, monkeypatch):
    set_thresholds(monkeypatch, parquet_frame_rows=70)
    for row in (1, 70, 71, 301, 1000):
        hours = np.where(np.arange(1, 1001) == row, -1, np.arange(1000) * 1.5)
        pd.DataFrame({"hours": hours}).to_parquet(tmp_path / "a", row_group_size=100)
        with pytest.raises(af.DataError, match=f"^row {row}: the time is -1"):
            af.read_lifetimes(tmp_path / "a")


@ignore_doubts
@pytest.mark.parametrize(
    "options", [["--covariate", "load"], ["--test", "nbul"], ["--left-value", "L"]]
)
def test_a_large_pipe_is_read_as_its_file_is(options, tmp_path, monkeypatch, capsys):
    table = fleet().assign(
        load=lambda x: x.load.fillna(1), status=lambda x: x.status.replace("T", "S")
    )
    if "L" in options:
        table.loc[table.index[-9], "status"] = "L"
    table[["days", "status", "load"]].to_csv(path := tmp_path / "fleet", index=False)
    assert main(["test", str(path), "--brief", *options]) == 0
    whole = capsys.readouterr().out
    set_thresholds(monkeypatch, file_read_whole=5000, first_file_piece=5000, file_piece=5000)
    set_thresholds(monkeypatch, working_bytes=64 * 1000)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert main(["test", "-", "--brief", *options]) == 0
    assert capsys.readouterr().out[:60] == whole[:60]


@pytest.mark.parametrize("module", [bz2, lzma])
def test_no_stream_of_a_compressed_file_is_lost(module, tmp_path, rng):
    rows = [f"{age:.2f},1\n".encode() for age in rng.exponential(99, 300)]
    first = module.compress(b"hours,failed\n" + b"".join(rows[:100]))
    second, path = module.compress(b"".join(rows[100:])), tmp_path / "packed"
    for padding in (0, 4, 20_000):
        path.write_bytes(first + bytes(padding) + second + bytes(padding))
        assert len(af.read_lifetimes(path).time) == 300
    flipped = second[:200] + bytes([second[200] ^ 8]) + second[201:]
    for damaged in (flipped, second[:-20], second[1:]):
        path.write_bytes(first + damaged)
        with pytest.raises(af.DataError, match="not readable as"):
            af.read_lifetimes(path)


@pytest.mark.parametrize("period", ["W", "M", "Q", "Q-MAR"])
def test_dates_known_to_a_period_take_it_as_their_step(period, tmp_path, rng):
    found = []
    for _ in range(10):
        start = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.uniform(0, 1826, 2000), "D")
        end = start + pd.to_timedelta(rng.exponential(900, 2000), "D")
        dates = {"installed": start, "removed": end.where(end < "2020-01-01")}
        pd.DataFrame({x: y.to_period(period) for x, y in dates.items()}).to_parquet(tmp_path / "a")
        data = af.read_lifetimes(tmp_path / "a", as_of="2019-12-31")
        found.append(af.screen(**data.arguments()).verdict)
    assert data.resolution == {"W": 7, "M": 1}.get(period, 3)
    assert data.time.max() == pytest.approx(1826 if period == "W" else 60, rel=0.04)
    assert found.count("no evidence") >= 8


def test_start_dates_known_only_to_the_month_are_doubted(tmp_path):
    table = fleet()[["installed", "removed"]]
    table["installed"] = table.installed.dt.to_period("M")
    with pytest.warns(af.ReadingWarning, match="'installed' all fall on one day of the month"):
        af.read_lifetimes(table, as_of="2018-03-01")


@pytest.mark.parametrize("clock", [" 23:59:59+00", "T07:30:00.25Z", " 7:30 PM"])
def test_a_time_of_day_is_passed_over(clock, tmp_path):
    table, path = fleet()[["installed", "removed"]], tmp_path / "fleet"
    table.to_csv(path, index=False, date_format=f"%Y-%m-%d{clock}")
    found, expected = (af.read_lifetimes(x, as_of="2018-03-01").time for x in (path, table))
    np.testing.assert_array_equal(found, expected)
