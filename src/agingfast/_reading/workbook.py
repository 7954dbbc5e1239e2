"""Reads the one table of an xlsx workbook as text, in bounded time and memory."""

import datetime
import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..exceptions import DataError, WorkLimitError
from .frame import quoted
from .values import looks_numeric

MAX_UNPACKED_BYTES = 256 * 2**20
# Tags take the time, and a part that is not a sheet is held whole, as is one row of a sheet.
_MOST_SHEET_TAGS, _MOST_STRING_TAGS, _MOST_OTHER_TAGS = 16_000_000, 4_000_000, 500_000
_LONGEST_ROW = 4 * 2**20
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)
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
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (DataError, WorkLimitError):
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zip, zlib or XML code
        raise ValueError(f"the file is not a readable xlsx workbook ({error!r:.80})") from None


def read_sheet(data: bytes, name: str | None) -> tuple[Sheet, tuple[str, ...]]:
    """The named sheet, or else the only one with a table; and notes on how it was read."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise ImportError('an xlsx file needs openpyxl: install the "xlsx" extra') from None
    with _damage_reported():
        never_calculated = _inspect_parts(zipfile.ZipFile(io.BytesIO(data)))
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        titles = [each.title for each in book.worksheets]
        if len({getattr(each, "_worksheet_path", None) for each in book.worksheets}) < len(titles):
            raise ValueError("two sheets share their cells")
        wanted = [each for each in book.worksheets if name in (None, each.title)]
        sheets = [_parse(each, never_calculated) for each in wanted]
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
        options = " or ".join(f"--sheet {quoted(sheet.title)}" for sheet in tables[:10])
        raise ValueError(f"several sheets hold a table; choose one with {options}")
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
        kind = "sheet" if "worksheets/" in part.filename else "other"
        kind = "strings" if "sharedstrings" in part.filename.casefold() else kind
        since_a_row = 0
        with archive.open(part) as source:
            while block := source.read(2**20):
                left[kind] -= block.count(b"<")
                since_a_row = 0 if re.search(rb"[<:]row[ >/]", block) else since_a_row + len(block)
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

    book, rows, hidden = sheet.parent, {}, 0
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
            if filled := {x["column"]: text for x in cells if (text := _text(x["value"])).strip()}:
                rows[number] = filled
                hidden += dimensions.get("hidden") in ("1", "true")
                durations |= {
                    x["column"] for x in cells if isinstance(x["value"], datetime.timedelta)
                }
    _fill_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else [])
    # Some writers leave a formula's value out, and some store 0 and ask for a calculation.
    placeholders = never_calculated and "other" not in formulas
    uncalculated = formulas.get("none") or (formulas.get("zero") if placeholders else None)
    is_hidden, days_late = sheet.sheet_state != "visible", (book.epoch - _USUAL_EPOCH).days
    return Sheet(sheet.title, is_hidden, rows, hidden, durations, uncalculated, days_late)


def _fill_merged(rows: dict[int, dict[int, str]], ranges: list[Any]) -> None:
    """A cell that is merged downwards stores its value once, and shows it beside every row."""
    numbers, left = sorted(rows), _MOST_SHEET_TAGS
    for merged in ranges:
        value = rows.get(merged.min_row, {}).get(merged.min_col)
        below = numbers[
            bisect_right(numbers, merged.min_row) : bisect_right(numbers, merged.max_row)
        ]
        if (left := left - len(below)) < 0:
            raise WorkLimitError(f"the file has too many merged cells to read; {_SAVE_AS_CSV}")
        for number in below if value else ():
            rows[number].setdefault(merged.min_col, value or "")


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(hours=1)
    # The exponent marks a stored number's point as a decimal point, whatever --decimal says.
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.16e}"
    return "" if value is None else str(value)
