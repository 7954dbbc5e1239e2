"""Places a sample's rounded times in the cells of their grid."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._types import Flags, Floats, Integers, Rounding
from ..sample import Sample
from .steps import OFFSETS, check_failures_on_grid, nearest_multiples

# On a grid with more cells than this, midpoints are as good as the times themselves in a score.
_MOST_SCORED_CELLS = 1_000_000
# Elsewhere, rounding is ignored if it could move z by no more than this.
_NEGLIGIBLE_SHIFT = 0.02
# The late entries in this many steps show how many were rounded to 0.
_STEPS_NEAR_ZERO = 8


class StrataOnGrid(NamedTuple):
    """What a whole sample shows of each stratum, for placing one piece of it."""

    unrounded: Flags
    is_exact: Flags
    hides_entries: Flags
    unused_cells: Floats


class Grid:
    """A sample whose failure times were rounded to multiples of `resolution`.

    Cell i ends at i + 1 - `short` steps. Whatever can differ between strata is judged in each.

    Attributes
    ----------
    step
        The resolution in the sample's stored unit.
    recorded
        Each row's time in steps: a whole number, unless its stratum's censoring is off the grid.
    is_exact
        For each stratum, whether its censoring times are exact rather than rounded.
    """

    def __init__(
        self,
        sample: Sample,
        resolution: float,
        rounding: Rounding,
        exact_censoring: bool | None,
        known: StrataOnGrid | None = None,
    ) -> None:
        self.sample, self.resolution, self.step = sample, resolution, resolution / sample.magnitude
        self.rounding, self.exact_censoring = rounding, exact_censoring
        self.offset = OFFSETS[rounding]
        self.short = -self.offset % 1
        nearest, off_grid = check_failures_on_grid(
            sample.time, sample.event, self.step, sample.magnitude
        )
        self.stratum = np.zeros(sample.rows, np.int64) if sample.strata is None else sample.strata
        self.counts = np.ones(sample.rows) if sample.counts is None else sample.counts
        self.failed = np.ones(sample.rows, bool) if sample.event is None else sample.event
        # Censoring times that are off the grid were evidently not rounded.
        if known is None:
            unrounded = self.sample.by_stratum(off_grid) > 0
            complete = self.sample.by_stratum(~self.failed) == 0
            self.is_exact = unrounded | bool(exact_censoring) | complete
        else:
            unrounded, self.is_exact, self._hides_entries, self._unused_cells = known
        self._has_unrounded = unrounded
        self.recorded = nearest
        self._unrounded = np.flatnonzero(unrounded.any() and unrounded[self.stratum] & ~self.failed)
        self.recorded[self._unrounded] = sample.time[self._unrounded] / self.step

    def strata_on_grid(self) -> StrataOnGrid:
        return StrataOnGrid(
            self._has_unrounded, self.is_exact, self._hides_entries, self._unused_cells
        )

    def with_exact_censoring(self) -> "Grid":
        return Grid(self.sample, self.resolution, self.rounding, True)

    @property
    def censoring_is_in_doubt(self) -> bool:
        """Whether some censoring times could be either exact or rounded."""
        return self.exact_censoring is None and not self.is_exact.all()

    def recorded_cells(self) -> tuple[Floats, Floats]:
        """The start and width, in steps, of the cell that each recorded time stands for."""
        # A 0 that was rounded up can only belong to the first cell.
        start = np.maximum(self.recorded, self.offset == -1) + self.offset
        return np.maximum(start, 0), 1 + np.minimum(start, 0)

    @cached_property
    def centred(self) -> Sample:
        """The sample with each rounded time at the middle of its cell."""
        sample, (start, width) = self.sample, self.recorded_cells()
        time = (start + width / 2) * self.step
        time[self._unrounded] = sample.time[self._unrounded]
        entry = sample.entry
        if entry is not None:
            moved = np.where(entry > 0, entry + (self.offset + 0.5) * self.step, 0)
            entry = np.clip(moved, 0, time)
        return sample.with_rows(
            time, sample.event, sample.counts, entry=entry, strata=sample.strata
        )

    def steps_watched(self, sample: Sample) -> Floats:
        """Each stratum's exposure, by the times of the recorded or the centred sample."""
        return sample.totals_by_stratum()[2] / self.step

    @property
    def score_needs_cells(self) -> bool:
        return self.sample.longest < _MOST_SCORED_CELLS * self.step

    @cached_property
    def clock_needs_cells(self) -> bool:
        """Whether cells hold enough of their strata's exposure for midpoints to mislead."""
        units = self.sample.by_stratum(1)
        share_in_a_cell = units / np.maximum(self.steps_watched(self.centred), np.maximum(units, 1))
        shift = (
            self.sample.by_stratum(self.failed) @ share_in_a_cell / math.sqrt(self.sample.n_events)
        )
        return bool(shift > _NEGLIGIBLE_SHIFT)

    @cached_property
    def first_cells(self) -> Floats | None:
        """The first cell that each unit was watched through, whether or not entries were rounded.

        How much of the cell before a unit saw is unknown, so what it did there is not used.
        """
        sample = self.sample
        if sample.entry is None:
            return None
        steps = sample.entry / self.step
        first, off_grid = nearest_multiples(steps)
        if self.offset != -1:
            first = first + ((first > 0) | self._hides_entries[self.stratum])
        return np.where(off_grid, np.ceil(steps + self.short), first)

    @cached_property
    def _hides_entries(self) -> Flags:
        """An entry of 0 is taken for a new unit, unless enough late ones round to 0 to matter."""
        sample = self.sample
        steps = np.zeros(sample.rows) if sample.entry is None else np.rint(sample.entry / self.step)
        hidden = (
            self.sample.by_stratum((steps > 0) & (steps <= _STEPS_NEAR_ZERO)) / _STEPS_NEAR_ZERO
        )
        return hidden > _NEGLIGIBLE_SHIFT * self.steps_watched(sample) / math.sqrt(sample.n_events)

    @cached_property
    def last_cells(self) -> Floats:
        """The cell in which each row leaves."""
        cell: Floats = np.maximum(self.recorded - (self.offset == -1), 0)
        cell[self.exactly_censored] = np.floor(self.recorded[self.exactly_censored] + self.short)
        return cell

    @cached_property
    def exactly_censored(self) -> Integers:
        """The positions of those rows."""
        return np.flatnonzero(self.is_exact[self.stratum] & ~self.failed)

    @cached_property
    def oldest_cells(self) -> Floats:
        """The last cell of each stratum."""
        oldest = np.zeros(len(self.is_exact))
        np.maximum.at(oldest, self.stratum, self.last_cells)
        return oldest

    @cached_property
    def _unused_cells(self) -> Floats:
        """Return each stratum's last cell if it cannot be used, and otherwise -1.

        With rounded censoring, we do not know where within its last cell a study ended.

        This is that cell in each stratum, or -1.
        """
        in_last = self.last_cells == self.oldest_cells[self.stratum]
        unused = ~self.is_exact & (self.sample.by_stratum(in_last & ~self.failed) > 0)
        return np.where(unused, self.oldest_cells, -1)

    @cached_property
    def in_an_unused_cell(self) -> Flags:
        in_unused: Flags = self.last_cells == self._unused_cells[self.stratum]
        return in_unused

    @property
    def never_watched(self) -> Flags:
        """The rows that were censored at a 0 which was rounded up."""
        rounded_up = (self.offset == -1) & ~self.is_exact[self.stratum]
        unwatched: Flags = rounded_up & ~self.failed & (self.recorded == 0)
        return unwatched

    def failures_in_the_last_step(self) -> int:
        """Count the failures that are used only if the censoring times are exact."""
        return int(self.sample.by_stratum(self.in_an_unused_cell & self.failed).sum())
