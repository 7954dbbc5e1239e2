"""Null laws: each turns a statistic into its z and its p-value.

They take one value as a float, or many as an array, and answer in kind.
"""

import math

import numpy as np

from .._kernels.order_statistics import exceedance, exceedances
from .._kernels.tails import normal_pvalues, simulated_tails
from .._statistics.exposure import ExposureNull
from .._statistics.hazard_weight import Weight
from .._statistics.statistic import Statistic, countdown
from .._types import Floats, Method, Value
from .._util.pvalues import HARMFUL_SHIFT
from .corrections import CompleteCorrection, ScoreCorrection
from .sum_law import cell_score, exposure_scores


class NullLaw:
    def __init__(self, statistic: Statistic) -> None:
        self.statistic = statistic

    def zscore(self, values: Value) -> Value:
        statistic = self.statistic
        assert statistic.null_sd is not None
        return statistic.sign * (values - statistic.null_mean) / statistic.null_sd

    def pvalue(self, values: Value, alternative: str) -> Value:
        if alternative != "two-sided":
            return self._tail(values, self.statistic.sign * (1 if alternative == "greater" else -1))
        upper, lower = self._tail(values, 1), self._tail(values, -1)
        if isinstance(values, float):
            return min(1.0, 2 * upper, 2 * lower)
        return np.minimum(1.0, 2 * np.minimum(upper, lower))

    def _tail(self, values: Value, direction: int) -> Value:
        """P(statistic >= value) for the direction 1, and P(statistic <= value) for -1."""
        raise NotImplementedError


class NormalLaw(NullLaw):
    def pvalue(self, values: Value, alternative: str) -> Value:
        return normal_pvalues(self.zscore(values), alternative)


class CorrectedLaw(NullLaw):
    """The normal law, corrected for the statistic's bias and skewness."""

    def __init__(
        self, statistic: Statistic, correction: CompleteCorrection | ScoreCorrection
    ) -> None:
        self.statistic, self._correction = statistic, correction

    def pvalue(self, values: Value, alternative: str) -> Value:
        return normal_pvalues(self._correction.scores(self.zscore(values)), alternative)


class ExactLaw(NullLaw):
    """That of a linear statistic of n spacings."""

    def __init__(self, statistic: Statistic, n: int) -> None:
        assert statistic.spacing_coefficients is not None
        self.statistic, self._coefficients = statistic, statistic.spacing_coefficients(countdown(n))

    def _tail(self, values: Value, direction: int) -> Value:
        if isinstance(values, float):
            gaps = direction * (self._coefficients - values)
            return exceedance(gaps[gaps > 0], -gaps[gaps < 0])
        order, found = np.argsort(direction * values), np.empty(len(values))
        coefficients = np.sort(direction * self._coefficients)
        found[order] = exceedances(coefficients, direction * values[order])
        return found


class KnownLaw(NullLaw):
    """One whose tails have a formula."""

    def _tail(self, values: Value, direction: int) -> Value:
        assert self.statistic.exact_tail is not None
        tails = self.statistic.exact_tail(values, direction)
        return float(tails) if isinstance(values, float) else tails


class SimulatedLaw(NullLaw):
    def __init__(self, statistic: Statistic, sorted_replicates: Floats) -> None:
        self.statistic, self.replicates = statistic, sorted_replicates

    def _tail(self, values: Value, direction: int) -> Value:
        return simulated_tails(self.replicates, values, direction)

    def zscore(self, values: Value) -> Value:
        if self.statistic.null_sd is not None and self.statistic.normal_flaw is None:
            return NullLaw.zscore(self, values)
        offset, sd = values - float(self.replicates.mean()), float(self.replicates.std())
        return self.statistic.sign * offset / sd if sd > 0 else 0.0 * abs(offset)


class ExposureLaw(NullLaw):
    """The law of a sum of independent terms, moved by the bias that censoring gives it.

    For many samples with one number of terms, `null.mean` holds the bias of each.
    """

    def __init__(
        self,
        statistic: Statistic,
        weight: Weight,
        null: ExposureNull,
        method: Method,
        simulated: NullLaw | None = None,
    ) -> None:
        self.statistic, self.null = statistic, null
        self._weight, self._method, self._simulated = weight, method, simulated

    def zscore(self, values: Value) -> Value:
        return values - self.null.mean

    def pvalue(self, values: Value, alternative: str) -> Value:
        if self._simulated is not None:
            return self._simulated.pvalue(self.zscore(values), alternative)
        # Moving the score, not the statistic, keeps a bounded sum within its bounds.
        return normal_pvalues(self._normal_scores(values) - self.null.mean, alternative)

    def _normal_scores(self, values: Value) -> Value:
        """The normal deviates with the same upper tails, were there no bias."""
        null = self.null
        if self._method == "asymptotic":
            return values
        if null.cell_law is not None:
            return cell_score(*null.cell_law, null.terms, values)
        return exposure_scores(self._weight, null.terms, values, self._method == "exact")

    def cautious_pvalue(self, value: float, alternative: str) -> float:
        """The p-value, after taking off whatever the bias of small strata could have added to z."""
        pvalue: float = self.pvalue(value, alternative)
        allowance, z = self.null.bias_bound - HARMFUL_SHIFT, self.zscore(value)
        if allowance <= 0:
            return pvalue
        moved = {"greater": z - allowance, "less": z + allowance}
        z = moved.get(alternative, math.copysign(max(abs(z) - allowance, 0), z))
        return max(pvalue, normal_pvalues(self._normal_scores(z), alternative))
