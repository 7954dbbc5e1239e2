"""What one column might be, by its name and its cells."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._checking.column_names import ENDS, STARTS, Role, role_of, words_of
from .._types import Floats
from .dates import DAY_NUMBERS, looks_like_dates, readings
from .flags import looks_like_flags
from .frame import Frame
from .values import MISSING, looks_numeric, read_numbers

CALENDAR_YEARS = (1800, 2200)


class ColumnProfile:
    """What one column's name suggests, and what its cells allow."""

    def __init__(self, frame: Frame, index: int) -> None:
        self.index, self.column, self._frame = index, frame.column(index), frame
        self.words = words_of(frame.names[index])
        named: tuple[Role | None, int] = role_of(frame.names[index]) or (None, 0)
        self.role, self.rank = named
        cells = self.column.cells
        # Files are often sorted by their flags, so the last rows are looked at too.
        ends = [*cells[:1000], *cells[max(1000, len(cells) - 1000) :]]
        self.head = [cell for cell in ends if cell.strip().casefold() not in MISSING]
        self.is_dates = looks_like_dates(
            self.head, compact=self.role == "date" or bool(self.words & STARTS - {"start"})
        )
        self.is_numeric = not self.is_dates and any(map(looks_numeric, self.head[:20]))
        self.is_flags = looks_like_flags(self.head)

    @cached_property
    def numbers(self) -> Floats:
        """Those that it holds; none if any cell is something else."""
        with suppress(ValueError):
            values = read_numbers(self.column, self._frame.decimal or ".", self._frame.delimiter)[0]
            return values[~np.isnan(values)]
        return np.empty(0)

    @property
    def is_amounts(self) -> bool:
        """Whether it holds numbers that are more than flags or codes."""
        return self.is_numeric and not np.isin(self.numbers, (0, 1, 2, 3)).all()

    def lies_within(self, low: float, high: float) -> bool:
        values = self.numbers if self.is_numeric else ()
        return bool(len(values) and low < np.min(values) and np.max(values) < high)

    def why_no_lifetime(self) -> str | None:
        values = self.numbers
        if len(values) >= 3 and values.min() == values.max():
            return "is constant"
        if len(values) >= 5 and np.all(np.diff(np.sort(values)) == 1) and self.rank < 1:
            return "numbers the rows"
        return None


def doubt_about_a_guess(profile: ColumnProfile) -> str | None:
    values = profile.numbers
    if profile.role not in (None, "time", "event"):
        return "is named like something else"
    if "year" in profile.words and profile.lies_within(*CALENDAR_YEARS):
        return "holds calendar years"
    if len(values) >= 8 and len(np.unique(values)) <= min(len(values) / 3, 8):
        return "has only a few different values"
    return profile.why_no_lifetime()


def question_calendar_times(columns: list[ColumnProfile]) -> None:
    """Numbers under names such as "installed" and "removed" may be dates, and not ages."""
    for span in (DAY_NUMBERS, CALENDAR_YEARS):
        fitting = [each for each in columns if each.lies_within(*span) and "age" not in each.words]
        ends = [each.column for each in fitting if each.words & ENDS]
        starts = [x.column for x in fitting if x.words & STARTS and not x.words & ENDS]
        if starts and ends:
            start, end = starts[0], ends[0]
            dated = f"if so, pass {start.option('start-date')} {end.option('end-date')}"
            doubt = (
                f"a spreadsheet's day numbers; {dated}"
                if span == DAY_NUMBERS
                else "calendar years; if so, add a column with each unit's age at its end"
            )
            raise ValueError(
                f"{start.label} and {end.label} may hold {doubt}; if they are ages, pass "
                f"{start.option('entry')} {end.option('time')}"
            )


def date_options(dates: list[ColumnProfile]) -> str:
    def typical(profile: ColumnProfile) -> Any:
        days = [min(found.values()) for cell in profile.head if (found := readings(cell))]
        return np.median(days) if days else np.inf

    ordered = sorted(dates, key=typical)
    return f"{ordered[0].column.option('start-date')} {ordered[-1].column.option('end-date')}"
