"""The law of a standardised sum of independent terms, with no simulation and no floor.

Each function gives the normal score of a value: the normal deviate with the same upper tail.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from .._kernels.order_statistics import exceedance
from .._kernels.saddlepoint import Saddlepoint
from .._limits import EXACT_AUTO_SIZE
from .._statistics.hazard_weight import Weight
from .._statistics.tabulated_weight import LAW_AGES, TabulatedWeight
from .._types import Floats

# Up to this many terms are convolved. Beyond, the saddlepoint is right to about 1e-4.
_CONVOLVED_TERMS = 32
_LATTICE_POINTS = 4096
# A heavy-tailed term is cut off at so many standard deviations of the sum, in a window of four
# times as many. With more terms than these, the lattice would be too coarse for one.
_HEAVY_REACH, _HEAVY_POINTS, _MOST_HEAVY_TERMS = 32, 1 << 16, 100_000
# The transform's rounding error would show in smaller tails.
_LEAST_CONVOLVED_TAIL = 1e-9
_SURE_SCORE = 40.0  # its tail underflows to 0
_NORMAL = NormalDist()


def score_of_tail(tail: float) -> float:
    if not 0 < tail < 1:
        return _SURE_SCORE if tail <= 0 else -_SURE_SCORE
    return -_NORMAL.inv_cdf(tail)


def exposure_score(weight: Weight, terms: int, value: float, exact: bool) -> float:
    """For the sum of a weight at so many unit exponentials. `exact` asks for every digit."""
    if exact and weight.is_linear_in_the_share() and terms <= EXACT_AUTO_SIZE:
        return _irwin_hall_score(terms, value)
    weight = weight.for_complete(terms)
    if isinstance(weight, TabulatedWeight):
        # A sum of steps lies on a lattice, and its tail includes the point that it is at.
        value = math.copysign(max(abs(value) - weight.least_jump / (2 * terms**0.5), 0), value)
        if weight.is_heavy_tailed:  # the saddlepoint needs exponential moments
            return float(np.interp(value, *_convolved(weight, min(terms, _MOST_HEAVY_TERMS), True)))
    if terms > _CONVOLVED_TERMS:
        return _saddlepoint_score(_saddlepoint(weight, 0.05), terms, value)
    values, scores = _convolved(weight, terms)
    if values[0] <= value <= values[-1]:
        return float(np.interp(value, values, scores))
    score = _saddlepoint_score(_saddlepoint(weight, 0.002), terms, value)
    return float(max(score, scores[-1]) if value > 0 else min(score, scores[0]))


def _irwin_hall_score(terms: int, value: float) -> float:
    # A sum of uniforms is a linear statistic of their spacings.
    gaps = np.arange(terms + 1.0) - terms / 2 - abs(value) * math.sqrt(terms / 12)
    return math.copysign(score_of_tail(exceedance(gaps[gaps > 0], -gaps[gaps < 0])), value)


@lru_cache(maxsize=128)
def _term_law(weight: Weight, step: float) -> tuple[Floats, Floats]:
    """One term's values and chances, by the trapezoid rule in the logarithm of its age."""
    age = np.exp(np.arange(math.log(LAW_AGES[0]), math.log(LAW_AGES[1]), step))
    chances = age * np.exp(-age)
    return weight.rise(age), chances / chances.sum()


def _standardised(values: Floats, chances: Floats) -> Floats:
    centred = values - chances @ values
    return centred / math.sqrt(chances @ centred**2)


@lru_cache(maxsize=1024)
def _convolved(weight: Weight, terms: int, heavy: bool = False) -> tuple[Floats, Floats]:
    """Rising values of the sum and their normal scores, from one term's law on a lattice."""
    values, chances = _term_law(weight, 0.002)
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


@lru_cache(maxsize=256)
def _saddlepoint(weight: Weight, step: float) -> Saddlepoint:
    values, chances = _term_law(weight, step)
    return Saddlepoint(_standardised(values, chances), chances)


def cell_score(values: Floats, chances: Floats, terms: int, value: float) -> float:
    """For terms that take these values with these chances."""
    return _saddlepoint_score(Saddlepoint(_standardised(values, chances), chances), terms, value)


def _saddlepoint_score(law: Saddlepoint, terms: int, value: float) -> float:
    score, deviance = law.scores(terms, value)
    # The formula fails at the end of the support, where Chernoff's bound is exact.
    # The bound's own score is below the root of deviance^2 - 2 ln 2, so it seldom needs finding.
    if score < 0 or score**2 < deviance**2 - 2 * math.log(2):
        score = max(score, score_of_tail(max(math.exp(-(deviance**2) / 2), 1e-300)))
    return -score if value < 0 else score
