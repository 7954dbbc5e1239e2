"""The normal score of a standardised sum of independent terms: the deviate with its upper tail."""

from libc.math cimport INFINITY, copysign, erfc, exp, fabs, log, log1p, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .moments cimport MOMENT_SUMS
from .order_statistics cimport chance_of_exceeding
from .samples cimport BLOCK, SampleData, cut, spend
from .simd cimport Span, address, vector

import numpy as np

cdef double SURE_SCORE = 40  # its tail underflows to 0
cdef double ROOT_OF_2_PI = 2.5066282746310002


cdef double deviate_of(double tail) noexcept nogil:
    """By Newton's method on the logarithm of the tail, which is concave."""
    cdef int _iteration
    if not 0 < tail < 1:
        return SURE_SCORE if tail <= 0 else -SURE_SCORE
    if tail > 0.5:
        return -deviate_of(1 - tail)
    tail = max(tail, 1e-305)
    cdef double found, step, z = sqrt(-2 * log(2 * tail))
    for _iteration in range(50):
        found = erfc(z / sqrt(2)) / 2
        step = log(found / tail) * found * ROOT_OF_2_PI * exp(z * z / 2)
        z += step
        if fabs(step) < 1e-9:
            break
    return z


def score_of_tail(double tail):
    """Return the normal deviate with this upper tail. It is finite even for a tail of 0 or 1."""
    return deviate_of(tail)


cdef TermLaw term_law(
    const double* values, const double* chances, int64_t length, double* room
) noexcept nogil:
    """The chances add up to 1. The law points into `room`, which holds two for each value."""
    cdef TermLaw law
    cdef double mean = vector.dot(values, chances, length), variance = 0, third = 0, centred
    cdef double least = INFINITY, greatest = -INFINITY
    cdef int64_t i
    for i in range(length):
        centred = values[i] - mean
        variance += chances[i] * centred * centred
        third += chances[i] * centred * centred * centred
        least, greatest = min(least, values[i]), max(greatest, values[i])
    cdef double inverse_sd = 1 / sqrt(variance)
    for i in range(length):
        room[i] = (greatest - values[i]) * inverse_sd
        room[length + i] = (values[i] - least) * inverse_sd
    law.top[0], law.top[1] = (greatest - mean) * inverse_sd, (mean - least) * inverse_sd
    law.gaps[0] = Span(room, NULL, chances, length, 1)
    law.gaps[1] = Span(room + length, NULL, chances, length, 1)
    law.skewness = third * inverse_sd / variance
    expand_moments(&law, values, chances, length, mean, inverse_sd)
    return law


cdef void expand_moments(
    TermLaw* law, const double* values, const double* chances, int64_t length, double mean,
    double inverse_sd,
) noexcept nogil:
    """Fill in the law's series, and how far it reaches."""
    cdef double term[BLOCK]
    cdef double power[BLOCK]
    cdef double taylor[SERIES_TERMS + 3]
    cdef double factorial = 1
    cdef int64_t part, start = 0
    cdef int k
    memset(taylor, 0, sizeof(taylor))
    while start < length:
        part = min(<int64_t>BLOCK, length - start)
        vector.standardise(values + start, 1, mean, inverse_sd, term, part)
        vector.multiply(term, chances + start, power, part)
        for k in range(2, SERIES_TERMS + 3):
            taylor[k] += vector.dot(power, term, part)
            vector.multiply(power, term, power, part)
        start += part
    for k in range(2, SERIES_TERMS + 3):
        factorial *= k
        taylor[k] /= factorial
    for k in range(SERIES_TERMS):
        law.series[k][0], law.series[k][1] = taylor[k], (k + 1) * taylor[k + 1]
        law.series[k][2] = (k + 1) * (k + 2) * taylor[k + 2]
    # Within the first bound, each later term is at most half the one before. The second makes the
    # first term that is left out negligible, in the slowest of the three series.
    cdef double left_out = (SERIES_TERMS + 1) * (SERIES_TERMS + 2) * taylor[SERIES_TERMS + 2]
    law.series_reach = min(
        SERIES_TERMS / (2 * max(law.top[0], law.top[1])), pow(1e-16 / left_out, 1.0 / SERIES_TERMS)
    )


# A term's law with its chances tilted by exp(tilt term). Those chances add up to
# exp(log_factor) (1 + excess), so that the logarithm is taken only when the tilt has been found.
ctypedef struct Tilted:
    double log_factor
    double excess
    double mean
    double variance


cdef inline Tilted tilted_by_series(const TermLaw* term, double tilt, double sign) noexcept nogil:
    """The even and the odd powers are summed apart, which halves the chain of operations."""
    cdef double even[3]
    cdef double odd[3]
    cdef double square = tilt * tilt
    cdef int k, order
    for order in range(3):
        even[order] = odd[order] = 0
    for k in range(SERIES_TERMS - 2, -1, -2):
        for order in range(3):
            even[order] = even[order] * square + term.series[k][order]
            odd[order] = odd[order] * square + term.series[k + 1][order]
    for order in range(3):
        even[order] += sign * tilt * odd[order]
    cdef double share = 1 / (1 + even[0]), mean = sign * even[1] * share
    return Tilted(0, even[0], mean, even[2] * share - mean * mean)


cdef Tilted tilted_by_sums(const Span* gaps, double tilt, double top) noexcept nogil:
    """For any tilt, from the term's gaps below its greatest value, `top`."""
    cdef double sums[MOMENT_SUMS]
    cdef double room[BLOCK]
    cdef double mass = 0, gap
    cdef int64_t start = 0
    cdef Span part
    memset(sums, 0, sizeof(sums))
    vector.decay_moments(gaps, tilt, sums)
    cdef Tilted law = Tilted(tilt * top, sums[0], 0, 0)
    if tilt * top < 2:
        mass = 1 + sums[0]
    else:  # the mass may be far too small to show beside 1
        while start < gaps.length:
            cut(gaps, start, BLOCK, &part)
            vector.exp(part.time, -tilt, room, part.length)
            mass += vector.dot(room, part.count, part.length)
            start += BLOCK
        law.log_factor, law.excess = tilt * top + log(mass), 0
    gap = sums[1] / mass
    law.mean, law.variance = top - gap, max(sums[2] / mass - gap * gap, 1e-300)
    return law


cdef double saddlepoint_score(const TermLaw* term, double terms, double value) noexcept nogil:
    """By the approximation r* of Barndorff-Nielsen (1986), Biometrika 73, 307-322."""
    cdef int _iteration, side = value < 0
    cdef double size = fabs(value), root = sqrt(terms), top = term.top[side], sign = 1 - 2 * side
    cdef double skewness = sign * term.skewness, target = min(size / root, top * (1 - 1e-9))
    if size < 0.01 or target * max(term.top[0], term.top[1]) < 1e-3:
        # The formula is near 0 / 0, and its first two terms are as good.
        return sign * (size + skewness * (1 - size * size) / (6 * root))
    cdef double tilt = target / (1 + min(max(skewness * target / 2, -0.5), 1.0))
    cdef double low = 0, high = INFINITY, excess, newton
    cdef Tilted law
    for _iteration in range(200):
        if tilt <= term.series_reach:
            law = tilted_by_series(term, tilt, sign)
        else:
            law = tilted_by_sums(&term.gaps[side], tilt, top)
        excess = law.mean - target
        if fabs(excess) * root < 1e-7 * sqrt(law.variance) or _iteration == 199:
            break
        low, high = (low, tilt) if excess > 0 else (tilt, high)
        newton = tilt - excess / law.variance
        tilt = newton if low < newton < min(high, 4 * tilt) else min((low + high) / 2, 4 * tilt)
    cdef double deviance = sqrt(2 * terms * (tilt * target - law.log_factor - log1p(law.excess)))
    cdef double score = deviance + log(tilt * sqrt(law.variance) * root / deviance) / deviance
    # The formula fails at the end of the support, where Chernoff's bound is exact.
    # The bound's own score is below the root of deviance^2 - 2 ln 2, so it seldom needs finding.
    if score < 0 or score * score < deviance * deviance - 2 * log(2):
        score = max(score, deviate_of(max(exp(-deviance * deviance / 2), 1e-300)))
    return sign * score


cdef double normal_score(const Law* law, double terms, double value) noexcept nogil:
    cdef int64_t middle, low = 0, high = law.length - 1
    cdef double score
    # A sum of steps lies on a lattice, and its tail includes the point that it is at.
    value = copysign(max(fabs(value) - law.least_jump / (2 * sqrt(terms)), 0.0), value)
    if law.length == 0:
        return saddlepoint_score(&law.term, terms, value)
    if not law.values[low] <= value <= law.values[high]:
        if law.is_heavy_tailed:  # the saddlepoint needs exponential moments
            return law.scores[high if value > 0 else low]
        score = saddlepoint_score(&law.term, terms, value)
        return max(score, law.scores[high]) if value > 0 else min(score, law.scores[low])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if law.values[middle] <= value else (low, middle)
    return law.scores[low] + (law.scores[high] - law.scores[low]) * (
        (value - law.values[low]) / (law.values[high] - law.values[low])
    )


cdef double score_of_shares(
    int64_t terms, double value, double* room, SampleData* work_done
) except? -1 nogil:
    """The exact law of a sum of uniforms (Irwin, Hall). `room` holds 3 (terms + 2) doubles."""
    # The sum is a linear statistic of the uniforms' spacings.
    cdef double point = terms / 2.0 + fabs(value) * sqrt(terms / 12.0)
    cdef int64_t i, below = min(<int64_t>point + 1, terms + 1)
    for i in range(terms + 1):
        room[i] = fabs(i - point)
    cdef double tail = chance_of_exceeding(
        room + below, terms + 1 - below, room, below, room + terms + 1, work_done
    )
    return copysign(deviate_of(tail), value)


def scores_of_shares(int64_t terms, values):
    """Return the normal score of a standardised sum of `terms` uniforms, by its exact law.

    `values` is one float or an array, and the result is of the same kind.
    """
    cdef SampleData work_done
    work_done.interruptible, work_done.work = True, 0
    space = np.empty(3 * (terms + 2))
    cdef double* room = <double*>address(space, "f8", 0)
    if isinstance(values, float):
        return score_of_shares(terms, values, room, &work_done)
    cdef int64_t i, count = len(values)
    found = np.empty(count)
    cdef const double* value = <double*>address(values, "f8", count)
    cdef double* out = <double*>address(found, "f8", count)
    with nogil:
        for i in range(count):
            out[i] = score_of_shares(terms, value[i], room, &work_done)
    return found


cdef class SumLaw:
    """For terms that take these values with these chances.

    `table` holds rising values of the sum of one number of terms, and their scores.
    """

    def __init__(
        self, values, chances, table=None, double least_jump=0, bint is_heavy_tailed=False
    ):
        cdef int64_t length = len(values)
        self.arrays = (np.empty(2 * length), chances, table)
        self.law.term = term_law(
            <double*>address(values, "f8", length), <double*>address(chances, "f8", length),
            length, <double*>address(self.arrays[0], "f8", 0),
        )
        self.law.least_jump, self.law.is_heavy_tailed = least_jump, is_heavy_tailed
        if table is not None:
            self.law.length = len(table[0])
            self.law.values = <double*>address(table[0], "f8", 2)
            self.law.scores = <double*>address(table[1], "f8", self.law.length)

    def scores(self, double terms, values):
        """The normal score of one float, or of each in an array, for a sum of `terms` terms."""
        if isinstance(values, float):
            return normal_score(&self.law, terms, values)
        cdef int64_t i, count = len(values)
        found = np.empty(count)
        cdef const double* value = <double*>address(values, "f8", count)
        cdef double* out = <double*>address(found, "f8", count)
        cdef SampleData work_done
        work_done.interruptible, work_done.work = True, 0
        with nogil:
            for i in range(count):
                out[i] = normal_score(&self.law, terms, value[i])
                spend(&work_done, 2000)
        return found
