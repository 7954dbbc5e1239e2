"""The papers' complete-data pair sums, term by term in O(n^2).

They exist to check the O(n) forms against. Terms hold m = exp(-rX) - 1 in place of
exp(-rX), which keeps them accurate at small rates.
"""

from libc.math cimport M_PI, sqrt
from libc.stdint cimport int64_t

from .moments cimport origin_bandwidth
from .samples cimport Kernel, SampleData, spend
from .simd cimport vector


ctypedef struct Columns:
    double* x
    double* first
    double* second
    double s
    double beta

ctypedef double (*Term)(const Columns*, int64_t, int64_t) noexcept nogil


cdef inline double nbu2_term(const Columns* c, int64_t i, int64_t j) noexcept nogil:
    return (1 + c.first[i]) * (c.x[i] + c.first[j])


cdef inline double nbufr_term(const Columns* c, int64_t i, int64_t j) noexcept nogil:
    return 1 + c.first[i] + c.first[i] * c.second[j]


cdef inline double rnbul_term(const Columns* c, int64_t i, int64_t j) noexcept nogil:
    return c.x[i] * ((c.x[i] / 2 + 1 / c.s) * c.first[j] + c.x[j]) / (c.s * c.s)


cdef inline double nbrul_term(const Columns* c, int64_t i, int64_t j) noexcept nogil:
    return (
        c.s * (c.s - c.beta) * (c.second[i] * c.first[j] + c.beta * c.x[i] * (1 + c.first[j]))
        - c.beta * c.beta * c.first[j]
        + c.s * c.s * c.second[i]
    )


cdef inline int pair_mean(
    SampleData* sample, const Columns* columns, Term term, double* out
) except -1 nogil:
    cdef const double* count = sample.data.count
    cdef double total = 0, inner
    cdef int64_t i, j
    for i in range(sample.data.length):
        inner = 0
        for j in range(sample.data.length):
            inner += term(columns, i, j) * (1 if count == NULL else count[j])
        total += inner * (1 if count == NULL else count[i])
        spend(sample, sample.data.length)
    out[0] = total / (sample.units * sample.units)
    return 0


cdef class PairSum(Kernel):
    """A mean over all ordered pairs of a complete sample. It has one output.

    The sample may have counts, and need not be sorted. `s` and `beta` are the test's rates.
    """

    cdef double s
    cdef double beta

    def __init__(self, double s=1, double beta=1):
        self.s, self.beta = s, beta
        self.width = 1
        self.needs_scratch = True

    cdef Columns columns(self, const SampleData* sample) noexcept nogil:
        cdef int64_t i, n = sample.data.length
        cdef Columns c = Columns(
            sample.scratch, sample.scratch + n, sample.scratch + 2 * n, self.s, self.beta
        )
        for i in range(n):
            c.x[i] = sample.data.time[i] * sample.data.inverse_scale
        vector.expm1(c.x, -self.s, c.first, n)
        vector.expm1(c.x, -self.beta, c.second, n)
        return c


cdef inline double mean_of(const SampleData* sample) noexcept nogil:
    return sample.total * sample.data.inverse_scale / sample.units


cdef class Nbu2Pairs(PairSum):
    """The NBU(2) paper's statistic."""

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef Columns c = self.columns(sample)
        pair_mean(sample, &c, nbu2_term, out)
        out[0] *= sample.units / (sample.units - 1)
        return 0


cdef class NbufrPairs(PairSum):
    """The NBUFR paper's statistic."""

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef Columns c = self.columns(sample)
        cdef double bandwidth = origin_bandwidth(sample)
        cdef int64_t j
        for j in range(sample.data.length):
            c.second[j] = (c.x[j] / bandwidth) * (c.x[j] / bandwidth)
        vector.exp(c.second, -0.5, c.second, sample.data.length)
        for j in range(sample.data.length):
            c.second[j] /= sqrt(2 * M_PI) * bandwidth
        return pair_mean(sample, &c, nbufr_term, out)


cdef class RnbulPairs(PairSum):
    """The RNBUL paper's statistic."""

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef Columns c = self.columns(sample)
        pair_mean(sample, &c, rnbul_term, out)
        out[0] /= mean_of(sample) * mean_of(sample)
        return 0


cdef class NbrulPairs(PairSum):
    """The NBRUL paper's statistic."""

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef Columns c = self.columns(sample)
        pair_mean(sample, &c, nbrul_term, out)
        out[0] /= mean_of(sample)
        return 0
