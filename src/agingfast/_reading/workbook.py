"""Reads the one table of a workbook as text, in bounded time and memory.

openpyxl reads xlsx, since calamine shows neither hidden rows nor whether a formula was calculated.
"""

import datetime
import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..exceptions import DataError, WorkLimitError
from .frame import StoredNumber
from .question import MOST_WAYS, Question, Way, option
from .values import looks_numeric

MAX_UNPACKED_BYTES = 256 * 2**20
# Tags take the time, and a part that is not a sheet is held whole, as is one row of a sheet.
_MOST_SHEET_TAGS, _MOST_STRING_TAGS, _MOST_OTHER_TAGS = 16_000_000, 4_000_000, 500_000
_LONGEST_ROW = 4 * 2**20
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_SAVE_AS_CSV = "save its table as CSV"


class Sheet(NamedTuple):
    """The cells that are not blank, by row number and then by column number."""

    title: str
    hidden: bool
    rows: dict[int, dict[int, str]]
    hidden_rows: int
    durations: set[int]  # the columns that hold some
    uncalculated: str | None
    days_late: int

    def has_a_table(self) -> bool:
        numeric = (any(map(looks_numeric, cells.values())) for cells in self.rows.values())
        return next(filter(None, numeric), False) and next(filter(None, numeric), False)


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except (DataError, WorkLimitError):
        raise
    except BaseException as error:  # damage can show anywhere, even as a panic in Rust
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise ValueError(f"the file is not a readable {kind} workbook ({error!r:.80})") from None


def read_sheet(data: bytes, name: str | None) -> tuple[Sheet, tuple[str, ...]]:
    """The named sheet, or else the only one with a table; and notes on how it was read."""
    is_ods = b"opendocument.spreadsheet" in data[:200]
    kind = "ods" if is_ods else "xls" if data.startswith(OLD_EXCEL) else None
    titles, sheets = _by_calamine(data, kind, name) if kind else _by_openpyxl(data, name)
    if name is not None and not sheets:
        raise ValueError(
            f"--sheet {name!r} is not among the sheets: {', '.join(map(repr, titles))}"
        )
    filled = [sheet for sheet in sheets if sheet.rows or sheet.uncalculated]
    tables = [sheet for sheet in filled if sheet.uncalculated or sheet.has_a_table()] or filled
    tables = [sheet for sheet in tables if not sheet.hidden] or tables
    if len(tables) != 1:
        if not tables:
            raise ValueError("the input is empty")
        ways = (Way(f"you mean {x.title!r}", option("sheet", x.title)) for x in tables[:MOST_WAYS])
        raise Question("several sheets hold a table", ways)
    sheet = tables[0]
    if sheet.uncalculated:
        raise ValueError(
            f"the formula in cell {sheet.uncalculated} was never calculated; open the file in a "
            "spreadsheet program and save it first"
        )
    notes = [f"sheet {sheet.title!r}"] * (len(filled) > 1)
    notes += [f"{sheet.hidden_rows:,} rows hidden by a filter or by hand are included"] * bool(
        sheet.hidden_rows
    )
    return sheet, tuple(notes)


def _by_openpyxl(data: bytes, name: str | None) -> tuple[list[str], list[Sheet]]:
    """Every sheet's title, and the sheets that may be wanted."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise ImportError('an xlsx file needs openpyxl: install the "xlsx" extra') from None
    with _damage_reported("xlsx"):
        never_calculated = _inspect_parts(zipfile.ZipFile(io.BytesIO(data)))
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        titles = [each.title for each in book.worksheets]
        if len({getattr(each, "_worksheet_path", None) for each in book.worksheets}) < len(titles):
            raise ValueError("two sheets share their cells")
        wanted = (each for each in book.worksheets if name in (None, each.title))
        return titles, [_parse(each, never_calculated) for each in wanted]


def _by_calamine(data: bytes, kind: str, name: str | None) -> tuple[list[str], list[Sheet]]:
    try:
        from python_calamine import SheetVisibleEnum, load_workbook
    except ImportError:
        raise ImportError(
            f'an {kind} workbook needs python-calamine: install the "formats" extra'
        ) from None
    sheets = []
    with _damage_reported(kind):
        if kind == "ods":
            _inspect_parts(zipfile.ZipFile(io.BytesIO(data)))
        book = load_workbook(io.BytesIO(data))
        for about in (each for each in book.sheets_metadata if name in (None, each.name)):
            sheet = book.get_sheet_by_name(about.name)
            rows: dict[int, dict[int, str]] = {}
            durations: set[int] = set()
            for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
                _keep_row(rows, durations, number, dict(enumerate(values, 1)))
            merged = sheet.merged_cell_ranges or []
            _fill_merged(rows, [(top + 1, left + 1, end + 1) for (top, left), (end, _) in merged])
            is_hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(about.name, is_hidden, rows, 0, durations, None, 0))
    return book.sheet_names, sheets


def _keep_row(
    rows: dict[int, dict[int, str]], durations: set[int], number: int, values: Mapping[int, object]
) -> None:
    """Unless it is blank."""
    if filled := {at: text for at, value in values.items() if (text := _text(value)).strip()}:
        rows[number] = filled
        durations |= {at for at, x in values.items() if isinstance(x, datetime.timedelta)}


def _inspect_parts(archive: zipfile.ZipFile) -> bool:
    """Refuse what would take too long to parse; return whether the formulas await calculation."""
    if sum(part.file_size for part in archive.filelist) > MAX_UNPACKED_BYTES:
        raise WorkLimitError(
            f"unpacked, the file is over {MAX_UNPACKED_BYTES >> 20} MB; {_SAVE_AS_CSV}"
        )
    left = {"sheet": _MOST_SHEET_TAGS, "strings": _MOST_STRING_TAGS, "other": _MOST_OTHER_TAGS}
    awaiting = False
    for part in archive.filelist:
        if re.search(r"/(media|embeddings)/|calcChain|pivotCache", part.filename):
            continue  # these are never opened
        kind = "sheet" if re.search("worksheets/|^content.xml", part.filename) else "other"
        kind = "strings" if "sharedstrings" in part.filename.casefold() else kind
        since_a_row = 0
        with archive.open(part) as source:
            while block := source.read(2**20):
                left[kind] -= block.count(b"<")
                since_a_row = 0 if re.search(rb"[<:-]row[ >/]", block) else since_a_row + len(block)
                if left[kind] < 0 or (kind == "sheet" and since_a_row > _LONGEST_ROW):
                    raise WorkLimitError(f"the file has too many cells to read; {_SAVE_AS_CSV}")
                if b"<!ENTITY" in block:
                    raise ValueError("it declares XML entities")
                awaiting |= kind == "other" and bool(
                    re.search(rb'fullCalcOnLoad="(1|true)"', block)
                )
    return awaiting


def _parse(sheet: Any, never_calculated: bool) -> Sheet:
    # openpyxl's public rows fill every gap, which a far cell makes endless. Its parser does not.
    from openpyxl.worksheet import _reader

    formulas: dict[str, Any] = {}

    class Parser(_reader.WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            if element.find(_reader.FORMULA_TAG) is not None:
                is_empty_text = cell["value"] is None and element.get("t") == "str"
                value = "" if is_empty_text else cell["value"]
                formulas.setdefault(
                    "none" if value is None else "zero" if value == 0 else "other",
                    element.get("r", "?"),
                )
            return cell

        def parse_extensions(self, element: Any) -> None:
            """openpyxl warns of each that it would not write back, but nothing is written."""

    book, hidden = sheet.parent, 0
    rows: dict[int, dict[int, str]] = {}
    durations: set[int] = set()
    formats = (book.epoch, book._date_formats, book._timedelta_formats)
    with sheet._get_source() as source:
        parser: Any = Parser(source, sheet._shared_strings, True, *formats)
        for seen, (number, cells) in enumerate(parser.parse(), 1):
            if not 0 < max(number, seen) <= _LAST_ROW or any(
                x["column"] > _LAST_COLUMN for x in cells
            ):
                raise DataError(
                    f"the file is damaged: row {number} has cells beyond the end of a sheet"
                )
            dimensions = parser.row_dimensions.pop(str(number), {})
            _keep_row(rows, durations, number, {x["column"]: x["value"] for x in cells})
            hidden += number in rows and dimensions.get("hidden") in ("1", "true")
    merged = parser.merged_cells.mergeCell if parser.merged_cells else []
    _fill_merged(rows, [(each.min_row, each.min_col, each.max_row) for each in merged])
    # Some writers leave a formula's value out, and some store 0 and ask for a calculation.
    placeholders = never_calculated and "other" not in formulas
    uncalculated = formulas.get("none") or (formulas.get("zero") if placeholders else None)
    is_hidden, days_late = sheet.sheet_state != "visible", (book.epoch - _USUAL_EPOCH).days
    return Sheet(sheet.title, is_hidden, rows, hidden, durations, uncalculated, days_late)


def _fill_merged(rows: dict[int, dict[int, str]], ranges: list[tuple[int, int, int]]) -> None:
    """A cell that is merged downwards stores its value once, and shows it beside every row.

    Each range is its first row, its first column and its last row.
    """
    numbers, left = sorted(rows), _MOST_SHEET_TAGS
    for top, column, bottom in ranges:
        value = rows.get(top, {}).get(column)
        below = numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]
        if (left := left - len(below)) < 0:
            raise WorkLimitError(f"the file has too many merged cells to read; {_SAVE_AS_CSV}")
        for number in below if value else ():
            rows[number].setdefault(column, value or "")


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(hours=1)
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else StoredNumber(value)
    return "" if value is None else str(value)
