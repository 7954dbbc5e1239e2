"""The exposure form of one sample: its statistic, and what its null law needs to know."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.cells import Cells
from .._data.risk_table import tables_by_stratum
from .._data.sample import Sample
from .._errors import UntestableError
from .._kernels.exposure import Clock
from .._rounding.clock_cells import ClockCells, clock_cells
from .._rounding.grid import Grid
from .._types import Flags, Floats
from .hazard_weight import HazardWeight

# What the correction for censoring leaves in a stratum, as measured over many designs: up to
# this share of itself over the root of the failures, and of the effect that it cannot see.
_LEFT_BY_CORRECTION, _LEFT_UNSEEN = 0.45, 0.4
# That matters only when it adds up.
_MANY_STRATA = 10


class ExposureNull(NamedTuple):
    """The statistic under a constant rate.

    Attributes
    ----------
    terms
        It is the standardised sum of so many independent terms,
    mean, doubt
        moved by censoring to this mean, which may itself be off by `doubt`.
    cell_law
        For rounded times, the values that a term takes and their chances.
    """

    terms: int
    mean: float = 0.0
    doubt: float = 0.0
    cell_law: tuple[Floats, Floats] | None = None


def exact_strata(sample: Sample) -> Flags:
    """Whether each stratum is complete, or censored only at its failures."""
    table, bounds = tables_by_stratum(sample)
    exact = np.ones(len(bounds) - 1, bool)
    exact[Clock(*table[1:], bounds).inexact_strata()] = False
    return exact


class ExposureClock:
    """The failures' shares of the exposure, each in its own stratum. Every test reads the same."""

    def __init__(self, sample: Sample) -> None:
        self.table, self.bounds = tables_by_stratum(sample)
        self._clock = Clock(*self.table[1:], self.bounds)
        self.terms = self._clock.terms
        if self.terms == 0:
            raise UntestableError(
                "no failure comes before the end of its own stratum's exposure, so there is "
                "nothing to test; merge some strata"
                if sample.strata is not None
                else "no failure comes before the end of the exposure, so there is nothing to test"
            )
        self._inexact = self._clock.inexact_strata()

    @property
    def is_exact(self) -> bool:
        """Whether the design makes the shares exactly uniform."""
        return len(self._inexact) == 0

    def clock_ages(self) -> tuple[Floats, Floats]:
        """-ln(1 - share) at each age of failure, in no order, and the failures there."""
        return self._clock.clock_ages()

    def statistic(self, weight: HazardWeight) -> float:
        return self._clock.statistic(weight.exposure_kernel())

    def null(self, weight: HazardWeight) -> ExposureNull:
        if len(self._inexact) == 0:
            return ExposureNull(self.terms)
        biases, unseen = self._clock.biases(weight.exposure_kernel(), self._inexact, self.terms)
        root, doubt = math.sqrt(self.terms), 0.0
        if len(biases) >= _MANY_STRATA:
            failures = np.add.reduceat(self.table.failures, self.bounds[:-1])[self._inexact]
            left = abs(float(biases @ np.maximum(failures, 1) ** -0.5))
            doubt = (_LEFT_BY_CORRECTION * left + _LEFT_UNSEEN * abs(unseen)) / root
        return ExposureNull(self.terms, float(biases.sum()) / root, doubt)


class RoundedExposureClock(ExposureClock):
    """The same for rounded times: a failure takes the weight's mean over its cell's exposure.

    The correction for censoring needs only the order of the times, so it stays as it is.
    """

    def __init__(self, sample: Sample, grid: Grid, exact_censoring: bool | None) -> None:
        super().__init__(sample)
        last = self.bounds[1:] - 1
        stops = self.table.failures[last] > 0
        stops[self._inexact] &= self.table.censored[last[self._inexact]] == 0
        self.parts: ClockCells = clock_cells(grid.tallies(exact_censoring), stops)
        self._contrasts: dict[HazardWeight, Floats] = {}
        self.terms = round(float(self.parts.failures.sum()))

    @property
    def is_exact(self) -> bool:
        return False

    @cached_property
    def cells(self) -> Cells:
        parts = self.parts
        residual = parts.failures - parts.expected
        return Cells(parts.age, residual, parts.variance, parts.doubt, self.terms, self.terms)

    def contrast(self, weight: HazardWeight) -> Floats:
        """The coefficients of the cells' residuals; NaN if the weight is flat over them."""
        if weight not in self._contrasts:
            self._contrasts[weight] = self._contrast(weight)
        return self._contrasts[weight]

    def _contrast(self, weight: HazardWeight) -> Floats:
        parts = self.parts
        values = weight.for_complete(self.terms).mean_between(parts.left_before, parts.left_after)
        totals = np.bincount(parts.stratum, parts.variance)
        centres = np.bincount(parts.stratum, values * parts.variance) / totals
        return self.cells.contrast(values - centres[parts.stratum])

    def statistic(self, weight: HazardWeight) -> float:
        return float(self.contrast(weight) @ self.cells.residual) if self.terms else math.nan

    def null(self, weight: HazardWeight) -> ExposureNull:
        chances = self.parts.variance / self.parts.variance.sum()
        return super().null(weight)._replace(cell_law=(self.contrast(weight), chances))
