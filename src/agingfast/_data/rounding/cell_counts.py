"""Counts rounded failures and censorings in the cells of a grid, and fits a constant rate to them.

The memory that this takes follows the number of rows, however many cells the grid has.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._kernels.cell_rates import fit_rates
from ..._types import Flags, Floats, Integers, Value
from ..._util.arrays import distinct_integers
from ...exceptions import WorkLimitError
from ..cells import Cells, total
from ..risk_table import units_at_risk
from .grid import Grid


@dataclass(frozen=True, eq=False)
class CellCounts:
    """Counts by cell, stratum after stratum. Lengths are in steps.

    One entry stands for several cells in which no unit enters or leaves. The three counts may
    hold one replicate a row.

    Attributes
    ----------
    width, repeats, end
        The width of each of an entry's cells, their number, and the age at which the last ends.
        A width is 1, but for the half cell that rounding to the nearest starts with.
    missed
        The part of a cell that its censored units did not see.
    is_exact
        Whether their times are exact, so that `missed` is known rather than typical.
    missed_if_exact
        What `missed` would be if they were exact after all; None if that is not in doubt.
    bounds
        The entry at which each stratum starts, and then the number of entries.
    first_rates
        A guess at each stratum's failure rate per step.
    """

    failures: Floats
    censored: Floats
    at_risk: Floats
    width: Floats
    repeats: Floats
    end: Floats
    missed: Floats
    is_exact: Flags
    missed_if_exact: Floats | None
    bounds: Integers
    first_rates: Floats
    units: int

    def by_stratum(self, values: Value) -> Floats:
        sums: Floats = np.add.reduceat(values, self.bounds[:-1], axis=-1)
        return sums

    def by_entry(self, values: Value) -> Value:
        """Repeat each stratum's value at each of its entries."""
        return np.repeat(values, np.diff(self.bounds), axis=-1)

    @cached_property
    def is_used(self) -> Flags:
        at_risk, censored = self.at_risk, self.censored
        watched = (at_risk > censored) | ((at_risk > 0) & (self.missed < self.width - 1e-9))
        # Where a study ended within its last cell is unknown, and everyone left depends on it.
        known = self.is_exact | (at_risk > self.failures + censored) | (censored == 0)
        used: Flags = watched & known
        return used

    @cached_property
    def used_failures(self) -> Floats:
        return self.failures * self.is_used

    @cached_property
    def rates(self) -> Floats:
        """Each stratum's constant failure rate per step; NaN if its cells cannot show one."""
        used, failures = self.is_used, self.by_stratum(self.used_failures)
        enough = (failures > 0) & (self.by_stratum(used * self.repeats) >= 2)
        # The replicates are laid end to end, as further strata.
        starts = np.arange(0, used.size, used.shape[-1])[:, None] + self.bounds[:-1]
        rates = fit_rates(
            np.ravel(self.at_risk * used * self.repeats),
            np.ravel(self.censored * used),
            np.broadcast_to(self.width, used.shape).flatten(),
            np.broadcast_to(self.missed, used.shape).flatten(),
            np.append(starts, used.size).astype(np.int64),
            failures.ravel(),
            np.where(enough, self.first_rates, np.nan).ravel(),
        )
        return rates.reshape(failures.shape)

    @cached_property
    def chance(self) -> Floats:
        """Return the chance that one unit fails in one cell."""
        return self._chance_within(self.width)

    def _chance_within(self, length: Floats) -> Floats:
        chance: Floats = -np.expm1(-self.by_entry(self.rates) * length)
        return chance

    @cached_property
    def _spared(self) -> Floats:
        """The failures that censored units would have had in the rest of their cell."""
        return self._chance_within(self.missed) * self.censored * self.is_used

    @cached_property
    def expected(self) -> Floats:
        return self.chance * self.at_risk * self.is_used * self.repeats - self._spared

    @cached_property
    def shift_if_exact(self) -> Floats | None:
        """How many more failures would be expected if the censoring times were exact."""
        if self.missed_if_exact is None:
            return None
        spared = self._chance_within(self.missed_if_exact) * self.censored * self.is_used
        return self._spared - spared

    @cached_property
    def shows_a_rate(self) -> Flags:
        """Flag the strata that have a rate, and one at which some units outlive a step."""
        return self.chance[..., self.bounds[1:] - 1] < 1 - 1e-9

    @cached_property
    def cells(self) -> Cells:
        """Return one stratum's cells, for the score test.

        They hold NaN if under two failures are used.
        """
        rate = np.where(total(self.used_failures) >= 2, self.rates, np.nan)
        time = rate * (self.end - self.width * self.repeats / 2)
        expected, shift = self.expected, self.shift_if_exact
        residual, survival = self.used_failures - expected, 1 - self.chance
        cells = Cells(time, residual, expected * survival, shift, total(self.failures), self.units)
        if shift is None:
            return cells
        exactness = np.clip(total(cells.exactness_estimator() * residual), 0, 1)
        return cells._replace(variance=(expected + exactness * shift) * survival)


# Cells in which nothing happens share about this many entries, besides one for each run of them.
EMPTY_ENTRIES = 1 << 14


def count_by_cell(grid: Grid) -> tuple[CellCounts, Integers]:
    """The counts, and the entry in which each row leaves."""
    failed, counts, last = grid.failed, grid.counts, grid.last_cells
    first, watched = None, grid.centred.time / grid.step
    if grid.first_cells is not None:
        counts = counts * (last >= grid.first_cells)
        watched = watched - np.maximum(grid.first_cells - grid.short, 0)
        first = np.minimum(grid.first_cells, last)
    failures, exposure = (np.bincount(grid.stratum, counts * each) for each in (failed, watched))
    rates = np.maximum(failures, 1) / np.maximum(exposure, 0.1)
    counts = counts * ~grid.never_watched
    cell, repeats, at_risk, leaves = _entries(grid, first, counts, rates)
    bounds = np.append(np.flatnonzero(cell == 0), len(cell))
    exact, rate = (np.repeat(each, np.diff(bounds)) for each in (grid.is_exact, rates))

    def by_entry(values: Value) -> Floats:
        return np.asarray(np.bincount(leaves, counts * values, len(cell)), np.float64)

    censored, width = by_entry(~failed), 1 - grid.short * (cell == 0)
    # The units that are censored in a cell miss different parts of it. Find the one length that
    # would spare them the same number of failures.
    rows = grid.exactly_censored
    rest = last[rows] + 1 - grid.short - grid.recorded[rows]
    spared = np.bincount(
        leaves[rows], -counts[rows] * np.expm1(-rate[leaves[rows]] * rest), len(cell)
    )
    known = -np.log1p(-np.minimum(spared / np.maximum(censored, 1), 1 - 1e-16)) / rate
    typical = width / 2 + width**2 * (_thinning(censored, width, bounds) / 12 - rate / 24)
    missed, if_exact = np.where(exact, known, typical), None
    if grid.censoring_is_in_doubt:
        # Nobody is watched for exactly no time, so the half cell is not in doubt.
        if_exact = np.where(width < 1, missed, 1 + grid.offset)
    missed = np.clip(missed, 0, width)
    return CellCounts(
        failures=by_entry(failed),
        censored=censored,
        at_risk=at_risk,
        width=width,
        repeats=repeats,
        end=cell + 1 - grid.short,
        missed=missed,
        is_exact=exact,
        missed_if_exact=None if if_exact is None else np.where(exact, missed, if_exact),
        bounds=bounds,
        first_rates=rates,
        units=grid.sample.n,
    ), leaves


def _entries(
    grid: Grid, first: Floats | None, counts: Floats, rates: Floats
) -> tuple[Floats, Floats, Floats, Integers]:
    """Each entry's last cell, its number of cells and its units at risk; and each row's entry."""
    if not grid.oldest_cells.sum() < 2**62:
        raise WorkLimitError(f"resolution {grid.resolution:g} is too fine for so many strata")
    # The strata's cells are numbered on from one another.
    lengths = grid.oldest_cells.astype(np.int64) + 1
    origins, rows = np.cumsum(lengths) - lengths, len(counts)
    origin = 0 if len(origins) == 1 else origins[grid.stratum]
    ends = [origin + x.astype(np.int64) for x in (grid.last_cells, first) if x is not None]
    occupied, place = distinct_integers(np.concatenate([*ends, origins]))
    leaves = place[:rows]
    leaving = np.bincount(leaves, counts, len(occupied))
    if first is None:
        at_origin = np.add.reduceat(leaving, place[rows:])
        entering = np.bincount(place[rows:], at_origin, len(occupied))
    else:
        entering = np.bincount(place[rows : 2 * rows], counts, len(occupied))
    at_risk = units_at_risk(np.asarray(leaving, float), np.asarray(entering, float))
    # Each occupied cell follows a run of empty ones, which may have no length.
    stratum = np.searchsorted(origins, occupied, "right") - 1
    run, in_run = np.diff(occupied, prepend=-1) - 1, at_risk - entering
    pieces = _pieces(run, in_run * rates[stratum])
    owner = np.repeat(np.arange(len(occupied)), pieces + 1)
    own_entry = np.cumsum(pieces + 1) - 1
    to_go = own_entry[owner] - np.arange(len(owner))
    before_end = np.floor((to_go - 1) * (run / np.maximum(pieces, 1))[owner]).astype(np.int64) + 1
    number = occupied[owner] - np.where(to_go > 0, before_end, 0)
    return (
        (number - origins[stratum[owner]]).astype(np.float64),
        np.diff(number, prepend=-1).astype(np.float64),
        np.where(to_go > 0, in_run[owner], at_risk[owner]),
        own_entry[leaves],
    )


def _pieces(run: Integers, expected_in_a_cell: Floats) -> Integers:
    """Return how many entries each run of empty cells gets.

    While cells are few, each has its own.
    """
    shares = [
        each / max(float(each.sum()), 1e-300)
        for each in (run * (expected_in_a_cell > 0) * 1.0, run * expected_in_a_cell)
    ]
    pieces: Integers = np.ceil(EMPTY_ENTRIES * np.maximum(*shares)).astype(np.int64)
    return np.minimum(np.maximum(pieces, 1), run)


def _thinning(censored: Floats, width: Floats, bounds: Integers) -> Floats:
    """How fast censorings thin out within each cell, judged by the more similar neighbour."""
    slopes = -2 * np.diff(np.log((censored + 0.5) / width)) / (width[1:] + width[:-1])
    before, after = np.append(0, slopes), np.append(slopes, 0)
    first, last = bounds[:-1], bounds[1:] - 1
    before[first] = after[first] * (first < last)
    after[last] = before[last]
    return np.clip(np.where(np.abs(before) < np.abs(after), before, after), -1, 1)
