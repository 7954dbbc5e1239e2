"""What one column might be, by its name and its cells."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Floats
from .dates import looks_like_dates, readings
from .flags import looks_like_flags
from .frame import Frame
from .names import STARTS, Role, role_of, words_of
from .values import MISSING, looks_numeric, read_numbers


class Profile:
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
        return (
            self.is_numeric
            and not set(self.numbers.tolist()) <= {0, 1, 2, 3}
            and len(self.numbers) > 0
        )

    def why_no_lifetime(self) -> str | None:
        values = self.numbers
        if len(values) >= 3 and values.min() == values.max():
            return "is constant"
        if len(values) >= 5 and np.all(np.diff(np.sort(values)) == 1) and self.rank < 1:
            return "numbers the rows"
        return None


def doubt_about_a_guess(profile: Profile) -> str | None:
    values = profile.numbers
    if profile.role not in (None, "time", "event"):
        return "is named like something else"
    if len(values) and "year" in profile.words and 1800 < values.min() <= values.max() < 2200:
        return "holds calendar years"
    if len(values) >= 8 and len(np.unique(values)) <= min(len(values) / 3, 8):
        return "has only a few different values"
    return profile.why_no_lifetime()


def date_options(dates: list[Profile]) -> str:
    def typical(profile: Profile) -> Any:
        days = [min(found.values()) for cell in profile.head if (found := readings(cell))]
        return np.median(days) if days else np.inf

    ordered = sorted(dates, key=typical)
    return f"{ordered[0].column.option('start-date')} {ordered[-1].column.option('end-date')}"
