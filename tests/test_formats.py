"""Data frames, and the formats of statisticians and of older spreadsheets."""

import sys

import numpy as np
import pytest
from support import DATA
from thresholds import hide_pyarrow

import agingfast as af

pd = pytest.importorskip("pandas")
TIME, EVENT = [12.5, 3, 1250.25, 7.75, 2.1, 40], [False, True, True, True, True, False]
SITES = ["north"] * 3 + ["south"] * 3


def pumps(**more):
    return pd.DataFrame({"site": SITES, "hours": TIME, "failed": np.array(EVENT) * 1} | more)


def check(found, sites=SITES):
    assert (found.time.tolist(), found.event.tolist()) == (TIME, EVENT)
    assert found.strata.tolist() == sites


FRAMES = {
    "pandas": lambda table: table,
    "nullable": lambda table: table.convert_dtypes(),
    "categories": lambda table: table.astype({"site": "category", "failed": bool}),
    "durations": lambda table: table.assign(hours=pd.to_timedelta(table.hours, "D")),
    "dictionary": lambda table: table.to_dict("list"),
    "records": lambda table: table.to_records(index=False),
    "arrow": lambda table: pytest.importorskip("pyarrow").table(table),
    "polars": lambda table: pytest.importorskip("polars").DataFrame(table.to_dict("list")),
    "lazy": lambda table: FRAMES["polars"](table).lazy(),
    "duckdb": lambda table: pytest.importorskip("duckdb").from_df(table),
    "dask": lambda table: pytest.importorskip("dask.dataframe").from_pandas(table, 2),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_is_read_as_its_file_is(kind):
    sites = ["NA", "NA", "NA", "none", "none", "none"]
    check(af.read_lifetimes(FRAMES[kind](pumps(site=sites)), group="site"), sites)
    with pytest.raises(af.DataError, match=r"^row 4: the time is missing"):
        af.read_lifetimes(FRAMES[kind](pumps(hours=[1.5, 2, 3, None, 5, 6])))


@pytest.mark.parametrize("kind", ["pandas", "polars"])
def test_a_frame_needs_no_pyarrow(kind, monkeypatch):
    hide_pyarrow(monkeypatch)
    check(af.read_lifetimes(FRAMES[kind](pumps()), group="site"))


def test_a_frames_timestamps_fall_on_their_local_day():
    start = pd.to_datetime(["2020-01-01 23:30", "2020-01-03 00:30"]).tz_localize("Asia/Tokyo")
    table = pd.DataFrame({"installed": start, "removed": start + pd.to_timedelta([1, 50], "h")})
    before = table.copy()
    assert af.read_lifetimes(table, complete=True).time.tolist() == [1, 2]
    assert table.equals(before)
    with pytest.raises(TypeError, match="a file, or be a data frame; got list"):
        af.read_lifetimes([1, 2])


def test_a_null_column_does_not_stop_a_folder(tmp_path):
    pytest.importorskip("pyarrow")
    pumps(recalled=True)[:3].to_parquet(tmp_path / "a.parquet")
    pumps(recalled=None)[3:].to_parquet(tmp_path / "b.parquet")
    check(af.read_lifetimes(tmp_path, group="site"))


@pytest.mark.parametrize("kind", ["dta", "sav", "xport"])
def test_files_of_stata_spss_and_sas(kind, tmp_path):
    write, path = getattr(pytest.importorskip("pyreadstat"), f"write_{kind}"), tmp_path / "pumps"
    write(pumps(), str(path))
    check(af.read_lifetimes(path, group="site"))
    if kind != "xport":  # which keeps no labels
        labels = {"failed": {0: "dead", 1: "alive"}, "site": {1: "north", 2: "south"}}
        coded = pumps(failed=1 - np.array(EVENT), site=[1, 1, 1, 2, 2, 2])
        write(coded, str(path), variable_value_labels=labels)
        check(af.read_lifetimes(path, group="site"))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(af.DataError, match="not readable as"):
        af.read_lifetimes(path)


def test_a_stata_file_that_pandas_wrote():
    pytest.importorskip("pyreadstat")
    found = af.weibull_shape(**af.read_lifetimes(DATA / "formats/native.dta").arguments())
    assert (found.n, found.n_events, found.shape) == pytest.approx((40, 24, 1.035), abs=0.001)


def test_files_of_r(tmp_path):
    rdata, path = pytest.importorskip("rdata", "1"), tmp_path / "pumps"
    rdata.write_rds(path, pumps().astype({"site": "category"}))
    check(af.read_lifetimes(path, group="site"))
    rdata.write_rda(path, {"old": pumps()[:3], "new": pumps()}, compression="xz")
    with pytest.raises(af.DataError, match=r"sheet='old'\n.*sheet='new'"):
        af.read_lifetimes(path)
    check(af.read_lifetimes(path, group="site", sheet="new"))


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_older_and_open_workbooks(kind, tmp_path):
    pytest.importorskip("python_calamine")
    check(af.read_lifetimes(DATA / f"formats/pumps.{kind}", group="site"))
    (tmp_path / "cut").write_bytes((DATA / f"formats/pumps.{kind}").read_bytes()[:1500])
    with pytest.raises(af.DataError, match=f"not a readable {kind} workbook"):
        af.read_lifetimes(tmp_path / "cut")


@pytest.mark.parametrize(
    ("start", "module", "kind"),
    [
        (b"<stata_dta>", "pyreadstat", "Stata"),
        (b"$FL2", "pyreadstat", "SPSS"),
        (bytes(12) + b"\xc2\xea\x81\x60", "pyreadstat", "SAS"),
        (b"RDX3\n", "rdata", "of R"),
        (b"\xd0\xcf\x11\xe0", "python_calamine", "xls"),
    ],
)
def test_without_the_extra_the_format_and_the_extra_are_named(
    start, module, kind, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "data").write_bytes(start + bytes(100))
    with pytest.raises(ImportError, match=f'{kind}.*"formats" extra'):
        af.read_lifetimes(tmp_path / "data")


def test_a_workbooks_decimal_labels_are_as_they_were_typed(tmp_path):
    pytest.importorskip("openpyxl")
    pumps(mode=[1.5, 2.1, 3, 2.1, 1.5, 3], load=[1, 2, 1.234, 4, "2,5", 6]).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    found = af.read_lifetimes(tmp_path / "a.xlsx", cause="2.1", covariate="load")
    assert (found.event.sum(), *found.covariates["load"][[2, 4]]) == (2, 1.234, 2.5)


def test_text_of_fixed_width(tmp_path):
    sites = ["north hall"] * 3 + ["south"] * 3
    rows = zip(sites, ["", "new seal", "", "", "", "ok"], TIME, "SFFFFS", strict=True)
    lines = [
        f"{a:12}{b:10}{c:>9}  {d}" for a, b, c, d in [("site", "note", "run hours", "state"), *rows]
    ]
    (tmp_path / "pumps").write_text("\n".join(lines))
    check(af.read_lifetimes(tmp_path / "pumps", group="site"), sites)
