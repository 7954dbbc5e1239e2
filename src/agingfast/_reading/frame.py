"""Named columns of text: what every kind of file is turned into."""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn, SupportsInt

import numpy as np

from .._types import Floats

_SHOWN_COLUMNS = 20


class Cells(Sequence[str]):
    """Text that is held in some faster form."""

    def floats(self, point_is_decimal: bool) -> Floats | None:
        """The numbers, NaN where blank; None unless all are plainly numbers."""
        raise NotImplementedError

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        raise NotImplementedError


class Column(NamedTuple):
    label: str
    reference: str  # how an option names it
    cells: Sequence[str]
    lines: Sequence[int]

    def coded(self) -> tuple[list[str], np.ndarray[Any, Any]]:
        """The distinct cells, and each row's place among them."""
        cells = self.cells
        if isinstance(cells, Cells):
            return cells.coded()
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
