"""Places a sample's rounded times in the cells of their grid."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import rows_by_code
from .._data.intervals import Intervals, intervals_of
from .._data.risk_table import ever_at_risk
from .._data.sample import Sample
from .._types import Flags, Floats, Rounding, Seed, Value
from .cell_counts import Tally

# A recorded time v, in steps, stands for the cell from v + offset to v + offset + 1.
_OFFSETS = {"up": -1.0, "nearest": -0.5, "down": 0.0}
# How far from a multiple a time may be, in steps: files often keep only a few decimals.
_SLACK = 0.02
# On a grid with more cells than this, midpoints are as good as the times themselves.
_MAX_CELLS = 1_000_000
# So they are on the exposure clock, if cells could move z by no more than about this.
_NEGLIGIBLE_SHIFT = 0.02


def _nearest_multiples(steps: Floats) -> tuple[Floats, Flags]:
    nearest = np.rint(steps)
    return nearest, np.abs(steps - nearest) > _SLACK + 1e-7 * nearest


def censoring_is_on_grid(time: Floats, event: Any, step: float, magnitude: float = 1.0) -> bool:
    """Whether it is, once the failure times are known to be."""
    if not time.max() < 2**53 * step:
        raise ValueError(
            f"resolution {step * magnitude:g} is finer than the times can show; leave it out"
        )
    off_grid = _nearest_multiples(time / step)[1]
    if not off_grid.any():
        return True
    for stray in time[off_grid if event is None else off_grid & event][:1]:
        raise ValueError(
            f"resolution is {step * magnitude:g}, but the failure time {stray * magnitude:.10g} "
            "is not a multiple of it"
        )
    return False


def rounded_like_the_times(ages: Floats, step: float, rounding: Rounding) -> Floats:
    steps = ages / step
    nearest, off_grid = _nearest_multiples(steps)
    rounded = {"up": np.ceil, "nearest": np.rint, "down": np.floor}[rounding](steps)
    return np.where(off_grid, rounded * step, np.where(nearest > 0, ages, 0))


def _cell_bounds(recorded: Floats, offset: float) -> tuple[Floats, Floats]:
    """The start and width, in steps, of the cells of recorded times."""
    # A 0 that was rounded up can only belong to the first cell.
    start = np.maximum(recorded, offset == -1) + offset
    return np.maximum(start, 0), 1 + np.minimum(start, 0)


def midpoints(ages: Floats, step: float, rounding: Rounding) -> Floats:
    start, width = _cell_bounds(ages / step, _OFFSETS[rounding])
    return (start + width / 2) * step


class Grid:
    """A sample whose failure times were rounded to multiples of `step`."""

    def __init__(self, sample: Sample, step: float, rounding: Rounding) -> None:
        self._sample, self._step = sample, step / sample.magnitude
        self._offset = _OFFSETS[rounding]
        self._short = -self._offset % 1  # cell i ends at i + 1 - short
        # Censoring times that are off the grid were evidently not rounded.
        self._censoring_on_grid = censoring_is_on_grid(
            sample.time, sample.event, self._step, sample.magnitude
        )
        steps = sample.time / self._step
        nearest = np.rint(steps)
        self._failed = np.ones(len(steps), bool) if sample.event is None else sample.event
        self._recorded = np.where(self._failed | self._censoring_on_grid, nearest, steps)
        self.is_coarse = sample.longest < _MAX_CELLS * self._step

    @cached_property
    def centred(self) -> Sample:
        """The sample with each rounded time at the middle of its cell."""
        sample, (start, width) = self._sample, _cell_bounds(self._recorded, self._offset)
        time = np.where(self._failed | self._censoring_on_grid, start + width / 2, self._recorded)
        time *= self._step
        entry = sample.entry
        if entry is not None:
            moved = np.where(entry > 0, entry + (self._offset + 0.5) * self._step, 0)
            entry = np.clip(moved, 0, time)
        return sample.with_rows(
            time, sample.event, sample.counts, entry=entry, strata=sample.strata
        )

    def coarsens_the_clock(self) -> bool:
        """Whether a cell holds enough of a stratum's exposure for midpoints to mislead."""
        sample, centred = self._sample, self.centred
        counts = np.ones(len(sample.time)) if sample.counts is None else sample.counts
        strata = np.zeros(len(counts), np.intp) if sample.strata is None else sample.strata
        watched = centred.time if centred.entry is None else centred.time - centred.entry
        units, failures, exposure = (
            np.bincount(strata, counts * column) for column in (1, self._failed, watched)
        )
        shares = units * self._step / np.maximum(exposure, units * self._step)
        shift = float(failures @ shares) / math.sqrt(sample.n_events)
        return self.is_coarse and shift > _NEGLIGIBLE_SHIFT

    def cell_count(self) -> float:
        """A bound on the cells of all the strata's tallies."""
        strata = self._sample.strata
        if strata is None:
            return self._sample.longest / self._step
        longest = np.zeros(strata.max() + 1)
        np.maximum.at(longest, strata, self._recorded)
        return float(longest.sum())

    def spread(self, rng: Seed) -> Sample:
        """A complete sample with each time drawn within its cell, as the null would have it."""
        order = np.argsort(self._recorded)
        recorded, counts = self._recorded[order], self._sample.counts
        if counts is not None:
            recorded = np.repeat(recorded, counts[order].astype(np.int64))
        start, width = _cell_bounds(recorded, self._offset)
        rate = self._first_rate()
        if self.is_coarse:
            rate = float(np.nan_to_num(self.tally(True).fit()[1][0], nan=rate))
        # A seed of its own, since the caller may have made the data from this very one.
        generator = np.random.default_rng(np.random.default_rng(rng).integers(2**63, size=2))
        within = -np.log1p(generator.random(len(start)) * np.expm1(-rate * width)) / rate
        return self._sample.with_rows((start + within) * self._step, None, None)

    def _first_rate(self) -> float:
        return self._step * self._sample.n_events / self.centred.total

    @cached_property
    def _first_cells(self) -> Floats | None:
        """The first cell that each unit was watched through, whether or not entries were rounded.

        How much of the cell before a unit saw is unknown, so what it did there is not used.
        """
        sample = self._sample
        if sample.entry is None:
            return None
        steps, short = sample.entry / self._step, self._short
        nearest, off_grid = _nearest_multiples(steps)
        first = nearest
        if self._offset != -1:
            # An entry of 0 is taken for a new unit, unless enough late ones round to 0 to matter.
            counts = np.ones(len(steps)) if sample.counts is None else sample.counts
            hidden = counts[(nearest > 0) & (nearest <= 8)].sum() / 8
            shift = hidden * self._step / sample.exposure * math.sqrt(sample.n_events)
            first = nearest + ((nearest > 0) | (shift > _NEGLIGIBLE_SHIFT))
        return np.where(off_grid, np.ceil(steps + short), first)

    def _is_exact(self, exact_censoring: bool | None) -> bool:
        return bool(exact_censoring) or not self._censoring_on_grid or not self._sample.censored

    def censoring_is_in_doubt(self, exact_censoring: bool | None) -> bool:
        return exact_censoring is None and not self._is_exact(None)

    def _cells(self, exact: bool, rows: Value = slice(None)) -> Floats:
        """The cell in which each row leaves."""
        recorded = self._recorded[rows]
        cell = np.maximum(recorded - (self._offset == -1), 0)
        return (
            np.where(self._failed[rows], cell, np.floor(recorded + self._short)) if exact else cell
        )

    @cached_property
    def _in_an_unused_cell(self) -> Flags:
        """With rounded censoring, where a study ended within its last cell is unknown."""
        cell, strata = self._cells(exact=False), intervals_of(self._sample).strata
        last = np.zeros(strata.max() + 1)
        np.maximum.at(last, strata, cell)
        in_last = cell == last[strata]
        unused: Flags = in_last & (np.bincount(strata, in_last & ~self._failed) > 0)[strata]
        return unused

    def failures_in_the_last_step(self) -> int:
        """Those that are not used unless the censoring times are exact."""
        lost, counts = self._in_an_unused_cell & self._failed, self._sample.counts
        return int(lost.sum() if counts is None else counts[lost].sum())

    def intervals(self, exact_censoring: bool | None) -> Intervals:
        """The rows as a likelihood takes them, read just as `tally` reads them.

        A censored unit is shared between the two ends of its cell. Placing it inside would
        claim to know when in the cell the failures came, which biases the first cell.
        """
        exact, failed = self._is_exact(exact_censoring), self._failed
        entry, _, _, counts, strata = intervals_of(self._sample)
        cell = self._cells(exact)
        start, end = np.maximum(cell - self._short, 0), cell + 1 - self._short
        missed: Value = end - self._recorded
        if not exact:
            missed = self.tally(False).missed[cell.astype(np.intp)] if self.is_coarse else 0.5
            unused = self._in_an_unused_cell
            unwatched = ~failed & (self._recorded == 0) & (self._offset == -1)
            failed, missed = failed & ~unused, np.where(unused | unwatched, end - start, missed)
        if self._first_cells is not None:
            entry = np.maximum(self._first_cells - self._short, 0)
            counts = counts * (cell >= self._first_cells)
        rate = self._step * self._sample.n_events / self.centred.exposure
        at_start = np.where(failed, 1, np.expm1(-rate * missed) / np.expm1(-rate * (end - start)))
        never = np.full(len(end), np.inf)
        halves = (
            Intervals(entry, start, np.where(failed, end, never), counts * at_start, strata),
            Intervals(entry, end, never, counts * (1 - at_start), strata),
        )
        both = Intervals._make(map(np.concatenate, zip(*halves, strict=True)))
        steps = both.rows(both.counts > 1e-9).merged()
        return Intervals._make([*(ages * self._step for ages in steps[:3]), *steps[3:]])

    def tallies(self, exact_censoring: bool | None) -> Iterator[Tally]:
        """One for each stratum that has a risk table."""
        sample = self._sample
        if sample.strata is None:
            yield self.tally(exact_censoring)
            return
        by_stratum = rows_by_code(sample.strata, sample.strata.max() + 1)
        watched = ever_at_risk(sample).strata
        assert watched is not None
        for stratum in np.unique(watched):
            yield self.tally(exact_censoring, by_stratum[stratum])

    def tally(self, exact_censoring: bool | None, rows: Value = slice(None)) -> Tally:
        sample, failed, recorded = self._sample, self._failed[rows], self._recorded[rows]
        counts = np.ones(len(recorded)) if sample.counts is None else sample.counts[rows]
        exact, short = self._is_exact(exact_censoring), self._short
        cell = self._cells(exact, rows)
        index, entering, watched = cell.astype(np.int64), None, self.centred.time[rows] / self._step
        if self._first_cells is not None:
            first = self._first_cells[rows]
            counts, watched = counts * (cell >= first), watched - np.maximum(first - short, 0)
            place = np.minimum(first, cell).astype(np.int64)
            entering = np.asarray(np.bincount(place, counts, index.max() + 1), np.float64)
        rate = max(float(counts @ failed), 1) / max(float(counts @ watched), 0.1)
        if not exact and self._offset == -1:  # a unit censored at 0 was never at risk
            counts = np.where(failed | (recorded > 0), counts, 0)

        def by_cell(values: Value) -> Floats:
            return np.asarray(np.bincount(index, counts * values), np.float64)

        failures, censored = by_cell(failed), by_cell(~failed)
        width = np.ones(len(failures))
        width[0] -= short
        # One length for each cell, which spares its censored units as many failures as their own.
        if_exact = None
        if exact:
            spared = by_cell(-np.expm1(-rate * (cell + 1 - short - recorded) * ~failed))
            missed = -np.log1p(-np.minimum(spared / np.maximum(censored, 1), 1 - 1e-16)) / rate
        else:
            missed = width / 2 + width**2 * (_thinning(censored, width) / 12 - rate / 24)
        if not exact and exact_censoring is None:
            if_exact = np.full(len(width), 1 + self._offset)
            if short:  # nobody is watched for exactly no time
                if_exact[0] = missed[0]
        missed = np.clip(missed, 0, width)
        return Tally(failures, censored, width, missed, exact, if_exact, rate, sample.n, entering)


def _thinning(censored: Floats, width: Floats) -> Floats:
    """How fast censorings thin out within each cell, judged by the more similar neighbour."""
    if len(width) < 2:
        return np.zeros(len(width))
    slopes = -2 * np.diff(np.log((censored + 0.5) / width)) / (width[1:] + width[:-1])
    before, after = np.append(slopes[0], slopes), np.append(slopes, slopes[-1])
    return np.clip(np.where(np.abs(before) < np.abs(after), before, after), -1, 1)
