"""Failures and censorings counted in the cells of a grid, and their fit to a constant rate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._data.cells import Cells, total
from .._data.risk_table import units_at_risk
from .._types import Floats

_MAX_ITERATIONS = 2000


class Expectation(NamedTuple):
    """For each cell in use: its failures, their expectation, one unit's chance, and the doubt."""

    failures: Floats
    expected: Floats
    chance: Floats
    doubt: Floats | None
    rate: Floats


class Tally(NamedTuple):
    """Counts by cell, for one sample or for one sample a row. Lengths are in steps.

    Attributes
    ----------
    width
        Of each cell: 1, but for the half cell that rounding to the nearest starts with.
    missed
        The part of each cell that its censored units did not see.
    exact
        Whether their times are exact, so that `missed` is known rather than typical.
    missed_if_exact
        What `missed` would be if they were exact after all; None if that is not in doubt.
    rate
        A first guess at the failure rate per step.
    entering
        With late entry, the units whose first cell this is.
    """

    failures: Floats
    censored: Floats
    width: Floats
    missed: Floats
    exact: bool
    missed_if_exact: Floats | None
    rate: float
    units: int
    entering: Floats | None = None

    def at_risk(self) -> Floats:
        return units_at_risk(self.failures + self.censored, self.entering)

    def expectation(self, least_failures: int = 2) -> Expectation:
        """Under the constant failure rate that fits; NaN if the cells cannot show one."""
        at_risk, censored, width = self.at_risk(), self.censored, self.width
        used = (at_risk > censored) | ((at_risk > 0) & (self.missed < width - 1e-9))
        if not self.exact:
            # Where a study ended within its last cell is unknown, and everyone left depends on it.
            used &= (at_risk > self.failures + censored) | (censored == 0)
        failures, at_risk, censored = self.failures * used, at_risk * used, censored * used
        seen = total(failures)
        enough = (seen >= least_failures) & (used.sum(axis=-1, keepdims=True) >= 2)
        rate = np.where(enough, self.rate, np.nan)
        for _ in range(_MAX_ITERATIONS):
            chance, spared = -np.expm1(-rate * width), -np.expm1(-rate * self.missed)
            expected = chance * at_risk - spared * censored
            factor = seen / total(expected)
            if not np.any(np.abs(factor - 1) > 1e-13):
                break
            slope = total(width * (1 - chance) * at_risk - self.missed * (1 - spared) * censored)
            # Newton's step, kept within sight of the plain proportional one.
            step = (seen - total(expected)) / np.maximum(slope, 0.1 * total(expected) / rate)
            rate = np.maximum(rate + step, rate / 2)
        doubt = None
        if self.missed_if_exact is not None:
            doubt = censored * (spared + np.expm1(-rate * self.missed_if_exact))
        return Expectation(failures, expected, chance, doubt, rate)

    def fit(self) -> tuple[Cells, Floats]:
        """The cells under a constant failure rate, and that rate."""
        failures, expected, chance, doubt, rate = self.expectation()
        time, variance = rate * (np.cumsum(self.width) - self.width / 2), expected * (1 - chance)
        cells = Cells(time, failures - expected, variance, doubt, total(self.failures), self.units)
        if doubt is None:
            return cells, rate
        exactness = np.clip(total(cells.doubt_estimator() * cells.residual), 0, 1)
        return cells._replace(variance=(expected + exactness * doubt) * (1 - chance)), rate
