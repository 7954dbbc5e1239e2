"""The exposure form of one sample: its statistic, and what its null law needs to know.

docs/methods.md explains the form, its correction for censoring, and the bound on what that leaves.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.risk_table import RiskTable, RiskTables
from .._data.sample import AnySample
from .._kernels.exposure import Clock, Strata
from .._types import Floats, Seed, Value
from ..exceptions import UntestableError
from .hazard_weight import Weight, null_moments

# The correction for censoring leaves some bias in each stratum, and these bound it.
# benchmarks/constants.py fits them. In a small stratum, what is left is this share of the
# correction, over the root of the stratum's failures.
_LEFT_IN_A_SMALL_STRATUM = 1.1
# If units are censored before their stratum's watch ends, a share of the correction is left even in
# a large stratum. One part grows with the turnover of units. The other grows with the slope of the
# weight at old ages, where few units are at risk.
_LEFT_BY_TURNOVER, _LEFT_BY_A_RISING_TAIL = 2.2, 0.6
# No correction can be made for a failure with no other unit at risk. This many times its effect is
# added to the bound.
_LEFT_BY_A_LONE_FAILURE = 2.0
# The bias matters only if it adds up over enough strata. Fewer are enough if there are lone
# failures.
_MANY_STRATA, _MANY_LATE_STRATA = 10, 2


class ExposureNull(NamedTuple):
    """The statistic under a constant rate.

    Attributes
    ----------
    terms
        The statistic is the standardised sum of this many independent terms.
    mean
        The mean that censoring gives it.
    bias_bound
        How far that mean may itself be off.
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
        biases, total, of_lone_failures = clock.biases(kernel, terms, self._by_rate)
        if clock.inexact_strata >= (_MANY_LATE_STRATA if of_lone_failures else _MANY_STRATA):
            bound = self._left_by_correction(weight, biases)
            bound += _LEFT_BY_A_LONE_FAILURE * abs(of_lone_failures)
            if self._by_rate is not None:  # unequal rates leave about as much as they add
                bound += abs(total - clock.biases(kernel, terms, None)[1])
        return ExposureNull(terms, total / root, bound / root)

    def _left_by_correction(self, weight: Weight, corrections: Floats) -> float:
        """Bound the bias that remains in the sum, given the correction made in each stratum."""
        failures = self._sample.totals_by_stratum()[1][self.tables.strata]
        if_small = _LEFT_IN_A_SMALL_STRATUM * corrections @ np.maximum(failures, 1) ** -0.5
        censored_early, turnover = self._coming_and_going
        share = censored_early * max(
            _LEFT_BY_TURNOVER * turnover, _LEFT_BY_A_RISING_TAIL * null_moments(weight).tail_slope
        )
        return float(max(abs(if_small), abs(share * corrections.sum())))

    @cached_property
    def _coming_and_going(self) -> tuple[float, float]:
        """Return the share of the censored units that leave early, and the turnover.

        A unit leaves early if its stratum is still watched. The turnover is the share of the units
        that are censored, times the share that are absent when their stratum is at its fullest.
        Without late entry it is 0.
        """
        table = self.table
        censored = max(float(table.censored.sum()), 1.0)
        units = censored + float(table.failures.sum())
        at_the_end = float(table.censored[self.bounds[1:] - 1].sum())
        at_the_fullest = float(np.maximum.reduceat(table.at_risk, self.bounds[:-1]).sum())
        return 1 - at_the_end / censored, censored / units * max(1 - at_the_fullest / units, 0)
