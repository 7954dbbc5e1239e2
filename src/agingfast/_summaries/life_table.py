"""The table by age: what the analyses need to know of a sample, in bounded memory."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._checking.columns import Columns
from .._types import Floats, Rounding
from .histogram import LOW, Histogram

# The columns of `LifeTable.listed`.
TIME, EVENT, UNITS, ENTRY, STRATUM = range(5)
# Twice as many of the oldest failures keep their exact ages as there are bins, up to this many.
MOST_OLDEST = 16_384


class StratumBins(NamedTuple):
    """The ages at which one stratum's binned units leave and enter.

    Units that leave as they enter are kept apart, so that the rest can be paired up in order.
    """

    censored: Histogram = Histogram()
    failed: Histogram = Histogram()
    oldest_failed: Histogram = Histogram()
    entered_late: Histogram = Histogram()
    censored_on_entry: Histogram = Histogram()
    failed_on_entry: Histogram = Histogram()

    @staticmethod
    def limits(most_bins: int) -> tuple[int, ...]:
        """The most bins of each histogram."""
        oldest, on_entry = min(2 * most_bins, MOST_OLDEST), max(most_bins // 8, 1)
        return most_bins, most_bins, oldest, most_bins, on_entry, on_entry

    @property
    def n_events(self) -> int:
        return self.failed.units + self.failed_on_entry.units

    @property
    def n_censored(self) -> int:
        return self.censored.units + self.censored_on_entry.units

    @property
    def is_exact(self) -> bool:
        return not any(histogram.shift for histogram in self)

    def plus(self, other: StratumBins, most_bins: int) -> StratumBins:
        kinds = zip(self, other, self.limits(most_bins), strict=True)
        both = StratumBins._make(
            mine if name == "oldest_failed" else mine.plus(theirs, most)
            for name, (mine, theirs, most) in zip(self._fields, kinds, strict=True)
        )
        oldest = self.oldest_failed.oldest_with(other.oldest_failed, self.limits(most_bins)[2]).bins
        known = oldest[:, LOW] >= max(self._all_known_from, other._all_known_from)
        return both._replace(oldest_failed=Histogram(oldest[known]))

    @property
    def _all_known_from(self) -> float:
        """The age from which `oldest_failed` lacks no failure."""
        oldest = self.oldest_failed
        return (
            float(oldest.bins[:, LOW].min(initial=np.inf))
            if oldest.units < self.failed.units
            else 0.0
        )


class Recording(NamedTuple):
    """How the times were recorded. Only tables that agree on it can be added."""

    time_unit: str | None
    resolution: float | None
    rounding: Rounding
    exact_censoring: bool | None
    stratified: bool


class LifeTable(NamedTuple):
    """A stratum's failed rows are listed as they are while they are few, and else binned by age.

    So are its censored rows.

    Attributes
    ----------
    labels
        Those of the strata, in order. Without strata there is the one label None.
    listed
        Shape (5, rows), in order of stratum. A stratum is given by its place in `labels`.
    binned
        By that place.
    recording
        None until a row is seen.
    rows
        How many were read.
    """

    labels: tuple[Any, ...] = ()
    listed: Floats = np.empty((5, 0))
    binned: dict[int, StratumBins] = {}  # noqa: RUF012
    recording: Recording | None = None
    rows: int = 0

    @property
    def is_exact(self) -> bool:
        """Whether it holds every age."""
        return all(bins.is_exact for bins in self.binned.values())

    def units_and_failures(self) -> tuple[list[int], list[int]]:
        """Of each stratum."""
        stratum, units = self.listed[STRATUM].astype(np.intp), self.listed[UNITS]
        found = np.array(
            [np.bincount(stratum, x, len(self.labels)) for x in (units, units * self.listed[EVENT])]
        )
        for place, bins in self.binned.items():
            found[:, place] += bins.n_events + bins.n_censored, bins.n_events
        return found[0].astype(np.int64).tolist(), found[1].astype(np.int64).tolist()

    def columns_of(self, rows: Floats) -> Columns:
        """For rows that are laid out like the listed ones."""
        assert self.recording is not None
        time, event, counts, entry, stratum = np.ascontiguousarray(rows)
        strata = stratum if self.recording.stratified else None
        return Columns(
            time, event == 1, counts, entry, strata, self.recording.time_unit, self.labels
        )

    def listed_in(self, place: int) -> Floats:
        start, stop = np.searchsorted(self.listed[STRATUM], [float(place), place + 1.0])
        return self.listed[:, start:stop]

    def stratum(self, place: int) -> LifeTable:
        """One stratum, as a table without strata."""
        assert self.recording is not None
        listed = self.listed_in(place).copy()
        listed[STRATUM] = 0
        binned = {0: self.binned[place]} if place in self.binned else {}
        recording = self.recording._replace(stratified=False)
        return LifeTable((None,), listed, binned, recording, self.rows)
