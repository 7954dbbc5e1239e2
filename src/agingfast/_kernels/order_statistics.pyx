"""Statistics of a sorted, complete sample, and the exact null law of spacings."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .bounds cimport tie_limit
from .samples cimport BLOCK, Kernel, SampleData, spend
from .simd cimport address, vector

import numpy as np

cdef enum:
    TOGETHER = 32


cdef class GapSum(Kernel):
    """The sum of coefficient_i (X_(i) - X_(i-1)) over the rows, divided by the time on test."""

    cdef object coefficients
    cdef const double* coefficient
    cdef int64_t length

    def __init__(self, coefficients):
        self.coefficients, self.length = coefficients, len(coefficients)
        self.coefficient = <double*>address(coefficients, "f8", self.length)
        self.width = 1
        self.needs_order = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef double gap[BLOCK]
        cdef const double* time = sample.data.time
        cdef double share = 1 / sample.total, total = self.coefficient[0] * (time[0] * share)
        cdef int64_t i, length, start = 1
        if sample.data.length != self.length:
            raise ValueError("the coefficients were made for another sample")
        while start < self.length:
            length = min(<int64_t>BLOCK, self.length - start)
            for i in range(length):
                gap[i] = (time[start + i] - time[start + i - 1]) * share
            total += vector.dot(gap, self.coefficient + start, length)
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

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef const double* x = sample.data.time
        cdef const double* count = sample.data.count
        cdef double* before = sample.scratch  # the units in the rows before each
        cdef int64_t k, rank = 0, first_tied = 0, n = sample.data.length
        cdef double target, limit, below, total = 0
        before[0] = 0
        for k in range(0 if count == NULL else n):
            before[k + 1] = before[k] + count[k]
        for k in range(n):
            target = self.b * x[k]
            limit = tie_limit(target)
            # The rank moves on by less than one on average, and too unevenly for a branch.
            if rank + 3 < n:
                rank += (x[rank] <= limit) + (x[rank + 1] <= limit) + (x[rank + 2] <= limit)
            while rank < n and x[rank] <= limit:
                rank += 1
            below = rank if count == NULL else before[rank]
            if rank > 0 and tie_limit(x[rank - 1]) >= target:
                while tie_limit(x[first_tied]) < target:
                    first_tied += 1
                below = (below + (first_tied if count == NULL else before[first_tied])) / 2
            # A unit is no partner to itself.
            below += 1 if x[k] > 0 else 0.5
            total += (sample.units - below) * (1 if count == NULL else count[k])
        out[0] = total / (sample.units * (sample.units - 1))
        return 0


# Entries of the recurrence carry a factor, and a floor keeps them clear of slow subnormal numbers.
cdef double ONE = 1e150, FLOOR = 1e-200


cdef double chance_of_exceeding(
    const double* p, int64_t rows, const double* q_backwards, int64_t columns, double* room,
    SampleData* clock,
) except -1 nogil:
    """P(sum p_a E_a > sum q_b E_b) for unit exponentials E. `room` holds 2 (rows + 1) doubles.

    R(a, b) = (p_a R(a, b - 1) + q_b R(a - 1, b)) / (p_a + q_b) only averages, so
    nothing cancels. The entries of an anti-diagonal are independent, and vectorise.
    """
    cdef int64_t a, diagonal, low, high
    cdef double* old = room
    cdef double* new = room + rows + 1
    cdef double partner, average, floor = FLOOR
    if rows == 0 or columns == 0:
        return rows > 0
    memset(room, 0, 2 * (rows + 1) * sizeof(double))
    for diagonal in range(2, rows + columns + 1):
        if diagonal - 1 <= rows:
            old[diagonal - 1] = ONE
        low, high = max(<int64_t>1, diagonal - columns), min(rows, diagonal - 1)
        for a in range(low, high + 1):
            partner = q_backwards[columns - diagonal + a]
            average = (p[a - 1] * old[a] + partner * old[a - 1]) / (p[a - 1] + partner)
            new[a] = average + floor
        old, new = new, old
        spend(clock, high - low)
    return min(old[rows] / ONE, 1.0)


def exceedance(positive, negative):
    """`chance_of_exceeding`, in O(len(p) len(q))."""
    cdef int64_t rows = len(positive), columns = len(negative)
    backwards, diagonals = np.ascontiguousarray(negative[::-1]), np.empty(2 * (rows + 1))
    cdef const double* p = <double*>address(positive, "f8", rows)
    cdef const double* q = <double*>address(backwards, "f8", columns)
    cdef double* room = <double*>address(diagonals, "f8", 0)
    cdef double chance
    cdef SampleData clock
    clock.interruptible, clock.work = True, 0
    with nogil:
        chance = chance_of_exceeding(p, rows, q, columns, room, &clock)
    return chance


cdef void exceed_together(
    const double* coefficient, int64_t below, int64_t length, const double* value, double* room,
) noexcept nogil:
    """The same recurrence for values between the same two coefficients; the last row is theirs.

    There p_a + q_b does not depend on the value, so they share its division.
    """
    cdef double own[TOGETHER]
    cdef double shared[TOGETHER]
    cdef double* row
    cdef double inverse, lower, floor = FLOOR
    cdef int64_t a, b, lane
    memset(room, 0, (below + 1) * TOGETHER * sizeof(double))
    memcpy(shared, value, sizeof(shared))
    for a in range(below, length):
        for lane in range(TOGETHER):
            room[lane], own[lane] = ONE, coefficient[a] - shared[lane]
        for b in range(below):
            row, lower = room + TOGETHER * b, coefficient[b]
            inverse = 1 / (coefficient[a] - lower)
            for lane in range(TOGETHER):
                row[TOGETHER + lane] = floor + inverse * (
                    own[lane] * row[lane] + (shared[lane] - lower) * row[TOGETHER + lane]
                )


def exceedances(coefficients, values):
    """P(sum c_i E_i / sum E_i >= value) for each value. Both arrays are sorted."""
    cdef int64_t i, first = 0, stop, below = 0, length = len(coefficients), count = len(values)
    found, space = np.empty(count), np.empty((length + 1) * TOGETHER)
    cdef const double* coefficient = <double*>address(coefficients, "f8", length)
    cdef const double* value = <double*>address(values, "f8", count)
    cdef double* out = <double*>address(found, "f8", count)
    cdef double* room = <double*>address(space, "f8", 0)
    cdef double lanes[TOGETHER]
    cdef SampleData clock
    clock.interruptible, clock.work = True, 0
    with nogil:
        while first < count:
            while below < length and coefficient[below] <= value[first]:
                below += 1
            stop = first + 1
            while stop < min(count, first + TOGETHER) and (
                below == length or value[stop] < coefficient[below]
            ):
                stop += 1
            for i in range(TOGETHER):
                lanes[i] = value[min(first + i, stop - 1)]
            exceed_together(coefficient, below, length, lanes, room)
            for i in range(first, stop):
                out[i] = min(room[TOGETHER * below + i - first] / ONE, 1.0)
            spend(&clock, TOGETHER * below * (length - below))
            first = stop
    return found
