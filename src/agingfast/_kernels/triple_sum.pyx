"""The triple sums: censored NBU(2), literal and in O(n^2), and the NBU count in O(n^2)."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from .bounds cimport tie_limit
from .kaplan_meier cimport step_masses, whole_curve
from .ranks cimport Ranks, index_ranks, rank_of
from .risk_table cimport RiskTable, all_steps
from .samples cimport Kernel, SampleData, spend

cdef enum:
    TILE = 128  # so that the ranks in use stay in the first-level cache


cdef inline double gap_before(const RiskTable* table, int64_t k) noexcept nogil:
    return table.time[k] - (table.time[k - 1] if k else 0)


cdef int nbu2_literal(SampleData* sample, double* out) except -1 nogil:
    cdef RiskTable table
    cdef double* a = whole_curve(sample, &table)
    cdef const double* z = table.time
    cdef const double* before = table.survival
    cdef int64_t i, j, k, n = table.length
    cdef double reach, inner, row_total, total = 0
    step_masses(&table, a)
    for i in range(n):
        row_total = 0
        for k in range(i):
            row_total += before[k] * gap_before(&table, k)
        for j in range(n):
            inner = 0
            for k in range(j):
                inner += before[i] * before[j] * gap_before(&table, k)
            reach = tie_limit(z[i] + z[j])
            k = 0
            while reach < z[n - 1] and z[k] <= reach:
                inner -= before[k] * gap_before(&table, k)
                k += 1
            row_total += a[j] * inner
        total += a[i] * row_total
        spend(sample, n * n)
    out[0] = total
    return 0


cdef double paired_term(
    const Ranks* ranks, const double* a, const double* area, int64_t n, int64_t start
) noexcept nogil:
    """The sum of a_i a_j V_l(i,j) over the pairs whose later member is in one tile.

    This term does not factorise, but it is symmetric, and 0 once Z_i + Z_j reaches Z_n.
    """
    cdef Ranks local = ranks[0]
    cdef const double* z = local.values
    cdef int64_t i, j, first, floor, first_floor = 0, stop = min(start + TILE, n)
    cdef double time, row_total, total = 0
    for i in range(stop):
        time, first = z[i], max(i, start)
        while stop > first and tie_limit(time + z[stop - 1]) >= z[n - 1]:
            stop -= 1
        if stop <= first:
            break
        row_total = a[first] * area[rank_of(&local, time + z[first], &first_floor)]
        row_total *= 0.5 if first == i else 1
        floor = first_floor
        for j in range(first + 1, stop):
            row_total += a[j] * area[rank_of(&local, time + z[j], &floor)]
        total += 2 * a[i] * row_total
    return total


cdef double nbu2_factorised(const RiskTable* table, const double* a, double* area) noexcept nogil:
    """All but the paired term. `area` gets V_l, the area under the curve up to the l-th time."""
    cdef double outer = 0, inner = 0, single = 0
    cdef int64_t i
    area[0] = 0
    for i in range(table.length):
        outer += a[i] * table.survival[i]
        inner += a[i] * table.survival[i] * (table.time[i - 1] if i else 0)
        single += a[i] * area[i]
        area[i + 1] = area[i] + table.survival[i] * gap_before(table, i)
    return outer * inner + single


cdef int nbu2_censored(SampleData* sample, double* out) except -1 nogil:
    cdef RiskTable table
    cdef double* a = whole_curve(sample, &table)
    cdef int64_t tile, n = table.length
    cdef double* area = a + n
    step_masses(&table, a)
    cdef double paired = 0, factorised = nbu2_factorised(&table, a, area)
    cdef Ranks ranks = index_ranks(table.time, n, area + n + 1)
    for tile in range((n + TILE - 1) // TILE):
        paired += paired_term(&ranks, a, area, n, tile * TILE)
        spend(sample, (tile + 1) * TILE * TILE)
    out[0] = factorised - paired
    return 0


cdef class Nbu2Triples(Kernel):
    """The paper's censored NBU(2) sum; `direct` runs its three loops as printed."""

    cdef bint direct

    def __init__(self, bint direct):
        self.direct = direct
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        return nbu2_literal(sample, out) if self.direct else nbu2_censored(sample, out)


cdef inline double units_beyond(
    const Ranks* ranks, const double* at_risk, double total, int64_t* floor
) noexcept nogil:
    """The units that outlive `total`; those tied with it count a half."""
    cdef int64_t rank = rank_of(ranks, total, floor)
    if tie_limit(ranks.values[rank - 1]) >= total:
        return 0.5 * (at_risk[rank] + at_risk[rank - 1])
    return at_risk[rank]


cdef double triples_by_tile(
    const Ranks* ranks, const RiskTable* table, const int64_t* reach, int64_t start
) noexcept nogil:
    """The count over X_(k) < X_(j) < X_(i), with i in one tile of the distinct times.

    Only the i before `reach[j]` are taken. For each, the X_(k) below X_(i) - X_(j) are looked up.
    """
    cdef Ranks local = ranks[0]
    cdef const double* z = local.values
    cdef const double* size = table.failed
    cdef const double* at_risk = table.at_risk
    cdef int64_t i, j, rank, floor, tied_floor, stop = min(start + TILE, table.length)
    cdef double time, slack, others, row_total, total = 0, units = at_risk[0]
    cdef double tie_share = tie_limit(1) - 1
    for j in range(stop - 2, 0, -1):
        if reach[j] <= start:
            break
        time, row_total, floor, tied_floor = z[j], 0, 0, 0
        for i in range(max(j + 1, start), min(reach[j], stop)):
            slack = z[i] * tie_share
            rank = rank_of(&local, z[i] - time + slack, &floor)
            others = at_risk[rank]
            if z[rank - 1] >= z[i] - time - slack:
                others = at_risk[min(rank, j)]
                rank = rank_of(&local, max(z[i] - time - slack, 0.0), &tied_floor)
                others = (others + at_risk[min(rank, j)]) / 2
            row_total += size[i] * (units - others)
        total += size[j] * row_total
    return total


cdef int nbu_count(SampleData* sample, double* out) except -1 nogil:
    """It takes a sixth of n^2 look-ups on exponential samples."""
    cdef RiskTable table
    cdef double* space = all_steps(sample, &table)
    cdef int64_t j, tile, floor = 0, reach_floor = 0, negligible = 0, n = table.length
    cdef double pairs, total = 0, units = table.at_risk[0]
    # For each j: the first time that exceeds X_(j) + X_(k) for every earlier k.
    cdef int64_t* reach = <int64_t*>table.survival
    space[0] = -INFINITY  # the value before the first, so that a rank of 0 needs no branch
    cdef Ranks ranks = index_ranks(table.time, n, space + 1)
    cdef const double* z = ranks.values
    for j in range(n):
        pairs = table.failed[j] * (table.failed[j] - 1) / 2  # the triples with X_(j) = X_(k)
        if z[j] == 0:
            total += pairs * (table.at_risk[1] + (table.failed[0] - 2) / 6)
        elif pairs > 0:
            if 2 * z[j] <= tie_limit(z[n - 1]):
                total += pairs * units_beyond(&ranks, table.at_risk, 2 * z[j], &floor)
            # A negligible X_(k) leaves a tie between two units at X_(j).
            while z[j] + z[negligible] <= tie_limit(z[j]):
                negligible += 1
            total += pairs / 2 * (units - table.at_risk[negligible])
        if j > 0:
            reach[j] = rank_of(&ranks, min(z[j] + z[j - 1], z[n - 1]), &reach_floor)
            total += table.failed[j] * (units - table.at_risk[j]) * table.at_risk[reach[j]]
    for tile in range((n + TILE - 1) // TILE):
        total += triples_by_tile(&ranks, &table, reach, tile * TILE)
        spend(sample, (tile + 1) * TILE * TILE)
    out[0] = total
    return 0


cdef class NbuTriples(Kernel):
    """The number of i > j > k with X_(i) > X_(j) + X_(k); equality counts a half."""

    def __init__(self):
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        return nbu_count(sample, out)
