"""The sources of data. Each can give its rows, or a table by age, or both."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ..._options import Settings, is_stated
from ..._util.workers import fold_in_order, run_all
from ..checking.columns import Columns, check_alignment, read_columns
from ..checking.labels import read_labels
from ..checking.values import counted_rows
from ..rounding.steps import check_failures_on_grid, lies_on_grid
from ..summaries import tabulating
from ..summaries.life_table import ENTERED, FAILED, LifeTable
from . import pieces
from .pieces import (
    Keep,
    Named,
    checked_pieces,
    common_length,
    has_covariates,
    kept_if_cheap,
    length_of,
    tabulate,
)

Found = TypeVar("Found")
# Each thread fills a table of its own. That pays only if the thread gets enough rows, both in all
# and for each stratum.
_ROWS_FOR_A_THREAD, _ROWS_FOR_A_STRATUM = 1 << 22, 1 << 16


class Source:
    """`settings` are the call's, with whatever the source knows of its own rounding.

    If `keep` is set, it picks the rows that count from each checked piece.
    """

    settings: Settings
    # None until the rows have been read.
    row_count: int | None = None
    in_memory = has_covariates = False
    keep: Keep | None = None

    def read(self) -> Columns | None:
        """All the rows, still to be checked; None if they were not kept."""
        raise NotImplementedError

    def rows(self) -> Columns | None:
        rows = self.read()
        if rows is None or self.keep is None:
            return rows
        return self.keep(counted_rows(rows, self.settings.nan_policy))

    def keeping(self, keep: Keep) -> "Source":
        """Return a source with only those of these rows that `keep` picks."""
        narrowed = copy(self)
        narrowed.keep = keep if self.keep is None else partial(_kept_by_both, self.keep, keep)
        return narrowed

    def batches(self) -> Iterable[Named]:
        raise NotImplementedError

    def pieces(self) -> Iterator[Columns]:
        return checked_pieces(self.batches(), self.settings.nan_policy, self.keep)

    def table(self) -> LifeTable:
        return tabulate(self.batches(), self.settings, tabulating.FOR_ONE_CALL, self.keep)

    def has_small_strata(self) -> bool:
        """Whether it is known that a table would only list most of them."""
        return False

    def fold(
        self, find: Callable[[Columns], Found], add: Callable[[Found, Found], Found]
    ) -> Found | None:
        """Apply `find` to each piece, and `add` the results up in order.

        None if there is no piece.
        """
        return fold_in_order(find, add, self.pieces(), self.settings.workers)

    def bytes_to_stream(self) -> float:
        """The memory that a sum over the rows needs beside the data."""
        return math.inf


def _kept_by_both(first: Keep, second: Keep, piece: Columns) -> Columns:
    piece = first(piece)
    return second(piece) if len(piece.time) else piece


class RowSource(Source):
    """Rows that have been read."""

    in_memory = True

    def __init__(self, columns: Columns, settings: Settings) -> None:
        self.columns, self.settings = counted_rows(columns, settings.nan_policy), settings
        self.row_count, self.has_covariates = len(self.columns.time), bool(columns.covariates)

    def read(self) -> Columns:
        return self.columns

    def keeping(self, keep: Keep) -> Source:
        return RowSource(keep(self.columns), self.settings)

    def pieces(self) -> Iterator[Columns]:
        rows, length = len(self.columns.time), pieces.PIECE_ROWS
        if rows <= length:
            return iter([self.columns])
        return (self.columns.rows(slice(at, at + length)) for at in range(0, rows, length))

    def table(self) -> LifeTable:
        return _table_of_pieces(self)


class _CheckedSource(Source):
    """The pieces of another source, which are kept so that they are checked only once."""

    in_memory = True

    def __init__(self, origin: Source, checked: list[Columns]) -> None:
        self._origin, self._checked, self.settings = origin, checked, origin.settings
        self.row_count = sum(len(piece.time) for piece in checked)

    def rows(self) -> Columns | None:
        return self._origin.rows()

    def keeping(self, keep: Keep) -> Source:
        return self._origin.keeping(keep)

    def pieces(self) -> Iterator[Columns]:
        return iter(self._checked)

    def table(self) -> LifeTable:
        return _table_of_pieces(self)

    def has_small_strata(self) -> bool:
        return self._origin.has_small_strata()


def checked_once(source: Source) -> Source:
    """Keep the checked pieces of a source that is to be read several times, if that is cheap."""
    if not isinstance(source, ArraySource):
        return source
    checked = kept_if_cheap(source.pieces(), lambda piece: [x for _, x in piece.arrays()])
    return source if checked is None else _CheckedSource(source, checked)


def _table_of_pieces(source: Source) -> LifeTable:
    tabulator = tabulating.Tabulator(tabulating.FOR_ONE_CALL)
    for piece in source.pieces():
        tabulator.add_rows(piece, source.settings)
    return tabulator.finish()


class StreamSource(Source):
    """Batches with covariates that can be read again and again, as a file's can."""

    has_covariates = True

    def __init__(
        self, open_batches: Callable[[], Iterable[Named]], read_again: Callable[[], Columns] | None
    ) -> None:
        self._open_batches, self._read_again = open_batches, read_again

    def read(self) -> Columns | None:
        return self._read_again() if self._read_again else None

    def batches(self) -> Iterable[Named]:
        return self._open_batches()


class ArraySource(Source):
    """Columns in this process."""

    in_memory = True

    def __init__(self, columns: Named, settings: Settings) -> None:
        self.columns, self.settings, self.row_count = columns, settings, length_of(columns["time"])
        self.has_covariates = has_covariates(columns)

    def read(self) -> Columns:
        return read_columns(self.columns, "floats")

    def batches(self) -> Iterable[Named]:
        return [self.columns]

    def table(self) -> LifeTable:
        """The parts depend only on the data, so the number of threads changes no digit."""
        rows = common_length(self.columns) or 0
        least = max(_ROWS_FOR_A_THREAD, _ROWS_FOR_A_STRATUM * self._strata_in_a_sample)
        parts = 1 << max((rows // least).bit_length() - 1, 0)
        if parts == 1:
            return super().table()
        check_alignment(self.columns)
        starts, total = (
            range(0, rows, -(-rows // parts)),
            tabulating.Tabulator(tabulating.FOR_ONE_CALL),
        )

        def of_part(start: int) -> LifeTable:
            part = pieces.some_rows(self.columns, slice(start, start + starts.step))
            return tabulate([part], self.settings, tabulating.FOR_ONE_CALL, self.keep, start)

        threads = self.settings.workers if isinstance(self.settings.workers, int) else 1
        run_all(of_part, starts, threads, lambda _, table: total.add_table(table))
        return total.finish()

    def has_small_strata(self) -> bool:
        return self._strata_in_a_sample * tabulating.FOR_ONE_CALL.listed > (
            self.row_count or math.inf
        )

    @cached_property
    def _strata_in_a_sample(self) -> int:
        """The sample has about four rows of a stratum that is just large enough to be binned."""
        if "strata" not in self.columns or common_length(self.columns) is None:
            return 0
        rows = slice(0, None, tabulating.FOR_ONE_CALL.listed // 4 + 1)
        some = pieces.some_rows({"strata": self.columns["strata"]}, rows)["strata"]
        return len(np.unique(read_labels("strata", some).codes))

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
        self._table, self.read_again, self.row_count = table, read_again, table.rows
        self.settings = _with_recorded_rounding(table, settings)

    def read(self) -> Columns | None:
        return self.read_again() if self.read_again else None

    def table(self) -> LifeTable:
        return self._table


def _with_recorded_rounding(table: LifeTable, settings: Settings) -> Settings:
    recording = table.recording
    if recording is None:
        return settings
    step = settings.step_in(recording.time_unit)
    if recording.resolution is None:
        if step is not None:
            _check_later_resolution(table, step)
        return settings
    # Entries that were counted apart were put on the grid by the direction that was assumed.
    if not is_stated(recording.rounding) and (
        table.knows_whose_entries or settings.rounding == "nearest"
    ):
        recording = recording._replace(rounding=settings.rounding)
    turns_it = is_stated(settings.rounding) and settings.rounding != recording.rounding
    if turns_it or step not in (None, recording.resolution):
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
    entries = np.empty(0)
    if table.listed is not None:
        check_failures_on_grid(table.listed.time, table.listed.event, step)
        entries = entries if table.listed.entry is None else table.listed.entry
    check_failures_on_grid(np.append(table.probe.ages, table.single_ages(FAILED)), None, step)
    entries = np.append(entries, table.single_ages(ENTERED))
    if not (table.knows_whose_entries or lies_on_grid(entries, step)):
        raise ValueError(
            "this Summary's ages of entry are off the grid, and it no longer knows whose they "
            "are; pass resolution to summarize"
        )
