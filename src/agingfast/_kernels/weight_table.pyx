"""Hazard weights that have no closed form here, read from a table, and their score test."""

from libc.math cimport INFINITY, exp, fabs, sqrt
from libc.stdint cimport int64_t

from .samples cimport BLOCK, Kernel, LaneSamples, SampleData, StreamingKernel, cut
from .simd cimport LANES, Span, address, vector

import numpy as np

AGE_RANGE = 2.0**-100, 2.0**54
PIECE_COEFFICIENTS, MOST_EXACT_RANKS = COEFFICIENTS, EXACT_RANKS

# The score's sums: the first four curves, that of w over the failures alone, and then this.
cdef enum:
    FAILURES_AT_0 = 4

# A look-up, because a compiler may turn the flag into a branch that cannot be predicted.
cdef double[2] IS_FAILED = [0, 1]


cdef class WeightTable:
    """A weight and its integrals, each as a polynomial on every piece of age.

    Parameters
    ----------
    edges
        The rising ends of the pieces. They must span AGE_RANGE.
    coefficients
        Of shape (pieces, powers from the highest down, curves). Each piece is mapped to (-1, 1).
    mean, sd
        Those of the weight under the unit exponential.
    unbounded
        Whether the weight is unbounded at age 0, and whether it is at infinity.
    rank_effects
        How far the mean weight at each rank falls as a small sample gains a unit.
    """

    def __init__(self, edges, coefficients, double mean, double sd, unbounded, rank_effects):
        starts, ends = edges[: len(edges) - 1], edges[1:]
        columns = (ends, (starts + ends) / 2, 2 / (ends - starts))
        pieces = np.column_stack([*columns, coefficients.reshape(len(ends), -1)])
        buckets = (FIRST_BUCKET + np.arange(BUCKETS, dtype=np.int64) << 48).view(np.float64)
        first = (np.searchsorted(edges, buckets, "right") - 1).astype(np.int64)
        self.arrays = pieces, first, rank_effects
        self.table = Tabulated(
            <double*>address(pieces, "f8", PIECE_SIZE * len(ends)),
            <int64_t*>address(first, "i8", BUCKETS),
            AGE_RANGE[0], np.nextafter(AGE_RANGE[1], 0), mean, sd, unbounded[0], unbounded[1],
            <double*>address(rank_effects, "f8", EXACT_RANKS * EXACT_RANKS),
        )

    def at(self, ages, int curve):
        """One of the curves at a contiguous array of ages."""
        cdef int64_t i, length = ages.size
        values = np.empty(ages.shape)
        cdef const double* age = <double*>address(ages, "f8", length)
        cdef double* out = <double*>address(values, "f8", length)
        with nogil:
            for i in range(length):
                out[i] = curve_at(&self.table, age[i], curve)
        return values


cdef double weight_at_0(const Tabulated* table, double share) noexcept nogil:
    """An unbounded weight takes its mean over the ages by which this share would have failed."""
    return curve_at(table, share, 1) / share if table.unbounded_at_0 else curve_at(table, 0, 0)


cdef double sum_of_weights(
    const Tabulated* table, const double* age, const double* count, int64_t length, double units
) noexcept nogil:
    cdef double total = 0, at_0 = 0, each
    cdef int64_t i
    for i in range(length):
        each = 1 if count == NULL else count[i]
        if age[i] > 0:
            total += each * curve_at(table, age[i], 0)
        else:
            at_0 += each
    return total + at_0 * weight_at_0(table, at_0 / units) if at_0 else total


cdef class TabulatedMean(Kernel):
    """The mean of the weight over the times as they are."""

    cdef WeightTable weight

    def __init__(self, WeightTable weight):
        self.weight, self.width, self.takes_lanes = weight, 1, True

    cdef void compute_lanes(self, const LaneSamples* samples, double* out) noexcept nogil:
        cdef int64_t i
        cdef int lane
        for lane in range(LANES):
            out[lane] = 0
            for i in range(samples.length):
                out[lane] += curve_at(&self.weight.table, samples.time[LANES * i + lane], 0)
            out[lane] /= samples.length

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef const Span* data = &sample.data
        cdef double units = sample.units
        out[0] = sum_of_weights(&self.weight.table, data.time, data.count, data.length, units)
        out[0] /= units
        return 0


cdef class TabulatedScore(StreamingKernel):
    """As `score.Score`: z, and if `bounded` the size of its skewness. `unscaled` gives U for z."""

    cdef WeightTable weight
    cdef bint unscaled

    def __init__(self, WeightTable weight, bint bounded=False, bint unscaled=False):
        self.weight, self.unscaled = weight, unscaled
        self.width, self.sum_count = 1 + bounded, FAILURES_AT_0 + 1

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        cdef const Tabulated* table = &self.weight.table
        cdef const double* pieces[BLOCK]
        cdef double places[BLOCK]
        cdef const double* piece
        cdef double place, units, failed, weight = 0, integral = 0, square = 0, cube = 0, at_0 = 0
        cdef Span block
        cdef int64_t i, start = 0
        while start < part.length:
            cut(part, start, BLOCK, &block)
            start += BLOCK
            # Finding all the pieces first lets their loads overlap.
            for i in range(block.length):
                pieces[i] = piece_at(table, block.time[i] * block.inverse_scale, places + i)
            for i in range(block.length):
                units = 1 if block.count == NULL else block.count[i]
                failed = units if block.event == NULL else units * IS_FAILED[block.event[i] != 0]
                piece, place = pieces[i], places[i]
                if block.time[i] == 0:
                    at_0 += failed
                    continue
                weight += failed * polynomial(piece, place)
                integral += units * polynomial(piece + 1, place)
                if not self.unscaled:
                    square += units * polynomial(piece + 2, place)
                if self.width > 1:
                    cube += units * polynomial(piece + 3, place)
        sums[0] += weight
        sums[1] += integral
        sums[2] += square
        sums[3] += cube
        sums[FAILURES_AT_0] += at_0

    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil:
        cdef double at_0 = sums[FAILURES_AT_0], score = sums[0] - sums[1]
        cdef double mean = sums[1] / sample.failures
        cdef double variance = sums[2] - mean * sums[1]
        cdef double third = sums[3] - 3 * mean * sums[2] + 2 * mean * mean * sums[1]
        if at_0:
            score += at_0 * weight_at_0(&self.weight.table, at_0 / sample.units)
        # A weight that is flat over all the ages seen shows nothing.
        cdef bint flat = not variance > 1e-10 * fabs(sums[2]) + 1e-60 * self.weight.table.sd ** 2
        out[0] = score if self.unscaled else 0 if flat else score / sqrt(variance)
        if self.width > 1:
            out[1] = 0 if flat else fabs(third) / (variance * sqrt(variance))


cdef class LogScore(TabulatedScore):
    """The same for a table of log t plus a constant, whose sums have closed forms.

    With u = w - 1, the integrals of w, w^2 and w^3 up to t are t u, t (u^2 + 1) and
    t (u^3 + 3 u - 2).
    """

    cdef double factor  # u is the logarithm of the age times this

    def __init__(self, WeightTable weight, bint bounded=False, bint unscaled=False):
        super().__init__(weight, bounded, unscaled)
        self.factor = exp(curve_at(&weight.table, 1, 0) - 1)

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        cdef double u[BLOCK]
        cdef double found[6]
        cdef double unit = part.inverse_scale
        cdef Span block
        cdef int64_t start = 0
        while start < part.length:
            cut(part, start, BLOCK, &block)
            start += BLOCK
            found[0], found[1], found[2] = 0, INFINITY, 0
            vector.summarise(block.time, NULL, block.length, found)
            if found[1] * unit < self.weight.table.youngest:  # below it the table is constant
                TabulatedScore.accumulate(self, sample, &block, sums)
                continue
            vector.standardise(block.time, 1, 0, unit * self.factor, u, block.length)
            vector.log(u, u, block.length)
            vector.power_sums(&block, u, found)
            sums[0] += found[0] + found[1]
            sums[1] += found[3] * unit
            sums[2] += (found[4] + found[2]) * unit
            sums[3] += (found[5] + 3 * found[3] - 2 * found[2]) * unit
