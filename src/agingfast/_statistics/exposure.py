"""The exposure form of one sample: its statistic, and what its null law needs to know."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._data.risk_table import tables_by_stratum, watched_strata
from .._data.sample import Sample
from .._kernels.exposure import Clock
from .._types import Flags, Floats, Seed
from ..exceptions import UntestableError
from .hazard_weight import Weight

# The correction for censoring leaves some bias in each stratum. Over many designs that was at
# most the first share of the correction, divided by the root of the stratum's failures, plus
# the second share of the effect of failures that had no unit at risk beside them.
_LEFT_BY_CORRECTION, _LEFT_UNSEEN = 1.1, 2.0
# What is left matters only when it adds up over this many strata, or with late entry the second.
_MANY_STRATA, _MANY_LATE_STRATA = 10, 2


class ExposureNull(NamedTuple):
    """The statistic under a constant rate.

    Attributes
    ----------
    terms
        It is the standardised sum of so many independent terms,
    mean, bias_bound
        moved by censoring to this mean, which may itself be off by `bias_bound`.
    cell_law
        For rounded times, the values that a term takes and their chances.
    sd
        More than 1 only where covariates were fitted.
    """

    terms: int
    mean: float = 0.0
    bias_bound: float = 0.0
    cell_law: tuple[Floats, Floats] | None = None
    sd: float = 1.0


def exact_strata(sample: Sample) -> Flags:
    """Whether each stratum is complete, or censored only at its failures."""
    table, bounds = tables_by_stratum(sample)
    exact = np.ones(len(bounds) - 1, bool)
    exact[Clock(*table[1:], bounds).inexact_strata()] = False
    return exact


class ExposureClock:
    """The failures' shares of the exposure, each in its own stratum. Every test reads the same.

    `exact_designs` names strata that are censored only at failures, though their rows hide it.
    """

    def __init__(self, sample: Sample, exact_designs: Collection[int] = ()) -> None:
        self.table, self.bounds = tables_by_stratum(sample)
        self._clock = self._by_rate = Clock(*self.table[1:], self.bounds)
        self.terms = self._clock.terms
        if self.terms == 0:
            raise UntestableError(
                "no failure comes before the end of its own stratum's exposure, so there is "
                "nothing to test; merge some strata"
                if sample.strata is not None
                else "no failure comes before the end of the exposure, so there is nothing to test"
            )
        self._inexact = self._clock.inexact_strata()
        if exact_designs:
            codes = watched_strata(sample)[self._inexact]
            self._inexact = self._inexact[~np.isin(codes, list(exact_designs))]

    @property
    def is_exact(self) -> bool:
        """Whether the design makes the shares exactly uniform."""
        return len(self._inexact) == 0

    def clock_ages(self) -> tuple[Floats, Floats]:
        """-ln(1 - share) at each age of failure, in no order, and the failures there."""
        return self._clock.clock_ages()

    def single_ages(self, rng: Seed) -> tuple[Floats, Floats]:
        """The same, with an age of its own for each failure that was rounded."""
        return self.clock_ages()

    def statistic(self, weight: Weight) -> float:
        return self._clock.statistic(weight.exposure_kernel())

    def null(self, weight: Weight) -> ExposureNull:
        if len(self._inexact) == 0:
            return ExposureNull(self.terms)
        biases, unseen = self._clock.biases(
            weight.exposure_kernel(), self._inexact, self.terms, self._by_rate
        )
        root, bound = math.sqrt(self.terms), 0.0
        if len(biases) >= (_MANY_LATE_STRATA if unseen else _MANY_STRATA):
            failures = np.add.reduceat(self.table.failures, self.bounds[:-1])[self._inexact]
            left = abs(float(biases @ np.maximum(failures, 1) ** -0.5))
            bound = (_LEFT_BY_CORRECTION * left + _LEFT_UNSEEN * abs(unseen)) / root
        return ExposureNull(self.terms, float(biases.sum()) / root, bound)
