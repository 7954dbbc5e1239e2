"""Statistics of a sorted, complete sample, and the exact null law of spacings."""

from libc.stdint cimport int64_t

from .kaplan_meier cimport Steps, all_steps
from .rows cimport BLOCK, Kernel, Row, spend, tie_limit
from .simd cimport address, vector

import numpy as np


cdef class WeightedGaps(Kernel):
    """The sum of weight_i (X_(i) - X_(i-1)) over the rows, divided by the time on test."""

    cdef object weights
    cdef const double* weight
    cdef int64_t length

    def __init__(self, weights):
        self.weights, self.length = weights, len(weights)
        self.weight = <double*>address(weights, "f8", self.length)
        self.width = 1
        self.needs_order = True

    cdef int compute(self, Row* row, double* out) except -1 nogil:
        cdef double gap[BLOCK]
        cdef const double* time = row.data.time
        cdef double share = 1 / row.total, total = self.weight[0] * (time[0] * share)
        cdef int64_t i, length, start = 1
        if row.data.length != self.length:
            raise ValueError("the weights were made for another sample")
        while start < self.length:
            length = min(<int64_t>BLOCK, self.length - start)
            for i in range(length):
                gap[i] = (time[start + i] - time[start + i - 1]) * share
            total += vector.dot(gap, self.weight + start, length)
            start += BLOCK
        out[0] = total
        return 0


cdef class DeshpandeShare(Kernel):
    """The share of ordered pairs i != k with X_i > b X_k, for b < 1; equality counts a half."""

    cdef double b

    def __init__(self, double b):
        self.b = b
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, Row* row, double* out) except -1 nogil:
        cdef Steps steps
        cdef int64_t k = 0, rank = 0
        cdef double target, beyond, total = 0
        all_steps(row, &steps)
        for k in range(steps.length):
            target = self.b * steps.time[k]
            while rank <= k and steps.time[rank] <= tie_limit(target):
                rank += 1
            beyond = steps.at_risk[rank]
            if rank > 0 and tie_limit(steps.time[rank - 1]) >= target:
                beyond += 0.5 * steps.failed[rank - 1]
            # A unit is no partner to itself.
            total += steps.failed[k] * (beyond - (1 if rank <= k else 0.5))
        out[0] = total / (row.units * (row.units - 1))
        return 0


def exceedance(positive, negative):
    """P(sum p_a E_a > sum q_b E_b) for unit exponentials E, in O(len(p) len(q)).

    R(a, b) = (p_a R(a, b - 1) + q_b R(a - 1, b)) / (p_a + q_b) only averages, so
    nothing cancels. The entries of an anti-diagonal are independent, and vectorise.
    """
    cdef int64_t a, diagonal, low, high, rows = len(positive), columns = len(negative)
    if rows == 0 or columns == 0:
        return float(rows > 0)
    backwards, diagonals = np.ascontiguousarray(negative[::-1]), np.zeros(2 * (rows + 1))
    cdef const double* p = <double*>address(positive, "f8", rows)
    cdef const double* q = <double*>address(backwards, "f8", columns)
    cdef double* old = <double*>address(diagonals, "f8", 0)
    cdef double* new = old + rows + 1
    cdef double partner, average
    cdef Row clock
    clock.interruptible, clock.work = True, 0
    # Entries carry a factor, and a floor keeps them clear of slow subnormal numbers.
    cdef double one = 1e150, floor = 1e-200
    with nogil:
        for diagonal in range(2, rows + columns + 1):
            if diagonal - 1 <= rows:
                old[diagonal - 1] = one
            low, high = max(<int64_t>1, diagonal - columns), min(rows, diagonal - 1)
            for a in range(low, high + 1):
                partner = q[columns - diagonal + a]
                average = (p[a - 1] * old[a] + partner * old[a - 1]) / (p[a - 1] + partner)
                new[a] = average + floor
            old, new = new, old
            spend(&clock, high - low)
    return min(old[rows] / one, 1.0)
