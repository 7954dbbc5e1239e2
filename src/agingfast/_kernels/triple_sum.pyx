"""The triple sums: censored NBU(2), literal and in O(n^2), and the NBU count in O(n^2)."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .kaplan_meier cimport Steps, all_steps, step_masses
from .ranks cimport Ranks, index_ranks, rank_of
from .rows cimport Kernel, Row, spend, tie_limit


cdef inline double gap_before(const Steps* steps, int64_t k) noexcept nogil:
    return steps.time[k] - (steps.time[k - 1] if k else 0)


cdef int nbu2_literal(Row* row, double* out) except -1 nogil:
    cdef Steps steps
    cdef double* a = all_steps(row, &steps)
    cdef const double* z = steps.time
    cdef const double* before = steps.survival
    cdef int64_t i, j, k, n = steps.length
    cdef double reach, inner, row_total, total = 0
    step_masses(&steps, a)
    for i in range(n):
        row_total = 0
        for k in range(i):
            row_total += before[k] * gap_before(&steps, k)
        for j in range(n):
            inner = 0
            for k in range(j):
                inner += before[i] * before[j] * gap_before(&steps, k)
            reach = tie_limit(z[i] + z[j])
            k = 0
            while reach < z[n - 1] and z[k] <= reach:
                inner -= before[k] * gap_before(&steps, k)
                k += 1
            row_total += a[j] * inner
        total += a[i] * row_total
        spend(row, n * n)
    out[0] = total
    return 0


cdef int nbu2_censored(Row* row, double* out) except -1 nogil:
    cdef Steps steps
    cdef double* a = all_steps(row, &steps)
    cdef int64_t i, j, floor, n = steps.length, stop = n
    cdef double* z = a + n
    cdef double* area = z + n + 1  # V_l, the area under the curve up to the l-th time
    cdef double outer = 0, inner = 0, single = 0, paired = 0, row_total, time
    step_masses(&steps, a)
    area[0] = 0
    for i in range(n):
        outer += a[i] * steps.survival[i]
        inner += a[i] * steps.survival[i] * (steps.time[i - 1] if i else 0)
        single += a[i] * area[i]
        area[i + 1] = area[i] + steps.survival[i] * gap_before(&steps, i)
    memcpy(z, steps.time, n * sizeof(double))
    cdef Ranks ranks = index_ranks(z, n, area + n + 1)
    # The last term does not factorise, but it is symmetric, and 0 once Z_i + Z_j reaches Z_n.
    for i in range(n):
        time = z[i]
        while stop > i and tie_limit(time + z[stop - 1]) >= z[n - 1]:
            stop -= 1
        if stop <= i:
            break
        floor = 0
        row_total = 0.5 * a[i] * area[rank_of(&ranks, tie_limit(time + time), &floor)]
        for j in range(i + 1, stop):
            row_total += a[j] * area[rank_of(&ranks, tie_limit(time + z[j]), &floor)]
        paired += 2 * a[i] * row_total
        spend(row, stop - i)
    out[0] = outer * inner + single - paired
    return 0


cdef class Nbu2Triples(Kernel):
    """The paper's censored NBU(2) sum; `direct` runs its three loops as printed."""

    cdef bint direct

    def __init__(self, bint direct):
        self.direct = direct
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, Row* row, double* out) except -1 nogil:
        return nbu2_literal(row, out) if self.direct else nbu2_censored(row, out)


cdef inline double units_beyond(
    const Ranks* ranks, const double* at_risk, double total, int64_t* floor
) noexcept nogil:
    """The units that outlive `total`; those tied with it count a half."""
    cdef int64_t rank = rank_of(ranks, tie_limit(total), floor)
    if tie_limit(ranks.values[rank - 1]) >= total:
        return 0.5 * (at_risk[rank] + at_risk[rank - 1])
    return at_risk[rank]


cdef class NbuTriples(Kernel):
    """The number of i > j > k with X_(i) > X_(j) + X_(k); equality counts a half."""

    def __init__(self):
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, Row* row, double* out) except -1 nogil:
        cdef Steps steps
        cdef double* z = all_steps(row, &steps)
        cdef const double* size = steps.failed
        cdef const double* at_risk = steps.at_risk
        cdef int64_t j, k, floor, n = steps.length, negligible = 0, stop = n
        cdef double time, pairs, row_total, total = 0
        memcpy(z, steps.time, n * sizeof(double))
        cdef Ranks ranks = index_ranks(z, n, z + n + 1)
        for j in range(n):
            time = z[j]
            pairs = size[j] * (size[j] - 1) / 2
            # Adding a negligible X_(k) leaves a tie with X_(j), which only later units join.
            while negligible < j and time + z[negligible] <= tie_limit(time):
                negligible += 1
            total += (row.units - at_risk[negligible]) * (size[j] * at_risk[j + 1] + pairs / 2)
            if time == 0:
                total += pairs * (at_risk[1] + (size[0] - 2) / 6)
                continue
            while stop > 0 and time + z[stop - 1] > tie_limit(z[n - 1]):
                stop -= 1
            floor, row_total = 0, 0
            for k in range(negligible, min(j, stop)):
                row_total += size[k] * units_beyond(&ranks, at_risk, time + z[k], &floor)
            total += size[j] * row_total
            if j < stop:
                total += pairs * units_beyond(&ranks, at_risk, time + time, &floor)
            spend(row, j)
        out[0] = total
        return 0
