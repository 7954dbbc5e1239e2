"""The law of a standardised sum of independent terms, with no simulation and no floor.

Each function gives the normal score of a value: the normal deviate with the same upper tail.
"""

import math
from functools import cache, lru_cache

import numpy as np

from .._kernels.sum_law import SumLaw, score_of_tail, scores_of_shares
from .._statistics.hazard_weight import Weight
from .._statistics.tabulated_weight import LAW_AGES, TabulatedWeight
from .._types import Floats, Value
from .._util.limits import EXACT_AUTO_SIZE

# Up to this many terms are convolved. Beyond, the saddlepoint is right to about 1e-4.
CONVOLVED_TERMS = 32
_LATTICE_POINTS = 4096
# A heavy-tailed term is cut off at so many standard deviations of the sum, in a window of four
# times as many. With more terms than these, the lattice would be too coarse for one.
_HEAVY_REACH, _HEAVY_POINTS, _MOST_HEAVY_TERMS = 32, 1 << 16, 100_000
# The transform's rounding error would show in smaller tails.
_LEAST_CONVOLVED_TAIL = 1e-9
# The steps in the logarithm of age: for the saddlepoint alone, and for a convolution's far tails.
COARSE_STEP, _FINE_STEP = 0.05, 0.002


def exposure_scores(weight: Weight, terms: int, values: Value, exact: bool) -> Value:
    """For one sum of a weight at so many unit exponentials, or for an array of such sums.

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
    """One term's values and chances."""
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
    """For terms that take these values with these chances."""
    return SumLaw(values, chances).scores(terms, float(value))
