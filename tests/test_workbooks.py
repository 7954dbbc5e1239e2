"""Workbooks as people and programs save them."""

import contextlib
import datetime
import io
import zipfile

import numpy as np
import pytest

import agingfast as af
from agingfast.cli import main

openpyxl = pytest.importorskip("openpyxl")

TIME, EVENT = [12.5, 3, 1250.25, 7.75], [False, True, True, True]
TABLE = [["Hours", "Failed"], *zip(TIME, EVENT, strict=True)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def read(tmp_path):
    def read(book, edit=None, **options):
        """`edit` replaces some of the XML of the table's sheet."""
        saved, path = io.BytesIO(), tmp_path / "book.xlsx"
        book.save(saved)
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
            for name in old.namelist():
                edited = edit and name.endswith("sheet2.xml")
                assert not edited or edit[0] in old.read(name)
                new.writestr(name, old.read(name).replace(*edit) if edited else old.read(name))
        return af.read_lifetimes(path, **options)

    return read


def test_titles_offsets_and_several_tables(read):
    rows = [["Trial"], [], *([None, *row] for row in TABLE)]
    found = read(workbook(data=rows))
    assert (found.time.tolist(), found.event.tolist()) == (TIME, EVENT)
    assert read(workbook(data=rows), decimal=",").time.tolist() == TIME
    with pytest.raises(ValueError, match=r"sheet='a'\n.*sheet='b'"):
        read(workbook(a=[[1], [2]], b=rows))
    assert read(workbook(a=[[1], [2]], b=rows), sheet="b").time.tolist() == TIME
    with pytest.raises(ValueError, match="line 8: 'x'"):
        read(workbook(data=[*rows, [None, "x", True]]))


def test_notes_and_hidden_sheets_are_passed_over_and_hidden_rows_are_mentioned(read):
    book = workbook(
        **{"Read me": [["Pump trial"], ["Year", 2024]], "data": TABLE, "lists": [[1], [2]]}
    )
    book["lists"].sheet_state = "hidden"
    book["data"].row_dimensions[3].hidden = True
    found = read(book)
    assert found.time.tolist() == TIME
    assert "sheet 'data', 1 rows hidden" in found.description


def test_durations_and_dates(read):
    found = read(workbook(data=[["Run time"], *([datetime.timedelta(hours=t)] for t in TIME)]))
    assert (found.time.tolist(), "durations in hours" in found.description) == (TIME, True)
    start = datetime.datetime(2020, 3, 4)
    rows = [[start, start + datetime.timedelta(days)] for days in (3, 40, 9)]
    assert read(
        workbook(data=[["Installed", "Failed on"], *rows]), complete=True
    ).time.tolist() == [3, 40, 9]


def test_formulas_must_have_been_calculated(read):
    book = workbook(data=[*TABLE, ["=A2*2", True]])
    for edit in (None, (b"<v />", b"<v>0</v>")):
        with pytest.raises(ValueError, match=r"cell A6 was never calculated; open the file"):
            read(book, edit)
    assert read(book, (b"<v />", b"<v>25</v>")).time[-1] == 25


def test_far_empty_cells_cost_nothing(read):
    book = workbook(data=TABLE)
    for place in ("BH1", "A1048576", "XFD1048575"):
        book["data"][place].number_format = "0.00"
    assert read(book).time.tolist() == TIME


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ((b'<row r="5"', b'<row r="9999999999"'), "row 9999999999"),
        ((b'<row r="5">', b'<row r="5">' + b"<c/>" * 2_000_000), "too many cells"),
        ((b"<sheetData>", b"<sheetData>" + b"<row/>" * 17_000_000), "too many cells"),
    ],
    ids=["far row", "wide row", "many rows"],
)
def test_small_files_that_would_take_long_are_refused(read, edit, message):
    with pytest.raises(ValueError, match=message):
        read(workbook(data=TABLE), edit)


def test_a_damaged_workbook_gives_a_sample_or_a_clear_error(tmp_path, rng):
    path = tmp_path / "book.xlsx"
    workbook(data=TABLE).save(path)
    intact = path.read_bytes()
    for _ in range(60):
        damaged = np.frombuffer(intact, np.uint8).copy()
        damaged[rng.integers(4, len(damaged), 3)] ^= 0x55
        path.write_bytes(damaged.tobytes())
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert main(["test", str(path), "--test", "nbu2", "--n-resamples", "99"]) in (0, 2)
