"""What separates a statistic's null law from the normal one, to the order of 1 / sqrt(failures).

docs/methods.md derives both corrections. Each maps z to the normal deviate with its upper tail.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._data.cells import Cells
from .._kernels.moments import kernel_rate
from .._kernels.sum_law import SumLaw
from .._simulation.designs import StoppedDesign
from .._statistics.hazard_weight import Weight
from .._statistics.plan import Plan
from .._types import Floats, Value
from .sum_law import law_of_sum

# A statistic on complete data is compared with its exposure form on so many samples.
_COMPARED_SAMPLES = 1024
# Beyond this z, a correction for skewness is carried on in a straight line.
_CURVED_UP_TO = 4.0


class ScoreCorrection:
    """The score is like a sum over the failures, at ages drawn from the exposure, plus a bias."""

    def __init__(self, weight: Weight, cells: Cells, stops_at_a_failure: bool) -> None:
        self._failures, width = float(cells.failures), np.diff(_edges(cells.time))
        chances = cells.variance / cells.variance.sum()
        g = cells.contrast(weight.over(cells)) * math.sqrt(cells.variance.sum())
        # The weight is made orthogonal to this: a constant, or else its origin term.
        fitted = np.ones(len(g))
        if weight.origin_term:
            fitted = np.exp(-kernel_rate(cells.failures, cells.units) * cells.time)
        fitted /= chances @ fitted

        def lost(jump: Floats, value: Floats) -> float:
            """Minus the covariance of `jump` over the failures with `value` over the exposure."""
            found = chances @ (value * (np.cumsum(jump * width) - jump * width / 2))
            if stops_at_a_failure:  # one failure more also ends the study sooner
                found += value[-1] * (chances @ (jump * np.exp(cells.time - width.sum())))
            return float(found)

        bias = lost(fitted, g) + lost(g, g**2) / 2 - lost(g, g) * (chances @ (g * fitted))
        self._law, self._bias = SumLaw(g, chances), bias / math.sqrt(self._failures)

    def scores(self, zscores: Value) -> Value:
        return self._law.scores(self._failures, zscores - self._bias)


def _edges(middles: Floats) -> Floats:
    """Of consecutive ranges that start at 0."""
    signs = (-1.0) ** np.arange(len(middles))
    return np.append(0, 2 * signs * np.cumsum(signs * middles))


class CompleteCorrection(NamedTuple):
    """z is mean + sd (u + bend (u^2 - 1)) for a standard normal u, to second order."""

    mean: float
    sd: float
    bend: float

    def scores(self, zscores: Value) -> Value:
        # This inverts it to second order, and always rises.
        scaled, bend = (zscores - self.mean) / self.sd, self.bend
        y = np.minimum(np.maximum(scaled, -_CURVED_UP_TO), _CURVED_UP_TO)
        return scaled + bend * (1 - y**2) + 2 * bend**2 * y * (y**2 - 1)

    def for_more_units(self, factor: float) -> CompleteCorrection:
        """The correction for a sample that is so many times as large."""
        sd = math.sqrt(1 + (self.sd**2 - 1) / factor)
        return CompleteCorrection(self.mean / factor**0.5, sd, self.bend / factor**0.5)


def fit_correction(plan: Plan, exposure: Plan) -> CompleteCorrection:
    """The exposure form's law is known, and z differs from it so little that few samples do."""
    n, seed = plan.n, np.random.SeedSequence(0)
    values, sums = StoppedDesign(n, n).statistics([plan, exposure], seed, _COMPARED_SAMPLES)
    statistic = plan.statistic
    assert statistic.null_sd is not None
    zscores = statistic.sign * (values - statistic.null_mean) / statistic.null_sd
    u = law_of_sum(plan.weight, n - 1).scores(n - 1, sums)
    terms = np.column_stack([np.ones(len(u)), u, u**2 - 1])
    (mean, slope, curve), residual = np.linalg.lstsq(terms, zscores, rcond=None)[:2]
    sd = math.sqrt(slope**2 + residual.sum() / len(u))
    return CompleteCorrection(float(mean), sd, float(curve * slope**2 / sd**3))
