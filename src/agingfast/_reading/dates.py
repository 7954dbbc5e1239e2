"""Reads a column of text as days."""

import datetime
import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from .arrow import ArrowCells
from .frame import Column, TextCells, TypedCells
from .question import Way
from .values import MISSING

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(r"[ Tt]\d\d?:\d\d[^\n]*")
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4}),?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
ORDERS = ("dmy", "mdy", "ymd")
_FIELDS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
# Spreadsheets count days from here.
_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_EPOCH = datetime.date(1970, 1, 1).toordinal()
# Fewer different dates could fall on a grid by chance.
_DATES_TO_SEE_A_GRID = 12
_IN_WORDS = {"dmy": "day", "mdy": "month", "ymd": "year"}


def readings(cell: str, compact: bool = True) -> dict[str, int]:
    """The day that a cell means in each order in which it is a date."""
    return _readings(_CLOCK.sub("", cell) if ":" in cell else cell, compact)


@lru_cache(maxsize=1 << 15)
def _readings(cell: str, compact: bool) -> dict[str, int]:
    text = cell.strip().casefold()
    match = _DATE.fullmatch(text) or (compact and _COMPACT.fullmatch(text))
    if not match or (" " in text[:5] and text.replace(" ", "").isdigit()):
        return {}
    parts, found = match.groups(), {}
    for order, fields in _FIELDS.items():
        year, month, day = (parts[field] for field in fields)
        if year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2:
            # Two digits are a year from 1969 to 2068, as in POSIX.
            whole = int(year) + (0 if len(year) == 4 else 1900 if int(year) > 68 else 2000)
            number = int(month) if month.isdigit() else [*_MONTHS, month[:3]].index(month[:3]) + 1
            try:
                found[order] = datetime.date(whole, number, int(day)).toordinal()
            except ValueError:
                continue
    if len(parts[0]) == 4 or not (parts[0] + parts[1]).isdigit():
        # A leading year or a month's name settles it, whatever the other cells need.
        sure = next(
            (
                found[order]
                for order in ("ymd" if len(parts[0]) == 4 else "", *ORDERS)
                if order in found
            ),
            None,
        )
        return {} if sure is None else dict.fromkeys(ORDERS, sure)
    return found


def looks_like_dates(cells: list[str], compact: bool) -> bool:
    filled = [cell for cell in cells[:200] if cell.strip().casefold() not in MISSING][:30]
    return 2 * sum(bool(readings(cell, compact)) for cell in filled) > len(filled)


def _coded_days(column: Column) -> tuple[list[str], np.ndarray[Any, Any]]:
    """Return the distinct cells and their codes, without times of day. That leaves few to parse."""
    cells = column.cells
    if not any(":" in cell for cell in (*cells[:20], *cells[-20:])):
        return column.coded()
    if not isinstance(cells, ArrowCells | TextCells):
        cells = TextCells(cells)
    distinct, codes = column._replace(cells=cells.before_hours).coded()
    return [re.sub(r"(?<=\d)[Tt]$", "", each) for each in distinct], codes


def _stored_days(column: Column) -> Floats | None:
    days = column.cells.days() if isinstance(column.cells, TypedCells) else None
    return None if days is None else days + _EPOCH


def settle_order(columns: list[Column]) -> str | None:
    """The order in which every cell is a date; None if they read the same in all that remain."""
    possible, seen = set(ORDERS), []
    for column in (each for each in columns if _stored_days(each) is None):
        cells, codes = _coded_days(column)
        for code, cell in enumerate(cells):
            if found := readings(cell):
                if not possible & found.keys():
                    column.refuse(
                        np.argmax(codes == code),
                        "has its day and month the other way round from earlier dates",
                    )
                possible &= found.keys()
                seen.append((found, column, codes, code))
    for found, column, codes, code in seen:
        if len({found[order] for order in possible}) > 1:
            ways = (
                Way(f"the {_IN_WORDS[x]} comes first", f"--date-order {x}")
                for x in sorted(possible)
            )
            column.refuse(np.argmax(codes == code), "is ambiguous", *ways)
    return None if len(possible) == len(ORDERS) else min(possible)


def read_days(column: Column, order: str | None, days_late: int) -> Floats:
    """The number of each day, or NaN where blank. Without an order, no date may need one."""
    if (stored := _stored_days(column)) is not None:
        return stored
    cells, codes = _coded_days(column)
    days = np.full(len(cells), np.nan)
    for code, cell in enumerate(cells):
        if cell.strip().casefold() not in MISSING:
            found = readings(cell)
            if order is None and len(set(map(found.get, ORDERS))) > 1:
                return read_days(column, settle_order([column]), days_late)
            day = found.get(order or "ymd") or _from_day_number(cell, days_late)
            if day is None:
                column.refuse(
                    np.argmax(codes == code),
                    "is not a date" + (f" in the order {order}" if order else ""),
                )
            days[code] = day
    return np.take(days, codes)


class Calendar(NamedTuple):
    """How dates were recorded: in steps of `step` days from `origin`, or of `step` months."""

    step: int = 1
    in_months: bool = False
    origin: float = 0

    @property
    def unit(self) -> str:
        return "months" if self.in_months else "days"

    def exactly(self, days: Floats) -> Floats:
        """The start of each day, in the calendar's unit."""
        if not self.in_months:
            return days
        moments = np.nan_to_num(days - _EPOCH).astype("M8[D]")
        months = moments.astype("M8[M]")
        starts = months.astype("M8[D]")
        lengths = months + np.timedelta64(1, "M") - starts
        return np.where(
            np.isnan(days), np.nan, months.astype(np.int64) + (moments - starts) / lengths
        )

    def steps(self, days: Floats) -> Floats:
        """The start of the step that each day lies in."""
        if self == Calendar():
            return days
        return (self.exactly(days) - self.origin) // self.step * self.step + self.origin


def calendar_of(days: Floats) -> Calendar:
    """Dates that all fall on one day of the month, or of the week, are known only to that step."""
    days = np.unique(days[np.isfinite(days)])
    if len(days) < _DATES_TO_SEE_A_GRID:
        return Calendar()
    for shift in (0, 1):  # the day after a month's last is a first
        moments = (days + shift - _EPOCH).astype("M8[D]")
        if np.ptp((moments - moments.astype("M8[M]")).astype(np.int64)) == 0:
            months = (days - _EPOCH).astype("M8[D]").astype("M8[M]").astype(np.int64)
            step = int(np.gcd.reduce(np.diff(months)))
            return Calendar(step, True, float(months[0] - shift * (step - 1)))
    step = int(np.gcd.reduce(np.diff(days).astype(np.int64)))
    return Calendar(step, False, float(days[0])) if step % 7 == 0 else Calendar()


def _from_day_number(cell: str, days_late: int) -> int | None:
    match = re.fullmatch(r"-?\d{1,5}([.,]\d*)?", cell.strip(), re.ASCII)
    return _DAY_ZERO + days_late + math.floor(float(match[0].replace(",", "."))) if match else None


def read_option(flag: str, text: str, days_late: int) -> int:
    try:
        return _from_day_number(text, days_late) or datetime.date.fromisoformat(text).toordinal()
    except ValueError:
        raise ValueError(
            f"{flag} must be a date such as 2021-12-31, or a day number; got {text!r}"
        ) from None


def number_of(day: float, days_late: int) -> int:
    return int(day) - _DAY_ZERO - days_late


def shown(day: float) -> str:
    return datetime.date.fromordinal(int(day)).isoformat()
