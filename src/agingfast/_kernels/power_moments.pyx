"""E X^power exp(-rate X), for the powers and rates that `moments` has no loop for."""

from libc.math cimport INFINITY, exp
from libc.stdint cimport int64_t

from .kaplan_meier cimport whole_curve
from .risk_table cimport RiskTable
from .samples cimport BLOCK, Kernel, SampleData, StreamingKernel, cut
from .simd cimport Span, vector


cdef double power_sum(const Span* data, double power, double rate) noexcept nogil:
    cdef double terms[BLOCK]
    cdef double total = 0, top, block
    cdef Span part
    cdef int64_t i, start = 0
    while start < data.length:
        cut(data, start, BLOCK, &part)
        start += BLOCK
        for i in range(part.length):
            terms[i] = part.time[i] * part.inverse_scale
        vector.log(terms, terms, part.length)
        top = block = 0
        for i in range(part.length):
            terms[i] = power * terms[i] - rate * part.time[i] * part.inverse_scale
            if part.time[i] == 0 and power:
                if power < 0 and (part.count == NULL or part.count[i] > 0):
                    return INFINITY
                terms[i] = -1e300
            top = max(top, terms[i])
        for i in range(part.length):  # the vector exponential takes no positive argument
            terms[i] -= top
        vector.exp(terms, 1, terms, part.length)
        for i in range(part.length):
            block += terms[i] if part.count == NULL else terms[i] * part.count[i]
        total += block * exp(top)
    return total


cdef class SampleMoment(StreamingKernel):
    """The mean of X^power exp(-rate X) over a complete sample. It has one output."""

    cdef double power
    cdef double rate

    def __init__(self, double power, double rate):
        self.power, self.rate = power, rate
        self.width = self.sum_count = 1

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        sums[0] += power_sum(part, self.power, self.rate)

    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil:
        out[0] = sums[0] / sample.units


cdef class CurveMoment(Kernel):
    """The same moment, summed over the jumps of the Kaplan-Meier curve.

    The three outputs are that sum, the last time, and the curve's height after it.
    """

    cdef double power
    cdef double rate

    def __init__(self, double power, double rate):
        self.power, self.rate, self.width = power, rate, 3
        self.needs_order = self.needs_scratch = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef RiskTable table
        cdef double* jump = whole_curve(sample, &table)
        cdef int64_t step
        for step in range(table.length):
            jump[step] = table.survival[step] - table.survival[step + 1]
        cdef Span jumps = Span(table.time, NULL, jump, table.length, 1)
        out[0] = power_sum(&jumps, self.power, self.rate)
        out[1], out[2] = table.time[table.length - 1], table.survival[table.length]
        return 0
