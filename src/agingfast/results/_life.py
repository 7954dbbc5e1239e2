"""Limits for the age by which a given share of Weibull lifetimes have failed.

They are those of Lawless's conditional method, which is exact for complete and type II samples:
J. F. Lawless, "Confidence interval estimation for the Weibull and extreme value distributions",
Technometrics 20 (1978). docs/methods.md has the steps.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from .._kernels.tails import normal_pvalues
from .._types import Floats

_SHAPES, _WIDEST_LOG_AGE, _PRECISION = 100, 400.0, 1e-8

# What a result keeps of its data: an age of reference, and the likelihood at a few shapes. Each row
# holds four logarithms: of the shape, of its weight, of the fitted cumulative hazard at that age,
# and of the failures that this hazard is as precise as.
LikelihoodSketch = tuple[float, tuple[tuple[float, ...], ...]]


def limits_of_life(
    sketches: Sequence[LikelihoodSketch], share: float, level: float
) -> tuple[float, float]:
    """Return limits for the age by which this share have failed.

    They cover those of each sketch.
    """
    tail = (1 - level) / 2
    limits = np.array(
        [_quantiles(each, -math.log1p(-share), np.array([tail, 1 - tail])) for each in sketches]
    )
    return float(limits.min()), float(limits.max())


def _quantiles(sketch: LikelihoodSketch, hazard: float, chances: Floats) -> Floats:
    """Return quantiles of the age at which the cumulative hazard reaches this value."""
    reference, rows = sketch[0], np.array(sketch[1])
    ends, points = rows[[-1, 0], 0], np.linspace(-1, 1, _SHAPES)
    series = chebyshev.chebfit(np.interp(rows[:, 0], ends, (-1, 1)), rows, len(rows) - 1)
    logs, weights, fitted, failures = chebyshev.chebval(points, series)
    weights, shapes, failures = np.exp(weights - weights.max()), np.exp(logs), np.exp(failures)
    # At one shape, the true hazard over the fitted one is gamma, and its cube root is near normal.
    mean, inverse_sd, wanted = (
        1 - 1 / (9 * failures),
        3 * np.sqrt(failures),
        chances * weights.sum(),
    )
    log_ages, step = np.zeros(len(chances)), _WIDEST_LOG_AGE / 2
    while step > _PRECISION:
        roots = np.exp(np.minimum((math.log(hazard) - fitted - np.outer(log_ages, shapes)) / 3, 50))
        tails = normal_pvalues(((roots - mean) * inverse_sd).ravel(), "greater")
        reached = tails.reshape(roots.shape) @ weights
        log_ages, step = log_ages + np.copysign(step, wanted - reached), step / 2
    found: Floats = reference * np.exp(log_ages)
    return found
