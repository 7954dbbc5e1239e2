"""Reads a column of text as days."""

import datetime
import math
import re

import numpy as np

from .._types import Floats
from .frame import Column
from .values import MISSING

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = r"(?:[ t]\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:am|pm|z|utc|[-+]\d\d:?\d\d)?)?"
_DATE = re.compile(
    rf"(\d{{1,4}}|[a-z]{{3,9}})[-/. ]+(\d{{1,2}}|[a-z]{{3,9}})[-/., ]+(\d{{1,4}}){_CLOCK}", re.ASCII
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
ORDERS = ("dmy", "mdy", "ymd")
_FIELDS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
# Spreadsheets count days from here.
_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_IN_WORDS = {"dmy": "day", "mdy": "month", "ymd": "year"}


def readings(cell: str, compact: bool = True) -> dict[str, int]:
    """The day that a cell means in each order in which it is a date."""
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


def settle_order(columns: list[Column]) -> str | None:
    """The order in which every cell is a date; None if they read the same in all that remain."""
    possible, seen = set(ORDERS), []
    for column in columns:
        cells, codes = column.coded()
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
            ways = [
                f"if the {_IN_WORDS[x]} comes first, pass --date-order {x}"
                for x in sorted(possible)
            ]
            column.refuse(np.argmax(codes == code), f"is ambiguous: {'; '.join(ways)}")
    return None if len(possible) == len(ORDERS) else min(possible)


def read_days(column: Column, order: str | None, days_late: int) -> Floats:
    """The number of each day, or NaN where blank."""
    cells, codes = column.coded()
    days = np.full(len(cells), np.nan)
    for code, cell in enumerate(cells):
        if cell.strip().casefold() not in MISSING:
            day = readings(cell).get(order or "ymd") or _from_day_number(cell, days_late)
            if day is None:
                column.refuse(
                    np.argmax(codes == code),
                    "is not a date" + (f" in the order {order}" if order else ""),
                )
            days[code] = day
    return np.take(days, codes)


def _from_day_number(cell: str, days_late: int) -> int | None:
    match = re.fullmatch(r"-?\d{1,5}([.,]\d*)?|\d\.\d{16}e\+0[0-4]", cell.strip(), re.ASCII)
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
