"""Compressed text, and the types that Parquet, workbooks and data frames can hold."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import uuid
import zipfile
from importlib.util import find_spec

import numpy as np
import pytest
from support import peak_of, python
from thresholds import hide_pyarrow, set_thresholds

import agingfast as af
from agingfast.cli import main

TEXT = b"hours,failed\n12.5,0\n3,1\n1250.25,1\n7.75,1\n"
TIME, EVENT = [12.5, 3, 1250.25, 7.75], [False, True, True, True]


@pytest.fixture
def pa():
    return pytest.importorskip("pyarrow")


@pytest.fixture
def save(pa, tmp_path):
    def save(columns, name="data.parquet"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        table = columns if isinstance(columns, pa.Table) else pa.table(columns)
        pytest.importorskip("pyarrow.parquet").write_table(table, tmp_path / name)
        return tmp_path / name

    return save


def zipped(*contents):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for place, content in enumerate(contents):
            archive.writestr(f"{place}.csv", content)
    return packed.getvalue()


def zstandard(content):
    return pytest.importorskip("pyarrow").compress(content, "zstd", asbytes=True)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, zstandard])
def test_compressed_text_is_read_under_the_same_limits(pack, tmp_path, monkeypatch):
    path = tmp_path / "fleet"
    path.write_bytes(pack(TEXT))
    data = af.read_lifetimes(path)
    assert (data.time.tolist(), data.event.tolist()) == (TIME, EVENT)
    path.write_bytes(pack(TEXT + b"7,1\n" * 999)[:-25])
    with pytest.raises(ValueError, match=r"not (a )?readable"):
        af.read_lifetimes(path)
    path.write_bytes(pack(TEXT + b"7,1\n" * 5000))
    set_thresholds(monkeypatch, file_read_whole=1000, file_bytes=9000)
    if find_spec("pyarrow"):
        assert len(af.read_lifetimes(path).time) == 5004
    hide_pyarrow(monkeypatch)
    with pytest.raises(ValueError, match="over the limit"):
        af.read_lifetimes(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_a_short_file_takes_little_memory(pack, tmp_path):
    (path := tmp_path / "fleet").write_bytes(pack(TEXT))
    assert af.read_lifetimes(path).time.tolist() == TIME
    assert peak_of(lambda: af.read_lifetimes(path)) < 2e6


@pytest.mark.parametrize("spare", [-1, 0, 1])
@pytest.mark.parametrize("block", [1, 7, len(TEXT), 1000])
def test_the_size_limit_is_exact_wherever_a_block_ends(block, spare, tmp_path, monkeypatch):
    (path := tmp_path / "fleet").write_bytes(gzip.compress(TEXT))
    set_thresholds(monkeypatch, file_block=block, file_read_whole=20, file_bytes=len(TEXT) + spare)
    hide_pyarrow(monkeypatch)
    if spare < 0:
        with pytest.raises(ValueError, match="over the limit"):
            af.read_lifetimes(path)
    else:
        assert af.read_lifetimes(path).time.tolist() == TIME


def test_an_archive_of_several_files_is_refused(tmp_path):
    (tmp_path / "both.zip").write_bytes(zipped(TEXT, TEXT))
    with pytest.raises(ValueError, match="archive of 2 files"):
        af.read_lifetimes(tmp_path / "both.zip")


def test_a_folder_s_name_never_overwrites_a_column(save):
    path = save({"hours": TIME, "status": [0, 1, 1, 1]}, "status=1/part.parquet")
    for each in (path, path.parent, path.parent.parent):
        assert af.read_lifetimes(each).event.tolist() == EVENT


def test_files_of_different_types_are_widened_or_refused_by_name(save):
    folder = save({"hours": [3, 4], "failed": [True, False]}, "parts/a.parquet").parent
    save({"hours": [1.5, 2.5], "failed": [0, 1]}, "parts/b.parquet")
    data = af.read_lifetimes(folder)
    assert (data.time.tolist(), data.event.tolist()) == ([3, 4, 1.5, 2.5], [1, 0, 0, 1])
    for odd in ({"hours": [1, 2], "failed": [1, 2]}, {"hours": ["a", "b"], "failed": [0, 1]}):
        save(odd, "parts/c.parquet")
        with pytest.raises(ValueError, match=r"c\.parquet' has"):
            af.read_lifetimes(folder)


def test_a_timestamp_falls_on_its_local_day(pa, save):
    zone = datetime.timezone(datetime.timedelta(hours=-8))
    start, end = ([datetime.datetime(2020, *x, tzinfo=zone)] * 2 for x in ((1, 1, 20), (6, 30, 9)))
    kind = pa.timestamp("ms", "-08:00")
    path = save({"installed": pa.array(start, kind), "removed": pa.array(end, kind)})
    assert af.read_lifetimes(path, complete=True).time.tolist() == [181, 181]


def test_special_types_give_their_values(pa, save):
    if not hasattr(pa, "bool8"):
        pytest.skip("this pyarrow has no such types")
    units = pa.array([uuid.UUID(int=x).bytes for x in (1, 2, 3, 1)], pa.uuid())
    small = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 1, 2, 1], pa.int8()))
    for flags in (small, pa.array([decimal.Decimal(x) for x in EVENT], pa.decimal128(9, 8))):
        assert af.read_lifetimes(save({"hours": TIME, "failed": flags})).event.tolist() == EVENT
        assert af.nbu2(TIME, flags) == af.nbu2(TIME, EVENT)
    with pytest.raises(ValueError, match="repeated events"):
        af.read_lifetimes(save({"id": units, "hours": TIME, "failed": EVENT}))


def test_periods_are_dates_with_or_without_pandas(pa, save):
    pd = pytest.importorskip("pandas")
    ends = pd.PeriodIndex(["2020-03-01", "2020-02-11"], freq="D")
    frame = pd.DataFrame(
        {"installed": pd.period_range("2020-01", periods=2, freq="M"), "removed": ends}
    )
    path = save(pa.Table.from_pandas(frame))
    assert af.read_lifetimes(path, complete=True).time.tolist() == [60, 10]
    script = f"import agingfast as af; print(af.read_lifetimes({str(path)!r}, complete=True).time)"
    assert python("-c", script).stdout.split() == ["[60.", "10.]"]


def test_only_a_duration_that_is_used_names_the_unit(pa, save):
    waits = pa.array([5, 6, 7, 9], pa.duration("s"))
    assert "days" not in af.read_lifetimes(save({"hours": TIME, "wait": waits})).description
    assert "durations in days" in af.read_lifetimes(save({"time": waits})).description


def test_a_file_s_name_cannot_control_the_terminal(pa, tmp_path, capsys):
    try:
        (path := tmp_path / "a\x1b[2J.parquet").write_bytes(b"PAR1\0\0\0broken")
    except OSError:
        pytest.skip("this system has no such names")
    assert main(["test", str(path)]) == 2
    assert "\x1b" not in capsys.readouterr().err


def test_a_1904_workbook_and_merged_dates(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1)
    start, end = datetime.date(2020, 1, 1), datetime.date(2020, 1, 21)
    number = (start - book.epoch.date()).days
    for row in (["installed", "removed"], [start, end], [start, None], [number, end]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "book.xlsx")
    data = af.read_lifetimes(tmp_path / "book.xlsx", complete=True)
    assert (data.time.tolist(), data.event.all()) == ([20, 20, 20], True)


@pytest.mark.parametrize("kind", ["Categorical", "Enum"])
def test_a_lazy_polars_frame_answers_as_the_eager_one(pa, kind):
    pl = pytest.importorskip("polars")
    labels = pl.Series(
        list("abab"), dtype=pl.Enum(["a", "b"]) if kind == "Enum" else pl.Categorical
    )
    frame = pl.DataFrame({"t": TIME, "g": labels})
    for data in (frame.lazy(), pa.table(frame), pa.RecordBatchReader.from_stream(frame)):
        found = af.summarize("t", strata="g", data=data)
        assert af.nbu2(found) == af.nbu2(af.summarize("t", strata="g", data=frame))
        assert found.labels == ("a", "b")


def test_a_duckdb_interval_is_a_duration(pa):
    query = pytest.importorskip("duckdb").sql(
        "select timestamp '2020-01-01' + to_hours(x) - timestamp '2020-01-01' as t "
        "from (values (12), (36), (2400)) v(x)"
    )
    result = af.nbu2(af.summarize("t", data=query))
    assert (result.time_unit, result.scale) == ("days", pytest.approx(34))


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_large_integer_labels_stay_apart_beside_a_null(library):
    module, labels = pytest.importorskip(library), [2**60, 2**60 + 1] * 3 + [None]
    if library == "pandas":
        column = module.Series(labels, dtype="Int64")
    else:
        column = module.Series(labels) if library == "polars" else module.array(labels)
    found = af.summarize(np.arange(1.0, 8), strata=column, nan_policy="omit")
    assert found.labels == (2**60, 2**60 + 1)
