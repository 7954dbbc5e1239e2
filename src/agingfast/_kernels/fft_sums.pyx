"""The triple sums in O(n log n), by convolving the times with themselves on a grid."""

from libc.math cimport fabs, rint
from libc.stdint cimport int64_t

from .bounds cimport tie_limit
from .kaplan_meier cimport step_masses, whole_curve
from .risk_table cimport RiskTable, all_steps
from .samples cimport Kernel, SampleData, spend
from .simd cimport address
from .triple_sum cimport nbu2_censored, nbu2_factorised, nbu_count

import numpy as np

cdef enum:
    MOST_STEPS_SUMMED_EXACTLY = 2000
    LEAST_POINTS = 1 << 16
    MOST_POINTS = 1 << 18
    MOST_LATTICE_POINTS = 1 << 22
    FINEST_DIVISION = 12  # of the least gap, in search of a lattice
    ZOOM = 64
    # Sharing moves each of three times by under a cell, so it can reorder only within this many.
    REACH = 2

EXACT_STEPS = MOST_STEPS_SUMMED_EXACTLY


# The sum of mass_i mass_j weight_k over time_i + time_j < time_k, for rising positive times.
ctypedef struct Triples:
    const double* time
    const double* mass
    const double* weight
    int64_t length
    double tie_share


cdef object masses_of_sums(masses):
    # Three quarters of a power of 2 is as quick to transform.
    size = 1 << (2 * len(masses) - 1).bit_length()
    size = 3 * size // 4 if 3 * size // 4 >= 2 * len(masses) else size
    spectrum = np.fft.rfft(masses, size)
    spectrum *= spectrum
    return np.fft.irfft(spectrum, size)


cdef inline bint is_whole(double steps) noexcept nogil:
    return fabs(steps - rint(steps)) <= (tie_limit(steps) - steps) / 4


cdef double lattice_step(const double* time, int64_t length) noexcept nogil:
    """One that all the times but the last are multiples of, or 0."""
    cdef double step, gap = time[0], top = time[length - 2]
    cdef int64_t i, division
    for i in range(1, length - 1):
        gap = min(gap, time[i] - time[i - 1])
    for division in range(1, FINEST_DIVISION + 1):
        if time[length - 1] * division > MOST_LATTICE_POINTS * gap:
            break
        step, i = top / rint(top * division / gap), 0
        while i < length - 1 and is_whole(time[i] / step):
            i += 1
        if i == length - 1:
            return step
    return 0


cdef double on_a_lattice(const Triples* triples, double step) except? -1:
    cdef int64_t i, last = triples.length - 1
    cdef double end = triples.time[last] / step, total = 0
    masses, weights = np.zeros((2, <int64_t>end + 2))
    cdef double* mass = <double*>address(masses, "f8", 0)
    cdef double* weight = <double*>address(weights, "f8", 0)
    for i in range(last):
        mass[<int64_t>rint(triples.time[i] / step)] += triples.mass[i]
        weight[<int64_t>rint(triples.time[i] / step)] += triples.weight[i]
    sums = masses_of_sums(masses)[:len(masses)]
    if is_whole(end):
        weight[<int64_t>rint(end)] += triples.weight[last]
    else:
        total = triples.weight[last] * sums[:<int64_t>end + 1].sum()
    return total + weights @ (sums.cumsum() - (1 - triples.tie_share) * sums)


cdef inline void share(double* grid, double place, double amount) noexcept nogil:
    cdef int64_t cell = <int64_t>place
    grid[cell] += amount * (cell + 1 - place)
    grid[cell + 1] += amount * (place - cell)


cdef int add_on_a_grid(const Triples* triples, int64_t start, int64_t stop, double* out) except -1:
    """Add the terms whose k is in a range, and a bound on their error."""
    cdef int64_t i, near, points = LEAST_POINTS
    while points < min(stop, <int64_t>MOST_POINTS):
        points *= 2
    cdef double density = (points - 2) / triples.time[stop - 1], below = 0
    grids = np.zeros((3, points))
    cdef double* mass = <double*>address(grids, "f8", 0)
    cdef double* weight = mass + points
    cdef double* size = weight + points
    with nogil:
        for i in range(stop - 1):
            share(mass, triples.time[i] * density, triples.mass[i])
        for i in range(start, stop):
            share(weight, triples.time[i] * density, triples.weight[i])
            share(size, triples.time[i] * density, fabs(triples.weight[i]))
    convolved = masses_of_sums(grids[0])
    cdef const double* sums = <double*>address(convolved, "f8", points + REACH)
    with nogil:
        for i in range(points):
            out[0] += weight[i] * (below + sums[i] / 2)
            below += sums[i]
            for near in range(max(i - REACH, 0), i + REACH + 1):
                out[1] += size[i] * fabs(sums[near])
    return 0


cdef int sum_triples(SampleData* sample, const Triples* triples, double* out) except -1:
    """The sum, and a bound on its error."""
    cdef int64_t start, stop = triples.length
    cdef double step = lattice_step(triples.time, stop)
    out[0] = out[1] = 0
    if step:
        out[0] = on_a_lattice(triples, step)
        return 0
    while stop > 1:
        # With a heavy tail, most times crowd into the first cells, and get a finer grid.
        start = stop // 2
        if triples.time[start] * ZOOM > triples.time[stop - 1]:
            start = 0
        while start and triples.time[start] * ZOOM <= triples.time[stop - 1]:
            start += 1
        add_on_a_grid(triples, start, stop, out)
        spend(sample, stop + 20 * LEAST_POINTS)
        stop = start
    return 0


cdef class Nbu2ByFft(Kernel):
    """The paper's censored NBU(2) sum, and a bound on its error."""

    def __init__(self):
        self.width = 2
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef RiskTable table
        cdef double* a = whole_curve(sample, &table)
        cdef int64_t k, n = table.length, zeros = table.time[0] == 0
        if n <= MOST_STEPS_SUMMED_EXACTLY:
            out[1] = 0
            return nbu2_censored(sample, out)
        cdef double* area = a + n
        step_masses(&table, a)
        cdef double factorised = nbu2_factorised(&table, a, area)
        # The area up to a pair's sum is that before the last time, less each strip beyond the sum.
        for k in range(n - 1):
            area[k] -= area[k + 1]
        cdef Triples triples = Triples(table.time + zeros, a + zeros, area + zeros, n - zeros, 0)
        with gil:
            sum_triples(sample, &triples, out)
        out[0] = factorised - out[0]
        return 0


cdef double counted_apart(const RiskTable* table) noexcept nogil:
    """The NBU triples that hold a time of 0, less those in which a unit is paired with itself."""
    cdef const double* z = table.time
    cdef const double* size = table.failed
    cdef double zeros = size[0] if z[0] == 0 else 0, beyond
    cdef double total = zeros * (zeros - 1) / 2 * (table.at_risk[1] + (zeros - 2) / 6)
    cdef int64_t j, rank = 0
    for j in range(zeros > 0, table.length):
        total += zeros * size[j] * (table.at_risk[j] - size[j] + (size[j] - 1) / 4)
        while rank < table.length and tie_limit(z[rank]) < 2 * z[j]:
            rank += 1
        if rank < table.length:
            beyond = table.at_risk[rank] - (z[rank] <= tie_limit(2 * z[j])) * size[rank] / 2
            total -= size[j] * beyond / 2
    return total


cdef class NbuByFft(Kernel):
    """Hollander and Proschan's count, and a bound on its error."""

    def __init__(self):
        self.width = 2
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef RiskTable table
        all_steps(sample, &table)
        if table.length <= MOST_STEPS_SUMMED_EXACTLY:
            out[1] = 0
            return nbu_count(sample, out)
        cdef int64_t zeros = table.time[0] == 0
        cdef const double* size = table.failed + zeros
        cdef Triples triples = Triples(table.time + zeros, size, size, table.length - zeros, 0.5)
        with gil:
            sum_triples(sample, &triples, out)
        out[0], out[1] = out[0] / 2 + counted_apart(&table), out[1] / 2
        return 0
