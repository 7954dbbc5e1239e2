"""Finds a table's header, and which of its columns is which."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ._names import Role, role_of
from ._table import Table
from ._values import (
    MISSING,
    Column,
    looks_like_flags,
    looks_numeric,
)

_ROWS_TO_FIND_A_HEADER = 100
_SUMMARY_WORDS = {"total", "totals", "sum", "mean", "average", "median"}


class ColumnChoices(NamedTuple):
    """What the user said about the columns; None means that it is to be found out."""

    time: str | None = None
    event: str | None = None
    censored: str | None = None
    complete: bool = False
    failure_value: str | None = None
    count: str | None = None  # type: ignore[assignment]
    entry: str | None = None
    group: str | None = None


class Layout:
    """Where a table's header and data are, and which column is which."""

    def __init__(self, table: Table, time_name: str | None) -> None:
        self._table = table
        head = [table.row(row) for row in range(min(len(table.lines), _ROWS_TO_FIND_A_HEADER))]
        self._start = _first_data_row(head, time_name)
        self.lines = table.lines[self._start :]
        self.titles = max(self._start - 1, 0)
        self._names = head[self._start - 1] if self._start else [""] * len(table.columns)
        self._filled = [
            index
            for index, column in enumerate(table.columns)
            if self._names[index] or any(map(str.strip, column[self._start :]))
        ]
        lone_name = max(self._names) if sum(map(bool, self._names)) == 1 else None
        if lone_name and len(self._filled) > 1 and (" " in lone_name or not role_of(lone_name)):
            self._names, self.titles = [""] * len(table.columns), self._start  # it is a title
        self._has_names = any(self._names)
        self._check_rows()

    def _check_rows(self) -> None:
        if self._has_names and not self._names[self._filled[-1]]:
            column = self.column(self._filled[-1])
            row = next(row for row, cell in enumerate(column.cells) if cell.strip())
            column.refuse(row, "lies beyond the header; check --delimiter and --decimal")
        for cell in self._table.row(-1):
            if cell.casefold().rstrip(":") in _SUMMARY_WORDS:
                raise ValueError(
                    f"line {self.lines[-1]}: {cell!r} marks a summary, not a unit; remove it"
                )

    def label(self, index: int) -> str:
        return (
            f"column {self._names[index][:40]!r}" if self._names[index] else f"column {index + 1}"
        )

    def column(self, index: int) -> Column:
        return Column(self.label(index), self._table.columns[index][self._start :], self.lines)

    def _listed(self, indexes: Sequence[int]) -> str:
        return ", ".join(self.label(index).removeprefix("column ") for index in indexes[:20])

    def find(self, choice: str | None, flag: str, *roles: Role) -> int | None:
        """The column that the user chose, or else the one whose name suits `roles` best."""
        if choice is not None:
            found = [
                i for i, name in enumerate(self._names) if name.casefold() == choice.casefold()
            ]
            if not found and choice.isdecimal() and 1 <= int(choice) <= len(self._names):
                found = [int(choice) - 1]
            if not found:
                raise ValueError(
                    f"{flag} {choice!r} is not among the columns: {self._listed(self._filled)}"
                )
        else:
            guesses = {index: role_of(self._names[index]) for index in self._filled}
            ranks = {i: guess[1] for i, guess in guesses.items() if guess and guess[0] in roles}
            found = [index for index, rank in ranks.items() if rank == max(ranks.values())]
        if len(found) > 1:
            raise ValueError(f"columns {self._listed(found)} all fit; choose one with {flag}")
        return found[0] if found else None

    def flag_column(self, choices: ColumnChoices) -> tuple[int | None, Role]:
        if choices.complete:
            return None, "event"
        if choices.censored is not None:
            return self.find(choices.censored, "--censored"), "censored"
        index = self.find(choices.event, "--event", "event", "censored", "either")
        guess = None if index is None or choices.event else role_of(self._names[index])
        return index, guess[0] if guess else "event"

    def time_column(self, choice: str | None, taken: Sequence[int | None]) -> int:
        free = [index for index in self._filled if index not in taken]
        index = self.find(choice, "--time", "time")
        guess = None if index is None or choice else role_of(self._names[index])
        if index is not None and not (guess and guess[1] == 0):
            return index
        # An age may be a patient's, so like an unknown name it must be the only candidate.
        numeric = [
            index
            for index in free
            if any(map(looks_numeric, self.column(index).cells[:20]))
            and (len(free) == 1 or not looks_like_flags(self.column(index).cells))
        ]
        if len(numeric) != 1:
            raise ValueError(
                f"choose the column of times with --time: {self._listed(self._filled)}"
                + ("" if self._has_names else "; if the comma is a decimal mark, pass --decimal ,")
            )
        return numeric[0]

    def unnamed_flags(self, taken: Sequence[int | None]) -> int | None:
        """The second of two nameless columns; any other that looks like flags needs a decision."""
        others = [index for index in self._filled if index not in taken]
        if not self._has_names and len(self._filled) == 2 and others:
            return others[0]
        suspects = [index for index in others if looks_like_flags(self.column(index).cells)]
        if suspects:
            raise ValueError(
                f"{self.label(suspects[0])} may hold failure flags; pass it as --event or as "
                "--censored, or pass --complete if every unit failed"
            )
        return None


def _first_data_row(head: list[list[str]], time_name: str | None) -> int:
    numeric = [any(map(looks_numeric, row)) for row in head]
    if not any(numeric):
        raise ValueError(
            "the input has no numbers in its first rows" if head else "the input is empty"
        )

    def names_the_time(cell: str) -> bool:
        guess = role_of(cell)
        return cell.casefold() == (time_name or "\n").casefold() or bool(
            guess and guess[0] == "time"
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
