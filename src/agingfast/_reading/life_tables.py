"""Reads counts of failures by age, beside the units at risk or the units inspected."""

from collections.abc import Container

import numpy as np

from .._types import Floats
from .._util.arrays import first_where
from .flags import CENSORED, FAILED
from .frame import Column
from .parsed import ParsedRows
from .profile import ColumnProfile
from .relations import tables_start, units_at_risk


def are_grouped(roles: Container[str], time: ColumnProfile | None) -> bool:
    """Whether a table's rows are ranges of age or inspections, rather than exact ages."""
    if "at_risk" in roles or "inspected" in roles:
        return True
    return "survivors" in roles and time is not None and time.role in ("upper", "stop")


def rows_of_table(columns: dict[str, tuple[Column, Floats]]) -> ParsedRows:
    """`columns` holds the cells and the numbers for each role."""
    for role, (column, values) in columns.items():
        if role in ("failures", "survivors"):  # tables often leave a 0 blank
            values[np.isnan(values)] = 0
        if (row := first_where(~(values >= 0))) is not None:
            column.refuse(row, "must be a number, and not negative, in a table of counts")
    time, failed = columns["time"][1], columns["failures"][1]
    places, kinds = np.tile(np.arange(len(time)), 2), np.repeat([FAILED, CENSORED], len(time))
    if "inspected" in columns:
        column, inspected = columns["inspected"]
        if (row := first_where(failed > inspected)) is not None:
            column.refuse(row, f"is fewer than the {failed[row]:.12g} that had failed")
        start, counts, step = np.zeros(len(time)), np.append(failed, inspected - failed), None
    else:
        start, time, step = _ranges_of_age(time, failed)
        counts = np.append(failed, _lost(columns))
    upper = None if start is time else np.append(time, np.full(len(time), np.inf))
    rows = ParsedRows(places, np.append(start, time), kinds, upper, counts, step=step)
    if step:  # a table that starts at some age counts only the units that reached it
        starts = tables_start(time)
        entry = np.maximum(time[starts] - step, 0)[np.cumsum(starts) - 1]
        rows = rows._replace(entry=np.tile(entry, 2) if entry.max() > 1e-9 * step else None)
    return rows.select(counts > 0)


def _lost(columns: dict[str, tuple[Column, Floats]]) -> Floats:
    """The units that each row loses without a failure, with the last row's survivors."""
    censored = columns["survivors"][1] if "survivors" in columns else None
    if "at_risk" not in columns:
        assert censored is not None
        return censored
    column, listed = columns["at_risk"]
    lost = units_at_risk(columns["time"][1], listed, columns["failures"][1], censored).lost
    if (row := first_where(lost < 0)) is not None:
        column.refuse(
            row,
            "less its failures is below the next row's units at risk, so units entered late; "
            "list each unit in a row of its own, with its age at entry",
        )
    return lost


def _ranges_of_age(time: Floats, failed: Floats) -> tuple[Floats, Floats, float | None]:
    """The ages between which each row's failures came, and the step if the ranges are even."""
    starts = tables_start(time)
    gaps = np.diff(time)[~starts[1:]]
    first = time[starts] / (gaps.min(initial=np.inf) or 1)
    if (
        len(gaps) > 1
        and np.allclose(gaps, gaps[0])
        and gaps[0] > 0
        and np.allclose(first, np.rint(first))
    ):
        # A table that starts with failures at 0 is labelled by the start of each range.
        ends = time + gaps[0] * bool(np.any(failed[time == 0] > 0))
        return ends, ends, float(gaps[0])
    if np.count_nonzero(failed > 1) <= 0.75 * np.count_nonzero(failed):
        return time, time, None  # a row for each age of failure, as Kaplan and Meier list them
    if np.any(failed[time == 0] > 0):
        raise ValueError(
            "the input's ages seem to start their ranges, and the last range has no end; label "
            "each row by the age at which its range ends"
        )
    return np.where(starts, 0, np.roll(time, 1)), time, None
