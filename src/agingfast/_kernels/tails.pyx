"""Tail probabilities of the normal law, and of a simulated one.

The functions take one float or a contiguous float64 array, and return the same kind.
"""

from libc.math cimport erfc, fabs, sqrt
from libc.stdint cimport int64_t

from .simd cimport address

import numpy as np

cdef dict _SIDES = {"greater": UPPER, "less": LOWER, "two-sided": BOTH}

cdef enum:
    TOGETHER = 8  # searches that advance in step, so that their loads overlap


cdef double normal_pvalue(double score, Side side) noexcept nogil:
    if side == BOTH:
        return erfc(fabs(score) / sqrt(2))
    return erfc((score if side == UPPER else -score) / sqrt(2)) / 2


def normal_pvalues(scores, alternative):
    """The p-values of standard normal scores that are high under aging."""
    cdef Side side = _SIDES[alternative]
    if isinstance(scores, float):
        return normal_pvalue(scores, side)
    cdef int64_t i, count = len(scores)
    found = np.empty(count)
    cdef const double* score = <double*>address(scores, "f8", count)
    cdef double* out = <double*>address(found, "f8", count)
    with nogil:
        for i in range(count):
            out[i] = normal_pvalue(score[i], side)
    return found


cdef inline void rank_together(
    const double* replicate, int64_t count, const double* value, int values, bint upper, double* out
) noexcept nogil:
    """Write the tails of at most TOGETHER values, by binary searches that have no branches."""
    cdef double limit[TOGETHER]
    cdef int64_t below[TOGETHER]
    cdef int64_t half, left = count
    cdef int i
    # Ties must survive rounding, and so a change of time unit.
    cdef double tolerance = 1e-10 * (replicate[3 * count // 4] - replicate[count // 4])
    for i in range(values):
        below[i] = 0
        limit[i] = value[i] + (tolerance + 1e-13 * fabs(value[i])) * (-1 if upper else 1)
    while left > 1:
        half = left >> 1
        for i in range(values):
            below[i] += half * precedes(replicate[below[i] + half - 1], limit[i], upper)
        left -= half
    for i in range(values):
        below[i] += precedes(replicate[below[i]], limit[i], upper)
        out[i] = (1.0 + (count - below[i] if upper else below[i])) / (1 + count)


cdef inline bint precedes(double replicate, double limit, bint strictly) noexcept nogil:
    return replicate < limit if strictly else replicate <= limit


def simulated_tails(replicates, values, int direction):
    """(1 + the replicates at least as extreme) / (1 + replicates), for sorted replicates.

    The `direction` 1 gives the upper tail, and -1 the lower.
    """
    cdef int64_t start = 0, count = len(replicates)
    cdef const double* replicate = <double*>address(replicates, "f8", 1)
    cdef double single, tail
    if isinstance(values, float):
        single = values
        rank_together(replicate, count, &single, 1, direction > 0, &tail)
        return tail
    cdef int64_t length = len(values)
    found = np.empty(length)
    cdef const double* value = <double*>address(values, "f8", length)
    cdef double* out = <double*>address(found, "f8", length)
    cdef int together
    with nogil:
        while start < length:
            together = <int>min(<int64_t>TOGETHER, length - start)
            if direction > 0:
                rank_together(replicate, count, value + start, together, True, out + start)
            else:
                rank_together(replicate, count, value + start, together, False, out + start)
            start += together
    return found
