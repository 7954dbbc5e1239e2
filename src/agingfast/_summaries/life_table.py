"""What a summary holds: histograms for each group, built in one pass and merged in any order."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .._arguments import positive
from .._arrays import rows_by_code
from .._checking.columns import Columns
from .._checking.values import check_columns
from .._durations import in_time_unit
from .._errors import UntestableError
from .._kernels.bounds import TIE_FACTOR
from .._options import Settings
from .._rounding.grid import censoring_is_on_grid, rounded_like_the_times
from .._types import Floats, Rounding
from .histogram import LOW, Histogram, HistogramPair

MOST_BINS = 32_768


class GroupDigest(NamedTuple):
    """The ages at which one group's units leave and enter.

    Units that leave as they enter are kept apart, so that the rest can be paired up in order.
    """

    censored: Histogram = Histogram()
    failed: Histogram = Histogram()
    oldest_failed: Histogram = Histogram()
    entered_late: Histogram = Histogram()
    censored_on_entry: Histogram = Histogram()
    failed_on_entry: Histogram = Histogram()

    @property
    def n_events(self) -> int:
        return self.failed.units + self.failed_on_entry.units

    @property
    def n(self) -> int:
        return self.n_events + self.censored.units + self.censored_on_entry.units

    def plus(self, other: GroupDigest) -> GroupDigest:
        most = _bin_limits(MOST_BINS)
        return GroupDigest._make(
            mine.oldest_with(theirs, limit) if name == "oldest_failed" else mine.plus(theirs, limit)
            for name, mine, theirs, limit in zip(self._fields, self, other, most, strict=True)
        )


def _bin_limits(most: int) -> tuple[int, ...]:
    return most, most, most // 2, most, most // 8, most // 8


class Reading(NamedTuple):
    """How the times are to be read. Only digests that agree on it can be added."""

    time_unit: str | None
    resolution: float | None
    rounding: Rounding
    exact_censoring: bool | None
    stratified: bool


class Digest(NamedTuple):
    """`groups` has the one key None without strata. `reading` is None until a row is seen."""

    groups: dict[Any, GroupDigest]
    reading: Reading | None
    rows: int = 0
    censoring_on_grid: bool = True

    def plus(self, other: Digest) -> Digest:
        groups = dict(self.groups)
        reading = _agreed(self.reading, other.reading)
        for label, group in other.groups.items():
            groups[label] = groups[label].plus(group) if label in groups else group
        if sum(group.n for group in groups.values()) > 2**53:
            raise ValueError("a summary holds at most 2**53 units")
        on_grid = self.censoring_on_grid and other.censoring_on_grid
        return Digest(groups, reading, self.rows + other.rows, on_grid)

    def only(self, *groups: GroupDigest) -> Digest:
        """These groups as one, with no strata."""
        pooled = GroupDigest()
        for group in groups:
            pooled = pooled.plus(group)
        reading = self.reading and self.reading._replace(stratified=False)
        return self._replace(groups={None: pooled}, reading=reading)


def _agreed(first: Reading | None, second: Reading | None) -> Reading | None:
    if first is None or second is None:
        return first or second
    if first.stratified != second.stratified:
        raise ValueError("these summaries cannot be added: only one of them has strata")
    for name, mine, theirs in zip(first._fields, first, second, strict=True):
        if mine != theirs:
            raise ValueError(
                f"these summaries cannot be added: their {name} is {mine!r} and {theirs!r}, so "
                "their times are in different units or on different grids"
            )
    return first


class _GroupBuilder:
    def __init__(self, most: int, inspect: Callable[[Floats, Any], None] | None) -> None:
        limits = _bin_limits(most)
        self._leaving = HistogramPair(limits[1], limits[2], inspect)
        self._entering = HistogramPair(limits[3])
        self._on_entry = HistogramPair(limits[5], 0, inspect)

    def add(self, time: Floats, event: Any, counts: Any, entry: Any) -> None:
        if entry is not None:
            at_once = (entry > 0) & (entry * TIE_FACTOR >= time)
            if at_once.any():
                self._on_entry.add(*_rows(at_once, time, event, counts))
                time, event, counts, entry = _rows(~at_once, time, event, counts, entry)
            self._entering.add(entry, None, counts)
        self._leaving.add(time, event, counts)

    def finish(self) -> GroupDigest:
        entered = self._entering.finish()[1]
        late = entered._replace(bins=entered.bins[entered.bins[:, LOW] > 0])
        return GroupDigest(*self._leaving.finish(), late, *self._on_entry.finish()[:2])


def _rows(chosen: Any, *columns: Any) -> list[Any]:
    return [None if column is None else column[chosen] for column in columns]


class DigestBuilder:
    """Takes the rows a piece at a time. The first piece's groups share any `shared_bins`."""

    def __init__(
        self, settings: Settings, most_bins: int = MOST_BINS, shared_bins: int | None = None
    ) -> None:
        self._settings, self._shared_bins, self._most = settings, shared_bins, most_bins
        self.groups: dict[Any, _GroupBuilder] = {}
        self._reading: Reading | None = None
        self._on_grid, self.rows = True, 0

    def add(self, columns: Columns) -> None:
        rows = len(columns.time)
        try:
            if rows or any(len(column) for _, column in columns.arrays()):
                self._add_checked(check_columns(columns, self._settings.nan_policy))
        except UntestableError:  # every row of this piece is omitted, or counts for no unit
            pass
        self.rows += rows

    def _add_checked(self, columns: Columns) -> None:
        if columns.counts is not None and not columns.counts.all():
            columns = columns.rows(columns.counts > 0)
        time, event, counts, entry, strata, unit, labels = columns
        settings, step = self._settings, None
        if settings.resolution is not None:
            step = positive("resolution", in_time_unit("resolution", settings.resolution, unit))
            entry = (
                None if entry is None else rounded_like_the_times(entry, step, settings.rounding)
            )
        reading = Reading(
            unit, step, settings.rounding, settings.exact_censoring, strata is not None
        )
        if self._reading is None and self._shared_bins and labels:
            self._most = max(min(self._shared_bins // len(labels), MOST_BINS), 1024)
        self._reading = _agreed(self._reading, reading)
        if strata is None:
            self._group(None).add(time, event, counts, entry)
            return
        for label, rows in zip(labels, rows_by_code(strata, len(labels)), strict=True):
            if len(rows):
                self._group(label).add(*_rows(rows, time, event, counts, entry))

    def _group(self, label: Any) -> _GroupBuilder:
        if label not in self.groups:
            rounded = self._settings.resolution is not None
            self.groups[label] = _GroupBuilder(self._most, self._check_grid if rounded else None)
        return self.groups[label]

    def _check_grid(self, time: Floats, event: Any) -> None:
        assert self._reading is not None and self._reading.resolution is not None
        self._on_grid &= censoring_is_on_grid(time, event, self._reading.resolution)

    def finish(self) -> Digest:
        groups = {label: builder.finish() for label, builder in self.groups.items()}
        return Digest({}, None).plus(Digest(groups, self._reading, self.rows, self._on_grid))
