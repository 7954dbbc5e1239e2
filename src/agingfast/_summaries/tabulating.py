"""Builds a table by age from checked pieces, or from other tables, in any order."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checking.columns import Columns
from .._checking.labels import in_order
from .._kernels.binner import Binner
from .._options import Settings, is_stated
from .._rounding.steps import check_failures_on_grid, entries_on_grid
from .._types import Floats, Integers
from .histogram import Histogram
from .life_table import EVENT, STRATUM, TIME, LifeTable, Recording, StratumBins

# The most bins for one kind of age in one stratum. So few as the first stay in the cache.
COARSE_BINS, FINE_BINS = 1024, 32_768
# A stratum's failed rows, and its censored rows, are listed as they are up to this many.
# The points that stand for bins would be about as many.
MOST_LISTED_ROWS = 16_384


def tabulate(pieces: Iterable[Columns], settings: Settings, most_bins: int = 0) -> LifeTable:
    """Of checked pieces, in the fine bins unless others are asked for."""
    tabulator = _Tabulator(most_bins or FINE_BINS)
    for piece in pieces:
        tabulator.agree_on(
            Recording(
                piece.time_unit,
                settings.step_in(piece.time_unit),
                settings.rounding,
                settings.exact_censoring,
                piece.strata is not None,
            )
        )
        tabulator.add_piece(piece)
    return tabulator.finish()


def merge(*tables: LifeTable, pooled: bool = False) -> LifeTable:
    """Their units together. If `pooled`, they are one group whatever their strata."""
    tabulator = _Tabulator(FINE_BINS)
    for table in tables:
        if table.recording is not None:
            stratified = table.recording.stratified and not pooled
            tabulator.agree_on(table.recording._replace(stratified=stratified))
            tabulator.add_table(table)
    return tabulator.finish()


class _Tabulator:
    """Strata get codes in the order in which they are seen, and are put in order at the end."""

    def __init__(self, most_bins: int) -> None:
        self._most_bins, self._rows = most_bins, 0
        self._binner = Binner(StratumBins.limits(most_bins), MOST_LISTED_ROWS)
        self._codes: dict[Any, int] = {}
        self._listed = [np.empty((5, 0))]
        self._added_bins: list[tuple[int, StratumBins]] = []
        self._recording: Recording | None = None

    def agree_on(self, recording: Recording) -> None:
        mine = self._recording = self._recording or recording
        if mine.rounding == recording.rounding and not is_stated(recording.rounding):
            self._recording = mine._replace(rounding=recording.rounding)
        if mine.stratified != recording.stratified:
            raise ValueError("these summaries cannot be added: only one of them has strata")
        for name, first, second in zip(mine._fields, mine, recording, strict=True):
            if first != second:
                raise ValueError(
                    f"these summaries cannot be added: their {name} is {first!r} and {second!r}, "
                    "so their times are in different units or on different grids"
                )

    def _codes_of(self, labels: tuple[Any, ...]) -> Integers:
        assert self._recording is not None
        known = self._codes
        names = labels if self._recording.stratified else [None] * max(len(labels), 1)
        codes = np.array([known.setdefault(label, len(known)) for label in names], np.int64)
        self._binner.reserve(len(known))
        return codes

    def add_piece(self, piece: Columns) -> None:
        self._rows += len(piece.time)
        self._add(piece, self._codes_of(piece.labels))

    def add_table(self, table: LifeTable) -> None:
        self._rows += table.rows
        codes = self._codes_of(table.labels)
        for place, bins in table.binned.items():
            self._added_bins.append((int(codes[place]), bins))
            for failed, units in ((False, bins.n_censored), (True, bins.n_events)):
                if units:
                    self._binner.stop_listing(int(codes[place]), failed)
        self._add(table.columns_of(table.listed), codes)

    def _add(self, piece: Columns, codes: Integers) -> None:
        assert self._recording is not None
        time, event, counts, entry, places, *_ = piece
        strata = None if places is None else places.astype(np.int64)
        if strata is not None and np.any(codes != np.arange(len(codes))):
            strata = codes.take(strata)
        step, binned_entry = self._recording.resolution, entry
        if step is not None and entry is not None:
            binned_entry = entries_on_grid(time, entry, step, self._recording.rounding)
        chosen = self._binner.add(time, event, counts, binned_entry, strata)
        if len(chosen):
            listed = np.empty((5, len(chosen)))
            columns = zip((time, event, counts, entry, strata), (0, 1, 1, 0, 0), strict=True)
            for row, (column, default) in zip(listed, columns, strict=True):
                row[:] = default if column is None else column[chosen]
            self._listed.append(listed)
        # Until bins widen, each different age is checked once, at the end.
        if step is not None and self._binner.has_wide_failure_bins:
            check_failures_on_grid(time, event, step)

    def finish(self) -> LifeTable:
        if self._recording is None:
            return LifeTable()
        listed = self._bin_what_was_listed_early()
        binned = self._take_bins()
        stratum = listed[STRATUM].astype(np.intp)
        present = np.bincount(stratum, minlength=len(self._codes)) > 0
        present[list(binned)] = True
        labels = in_order([label for label, code in self._codes.items() if present[code]])
        places = np.zeros(len(present), np.intp)
        places[[self._codes[label] for label in labels]] = np.arange(len(labels))
        listed[STRATUM] = places[stratum]
        table = LifeTable(
            tuple(labels),
            listed.take(np.argsort(listed[STRATUM], kind="stable"), axis=1),
            dict(sorted((int(places[code]), bins) for code, bins in binned.items())),
            self._recording,
            self._rows,
        )
        if self._recording.resolution is not None:
            check_table_on_grid(table, self._recording.resolution)
        if sum(table.units_and_failures()[0]) > 2**53:
            raise ValueError("a summary holds at most 2**53 units")
        return table

    def _bin_what_was_listed_early(self) -> Floats:
        """Bin the first rows of the kinds that later proved many; return the other rows."""
        listed, self._listed = np.hstack(self._listed), []
        kinds = listed[STRATUM].astype(np.intp), listed[EVENT].astype(np.intp)
        many = self._binner.is_binned()[kinds]
        if not many.any():
            return listed
        time, event, counts, entry, stratum = listed.compress(many, axis=1)
        early = Columns(time, event == 1, counts, entry if entry.any() else None, stratum, None)
        self._add(early, np.arange(len(self._codes)))
        return listed.compress(~many, axis=1)

    def _take_bins(self) -> dict[int, StratumBins]:
        found = {}
        for code in np.flatnonzero(self._binner.is_binned().any(axis=1)).tolist():
            new = StratumBins._make(Histogram(*each) for each in self._binner.take_bins(code))
            new = new._replace(oldest_failed=new.oldest_failed if new.failed.shift else new.failed)
            found[code] = StratumBins().plus(new, self._most_bins)
        for code, bins in self._added_bins:
            found[code] = found[code].plus(bins, self._most_bins)
        return found


def check_table_on_grid(table: LifeTable, step: float) -> None:
    """Refuse a resolution that the failure times are not multiples of."""
    check_failures_on_grid(table.listed[TIME], table.listed[EVENT] == 1, step)
    for bins in table.binned.values():
        for failed in (bins.failed, bins.oldest_failed, bins.failed_on_entry):
            check_failures_on_grid(failed.ends, None, step)
