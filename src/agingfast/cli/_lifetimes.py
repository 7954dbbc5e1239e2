"""Reads lifetimes, flags and counts from a table's columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from ._layout import ColumnChoices, Layout
from ._table import Table
from ._values import (
    Column,
    has_yes_or_no,
    read_flags,
    read_numbers,
)


class Reading(NamedTuple):
    """The data as the library takes them, the line of each row, and what was read."""

    time: Floats
    event: Any
    counts: Floats | None
    lines: Sequence[int]
    description: str
    entry: Floats | None = None
    groups: list[str | None] | None = None

    def incomplete_lines(self) -> list[int]:
        columns = [column for column in (*self[:3], self.entry) if column is not None]
        if self.groups is not None:
            columns.append([np.nan if label is None else 0 for label in self.groups])
        return [self.lines[int(row)] for row in np.flatnonzero(np.isnan(columns).any(axis=0))]


def read_lifetimes(table: Table, choices: ColumnChoices) -> Reading:
    layout = Layout(table, choices.time)
    flags, role = layout.flag_column(choices)
    counts = None if choices.count == "none" else layout.find(choices.count, "--count", "count")
    entry = None if choices.entry == "none" else layout.find(choices.entry, "--entry", "entry")
    group = layout.find(choices.group, "--group")
    times = layout.time_column(choices.time, taken=(flags, counts, entry, group))
    chosen = [index for index in (times, flags, counts, entry, group) if index is not None]
    if len(set(chosen)) < len(chosen):
        raise ValueError("the same column is chosen twice; see --time, --event and --count")
    time, marked = read_numbers(layout.column(times), table.decimal, table.delimiter)
    notes = [f"time from {layout.label(times)}"]
    if flags is None and not marked.any() and not choices.complete:
        flags = layout.unnamed_flags(taken=chosen)
    event: Any = ~marked
    if flags is not None:
        column = layout.column(flags)
        if role == "either" and choices.failure_value is None and has_yes_or_no(column.cells):
            raise ValueError(
                f"{column.label} could mark failures or censored units; pass it as --event or "
                "as --censored"
            )
        event = read_flags(column, role != "censored", choices.failure_value)
        for row in np.flatnonzero(marked & (event == 1))[:1]:
            layout.column(times).refuse(
                row, f"is marked as censored, but {column.label} says failed"
            )
        notes.append(f"{'censoring' if role == 'censored' else 'failures'} from {column.label}")
    elif choices.failure_value is not None:
        raise ValueError("--failure-value needs a column of flags; name it with --event")
    else:
        notes.append("censoring from + marks" if marked.any() else "every unit failed")
    weights = None
    if counts is not None:
        weights = _read_counts(layout.column(counts), table, chosen=choices.count is not None)
        notes.append(f"counts from {layout.label(counts)}")
    ages = labels = None
    if entry is not None:
        ages = read_numbers(layout.column(entry), table.decimal, table.delimiter)[0]
        notes.append(f"entry ages from {layout.label(entry)}")
    if group is not None:
        labels = [cell.strip() or None for cell in layout.column(group).cells]
        notes.append(f"groups from {layout.label(group)}")
    if layout.titles:
        notes.append(f"skipped {layout.titles} title row{'s' if layout.titles > 1 else ''}")
    return Reading(time, event, weights, layout.lines, ", ".join(notes), ages, labels)


def _read_counts(column: Column, table: Table, chosen: bool) -> Floats:
    counts, marked = read_numbers(column, table.decimal, table.delimiter)
    if marked.any():
        column.refuse(int(marked.argmax()), "is not a number")
    if not chosen and len(counts) > 4 and np.array_equal(counts, np.arange(1, len(counts) + 1)):
        raise ValueError(
            f"{column.label} may just number the rows; name it with --count, or --count none"
        )
    return counts
