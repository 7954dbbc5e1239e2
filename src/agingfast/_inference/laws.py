"""The null laws that turn a statistic into its z and its p-value. docs/methods.md derives them.

The law of a sum of independent terms needs no simulation. A few terms are convolved, and more take
the saddlepoint approximation r* of Barndorff-Nielsen (1986), Biometrika 73, 307-322. Two
corrections bring other statistics close to the normal law, to the order of 1 / sqrt(failures).

The "score" of a value is here the normal deviate that has the same upper tail. Every law takes one
value as a float or many as an array, and returns the same.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .._data.cells import Cells
from .._kernels.moments import kernel_rate
from .._kernels.order_statistics import exceedance, exceedances
from .._kernels.sum_law import SumLaw, score_of_tail, scores_of_shares
from .._kernels.tails import normal_pvalues, simulated_tails
from .._simulation.designs import StoppedDesign
from .._statistics.exposure import ExposureNull
from .._statistics.hazard_weight import Weight
from .._statistics.plan import Plan
from .._statistics.statistic import Statistic, countdown
from .._statistics.tabulated_weight import LAW_AGES, TabulatedWeight
from .._types import Floats, Method, Value
from .._util.limits import EXACT_AUTO_SIZE
from .._util.pvalues import HARMFUL_SHIFT

# Up to this many terms are convolved. With more, the saddlepoint is right to about 1e-4.
CONVOLVED_TERMS = 32
_LATTICE_POINTS = 4096
# A heavy-tailed term is cut off at this many standard deviations of the sum. Its lattice spans
# four times as many.
_HEAVY_REACH, _HEAVY_POINTS = 32, 1 << 16
# With more heavy-tailed terms, that lattice would be too coarse for a single term.
_MOST_HEAVY_TERMS = 100_000
# The transform's rounding error would show in smaller tails.
_LEAST_CONVOLVED_TAIL = 1e-9
# The steps in the logarithm of age: for the saddlepoint alone, and for a convolution's far tails.
COARSE_STEP, _FINE_STEP = 0.05, 0.002


def exposure_scores(weight: Weight, terms: int, values: Value, exact: bool) -> Value:
    """Return the normal scores of sums of a weight at `terms` unit exponentials.

    `exact` asks for every digit, which a sum of uniforms can give.
    """
    if exact and weight.is_linear_in_the_share() and terms <= EXACT_AUTO_SIZE:
        return scores_of_shares(terms, values)
    return law_of_sum(weight, terms).scores(terms, values)


def law_of_sum(weight: Weight, terms: int) -> SumLaw:
    weight = weight.for_complete(terms)
    if is_heavy_tailed(weight):
        return _law(weight, min(terms, _MOST_HEAVY_TERMS))
    return _law(weight, terms if terms <= CONVOLVED_TERMS else None)


def is_heavy_tailed(weight: Weight) -> bool:
    return isinstance(weight, TabulatedWeight) and weight.is_heavy_tailed


@lru_cache(maxsize=64)
def _law(weight: Weight, convolved_terms: int | None) -> SumLaw:
    jump = weight.least_jump if isinstance(weight, TabulatedWeight) else 0.0
    if convolved_terms is None:
        return SumLaw(*_term_law(weight, COARSE_STEP), None, jump)
    heavy = is_heavy_tailed(weight)
    table = _convolved(weight, convolved_terms, heavy)
    return SumLaw(*_term_law(weight, _FINE_STEP), table, jump, heavy)


@cache
def exponential_ages(step: float) -> tuple[Floats, Floats]:
    """Ages and their chances, by the trapezoid rule in their logarithm."""
    age = np.exp(np.arange(math.log(LAW_AGES[0]), math.log(LAW_AGES[1]), step))
    chances = age * np.exp(-age)
    return age, chances / chances.sum()


@lru_cache(maxsize=128)
def _term_law(weight: Weight, step: float) -> tuple[Floats, Floats]:
    """Return the values that one term of the sum takes, and their chances."""
    age, chances = exponential_ages(step)
    return weight.rise(age), chances


def _standardised(values: Floats, chances: Floats) -> Floats:
    centred = values - chances @ values
    return centred / math.sqrt(chances @ centred**2)


@lru_cache(maxsize=1024)
def _convolved(weight: Weight, terms: int, heavy: bool) -> tuple[Floats, Floats]:
    """Rising values of the sum and their normal scores, from one term's law on a lattice."""
    values, chances = _term_law(weight, _FINE_STEP)
    values, root = _standardised(values, chances), math.sqrt(terms)
    gap = float(np.ptp(values)) / (_LATTICE_POINTS - 2)
    size = _LATTICE_POINTS * 2 ** math.ceil(math.log2(terms))
    if heavy:
        values = np.clip(values, -_HEAVY_REACH * root, _HEAVY_REACH * root)
        size, gap = _HEAVY_POINTS, 4 * _HEAVY_REACH * root / _HEAVY_POINTS
    part, cell = np.modf((values - values.min()) / gap)
    index = cell.astype(np.intp)
    lattice = np.bincount(
        np.append(index, index + 1), np.append(1 - part, part) * np.tile(chances, 2)
    )
    masses = np.maximum(np.fft.irfft(np.fft.rfft(lattice, size) ** terms, size), 0)
    start = terms * values.min()
    if heavy:  # the sum has wrapped around, and sharing between points has added variance
        turned = round(-start / gap) - size // 2
        masses, start = np.roll(masses, -turned), start + turned * gap
        root *= math.sqrt(1 + gap**2 * chances @ (part * (1 - part)))
    # The tails at the points midway between those of the lattice.
    lower, upper = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
    kept = np.flatnonzero(np.minimum(lower, upper) > _LEAST_CONVOLVED_TAIL)
    kept = kept[:: max(1, len(kept) * min(terms, 8) // 2000)]
    scores = [score_of_tail(upper[k]) if upper[k] < 0.5 else -score_of_tail(lower[k]) for k in kept]
    return (start + (kept + 0.5) * gap) / root, np.array(scores)


def cell_score(values: Floats, chances: Floats, terms: int, value: float) -> float:
    """Return the normal score of a sum of terms that take these values with these chances."""
    return SumLaw(values, chances).scores(terms, float(value))


# A statistic on complete data is compared with its exposure form on this many samples.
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
    """Return the edges of consecutive ranges that start at 0, from their middles."""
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
        """Return the correction for a sample that is `factor` times as large."""
        sd = math.sqrt(1 + (self.sd**2 - 1) / factor)
        return CompleteCorrection(self.mean / factor**0.5, sd, self.bend / factor**0.5)


def fit_correction(plan: Plan, exposure: Plan) -> CompleteCorrection:
    """Fit the correction by regressing z on the exposure form of the same simulated samples.

    The exposure form's law is known, and z differs from it so little that few samples are needed.
    """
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
    """The exact law of a linear statistic of n spacings."""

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
    """A law whose tails have a formula."""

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
