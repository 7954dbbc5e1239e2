"""Hazard weights: how a test responds to a change in the failure rate at each age."""

import math
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from .._data.cells import Cells
from .._kernels.exposure import ExposureStatistic
from .._kernels.formulas import weight_parts
from .._kernels.moments import kernel_rate
from .._kernels.score import Score
from .._types import Floats, Value
from .tabulated_weight import TabulatedWeight


class Term(NamedTuple):
    """(constant + linear t) exp(-rate t)."""

    rate: float
    constant: float
    linear: float = 0.0


class NullMoments(NamedTuple):
    """What a weight implies for complete exponential samples.

    `tail_slope` is how many sd the weight moves in one mean life, at an age of five mean lives.
    """

    sd: float
    score_skewness: float
    plugin_skewness: float
    tail_slope: float


class HazardWeight(NamedTuple):
    """w(t) = slope t + the sum of `terms`, up to an added constant; aging raises its integral.

    `origin_term` subtracts c exp(-k t), which compares the hazard with its estimate at
    age 0. Both k and c depend on the sample.
    """

    terms: tuple[Term, ...]
    slope: float = 0.0
    origin_term: bool = False

    @property
    def is_unbounded_at_0(self) -> bool:
        return False

    def score_kernel(self, bounded: bool = False) -> Score:
        return Score(self.terms, self.slope, self.origin_term, bounded)

    def exposure_kernel(self) -> ExposureStatistic:
        return _exposure_kernel(self)

    def over(self, cells: Cells) -> Floats:
        """w at the middle of each cell, up to a constant."""
        time, exposure, failures, units = cells.time, cells.variance, cells.failures, cells.units
        values: Floats = self.rise(time)
        if not self.origin_term:
            return values
        counts, which = np.unique(failures, return_inverse=True)
        rate = np.array([kernel_rate(count, units) for count in counts])[which].reshape(
            np.shape(failures)
        )
        origin = np.exp(-rate * (time - time[..., :1]))
        level = values + sum(term.constant for term in self.terms)
        factor = np.sum(level * exposure, -1) / np.sum(origin * exposure, -1)
        fitted: Floats = values - origin * factor[..., None]
        return fitted

    def for_complete(self, n: int) -> "HazardWeight":
        """The weight with its origin term, if any, fixed for n complete exponential lifetimes."""
        if not self.origin_term:
            return self
        rate = kernel_rate(n, n)
        mean = sum(term.constant / (1 + term.rate) for term in self.terms)
        return HazardWeight((*self.terms, Term(rate, -mean * (1 + rate))), self.slope)

    def rise(self, time: Value) -> Value:
        """w(t) - w(0), without the origin term."""
        return self.slope * time + sum(
            constant * np.expm1(-rate * time) + linear * time * np.exp(-rate * time)
            for rate, constant, linear in self.terms
        )

    def mean_rise(self) -> float:
        """The mean of `rise` under the unit exponential."""
        return self.slope + sum(
            (linear / (1 + rate) - constant * rate) / (1 + rate)
            for rate, constant, linear in self.terms
        )

    def integral(self, time: Floats) -> Floats:
        """Integrate `rise` from age 0 to these ages."""
        integral = self.slope * time**2 / 2
        for rate, constant, linear in self.terms:
            decayed = -np.expm1(-rate * time) / rate
            integral += constant * (decayed - time)
            integral += linear * (decayed - time * np.exp(-rate * time)) / rate
        return integral

    def integral_beyond(self, time: Floats) -> Floats:
        """Integrate `rise` times exp(-t) from these ages on."""
        mean = self.slope * (time + 1)
        for rate, constant, linear in self.terms:
            mean += constant * (np.expm1(-rate * time) - rate) / (1 + rate)
            mean += linear * np.exp(-rate * time) * (time + 1 / (1 + rate)) / (1 + rate)
        integral: Floats = np.exp(-time) * mean
        return integral

    def quadrature(self) -> tuple[Floats, Floats]:
        return _exponential_quadrature()

    def is_linear_in_the_share(self) -> bool:
        """Whether w is a multiple of exp(-t), so that its exposure form sums the shares."""
        return not (self.slope or self.origin_term) and [t[::2] for t in self.terms] == [(1, 0)]

    def falls_at_first(self) -> bool:
        """Whether wear-out that is seen only at young ages moves the test the wrong way."""
        start = self.slope + sum(term.linear - term.rate * term.constant for term in self.terms)
        return start < 0 and not self.origin_term


@lru_cache(maxsize=256)
def _exposure_kernel(weight: HazardWeight) -> ExposureStatistic:
    return ExposureStatistic(*weight)


# The closed form is the faster, where a weight has one.
Weight: TypeAlias = HazardWeight | TabulatedWeight


@lru_cache(maxsize=256)
def paper_weight(test: str, **parameters: float) -> HazardWeight:
    """Return the weight of one of the six aging classes' tests, compiled for the Cython API too."""
    terms, slope, origin_term = weight_parts(test, **parameters)
    return HazardWeight(tuple(Term(*term) for term in terms), slope, origin_term)


@cache
def _exponential_quadrature() -> tuple[Floats, Floats]:
    """The trapezoid rule in log t, which is exact to rounding for terms of any rate."""
    step = 0.2
    time = np.exp(np.arange(-225, 23) * step)
    return time, step * time * np.exp(-time)


@lru_cache(maxsize=256)
def null_moments(weight: Weight) -> NullMoments:
    time, mass = weight.quadrature()
    time, mass = time[mass > 0], mass[mass > 0]
    mean = weight.mean_rise()
    centred = weight.rise(time) - mean
    sd = math.sqrt(mass @ centred**2)
    # A lifetime x moves the plug-in statistic by w(x) minus the integral of w up to x.
    influence = centred - weight.integral(time) + mean * time
    score, plugin = (float(mass @ (each / sd) ** 3) for each in (centred, influence))
    tail_slope = float(np.ptp(weight.rise(np.array([4.0, 6.0])))) / 2 / sd
    return NullMoments(sd, score, plugin, tail_slope)


def origin_sensitivity(weight: Weight, step: float) -> float:
    """How strongly a small shift of the origin moves the statistic: |w(0)| / sd, with w centred.

    Where w(0) is infinite, rounding to a scaled `step` acts like w at a sixth of it.
    """
    start = weight.rise(step / 6) if weight.is_unbounded_at_0 else 0.0
    return float(abs(weight.mean_rise() - start)) / null_moments(weight).sd


def mean_between(weight: Weight, before: Floats, after: Floats) -> Floats:
    """The mean of `rise` over the ages at which exp(-t) falls from `before` to `after`."""
    width = before - after
    # In a very narrow range the difference of the integrals is all rounding error.
    narrow = width < 1e-6 * before
    start, end = (weight.integral_beyond(-np.log(np.maximum(x, 1e-300))) for x in (before, after))
    return np.where(
        narrow, weight.rise(-np.log(before - width / 2)), (start - end) / (width + narrow)
    )
