"""Named columns of text: what every kind of file is turned into."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, NoReturn, SupportsInt

import numpy as np

from .._types import Floats, Integers
from .question import Question, Way, option

_SHOWN_COLUMNS, _ROWS_IN_A_RUN = 20, 50


class BadRowError(ValueError):
    """A cell that cannot be read in the role that its column has."""


class TypedCells(Sequence[str]):
    """Text that is held in some faster form."""

    def floats(self, point_is_decimal: bool) -> Floats | None:
        """The numbers, NaN where blank; None unless all are plainly numbers."""
        raise NotImplementedError

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        raise NotImplementedError

    def days(self) -> Floats | None:
        """Return the days since 1970, with NaN for blanks, if the cells are dates or timestamps."""
        raise NotImplementedError

    def take(self, rows: Integers) -> "TypedCells":
        raise NotImplementedError

    def followed_by(self, others: Sequence[Sequence[str]]) -> Sequence[str]:
        return TextCells(chain(self, *others))


class StoredNumber(str):
    """A number from a workbook. Its point is a decimal point, whatever the text cells use."""


class TextCells(list[str]):
    """Cells that are read as plain numbers only once, however often they are asked."""

    @cached_property
    def plain(self) -> tuple[Floats | None, bool]:
        """The numbers, if Python would read each cell as one; and whether any has a point."""
        if self.letters and self.letters.isdigit():
            return np.subtract(np.frombuffer(self.letters, np.uint8), 48, dtype=np.float64), False
        joined, numbers = "".join(self), None
        if joined.isascii() and "_" not in joined:
            with suppress(ValueError):
                numbers = np.fromiter(map(float, self), np.float64, len(self))
        return numbers, "." in joined

    @cached_property
    def before_hours(self) -> list[str]:
        """Timestamps without their times of day, but for a space or a T."""
        return [cell[: cell.find(":") - 2] if ":" in cell else cell for cell in self]

    @cached_property
    def letters(self) -> bytes | None:
        """Return the cells as bytes, if each is one ASCII character, as flags often are."""
        joined = "".join(self) if self and len(self[0]) == 1 else ""
        return (
            joined.encode() if len(joined) == len(self) and joined.isascii() and all(self) else None
        )


def coded_bytes(letters: bytes) -> tuple[list[int], np.ndarray[Any, Any]]:
    """Where each distinct byte is first seen, in order, and each byte's place among those."""
    array, places = np.frombuffer(letters, np.uint8), np.zeros(256, np.intp)
    found = map(letters.find, range(int(array.min()), int(array.max()) + 1))
    firsts = sorted(row for row in found if row >= 0)
    places[array[firsts]] = range(len(firsts))
    return firsts, places.take(array)


def days_since_1970(moments: np.ndarray[Any, Any]) -> Floats:
    """The day that each datetime64 falls on, and NaN for NaT."""
    unit, ticks = np.datetime_data(moments.dtype)[0], moments.view(np.int64)
    if unit in ("Y", "M", "W"):
        return days_since_1970(moments.astype("M8[D]"))
    in_a_day = np.timedelta64(1, "D") // np.timedelta64(1, unit)  # type: ignore[call-overload]
    return np.where(np.isnat(moments), np.nan, ticks // in_a_day)


def spread_rows(length: int, count: int) -> Integers:
    """Pick about `count` rows: half from the start, and the rest in runs up to the very end.

    Sorted files differ from end to end, and repeats of one unit lie side by side.
    """
    if length <= count:
        return np.arange(length)
    starts = np.linspace(count // 2, length - _ROWS_IN_A_RUN, count // 2 // _ROWS_IN_A_RUN)
    runs = starts.astype(np.int64)[:, None] + np.arange(_ROWS_IN_A_RUN)
    return np.union1d(np.arange(count // 2), runs)


def cells_at(cells: Sequence[str], rows: Integers) -> Sequence[str]:
    if isinstance(cells, TypedCells):
        return cells.take(rows)
    return TextCells(map(cells.__getitem__, rows.tolist()))


class Column(NamedTuple):
    """`reference` names it in an option. If it `has_nulls`, no label spells a missing value."""

    label: str
    reference: str
    cells: Sequence[str]
    lines: Sequence[int]
    place: int
    has_nulls: bool = False

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        """The distinct cells, and each row's place among them."""
        cells = self.cells
        if isinstance(cells, TypedCells):
            return cells.coded()
        if isinstance(cells, TextCells) and cells.letters:
            firsts, codes = coded_bytes(cells.letters)
            return [cells[row] for row in firsts], codes
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))

    def refuse(self, row: SupportsInt, cause: str, *ways: Way) -> NoReturn:
        shown = repr(self.cells[int(row)].strip()[:40])
        problem = f"line {self.lines[int(row)]}: {shown} in {self.label} {cause}"
        raise Question(problem, ways, [self.place]) if ways else BadRowError(problem)

    def option(self, flag: str) -> str:
        return option(flag, self.reference)


class Frame(NamedTuple):
    """Some or all of a file's data rows, with the line of each, and notes on what was skipped."""

    names: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    delimiter: str | None
    decimal: str | None
    notes: tuple[str, ...] = ()
    # The columns that held durations, each with the unit that they were put in.
    durations: tuple[tuple[int, str], ...] = ()
    # How many days after the usual one a workbook's day numbers start.
    days_late: int = 0
    # Whether its source marks missing values itself, as text does not.
    has_nulls: bool = False
    # Whether it is a sample of a file that is read in pieces.
    is_a_sample: bool = False

    def column(self, index: int) -> Column:
        name = self.names[index]
        shown = name if len(name) <= 60 else f"{name[:28]}...{name[-28:]}"
        label = f"column {shown!r}" if name else f"column {index + 1}"
        unique = [other.casefold() for other in self.names].count(name.casefold()) == 1
        can_be_typed = name.isprintable() and name == " ".join(name.split()) and name[:1] not in "-"
        reference = name if unique and can_be_typed and name != "none" else str(index + 1)
        return Column(label, reference, self.columns[index], self.lines, index, self.has_nulls)

    def find(self, flag: str, name: str) -> int:
        """The index of the column that an option names, by its name or its number."""
        found = [i for i, each in enumerate(self.names) if each.casefold() == name.casefold()]
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.names):
            found = [int(name) - 1]
        if len(found) != 1:
            cause = "names several of" if found else "is not among"
            named = [i for i, each in enumerate(self.names) if each] or range(len(self.names))
            raise ValueError(f"--{flag} {name!r} {cause} the columns: {self.listed(named)}")
        return found[0]

    def rows(self, chosen: Integers) -> "Frame":
        columns = [cells_at(cells, chosen) for cells in self.columns]
        if isinstance(self.lines, range):
            return self._replace(columns=columns, lines=(self.lines.start + chosen).tolist())
        return self._replace(columns=columns, lines=[self.lines[x] for x in chosen.tolist()])

    def followed_by(self, others: "Sequence[Frame]") -> "Frame":
        columns = [
            first.followed_by(rest)
            if isinstance(first, TypedCells)
            else TextCells(chain(first, *rest))
            for first, *rest in zip(self.columns, *(x.columns for x in others), strict=True)
        ]
        lines = list(chain(self.lines, *(each.lines for each in others)))
        return self._replace(columns=columns, lines=lines)

    def listed(self, indexes: Sequence[int]) -> str:
        labels = (self.column(index).label for index in indexes[:_SHOWN_COLUMNS])
        shown = ", ".join(label.removeprefix("column ") for label in labels)
        return shown + (", ..." if indexes[_SHOWN_COLUMNS:] else "")
