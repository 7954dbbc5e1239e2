"""Rounded rows as the methods for unrounded ones take them: as intervals, or as random times."""

import numpy as np

from ..._types import Flags, Floats, Seed
from ..intervals import Intervals
from ..sample import Sample
from .cell_counts import count_by_cell
from .grid import Grid


def placed_in_cells(grid: Grid) -> tuple[Floats, Floats, Floats, Floats, Flags, Floats]:
    """Place each row in its cell, measured in steps.

    The six arrays are the entry, the start and the end of the last cell, the part of that cell
    which the unit was not seen to survive, the flag and the count. That part is NaN for a rounded
    censoring time.
    """
    cell, counts, entry = grid.last_cells, grid.counts, np.zeros(grid.sample.rows)
    start, end = np.maximum(cell - grid.short, 0), cell + 1 - grid.short
    missed = np.where(grid.is_exact[grid.stratum], end - grid.recorded, np.nan)
    unseen = grid.failed | grid.in_an_unused_cell | grid.never_watched
    if grid.first_cells is not None:
        entry = np.maximum(grid.first_cells - grid.short, 0)
        counts = counts * (cell >= grid.first_cells)
    failed = grid.failed & ~grid.in_an_unused_cell
    return entry, start, end, np.where(unseen, end - start, missed), failed, counts


def as_intervals(grid: Grid) -> Intervals:
    """The rows as a likelihood takes them, read just as `count_by_cell` reads them.

    A censored unit is shared between the two ends of its cell. Placing it inside would
    claim to know when in the cell the failures came, which biases the first cell.
    """
    entry, start, end, missed, failed, counts = placed_in_cells(grid)
    strata = grid.stratum
    if not grid.is_exact.all():
        counted, leaves = count_by_cell(grid)
        missed = np.where(np.isnan(missed), counted.missed[leaves], missed)
    exposure = np.maximum(grid.steps_watched(grid.centred), 0.1)
    rate = (np.maximum(grid.sample.by_stratum(grid.failed), 1) / exposure)[strata]
    at_start = np.expm1(-rate * missed) / np.expm1(-rate * (end - start))
    never = np.full(len(end), np.inf)
    halves = (
        Intervals(entry, start, np.where(failed, end, never), counts * at_start, strata),
        Intervals(entry, end, never, counts * (1 - at_start), strata),
    )
    both = Intervals.stacked(list(halves))
    steps = both.rows(both.counts > 1e-9).merged()
    return Intervals._make([*(ages * grid.step for ages in steps[:3]), *steps[3:]])


def own_generator(rng: Seed) -> "np.random.Generator":
    """Return a generator with a new seed, since the data may have come from `rng` itself."""
    return np.random.default_rng(np.random.default_rng(rng).integers(2**63, size=2))


def spread_over_cells(grid: Grid, rng: Seed) -> Sample:
    """A complete sample with each time drawn within its cell, as the null would have it."""
    sample, order = grid.sample, np.argsort(grid.recorded)
    if sample.counts is not None:
        order = np.repeat(order, sample.counts[order].astype(np.int64))
    start, width = (each[order] for each in grid.recorded_cells())
    counted = count_by_cell(grid)[0]
    rate = np.where(np.isnan(counted.rates), counted.first_rates, counted.rates)[0]
    within = -np.log1p(own_generator(rng).random(len(start)) * np.expm1(-rate * width)) / rate
    return sample.with_rows((start + within) * grid.step, None, None)
