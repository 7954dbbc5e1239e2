"""Failures and censorings counted in the cells of a grid, and their fit to a constant rate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._kernels.cell_rates import fit_rates
from ..._types import Flags, Floats, Integers, Value
from ..cells import Cells, total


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
        """Each stratum's value, at each of its entries."""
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
        """That one unit fails in one cell."""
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
        """For each stratum: False if it has no rate, or one at which no unit outlives a step."""
        return self.chance[..., self.bounds[1:] - 1] < 1 - 1e-9

    @cached_property
    def cells(self) -> Cells:
        """Of one stratum, for the score test. They hold NaN if under two failures are used."""
        rate = np.where(total(self.used_failures) >= 2, self.rates, np.nan)
        time = rate * (self.end - self.width * self.repeats / 2)
        expected, shift = self.expected, self.shift_if_exact
        residual, survival = self.used_failures - expected, 1 - self.chance
        cells = Cells(time, residual, expected * survival, shift, total(self.failures), self.units)
        if shift is None:
            return cells
        exactness = np.clip(total(cells.exactness_estimator() * residual), 0, 1)
        return cells._replace(variance=(expected + exactness * shift) * survival)
