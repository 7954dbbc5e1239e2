"""The exposure form of one sample: its statistic, and what its null law needs to know."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._data.risk_table import RiskTable, RiskTables
from .._data.sample import AnySample
from .._kernels.exposure import Clock, Strata
from .._types import Floats, Seed, Value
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
    """

    terms: int
    mean: Value = 0.0
    bias_bound: float = 0.0
    cell_law: tuple[Floats, Floats] | None = None


def strata_of(tables: RiskTables, steps: RiskTable | None = None) -> Strata:
    """The tables as the kernels take them. `steps` stand in for the tables' own."""
    _, at_risk, failures, censored, exposure = steps or tables.steps
    about_strata = tables.bounds, tables.lean, tables.is_binned, tables.is_repaired
    return Strata(at_risk, failures, censored, exposure, *about_strata)


class ExposureClock:
    """The failures' shares of the exposure, each in its own stratum. Every test reads the same."""

    # With covariates: the same tables, with each unit counted by its rate.
    _by_rate: Strata | None = None

    def __init__(self, sample: AnySample) -> None:
        self.tables = sample.risk_tables
        self.table, self.bounds = self._steps_of(self.tables), self.tables.bounds
        self._clock = Clock(strata_of(self.tables, self.table))
        self.terms = self._clock.terms
        if self.terms == 0:
            raise UntestableError(
                "no failure comes before the end of its own stratum's exposure, so there is "
                "nothing to test; merge some strata"
                if sample.has_strata
                else "no failure comes before the end of the exposure, so there is nothing to test"
            )
        self._sample = sample
        self._nulls: dict[Weight, ExposureNull] = {}

    def _steps_of(self, tables: RiskTables) -> RiskTable:
        return tables.steps

    @property
    def is_exact(self) -> bool:
        """Whether the design makes the shares exactly uniform."""
        return self._clock.inexact_strata == 0

    def clock_ages(self) -> tuple[Floats, Floats]:
        """-ln(1 - share) at each age of failure, in no order, and the failures there."""
        return self._clock.clock_ages()

    def single_ages(self, rng: Seed) -> tuple[Floats, Floats]:
        """Do as `clock_ages`, but give each failure that was rounded an age of its own."""
        return self.clock_ages()

    def statistic(self, weight: Weight) -> float:
        return self._clock.statistic(weight.exposure_kernel())

    def null(self, weight: Weight) -> ExposureNull:
        if (null := self._nulls.get(weight)) is None:  # some tests share a weight
            null = self._nulls[weight] = self._null(weight)
        return null

    def _null(self, weight: Weight) -> ExposureNull:
        clock, terms = self._clock, self.terms
        if clock.inexact_strata == 0:
            return ExposureNull(terms)
        kernel, root, bound = weight.exposure_kernel(), math.sqrt(terms), 0.0
        biases, total, unseen = clock.biases(kernel, terms, self._by_rate)
        if clock.inexact_strata >= (_MANY_LATE_STRATA if unseen else _MANY_STRATA):
            failures = self._sample.totals_by_stratum()[1][self.tables.strata]
            left = abs(float(biases @ np.maximum(failures, 1) ** -0.5))
            bound = (_LEFT_BY_CORRECTION * left + _LEFT_UNSEEN * abs(unseen)) / root
            if self._by_rate is not None:  # unequal rates leave about as much as they add
                bound += abs(total - clock.biases(kernel, terms, None)[1]) / root
        return ExposureNull(terms, total / root, bound)
