"""How strongly a column's name and values speak for one role, in points.

The points act like log odds. `weighing` says how far apart two readings must be.
"""

import numpy as np

from .._data.checking.column_names import (
    FAILURE_WORDS,
    INSPECTED_WORDS,
    Role,
    is_plain_time,
    names_wholly,
    stem_of,
)
from .flags import (
    BOUND_WORDS,
    could_be_working,
    is_unclear,
    means_censored,
    spell_out_both_outcomes,
)
from .profile import CALENDAR_YEARS, ColumnProfile
from .relations import (
    is_a_function_of,
    is_below_by_design,
    label_at_the_end,
    share_in_order,
    tables_start,
    units_at_risk,
)

RULED_OUT = -9.0
FLAG_ROLES: tuple[Role, ...] = ("event", "censored", "either")
# These name a count only in a file whose rows are not single units.
_VAGUE_COUNTS = {"n", "number", "num", "weights", "units"}


def doubt_about_a_time(column: ColumnProfile) -> str | None:
    """Why it cannot be the lifetimes."""
    if column.role not in (None, "time", "stop", "event") or column.is_dates:
        return "is named like something else"
    is_named, numbers = column.role in ("time", "stop") and column.rank > 0, column.numbers
    if not is_named and (not column.is_numeric or len(numbers) < 0.8 * len(column.head)):
        return "does not hold numbers"
    if "year" in column.words and column.rank < 2 and column.lies_within(*CALENDAR_YEARS):
        return "holds calendar years"
    if is_named:
        return None
    if column.is_constant:
        return "is constant"
    if column.numbers_the_rows:
        return "numbers the rows"
    if len(numbers) >= 8 and column.distinct <= min(len(numbers) / 3, 8):
        return "has only a few different values"
    return "holds flags" if column.is_flags or np.mean(numbers < 0) > 0.05 else None


def for_time(column: ColumnProfile) -> float:
    if doubt_about_a_time(column):
        return RULED_OUT
    numbers, points = column.numbers, 1.0
    if column.role == "stop":
        points = 5
    elif column.role == "time" and column.rank:
        points = (4.5, 5, 6)[column.rank - 1] if is_plain_time(column.name) else 3.5
    if column.is_constant or not column.is_numeric:
        return points - 4
    # Lifetimes vary more than most other measurements do.
    varies = len(numbers) > 4 and numbers.std() > 0.5 * numbers.mean() > 0
    return points + varies + 3 * column.has_marks


def for_flags(column: ColumnProfile, time: ColumnProfile | None) -> float:
    """Against 0 for reading every unit as failed."""
    levels = column.levels
    if column.is_dates or not column.head:
        return 0.5 if column.role in FLAG_ROLES and not column.head else RULED_OUT
    are_codes = bool(levels) and levels <= {"-1", "0", "1", "2", "3", "4"}
    if column.role == "event" and column.rank == 1:  # such as menostat, or srvstat beside srv
        is_paired = time is not None and stem_of(column.name) == stem_of(time.name)
        return RULED_OUT if not (are_codes or column.is_flags) else 4 if is_paired else 0
    if column.role in FLAG_ROLES:
        if column.is_amounts and not are_codes:
            return (
                4 if column.distinct <= 8 and column.words & {"status", "state", "cnsr"} else 1.25
            )
        if column.is_numeric and not (column.is_flags or are_codes):
            return 4
        # Beside "status", a column such as "status of warranty" is about something else.
        is_plain = column.rank == 3 or len(column.name) <= 3
        return 6 if is_plain else 4.75 if column.is_flags else 3.75
    if column.role in ("count", "at risk", "entry", "truncation", "left censored", "cause"):
        return RULED_OUT
    if levels & (BOUND_WORDS - {"left"}) or spell_out_both_outcomes(levels):
        return 4
    if len(levels) == 1 and "" not in column.labels and column.is_seen_whole:
        return RULED_OUT
    if column.is_flags or any(map(means_censored, levels)) or levels == {"-1", "0", "1"}:
        return 0
    if len(levels) <= 3 and column.role is None and any(map(could_be_working, levels)):
        return 0
    if (
        time is not None
        and column.role is None
        and label_at_the_end(column, time.values) is not None
    ):
        return 0
    could_be = (are_codes and "0" in levels) or any(map(is_unclear, levels))
    return -2 if could_be and column.role is None and len(levels) <= 5 else RULED_OUT


def for_the_pair(time: ColumnProfile, flags: ColumnProfile, others: list[ColumnProfile]) -> float:
    """Flags tend to follow their times, and to share a part of their name."""
    stem = stem_of(flags.name)
    if stem and stem == stem_of(time.name):
        return 2
    if stem and any(stem == stem_of(other.name) for other in others if other is not flags):
        return -4
    return 1 if flags.index == time.index + 1 else 0.5 if flags.index == time.index - 1 else 0


def own_flags(time: ColumnProfile, columns: list[ColumnProfile]) -> ColumnProfile | None:
    """The flags that share a part of its name, or else that follow it."""
    flags = [
        x
        for x in columns
        if x is not time
        and len(x.levels) > 1
        and ((x.is_flags and "2" not in x.levels) or x.role in FLAG_ROLES)
    ]
    alike = [
        each for each in flags if stem_of(each.name) and stem_of(each.name) == stem_of(time.name)
    ]
    return next(iter(alike + [each for each in flags if each.index == time.index + 1]), None)


def for_entry(column: ColumnProfile, time: ColumnProfile) -> float:
    """Score a column as ages of entry on the scale of `time`. Having no entry ages scores 0."""
    if column.role == "truncation":
        return 6
    entry, ages = column.values, time.values
    if column.role == "entry":
        is_a_year = column.lies_within(*CALENDAR_YEARS) and not time.lies_within(*CALENDAR_YEARS)
        if share_in_order(entry, ages) < 0.95 or (is_a_year and "year" in column.words):
            return RULED_OUT
        return 5 + 2 * (time.role == "stop")
    if column.role not in (None, "time") or not column.is_amounts or column.distinct < 5:
        return RULED_OUT
    if not np.all(entry[np.isfinite(ages)] >= 0) or column.numbers_the_rows:
        return RULED_OUT
    if not is_below_by_design(entry, ages) or is_a_function_of(entry, ages):
        return RULED_OUT
    if column.index != time.index - 1:
        return -1.5
    numbered_alike = column.words == time.words and column.name != time.name
    return 3 if numbered_alike else 0


def for_counts(column: ColumnProfile, rows_are_units: bool) -> float:
    """Against 0 for one unit in each row."""
    numbers = column.numbers
    if column.numbers_the_rows or len(numbers) == 0:
        return RULED_OUT
    # Failures are mostly listed one by one, and survivors in large batches.
    is_typical = column.is_whole and np.mean(numbers == 1) >= 0.5 and numbers.max() >= 10
    if column.role == "count":
        if rows_are_units and column.name.casefold() in _VAGUE_COUNTS:
            return 2 if is_typical else 0 if column.name.casefold() == "n" else -3
        # Beside names of single units, "reboot count" is something that each unit did.
        is_in_part = not names_wholly(column.name, "count")
        return -3 if rows_are_units and is_in_part and not is_typical else 4
    is_candidate = column.role is None and not rows_are_units and is_typical and numbers.min() > 0
    return -1.5 if is_candidate and numbers.max() >= 3 * np.quantile(numbers, 0.75) else RULED_OUT


def for_day_numbers(start: ColumnProfile, end: ColumnProfile, are_named: bool) -> float:
    """Score two columns as the day numbers of a start and an end.

    The score ties with reading the end as an age, or comes near to that.
    """
    if share_in_order(start.values, end.values) < 0.98:
        return RULED_OUT
    as_ages = max(for_time(end) + max(for_entry(start, end), 0), 1)
    if are_named:
        return as_ages + (0.5 if start.numbers.min() > 20_000 else -1.5)
    is_unnamed = start.role is None and end.role != "time"
    return (
        as_ages + 0.5 if is_unnamed and is_below_by_design(start.values, end.values) else RULED_OUT
    )


def for_at_risk(
    listed: ColumnProfile,
    time: ColumnProfile,
    failed: ColumnProfile,
    lost: ColumnProfile | None,
    failures_are_named: bool,
) -> float:
    """Score a column as a life table's units at risk.

    If no name says so, the column must fall by just the units that the table says left.
    """
    if np.count_nonzero(tables_start(time.values)[1:]) > len(time.cells) / 3:
        return RULED_OUT
    if listed.role == "at risk" and failures_are_named:
        return 16
    if not failed.is_amounts:
        return RULED_OUT
    ages, units, failures = (np.nan_to_num(each.values) for each in (time, listed, failed))
    censored = None if lost is None else np.nan_to_num(lost.values)
    exact = units_at_risk(ages, units, failures, censored).exact_share
    if exact >= (0.7 if failures_are_named else 0.95):
        return 16
    return 10 if exact >= 0 and failures_are_named and lost is None else RULED_OUT


def for_inspected(inspected: ColumnProfile, failed: ColumnProfile) -> float:
    if np.any(failed.values > inspected.values) or inspected.numbers.max(initial=0) <= 1:
        return RULED_OUT
    if inspected.words & INSPECTED_WORDS - {"total", "exposed"}:
        return 14
    is_a_total = inspected.role == "count" or inspected.words & INSPECTED_WORDS
    are_counts = failed.is_amounts and failed.words & (FAILURE_WORDS - {"event"})
    return 10 if is_a_total and are_counts and not inspected.numbers_the_rows else RULED_OUT
