"""What one column might be, by its name and its cells."""

import re
from collections import Counter
from contextlib import suppress
from functools import cached_property

import numpy as np

from .._checking.column_names import STARTS, Role, role_of, words_of
from .._types import Floats
from .dates import looks_like_dates, readings
from .flags import looks_like_flags, standard_word
from .frame import Frame, TextCells
from .values import MISSING, looks_numeric, read_numbers

CALENDAR_YEARS = (1800, 2200)
_ROWS_AT_AN_END, _SHOWN_VALUES = 1000, 6


class ColumnProfile:
    """What one column's name suggests, and what its cells allow.

    Attributes
    ----------
    cells
        Those of the first and the last rows, since files are often sorted by their flags.
    head
        The same without the missing ones.
    """

    def __init__(self, frame: Frame, index: int) -> None:
        self.index, self.column, self._frame = index, frame.column(index), frame
        self.name, self.words = frame.names[index], words_of(frame.names[index])
        named: tuple[Role | None, int] = role_of(self.name) or (None, 0)
        self.role, self.rank = named
        cells = self.column.cells
        last = max(_ROWS_AT_AN_END, len(cells) - _ROWS_AT_AN_END)
        self.cells = [*cells[:_ROWS_AT_AN_END], *cells[last:]]
        self.is_seen_whole = len(self.cells) == len(cells)
        self.head = [cell for cell in self.cells if cell.strip().casefold() not in MISSING]
        self.is_dates = looks_like_dates(
            self.head, compact=self.role == "date" or bool(self.words & STARTS - {"start"})
        )
        self.is_numeric = not self.is_dates and any(map(looks_numeric, self.head[:20]))
        self.is_flags = looks_like_flags(self.head)

    @cached_property
    def values(self) -> Floats:
        """A number or a day for each of `cells`, with NaN for one that is neither."""
        if self.is_dates:
            days = {x: min(readings(x).values(), default=np.nan) for x in set(self.cells)}
            return np.array([days[cell] for cell in self.cells], np.float64)
        if self.is_numeric:
            with suppress(ValueError):
                return self._read(self.cells)
            with suppress(ValueError):
                return self._read([x if looks_numeric(x) else "" for x in self.cells])
        return np.full(len(self.cells), np.nan)

    def _read(self, cells: list[str]) -> Floats:
        column = self.column._replace(cells=TextCells(cells))
        # Only a guess is needed here, so a doubtful decimal mark is not yet a question.
        decimal = self._frame.decimal or (
            "," if any(re.search(r",\d\d?\b", x) for x in cells) else "."
        )
        return read_numbers(column, decimal, self._frame.delimiter)[0]

    @cached_property
    def numbers(self) -> Floats:
        """The finite ones among `values`."""
        return self.values[np.isfinite(self.values)]

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self.numbers))

    @cached_property
    def labels(self) -> list[str]:
        """`cells` as flags are compared, with "" for a missing one."""
        words = {cell: standard_word(cell) for cell in set(self.cells)}
        return ["" if words[cell] in MISSING else words[cell] for cell in self.cells]

    @cached_property
    def levels(self) -> set[str]:
        """The different labels; none if there are too many for flags."""
        return set(self.labels) - {""} if len(set(self.head)) <= 100 else set()

    @property
    def is_amounts(self) -> bool:
        """Whether it holds numbers that are more than flags or codes."""
        return self.is_numeric and not np.isin(self.numbers, (-1, 0, 1, 2, 3)).all()

    @cached_property
    def is_whole(self) -> bool:
        """Whether it could count something."""
        numbers = self.numbers
        return self.is_numeric and bool(np.all((numbers >= 0) & (numbers == np.floor(numbers))))

    @cached_property
    def has_marks(self) -> bool:
        """For censored times, as in 12.5+."""
        return any(x.strip().endswith("+") or x.strip().startswith(">") for x in set(self.head))

    def lies_within(self, low: float, high: float) -> bool:
        values = self.numbers if self.is_numeric else ()
        return bool(len(values) and low < np.min(values) and np.max(values) < high)

    @property
    def is_constant(self) -> bool:
        return len(self.numbers) >= 3 and self.distinct == 1

    @cached_property
    def numbers_the_rows(self) -> bool:
        steps = np.diff(np.sort(self.numbers))
        return len(steps) >= 4 and int(np.count_nonzero(steps != 1)) <= (not self.is_seen_whole)

    def evidence(self) -> str:
        """Its name with its range, or with its values and their counts."""
        cells, codes = self.column.coded()
        counts: Counter[str] = Counter()
        if len(cells) <= 100:
            for cell, rows in zip(cells, np.bincount(codes).tolist(), strict=True):
                word = standard_word(cell)
                counts[
                    "blank" if word in MISSING else word if self.is_numeric else cell.strip()
                ] += rows
        numbers = self.numbers
        are_few = 0 < len(counts) <= min(_SHOWN_VALUES, max(2, len(codes) / 2))
        if self.is_numeric and len(numbers) and not are_few:
            with suppress(ValueError):
                numbers = read_numbers(self.column, self._frame.decimal, self._frame.delimiter)[0]
            shown = f"{np.nanmin(numbers):.6g} to {np.nanmax(numbers):.6g}"
        elif self.is_dates or not counts:
            shown = f"such as {self.head[0].strip()[:24]!r}" if self.head else "blank"
        else:
            commonest = sorted(counts.most_common(_SHOWN_VALUES))
            shown = ", ".join(f"{word[:24]!r} in {rows:,}" for word, rows in commonest)
            shown += " rows" + ", ..." * (len(counts) > _SHOWN_VALUES)
        label = self.column.label
        return f"{label.removeprefix('column ') if self.name else label} ({shown})"
