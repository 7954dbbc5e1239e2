"""The sources of data. Each can give its rows, or a table by age, or both."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._arguments import positive
from .._checking.columns import Columns, read_columns
from .._durations import in_time_unit
from .._options import Settings
from .._rounding.steps import lies_on_grid
from .._summaries import tabulating
from .._summaries.life_table import LifeTable
from .pieces import Named, checked_pieces, length_of


class Source:
    """`settings` are the call's, with whatever the source knows of its own rounding."""

    settings: Settings
    # None until the rows have been read.
    row_count: int | None = None
    in_memory = False

    def rows(self) -> Columns | None:
        """All of them, still to be checked; None if they were not kept."""
        raise NotImplementedError

    def tables(self) -> Iterator[LifeTable]:
        """In ever finer bins."""
        raise NotImplementedError

    def bytes_to_stream(self) -> float:
        """The memory that a sum over the rows needs beside the data."""
        return math.inf


class ArraySource(Source):
    """Columns in this process."""

    in_memory = True

    def __init__(self, columns: Named, settings: Settings) -> None:
        self.columns, self.settings, self.row_count = columns, settings, length_of(columns["time"])

    def rows(self) -> Columns:
        return read_columns(**self.columns, widen=False)

    def tables(self) -> Iterator[LifeTable]:
        # Rounded times are tested cell by cell, so their bins are always the finest.
        coarse = [tabulating.COARSE_BINS] if self.settings.resolution is None else []
        for bins in (*coarse, tabulating.FINE_BINS):
            pieces = checked_pieces([self.columns], self.settings.nan_policy)
            yield tabulating.tabulate(pieces, self.settings, bins)

    def bytes_to_stream(self) -> float:
        columns, settings = self.columns, self.settings
        if columns.keys() - {"time", "event"} or settings.resolution is not None:
            return math.inf
        time, event = (_plain_type(columns.get(name)) for name in ("time", "event"))
        if time not in ("f", "d") or settings.nan_policy != "raise":
            return 8 * (self.row_count or 0)
        copied = 0 if "event" not in columns or event == "?" else 1 if event else 8
        return copied * (self.row_count or 0)


def _plain_type(column: Any) -> str | None:
    """The type code of a column that a kernel can read in place."""
    array = getattr(column, "values", column) if hasattr(column, "iloc") else column
    plain = type(array) in (np.ndarray, np.memmap) and array.flags.c_contiguous
    return array.dtype.char if plain and array.flags.aligned and array.dtype.isnative else None


class TableSource(Source):
    """A table that was made earlier. `read_again` gives the rows of a file that it came from."""

    def __init__(
        self, table: LifeTable, settings: Settings, read_again: Callable[[], Columns] | None = None
    ) -> None:
        self.table, self.read_again, self.row_count = table, read_again, table.rows
        self.settings = _with_recorded_rounding(table, settings)

    def rows(self) -> Columns | None:
        return self.read_again() if self.read_again else None

    def tables(self) -> Iterator[LifeTable]:
        yield self.table


def _with_recorded_rounding(table: LifeTable, settings: Settings) -> Settings:
    recording, step = table.recording, None
    if recording is None:
        return settings
    if settings.resolution is not None:
        step = in_time_unit("resolution", settings.resolution, recording.time_unit)
        step = positive("resolution", step)
    if recording.resolution is None:
        if step is not None:
            _check_later_resolution(table, step)
        return settings
    if step not in (None, recording.resolution) or settings.rounding not in (
        Settings().rounding,
        recording.rounding,
    ):
        raise ValueError(
            f"this Summary was made with resolution={recording.resolution:g} and "
            f"rounding={recording.rounding!r}; leave them out, or pass others to summarize"
        )
    declared = settings.exact_censoring
    return settings._replace(
        resolution=recording.resolution,
        rounding=recording.rounding,
        exact_censoring=recording.exact_censoring if declared is None else declared,
    )


def _check_later_resolution(table: LifeTable, step: float) -> None:
    tabulating.check_table_on_grid(table, step)
    if not all(lies_on_grid(bins.entered_late.ends, step) for bins in table.binned.values()):
        raise ValueError(
            "this Summary's ages of entry are off the grid, and it no longer knows whose they "
            "are; pass resolution to summarize"
        )
