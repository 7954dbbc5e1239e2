"""The papers' censored sums for NBUFR, NBAFR, RNBUL and NBRUL. Rows must be sorted."""

from libc.math cimport INFINITY, NAN, floor, log1p, pow
from libc.stdint cimport int64_t
from libc.string cimport memset

from .kaplan_meier cimport step_masses, whole_curve
from .moments cimport Request, add_transforms, make_request, origin_density, request_width
from .risk_table cimport RiskTable
from .samples cimport Kernel, SampleData, spend
from .simd cimport Span, vector


# The distinct failure times, and a binary tree of sums over them. Node i has children
# 2i and 2i + 1, and holds the moments of the hazard jumps about its first time. Only
# nodes inside the kernel's window are used, so nothing cancels as prefix sums would.
ctypedef struct Failures:
    int64_t length
    double* time
    double* before  # failures before each time, and all of them last
    double* moments  # three for each node; the leaves start at node `length`
    int64_t first  # the window of nearest failures, which only moves right
    int64_t last


cdef double hazard_jump(double at_risk, double failed) noexcept nogil:
    """1/Y + 1/(Y - 1) + ..., one term for each tied failure."""
    cdef double total = 0, low = at_risk - failed
    while low < at_risk and (low < 1000 or at_risk - low < 4):
        low += 1
        total += 1 / low
    if low == at_risk:
        return total
    # A difference of harmonic numbers, from their expansion about the midpoints.
    low, at_risk = low + 0.5, at_risk + 0.5
    return total + log1p((at_risk - low) / low) + (1 / (at_risk * at_risk) - 1 / (low * low)) / 24


cdef void index_failures(const RiskTable* table, double* space, Failures* failures) noexcept nogil:
    cdef int64_t i, node, leaf, n = 0, span = 1, level_start, level_stop
    cdef double offset
    cdef double* left
    cdef double* right
    for i in range(table.length):
        n += table.failed[i] > 0
    failures[0] = Failures(n, space, space + n, space + 2 * n + 1, 0, 0)
    memset(failures.moments, 0, 6 * n * sizeof(double))
    failures.before[0], leaf = 0, 0
    for i in range(table.length):
        if table.failed[i] > 0:
            failures.time[leaf] = table.time[i]
            failures.before[leaf + 1] = failures.before[leaf] + table.failed[i]
            failures.moments[3 * (n + leaf)] = hazard_jump(table.at_risk[i], table.failed[i])
            leaf += 1
    level_start, level_stop = (n + 1) // 2, n
    while level_start < level_stop:
        for node in range(level_start, level_stop):
            leaf = 2 * node * span - n
            offset = failures.time[leaf + span] - failures.time[leaf]
            left, right = failures.moments + 6 * node, failures.moments + 6 * node + 3
            failures.moments[3 * node] = left[0] + right[0]
            failures.moments[3 * node + 1] = left[1] + right[1] + offset * right[0]
            failures.moments[3 * node + 2] = (
                left[2] + right[2] + offset * (2 * right[1] + offset * right[0])
            )
        level_start, level_stop, span = (level_start + 1) // 2, level_stop // 2, 2 * span


cdef double radius_at(Failures* failures, double time, double neighbours) noexcept nogil:
    """The distance to the k-th nearest failure, or the least positive one if that is 0."""
    cdef const double* failure = failures.time
    cdef const double* before = failures.before
    cdef int64_t last, n = failures.length
    while before[failures.last + 1] - before[failures.first] < neighbours:
        failures.last += 1
    while before[n] - before[failures.first + 1] >= neighbours:
        last = failures.last
        while before[last + 1] - before[failures.first + 1] < neighbours:
            last += 1
        if failure[last] - time > time - failure[failures.first]:
            break
        failures.first, failures.last = failures.first + 1, last
    cdef double radius = max(time - failure[failures.first], failure[failures.last] - time)
    if radius > 0:
        return radius
    radius = time - failure[failures.first - 1] if failures.first > 0 else INFINITY
    if failures.last + 1 < n:
        radius = min(radius, failure[failures.last + 1] - time)
    return radius if radius < INFINITY else NAN


cdef inline int64_t failures_below(const Failures* failures, double time) noexcept nogil:
    cdef int64_t low = 0, high = failures.length, middle
    while low < high:
        middle = (low + high) // 2
        if failures.time[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double node_sum(
    const Failures* failures, int64_t node, int64_t span, double time, double width
) noexcept nogil:
    """The sum of jump * (1 - u^2) over a node, with u = (failure - time) / width."""
    cdef const double* moment = failures.moments + 3 * node
    cdef double u = (failures.time[node * span - failures.length] - time) / width
    return moment[0] * (1 - u * u) - (2 * u * moment[1] + moment[2] / width) / width


cdef double hazard_at(
    Failures* failures, double time, double neighbours, bint direct
) noexcept nogil:
    """Tanner's variable-kernel hazard estimate, with the Epanechnikov kernel."""
    cdef double total = 0, width = 2 * radius_at(failures, time, neighbours)
    cdef int64_t low, high, span = 1, n = failures.length
    if direct:
        for low in range(n, 2 * n):
            total += max(0.0, node_sum(failures, low, 1, time, width))
        return 0.75 * total / width
    low = n + failures_below(failures, time - width)
    high = n + failures_below(failures, time + width)
    while low < high:
        if low & 1:
            total += node_sum(failures, low, span, time, width)
        if high & 1:
            total += node_sum(failures, high - 1, span, time, width)
        low, high, span = (low + 1) // 2, high // 2, 2 * span
    return 0.75 * total / width


cdef int nbufr_censored(
    SampleData* sample, double neighbours, bint direct, double* out
) except -1 nogil:
    """`neighbours` is k, or 0 for floor(n^0.75); it is cut to the number of failures."""
    cdef RiskTable table
    cdef Failures failures
    cdef double* mass = whole_curve(sample, &table)
    cdef int64_t i
    if neighbours == 0:
        neighbours = floor(pow(sample.units, 0.75) * (1 + 1e-15))
    neighbours = min(neighbours, sample.failures)
    step_masses(&table, mass)
    index_failures(&table, mass + table.length, &failures)
    cdef double total = 0, at_origin = hazard_at(&failures, 0, neighbours, direct)
    for i in range(table.length):
        total += (hazard_at(&failures, table.time[i], neighbours, direct) - at_origin) * mass[i]
        spend(sample, failures.length if direct else 100)
    out[0] = total
    return 0


cdef class NbufrCensored(Kernel):
    """The censored NBUFR sum in O(n log n), or over all pairs if `direct`."""

    cdef double neighbours
    cdef bint direct

    def __init__(self, neighbours, bint direct):
        self.neighbours, self.direct = neighbours or 0, direct
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        return nbufr_censored(sample, self.neighbours, self.direct, out)


cdef double nbafr_censored(const SampleData* sample) noexcept nogil:
    cdef RiskTable table
    cdef double* mass = whole_curve(sample, &table)
    cdef double* excess = mass + table.length
    cdef double density = origin_density(sample)
    cdef int64_t i
    step_masses(&table, mass)
    vector.exp(table.time, -density, excess, table.length)
    for i in range(table.length):
        excess[i] -= table.survival[i]
    return vector.dot(excess, mass, table.length) if density == density else NAN


cdef class NbafrCensored(Kernel):
    """The censored NBAFR sum. It is NaN if the density at age 0 cannot be estimated."""

    def __init__(self):
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        out[0] = nbafr_censored(sample)
        return 0


cdef void shifted_transforms(
    const Request* request, const SampleData* sample, double* out
) noexcept nogil:
    cdef RiskTable table
    cdef double* mass = whole_curve(sample, &table)
    cdef double area, last_jump, carried = 0, previous = 0, second_moment = 0
    cdef Span masses = Span(table.time, NULL, mass, table.length, 1)
    cdef int64_t i
    cdef int index
    memset(out, 0, request_width(request) * sizeof(double))
    for i in range(table.length):
        area = table.survival[i] * (table.time[i] - previous)
        previous = table.time[i]
        out[0] += area
        second_moment += 2 * table.time[i] * area
        # Each unit's jump lands on the next unit, so only the last of a tie moves on.
        last_jump = 0
        if table.failed[i] == table.at_risk[i] - table.at_risk[i + 1]:
            last_jump = table.survival[i] / table.at_risk[i]
        mass[i] = carried + table.survival[i] - table.survival[i + 1] - last_jump
        carried = last_jump
    add_transforms(request, &masses, out + 1)
    for index in range(request.rate_count):
        out[1 + 2 * index] -= table.survival[table.length] + carried
    if request.second_moment:
        out[1 + 2 * request.rate_count] = second_moment


cdef class ShiftedTransforms(Kernel):
    """Gives the outputs of `CurveTransforms`, summed as the RNBUL and NBRUL papers do.

    Each Kaplan-Meier jump lands on the next observation, and the last is lost.
    """

    cdef Request request

    def __init__(self, rates, *, second_moment=False):
        self.request = make_request(rates, second_moment)
        self.width = request_width(&self.request)
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        shifted_transforms(&self.request, sample, out)
        return 0
