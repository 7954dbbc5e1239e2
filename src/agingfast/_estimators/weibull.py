"""The Weibull shape by maximum likelihood, with an interval that holds in small samples.

docs/shape.md explains the adjustments.
"""

import math
from collections.abc import Callable
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._data.intervals import Intervals
from .._kernels.bounds import TIE_FACTOR
from .._kernels.simd import elementary
from .._kernels.weibull import WeibullLikelihood
from .._types import Flags, Floats
from ..exceptions import UntestableError

# A shape below the first is taken for 0. The second is beyond what doubles can show.
LEAST_SHAPE, _GREATEST_SHAPE = 1e-4, 1e14
FAILURE_AT_0 = (
    "a failure at age 0 has no Weibull likelihood; if the times were rounded, pass resolution, "
    "and otherwise leave out the units that never worked"
)
_PEAK_BELOW_0 = (
    "no Weibull shape fits best: the likelihood rises as the shape falls to 0, so the data ask for "
    "a rate that falls as fast as 1 / age, or faster"
)


class LikelihoodAtShape(NamedTuple):
    """At one shape: the score's mean and third cumulant follow the usual three."""

    log_likelihood: float
    score: float
    information: float
    bias: float
    third: float
    exact_information: float


class ShapeLikelihood:
    """The profile likelihood of the shape, and what follows from it."""

    def __init__(
        self, data: Intervals, invariant: Flags | None = None, inspected: bool = False
    ) -> None:
        self._inspected = inspected
        self.strata, data = _informative_strata(data)
        starts = np.searchsorted(data.strata, self.strata)
        serves, failed = data.lower > data.entry, data.upper < math.inf
        oldest = np.maximum.reduceat(data.lower * serves, starts)
        if np.all(oldest <= np.minimum.reduceat(data.upper, starts) * TIE_FACTOR):
            raise UntestableError(
                "no Weibull shape fits best: the data allow every failure to be at one age, which "
                "no unit was seen to outlive"
            )
        self._oldest, self._late = oldest, bool(data.entry.any())
        unit = oldest[0] if len(oldest) == 1 else oldest[np.searchsorted(self.strata, data.strata)]
        end = failed_by = elementary("log", np.where(serves, data.lower / unit, 1))
        span = failure_span = None
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._late or not serves.all():
                span = np.where(serves, np.log(data.lower / data.entry), 0)
            if np.any(failed & ~(serves & (data.upper == data.lower))):
                failed_by = np.where(failed, np.log(data.upper / unit), 0)
                failure_span = np.where(failed, np.log(data.upper / data.lower), 0)
        bounds = np.append(starts, len(end)).astype(np.int64)
        flags = np.zeros(len(starts), bool) if invariant is None else invariant[self.strata]
        self._kernel = WeibullLikelihood(
            end, span, failed_by, failure_span, data.counts, data.counts * failed, bounds, flags
        )
        self.at: Callable[[float], LikelihoodAtShape] = cache(
            lambda k: LikelihoodAtShape(*self._kernel.at(k))
        )
        self.shape = root_of_falling(lambda k: self.at(k)[1:3], 1.0, 1e-10)
        # One inspection of each unit often says so little that the peak lies below 0 by chance.
        self.inspected_once = inspected and not np.any(serves & failed)
        if self.shape == LEAST_SHAPE and not self.inspected_once:
            raise UntestableError(_PEAK_BELOW_0)
        if self.shape == _GREATEST_SHAPE or not self.at(self.shape).information > 0:
            raise UntestableError("no Weibull shape fits best: the likelihood has no finite peak")
        self.standard_error = self.at(self.shape).information ** -0.5

    def scales(self) -> Floats:
        self._kernel.at(self.shape)
        with np.errstate(over="ignore"):
            return self._oldest * np.exp(
                (math.log(self.shape) - self._kernel.log_rates) / self.shape
            )

    def by_stratum(self) -> Floats:
        """Each one's own score for the shape and its information, shape (strata, 2)."""
        self._kernel.at(self.shape)
        return self._kernel.by_stratum

    def deviate(self) -> Callable[[float], float]:
        """A function of the true shape that is standard normal to second order, and falls."""

        def unbiased(k: float) -> tuple[float, float]:
            return self.at(k).score - self.at(k).bias, self.at(k).information

        centre = root_of_falling(
            unbiased, self.shape, 1e-4 * min(1, self.standard_error / self.shape)
        )
        peak = self.at(centre)
        information = max(peak.information, 1e-300)
        # The shift below is that of exact ages. Inspections keep only a share of their information
        # and of their skewness, and a single one keeps almost none.
        exact = max(peak.exact_information, information) if self._inspected else information
        sd = math.sqrt(exact)
        skewness = peak.third / sd**3
        # New units make this a location model in the log of the shape, whose r* is known.
        shift = skewness / 6 if self._late else -(skewness + 3 / (centre * sd)) / 3
        shift = min(max(shift * information / exact, -0.5), 0.5)
        beyond = 0.0
        if centre == LEAST_SHAPE and self.inspected_once:  # a parabola carries it on to its peak
            beyond = (peak.score - peak.bias) ** 2 / (2 * information)

        def at(k: float) -> float:
            fall = beyond + peak.log_likelihood - self.at(k).log_likelihood
            fall += (k - centre) * _mean_between(peak.bias, self.at(k).bias)
            return math.sqrt(max(2 * fall, 0)) * (1 if k < centre else -1) + shift

        return at

    def interval(self, level: float) -> tuple[float, float, float]:
        """The limits, and the two-sided p-value against a shape of 1."""
        deviate, z = self.deviate(), NormalDist().inv_cdf((1 + level) / 2)
        relative = self.standard_error / self.shape

        def limit(target: float) -> float:
            def excess(k: float) -> tuple[float, float]:
                return deviate(k) - target, math.sqrt(max(self.at(k).information, 1e-300))

            start = self.shape * math.exp(min(max(-target * relative, -2), 2))
            return root_of_falling(excess, start, 1e-4 * min(1, relative))

        lower, upper = limit(z), limit(-z)
        if self.shape == upper == LEAST_SHAPE:
            raise UntestableError(_PEAK_BELOW_0)
        pvalue = math.erfc(abs(deviate(1.0)) / math.sqrt(2))
        return 0.0 if lower == LEAST_SHAPE else lower, upper, pvalue


def _informative_strata(data: Intervals) -> tuple[np.ndarray, Intervals]:
    """The strata with a failure and some time in service, and their rows in order."""
    if np.any(data.upper == 0):
        raise UntestableError(FAILURE_AT_0)
    serving, failing = data.lower > data.entry, data.upper < math.inf
    if data.strata.any():
        useful = (np.bincount(data.strata, serving) > 0) & (np.bincount(data.strata, failing) > 0)
    else:
        useful = np.array([serving.any() and failing.any()])
    if not useful.any():
        raise UntestableError(
            "no Weibull shape fits best: no unit was seen to work beside a failure"
        )
    if len(useful) > 1:
        order = np.argsort(data.strata, kind="stable")
        data = data.rows(order[useful[data.strata[order]]])
    return np.flatnonzero(useful), data


def _mean_between(first: float, last: float) -> float:
    """Of a function between two points, exactly if it is constant or proportional to 1 / k."""
    if first * last <= 0 or abs(first - last) < 1e-6 * abs(first):
        return (first + last) / 2
    return first * last * math.log(first / last) / (first - last)


def root_of_falling(
    function: Callable[[float], tuple[float, ...]], k: float, tolerance: float
) -> float:
    """Where a falling function is 0, or else the bound on shapes that it lies beyond.

    `function` gives its value and roughly minus its slope. Steps are Newton's, within a bracket.
    """
    low, high = 0.0, math.inf
    for _ in range(300):
        value, slope = function(k)
        if k == (_GREATEST_SHAPE if value > 0 else LEAST_SHAPE):
            return k
        low, high = (k, high) if value > 0 else (low, k)
        step = value / slope if slope > 0 else math.nan
        if abs(step) < tolerance * k or high - low < tolerance * k:
            return k
        fallback = min(4 * low, math.sqrt(low * high)) if low else high / 4
        k = k + step if max(low, k / 4) < k + step < min(high, 4 * k) else fallback
        k = min(max(k, LEAST_SHAPE), _GREATEST_SHAPE)
    return k
