"""What one column might be, by its name and its cells."""

import re
from collections import Counter
from contextlib import suppress
from functools import cached_property

import numpy as np

from .._data.checking.column_names import STARTS, Role, role_of, words_of
from .._types import Floats
from .dates import looks_like_dates, readings, settle_order
from .flags import looks_like_flags, standard_word
from .frame import Frame, TextCells, cells_at, spread_rows
from .values import MISSING, Marks, decimal_mark, looks_numeric, read_numbers

CALENDAR_YEARS = (1800, 2200)
_JUDGED_ROWS, _SHOWN_VALUES, _SHOWN_LETTERS = 2000, 5, 20
# A column's judged cells start with this many consecutive rows.
FIRST_RUN = _JUDGED_ROWS // 2


class ColumnProfile:
    """What one column's name suggests, and what its cells allow.

    Attributes
    ----------
    cells
        Those of rows from all through the frame, since files are often sorted.
    head
        The same without the missing ones.
    """

    def __init__(self, frame: Frame, index: int) -> None:
        self.index, self.column, self._frame = index, frame.column(index), frame
        self.name, self.words = frame.names[index], words_of(frame.names[index])
        named: tuple[Role | None, int] = role_of(self.name) or (None, 0)
        self.role, self.rank = named
        cells = self.column.cells
        self.cells = list(cells_at(cells, spread_rows(len(cells), _JUDGED_ROWS)))
        self.is_seen_whole = len(self.cells) == len(cells) and not frame.is_a_sample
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
        """Whether some cells are marked as censored, as in 12.5+."""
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
        gaps = 0 if self.is_seen_whole else len(steps) // 10  # between the runs of rows
        return len(steps) >= 4 and int(np.count_nonzero(steps != 1)) <= gaps

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark for all its pieces, where only its values can tell."""
        frame = self._frame
        if frame.decimal or not frame.is_a_sample:
            return frame.decimal
        return decimal_mark(self.column, frame.delimiter)

    @cached_property
    def date_order(self) -> str | None:
        return settle_order([self.column])

    def numbers_in(self, frame: Frame) -> tuple[Floats, Marks]:
        """Read this column of any piece of the file as numbers, with their marks."""
        return read_numbers(frame.column(self.index), self.decimal, frame.delimiter)

    @property
    def kind(self) -> str:
        if not self.head:
            return "blank"
        if self.is_dates or self.is_flags:
            return "dates" if self.is_dates else "flags"
        return "numbers" if self.is_numeric else "labels"

    def summary(self) -> str:
        """Describe the column by its range, or by its commonest values and their counts."""
        cells, codes = self.column.coded()
        counts: Counter[str] = Counter()
        if len(cells) <= 100:
            for cell, rows in zip(cells, np.bincount(codes).tolist(), strict=True):
                counts[standard_word(cell) if self.is_numeric else cell.strip()] += rows
        numbers = self.numbers
        are_few = 0 < len(counts) <= min(_SHOWN_VALUES, max(2, len(codes) / 2))
        if self.is_numeric and len(numbers) and not are_few:
            with suppress(ValueError):
                numbers = self.numbers_in(self._frame)[0]
            return f"{np.nanmin(numbers):.6g} to {np.nanmax(numbers):.6g}"
        if self.is_dates and len(self.numbers):
            first, last = (
                re.sub(r"[ T]\d\d?:.*", "", self.cells[at])
                for at in (np.nanargmin(self.values), np.nanargmax(self.values))
            )
            blanks = ", and blanks" * (len(self.head) < len(self.cells))
            return f"{_shortened(first)} to {_shortened(last)}{blanks}"
        if not counts or not self.head:
            return f"such as {_shortened(self.head[0])}" if self.head else "blank"
        shown = [
            f"{_shortened(word) if word else 'blank'} in "
            + (f"{rows / len(codes):.0%}" if self._frame.is_a_sample else f"{rows:,}")
            for word, rows in sorted(counts.most_common(_SHOWN_VALUES))
        ]
        return (
            ", ".join(shown)
            + " rows" * (not self._frame.is_a_sample)
            + ", ..." * (len(counts) > len(shown))
        )

    @property
    def title(self) -> str:
        return self.column.label.removeprefix("column ") if self.name else self.column.label

    def evidence(self) -> str:
        return f"{self.title} ({self.summary()})"


def _shortened(cell: str) -> str:
    return repr(cell.strip()[:_SHOWN_LETTERS])
