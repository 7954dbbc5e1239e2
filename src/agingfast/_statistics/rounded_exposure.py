"""The exposure form for rounded times."""

import math
from functools import partial

import numpy as np

from .._data.cells import Cells
from .._data.risk_table import RiskTable, RiskTables
from .._data.rounding.cell_counts import CellCounts, count_by_cell
from .._data.rounding.grid import Grid
from .._data.rounding.unrounding import own_generator
from .._kernels.risk_table import sums_onwards
from .._types import Flags, Floats, Seed
from .exposure import ExposureClock, ExposureNull, strata_of
from .hazard_weight import Weight, mean_between

_GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2


class RoundedExposureClock(ExposureClock):
    """A failure takes the weight's mean over its cell's share of the exposure.

    The correction for censoring needs only the order of the times, so it stays as it is.
    The arrays have an entry for each cell that holds exposure, or run of empty ones.

    Attributes
    ----------
    used
        Which entries of the grid's counts these are.
    strata, stratum
        The codes of the strata that can show anything, and each entry's place among them.
    age, repeats
        Where an entry ends, in steps, and its number of cells.
    left_before, left_after
        The share of the stratum's exposure that is still to come at its two ends.
    failures, expected
        Without the failure that ends a stratum's exposure.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid.sample)
        counts = count_by_cell(grid)[0]
        dropped = _last_failures(counts, self._ends_with_failure(grid))
        failures = counts.used_failures - dropped
        expected, variance_share, shift, shown = self._expectation(counts, dropped)
        used = expected > 0
        shown = shown & (counts.by_stratum(failures) > 0)
        shown &= counts.by_stratum(used * counts.repeats) >= 2
        self.used = used = used & counts.by_entry(shown)
        self.strata = np.flatnonzero(shown)
        self.stratum = counts.by_entry(np.cumsum(shown, dtype=np.int64) - 1)[used]
        self.age, self.repeats = counts.end[used], counts.repeats[used]
        self.failures = failures[used]
        self.terms = round(float(self.failures.sum()))
        shares = expected[used] / self._stratum_totals(expected[used])
        bounds = np.searchsorted(self.stratum, np.arange(np.count_nonzero(shown) + 1))
        self.left_before = sums_onwards(shares, bounds.astype(np.int64))
        self.left_after = self.left_before - shares
        self.expected = shares * self._stratum_totals(self.failures)
        variance = self.expected * variance_share[used]
        if shift is not None:
            shift = shift[used] - shares * self._stratum_totals(shift[used])
            shift = shift if shift.any() else None
        residual = self.failures - self.expected
        self.cells = Cells(self.age, residual, variance, shift, self.terms, self.terms)
        self._scores: dict[Weight, tuple[float, Floats]] = {}

    def _steps_of(self, tables: RiskTables) -> RiskTable:
        """Many entries share a step with a censoring by chance, so here they cancel none."""
        steps, continued = tables.steps, tables.continued
        return steps if continued is None else steps._replace(censored=steps.censored + continued)

    def _expectation(
        self, counts: CellCounts, dropped: Floats
    ) -> tuple[Floats, Floats, Floats | None, Flags]:
        """Each entry's expected failures, the variance for each of them, and `shift_if_exact`.

        Then whether each stratum has a rate.
        """
        expected = counts.expected - dropped * counts.chance
        least = 1e-9 * (counts.used_failures - dropped)
        expected = np.where(dropped, np.maximum(expected, least), expected)
        expected = np.where(expected > 1e-12 * counts.chance, expected, 0)
        # Each unit in each cell is a trial, and the failures fall among the trials at random.
        trials = counts.by_stratum(counts.expected) / counts.chance[counts.bounds[1:] - 1]
        inflation = trials / np.maximum(trials - 1 - counts.by_stratum(dropped), 1)
        variance_share = (1 - counts.chance) * counts.by_entry(inflation)
        return expected, variance_share, counts.shift_if_exact, counts.shows_a_rate

    def _ends_with_failure(self, grid: Grid) -> Flags:
        last = self.bounds[1:] - 1
        stops = self.table.failures[last] > 0
        stops &= strata_of(self.tables, self.table).are_exact() | (self.table.censored[last] == 0)
        ends = np.zeros(len(grid.is_exact), bool)
        ends[self.tables.strata] = stops
        return ends

    def _stratum_totals(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.stratum, values)[self.stratum], np.float64)

    @property
    def is_exact(self) -> bool:
        return False

    def single_ages(self, rng: Seed) -> tuple[Floats, Floats]:
        """Draw an age for each failure, evenly within its cell's share of the exposure."""
        cell = np.repeat(np.arange(len(self.failures)), np.rint(self.failures).astype(np.int64))
        before, after = self.left_before[cell], np.maximum(self.left_after[cell], 0)
        left = after + (before - after) * (1 - own_generator(rng).random(len(cell)))
        return -np.log(np.minimum(left, 1 - 1e-15)), np.ones(len(cell))

    def statistic(self, weight: Weight) -> float:
        return self._scored(weight)[0] if self.terms else math.nan

    def trends(self) -> tuple[Floats, Floats]:
        """Return, for each of `strata`, its number of terms and the z of their sum of shares.

        Where the censoring times may or may not be exact, z is the smaller of the two readings.
        """
        by_stratum, cells = partial(np.bincount, self.stratum), self.cells
        middles = (self.left_before + self.left_after) / 2
        centred = self._stratum_totals(middles * cells.variance)
        centred = centred / np.maximum(self._stratum_totals(cells.variance), 1e-300) - middles
        within_runs = (self.left_before - self.left_after) ** 2 * (1 - self.repeats**-2.0) / 12
        sd = np.sqrt(by_stratum((centred**2 + within_runs) * cells.variance) + 1e-300)
        trends = by_stratum(centred * cells.residual)
        if cells.shift_if_exact is not None:
            if_exact = trends - by_stratum(centred * cells.shift_if_exact)
            trends = np.median([trends, if_exact, 0 * trends], axis=0)
        return np.asarray(by_stratum(self.failures), np.float64), trends / sd

    def contrast(self, weight: Weight) -> Floats:
        """The coefficients of the cells' residuals; NaN if the weight is flat over them."""
        return self._scored(weight)[1]

    def null(self, weight: Weight) -> ExposureNull:
        chances = self.cells.variance / self.cells.variance.sum()
        return super().null(weight)._replace(cell_law=(self.contrast(weight), chances))

    def _scored(self, weight: Weight) -> tuple[float, Floats]:
        """The statistic and the contrast.

        The mean over a run of cells gives the right sum but too little variance. So for the null
        law each run is represented by one of its cells, picked evenly over all the runs.
        """
        if weight not in self._scores:
            fixed, cells = weight.for_complete(self.terms), self.cells
            means = mean_between(fixed, self.left_before, self.left_after)
            picked, runs = means.copy(), np.flatnonzero(self.repeats > 1)
            width = (self.left_before - self.left_after)[runs] / self.repeats[runs]
            place = np.floor(np.arange(len(runs)) * _GOLDEN_FRACTION % 1 * self.repeats[runs])
            after = self.left_after[runs] + place * width
            picked[runs] = mean_between(fixed, after + width, after)
            centres = self._stratum_totals(means * cells.variance)
            centres /= self._stratum_totals(cells.variance)
            contrast, sd = cells.contrast_and_sd(picked - centres)
            value = float((contrast + (means - picked) / sd) @ cells.residual)
            self._scores[weight] = value, contrast
        return self._scores[weight]


def _last_failures(counts: CellCounts, ends_with_failure: Flags) -> Floats:
    """1 at the entry of each failure that ends its stratum's exposure, and so tells nothing."""
    entries = np.arange(len(counts.failures))
    last = np.maximum.reduceat(entries * (counts.failures > 0), counts.bounds[:-1])
    dropped = np.zeros(len(entries))
    dropped[last[ends_with_failure]] = 1
    return dropped * (counts.used_failures > 0)
