"""Whether the failure rate is shown to stay near its mean in each tenth of the exposure.

Each tenth gets two one-sided tests, and all twenty must succeed. A rate that is outside in even
one tenth must pass that tenth's test by chance, so the level needs no adjustment for their number.
"""

import math
from statistics import NormalDist

import numpy as np

from .._data.sources.observations import Observations
from .._statistics.clocks import describing_clock
from ..results.shape import WeibullShape
from .shape import bias_of_the_trend, ranges_for, widening_by_covariates
from .share_line import share_lines

_PARTS = 10
_POWER = 0.8
# A cell of rounded times that holds more of the exposure would hide what happens in a tenth.
_WIDEST_CELL = 0.25
# More failures than this, before any time has passed, are a spike that no tenth shows.
_FEW_FAILURES_AT_0 = 3


def failures_to_show_constancy(tolerance: float, alpha: float) -> int | None:
    """Return the failures with which a constant rate passes all tenths four times in five."""
    if tolerance < 1e-6:
        return None
    deviate = NormalDist().inv_cdf
    margin = deviate((1 + _POWER ** (1 / _PARTS)) / 2) - deviate(alpha)
    return int(float(f"{math.ceil((_PARTS - 1) * (margin / min(tolerance, 1)) ** 2):.2g}"))


def could_show_constancy(failures: int, tolerance: float, alpha: float) -> bool:
    return tolerance**2 * failures > (_PARTS - 1) * NormalDist().inv_cdf(alpha) ** 2 / 2


def stays_near_its_mean(data: Observations, tolerance: float, alpha: float) -> bool:
    if not could_show_constancy(data.sample.n_events, tolerance, alpha):
        return False
    lines, terms = share_lines(data), describing_clock(data).terms
    m = float(lines[0].count.sum()) if lines else 0.0
    if m < _PARTS or terms - m > _FEW_FAILURES_AT_0:
        return False
    ranges, null = ranges_for(round(m)), bias_of_the_trend(data)
    # Each stratum's own scale absorbs some of a change, and its bias may hide more.
    strata = len(describing_clock(data).bounds) - 1
    allowed = tolerance * (m / (m + strata)) ** 2
    allowed -= 3 * (abs(null.mean) + null.bias_bound) / math.sqrt(m)
    deviate = -NormalDist().inv_cdf(alpha) * float(widening_by_covariates(data, ranges).max())
    chances = np.clip(np.array([1 - allowed, 1 + allowed]) / _PARTS, 0, 1)
    margins = deviate * np.sqrt(m * chances * (1 - chances)) + 0.5
    for line in lines:
        if np.max(line.end - line.start) > _WIDEST_CELL:
            return False
        seen = np.cumsum(line.count)
        corners = np.column_stack([line.start, line.end, seen - line.count, seen])
        edges = np.linspace(0, 1, _PARTS + 1)
        counts = np.diff(np.interp(edges, corners[:, :2].ravel(), corners[:, 2:].ravel()))
        if counts.min() < m * chances[0] + margins[0] or counts.max() > m * chances[1] - margins[1]:
            return False
    return True


def weibull_drift(data: Observations, fit: WeibullShape) -> tuple[float, float]:
    """How far the fitted shape moves the log rate from its mean, and the standard error of that.

    It is taken at the middle of the youngest or the oldest tenth of all the strata's exposure.
    """
    steps = data.sample.risk_tables.steps
    order = np.argsort(steps.age)
    order = order[(steps.exposure[order] > 0) & (steps.age[order] > 0)]
    logs, shares = np.log(steps.age[order]), steps.exposure[order] / steps.exposure[order].sum()
    ends = np.interp([0.5 / _PARTS, 1 - 0.5 / _PARTS], np.cumsum(shares), logs)
    reach = float(np.abs(ends - logs @ shares).max())
    error = (fit.upper - fit.lower) / (2 * NormalDist().inv_cdf((1 + fit.confidence_level) / 2))
    return reach * abs((fit.lower + fit.upper) / 2 - 1), reach * error
