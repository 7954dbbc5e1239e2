"""Finds a table's header, and where its data begin and end."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._data.checking.column_names import UNITS, role_of, words_of
from .dates import readings
from .frame import Frame, TextCells
from .values import MISSING, looks_numeric

_ROWS_TO_FIND_A_HEADER = 100
_SUMMARY_WORDS = {"total", "totals", "sum", "mean", "average", "median"}
_SHORT_UNITS = {"h", "s", "d", "min", "sec", "ms", "mo", "yr", "wk", "mi"}


class Table(NamedTuple):
    """The rows that are not blank, titles and header included, and the line of each."""

    columns: list[Sequence[str]]
    lines: Sequence[int]
    delimiter: str | None
    decimal: str | None
    notes: tuple[str, ...] = ()
    aligned: bool = False  # by runs of tabs


def frame_of(table: Table, time_name: str | None) -> Frame:
    rows = range(min(len(table.lines), _ROWS_TO_FIND_A_HEADER))
    head = [[column[row].strip() for column in table.columns] for row in rows]
    units = next((row for row in rows[1:-1] if _is_a_row_of_units(head, row)), None)
    if units is not None:
        del head[units]
    header = _first_data_row(head, time_name) - 1
    start = header + 1 + (units is not None)
    blank = [""] * len(table.columns)
    names, titles = head[header] if header >= 0 else blank, max(header, 0)
    columns: list[Sequence[str]] = [TextCells(column[start:]) for column in table.columns]
    filled = [at for at, cells in enumerate(columns) if names[at] or any(map(str.strip, cells))]
    lone_name = max(names) if sum(map(bool, names)) == 1 else None
    if (
        lone_name
        and len(filled) > 1
        and (" " in lone_name or not role_of(lone_name))
        and not (names[-1] and len(names) == 2 and " " not in lone_name)
    ):
        names, titles = blank, titles + 1  # it is a title
    notes = [f"skipped {titles} title row{'s' if titles > 1 else ''}"] * bool(titles)
    notes += ["skipped a row of units"] * (units is not None)
    frame = Frame(
        names, columns, table.lines[start:], table.delimiter, table.decimal, (*table.notes, *notes)
    )
    if any(names):
        check_width(frame, max(at for at, name in enumerate(names) if name) + 1)
    return frame


def check_width(frame: Frame, width: int) -> None:
    for index in range(len(frame.columns) - 1, width - 1, -1):
        column = frame.column(index)
        for row in (row for row, cell in enumerate(column.cells) if cell.strip()):
            column.refuse(row, "lies beyond the header; check --delimiter and --decimal")


def check_last_row(frame: Frame) -> None:
    """A word such as "average" is a plain label if other rows have it too."""
    for column in frame.columns:
        cell = column[-1].strip()
        if cell.casefold().rstrip(":") in _SUMMARY_WORDS and list(column).count(column[-1]) == 1:
            raise ValueError(
                f"line {frame.lines[-1]}: {cell!r} marks a summary, not a unit; remove it"
            )


def _has_a_value(row: list[str]) -> bool:
    return any(looks_numeric(cell) or readings(cell) for cell in row)


def _is_a_row_of_units(head: list[list[str]], row: int) -> bool:
    """Whether it lies between a header and the first data, and gives the times' unit."""
    if any(map(_has_a_value, head[: row + 1][-2:])) or not _has_a_value(head[row + 1]):
        return False
    if not "".join(head[row]).strip("-"):  # a rule, or dashes for no unit
        return True
    for name, cell in zip(head[row - 1], head[row], strict=True):
        words = words_of(re.sub(r"[][()]", " ", cell))
        is_a_unit = len(cell.split()) == 1 and bool(words & (UNITS | _SHORT_UNITS))
        guess = role_of(name)
        # A title above a header such as "Hours" has fewer cells than that header.
        wide = sum(map(bool, head[row - 1])) >= max(
            sum(map(bool, head[row])), 2 - bool(guess and guess[1] == 3)
        )
        if is_a_unit and wide and guess and guess[0] in ("time", "stop", "entry", "lower", "upper"):
            return not any(looks_numeric(next(filter(None, cells))) for cells in head[:row])
    return False


def _first_data_row(head: list[list[str]], time_name: str | None) -> int:
    numeric = list(map(_has_a_value, head))
    if not any(numeric):
        raise ValueError(
            "the input has no numbers in its first rows" if head else "the input is empty"
        )

    def names_the_time(cell: str) -> bool:
        guess = role_of(cell)
        return cell.casefold() == (time_name or "\n").casefold() or bool(
            guess and guess[0] in ("time", "stop")
        )

    # A header that names the time and stands right above numbers outranks numbers in titles.
    for row in range(1, len(head)):
        if numeric[row] and not numeric[row - 1] and any(map(names_the_time, head[row - 1])):
            titles = (cells for cells, has in zip(head[: row - 1], numeric, strict=False) if has)
            if not any(looks_numeric(next(filter(None, cells))) for cells in titles):
                return row
            break
    start = numeric.index(True)
    # A missing or mistyped first value is data, not a name.
    while start and _is_bad_value(head[start - 1][0]):
        start -= 1
    named = [row for row in range(start) if any(map(names_the_time, head[row]))]
    # Rows between a header and the first number are bad data, not titles.
    as_wide = named and sum(map(bool, head[named[-1]])) >= sum(map(bool, head[numeric.index(True)]))
    return named[-1] + 1 if as_wide else start


def _is_bad_value(cell: str) -> bool:
    if not cell or role_of(cell):
        return False
    spoilt = re.fullmatch(r"[-+]?inf(inity)?|#.*[!?]|[\d-].*|\S*\W\d[\d.,]*", cell.casefold())
    return bool(spoilt) or cell.casefold() in MISSING
