"""Named columns of text: what every kind of file is turned into."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, SupportsInt

import numpy as np

from .._types import Floats

_SHOWN_COLUMNS = 20


class TypedCells(Sequence[str]):
    """Text that is held in some faster form."""

    def floats(self, point_is_decimal: bool) -> Floats | None:
        """The numbers, NaN where blank; None unless all are plainly numbers."""
        raise NotImplementedError

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        raise NotImplementedError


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
    def letters(self) -> bytes | None:
        """If each cell is one ASCII character, as flags often are."""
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


class Column(NamedTuple):
    label: str
    reference: str  # how an option names it
    cells: Sequence[str]
    lines: Sequence[int]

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

    def refuse(self, row: SupportsInt, cause: str) -> NoReturn:
        shown = repr(self.cells[int(row)].strip()[:40])
        raise ValueError(f"line {self.lines[int(row)]}: {shown} in {self.label} {cause}")

    def option(self, flag: str) -> str:
        return f"--{flag} {self.reference}"


def quoted(text: str) -> str:
    """As it would be typed in a shell, and unable to steer a terminal."""
    return shlex.quote(text) if text.isprintable() else repr(text)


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

    def column(self, index: int) -> Column:
        name = self.names[index]
        label = f"column {name[:40]!r}" if name else f"column {index + 1}"
        unique = [other.casefold() for other in self.names].count(name.casefold()) == 1
        can_be_typed = name.isprintable() and name == " ".join(name.split()) and name[:1] not in "-"
        reference = quoted(name) if unique and can_be_typed and name != "none" else str(index + 1)
        return Column(label, reference, self.columns[index], self.lines)

    def listed(self, indexes: Sequence[int]) -> str:
        labels = (self.column(index).label for index in indexes[:_SHOWN_COLUMNS])
        shown = ", ".join(label.removeprefix("column ") for label in labels)
        return shown + (", ..." if indexes[_SHOWN_COLUMNS:] else "")
