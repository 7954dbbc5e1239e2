"""Counts a grid's units by cell, in memory that follows the rows, however many the cells are."""

import numpy as np

from ..._types import Floats, Integers, Value
from ..._util.arrays import distinct_integers
from ...exceptions import WorkLimitError
from ..risk_table import units_at_risk
from .cell_counts import CellCounts
from .grid import Grid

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
    # One length for each cell, which spares its censored units as many failures as their own.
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
    """How many entries each run gets. While the cells are few, each has its own."""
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
