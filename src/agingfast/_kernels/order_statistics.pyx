"""Statistics of a sorted, complete sample, and the exact null law of spacings."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from .bounds cimport tie_limit
from .samples cimport BLOCK, Kernel, SampleData, spend
from .simd cimport TOGETHER, address, vector

import numpy as np

cdef enum:
    SEARCHES = 4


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


# A search through sorted times, for targets that rise.
ctypedef struct Search:
    int64_t rank  # the times up to a tie with the target
    int64_t first_tied


cdef inline double units_below(
    Search* search, const double* x, const double* before, int64_t n, double target
) noexcept nogil:
    """Those tied with the target count a half. `before` is NULL if each row is one unit."""
    cdef int64_t rank = search.rank
    cdef double limit = tie_limit(target)
    # The rank moves on by less than one on average, and too unevenly for a branch.
    if rank + 4 < n:
        rank += (
            (x[rank] <= limit) + (x[rank + 1] <= limit) + (x[rank + 2] <= limit)
            + (x[rank + 3] <= limit)
        )
    while rank < n and x[rank] <= limit:
        rank += 1
    search.rank = rank
    cdef double below = rank if before == NULL else before[rank]
    if rank > 0 and tie_limit(x[rank - 1]) >= target:
        while tie_limit(x[search.first_tied]) < target:
            search.first_tied += 1
        return (below + (search.first_tied if before == NULL else before[search.first_tied])) / 2
    return below


cdef inline double pairs_above(
    const SampleData* sample, const double* count, const double* before, double b
) noexcept nogil:
    """Each step of a search waits for the one before, so several searches share the rows."""
    cdef const double* x = sample.data.time
    cdef int64_t k, step, n = sample.data.length, stretch = (n + SEARCHES - 1) // SEARCHES
    cdef Search search[SEARCHES]
    cdef double below, total = 0
    cdef int which
    for which in range(SEARCHES):
        k = times_below(x, n, b * x[min(which * stretch, n - 1)] / tie_limit(tie_limit(1)))
        search[which] = Search(k, k)
    for step in range(stretch):
        for which in range(SEARCHES):
            k = which * stretch + step
            if k < n:
                # A unit is no partner to itself.
                below = 1 if x[k] > 0 else 0.5
                below += units_below(search + which, x, before, n, b * x[k])
                total += (sample.units - below) * (1 if count == NULL else count[k])
    return total


cdef inline int64_t times_below(const double* x, int64_t n, double target) noexcept nogil:
    cdef int64_t half, below = 0
    while n > 1:
        half = n >> 1
        below, n = below + half * (x[below + half - 1] < target), n - half
    return below + (x[below] < target)


cdef class DeshpandeShare(Kernel):
    """The share of ordered pairs i != k with X_i > b X_k, for b < 1; equality counts a half."""

    cdef double b

    def __init__(self, double b):
        self.b = b
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef const double* count = sample.data.count
        cdef double* before = sample.scratch  # the units in the rows before each
        cdef int64_t k
        if count == NULL:
            out[0] = pairs_above(sample, NULL, NULL, self.b)
        else:
            before[0] = 0
            for k in range(sample.data.length):
                before[k + 1] = before[k] + count[k]
            out[0] = pairs_above(sample, count, before, self.b)
        out[0] /= sample.units * (sample.units - 1)
        return 0


# Entries of the recurrence carry a factor, and a floor keeps them clear of slow subnormal numbers.
cdef double ONE = 1e150, FLOOR = 1e-200


cdef double chance_of_exceeding(
    const double* p, int64_t rows, const double* q_backwards, int64_t columns, double* room,
    SampleData* work_done,
) except -1 nogil:
    """P(sum p_a E_a > sum q_b E_b) for unit exponentials E. `room` holds 2 (rows + 1) doubles.

    R(a, b) = (p_a R(a, b - 1) + q_b R(a - 1, b)) / (p_a + q_b) only averages, so
    nothing cancels. The entries of an anti-diagonal are independent, and vectorise.
    """
    cdef int64_t diagonal, low, high
    cdef double* old = room
    cdef double* new = room + rows + 1
    if rows == 0 or columns == 0:
        return rows > 0
    memset(room, 0, 2 * (rows + 1) * sizeof(double))
    for diagonal in range(2, rows + columns + 1):
        if diagonal - 1 <= rows:
            old[diagonal - 1] = ONE
        low, high = max(<int64_t>1, diagonal - columns), min(rows, diagonal - 1)
        vector.weighted_means(
            p + low - 1, q_backwards + columns - diagonal + low, old + low - 1, FLOOR, new + low,
            high - low + 1,
        )
        old, new = new, old
        spend(work_done, high - low)
    return min(old[rows] / ONE, 1.0)


def exceedance(positive, negative):
    """Return P(sum p_a E_a > sum q_b E_b) for independent unit exponentials E.

    `positive` holds p and `negative` holds q, and neither has a value below 0. The time is in
    proportion to the product of their lengths.
    """
    cdef int64_t rows = len(positive), columns = len(negative)
    backwards, diagonals = np.ascontiguousarray(negative[::-1]), np.empty(2 * (rows + 1))
    cdef const double* p = <double*>address(positive, "f8", rows)
    cdef const double* q = <double*>address(backwards, "f8", columns)
    cdef double* room = <double*>address(diagonals, "f8", 0)
    cdef double chance
    cdef SampleData work_done
    work_done.interruptible, work_done.work = True, 0
    with nogil:
        chance = chance_of_exceeding(p, rows, q, columns, room, &work_done)
    return chance


cdef void exceed_together(
    const double* coefficient, int64_t below, int64_t length, const double* value, double* room,
) noexcept nogil:
    """The same recurrence for values between the same two coefficients; the last row is theirs.

    There p_a + q_b does not depend on the value, so they share its division.
    """
    cdef int64_t i
    memset(room, 0, (below + 1) * TOGETHER * sizeof(double))
    for i in range(TOGETHER if below < length else 0):
        room[i] = ONE
    for i in range(below, length):
        vector.shared_means(value, coefficient[i], coefficient, below, FLOOR, room)


def exceedances(coefficients, values):
    """P(sum c_i E_i / sum E_i >= value) for each value. Both arrays are sorted."""
    cdef int64_t i, first = 0, stop, below = 0, length = len(coefficients), count = len(values)
    found, space = np.empty(count), np.empty((length + 1) * TOGETHER)
    cdef const double* coefficient = <double*>address(coefficients, "f8", length)
    cdef const double* value = <double*>address(values, "f8", count)
    cdef double* out = <double*>address(found, "f8", count)
    cdef double* room = <double*>address(space, "f8", 0)
    cdef double lanes[TOGETHER]
    cdef SampleData work_done
    work_done.interruptible, work_done.work = True, 0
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
            spend(&work_done, TOGETHER * below * (length - below))
            first = stop
    return found
