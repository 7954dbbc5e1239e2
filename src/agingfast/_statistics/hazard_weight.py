"""Hazard weights: how a test responds to a change in the failure rate at each age."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .._data.cells import Cells
from .._kernels.formulas import weight_parts
from .._kernels.moments import kernel_rate
from .._kernels.score import Score
from .._types import Floats, Value


class Term(NamedTuple):
    """(constant + linear t) exp(-rate t)."""

    rate: float
    constant: float
    linear: float = 0.0


class NullMoments(NamedTuple):
    """What a weight implies for complete exponential samples."""

    sd: float
    # |w(0)| / sd, with w centred: how strongly a shift of the origin moves the statistic.
    origin_sensitivity: float
    score_skewness: float
    plugin_skewness: float


class HazardWeight(NamedTuple):
    """w(t) = slope t + the sum of `terms`, up to an added constant; aging raises its integral.

    `origin_term` subtracts c exp(-k t), which compares the hazard with its estimate at
    age 0. Both k and c depend on the sample.
    """

    terms: tuple[Term, ...]
    slope: float = 0.0
    origin_term: bool = False

    def kernel(self) -> Score:
        return Score(self.terms, self.slope, self.origin_term)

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

    def falls_at_first(self) -> bool:
        """Whether wear-out that is seen only at young ages moves the test the wrong way."""
        start = self.slope + sum(term.linear - term.rate * term.constant for term in self.terms)
        return start < 0 and not self.origin_term


@lru_cache(maxsize=256)
def paper_weight(test: str, **parameters: float) -> HazardWeight:
    """One of the six papers' weights, which are compiled so that the Cython API has them too."""
    terms, slope, origin_term = weight_parts(test, **parameters)
    return HazardWeight(tuple(Term(*term) for term in terms), slope, origin_term)


@cache
def _exponential_quadrature() -> tuple[Floats, Floats]:
    """The trapezoid rule in log t, which is exact to rounding for terms of any rate."""
    step = 0.2
    time = np.exp(np.arange(-225, 23) * step)
    return time, step * time * np.exp(-time)


@lru_cache(maxsize=256)
def null_moments(weight: HazardWeight) -> NullMoments:
    time, mass = _exponential_quadrature()
    mean = weight.mean_rise()
    centred = weight.rise(time) - mean
    sd = math.sqrt(mass @ centred**2)
    # A lifetime x moves the plug-in statistic by w(x) minus the integral of w up to x.
    integral = weight.slope * time**2 / 2 - mean * time
    for rate, constant, linear in weight.terms:
        decayed = -np.expm1(-rate * time) / rate
        integral += constant * (decayed - time)
        integral += linear * (decayed - time * np.exp(-rate * time)) / rate
    return NullMoments(
        sd,
        abs(mean) / sd,
        float(mass @ (centred / sd) ** 3),
        float(mass @ ((centred - integral) / sd) ** 3),
    )
