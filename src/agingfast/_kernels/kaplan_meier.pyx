"""The Kaplan-Meier products, and exact integrals over the curve. Rows must be sorted."""

from libc.math cimport exp, expm1, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .moments cimport Request, add_transforms, make_request, request_width
from .risk_table cimport RiskTable, all_steps, lay_out, next_steps, start_steps
from .samples cimport BLOCK, Kernel, SampleData
from .simd cimport Span, address, vector

import numpy as np


cdef inline double surviving(double at_risk, double failed) noexcept nogil:
    # Units censored at this time are still at risk: failures come first.
    return (at_risk - failed) / at_risk


cdef double multiply_out(RiskTable* table, double survival) noexcept nogil:
    """Fill in the curve from its value before the first step; return the value after the last."""
    cdef int64_t step
    table.survival[0] = survival
    for step in range(table.length):
        survival *= surviving(table.at_risk[step], table.failed[step])
        table.survival[step + 1] = survival
    return survival


cdef double* whole_curve(const SampleData* sample, RiskTable* table) noexcept nogil:
    """Build the table and its curve in the sample's scratch space; return what is left of it."""
    cdef double* rest = all_steps(sample, table)
    multiply_out(table, 1)
    return rest


cdef void step_masses(const RiskTable* table, double* mass) noexcept nogil:
    """The papers' a_i = exp(-Z_i) dZ_i, which is 0 for all but the first unit of a tie."""
    cdef int64_t i
    vector.exp(table.time, -1, mass, table.length)
    mass[0] *= table.time[0]
    for i in range(1, table.length):
        mass[i] *= table.time[i] - table.time[i - 1]


cdef void power_jumps(
    const double* survival, int64_t length, double power, double* jump
) noexcept nogil:
    """The `length` jumps of S^power."""
    cdef double raised[BLOCK + 1]
    cdef int64_t i
    if power == 1:
        for i in range(length):
            jump[i] = survival[i] - survival[i + 1]
    elif power == 2:
        for i in range(length):
            jump[i] = (survival[i] - survival[i + 1]) * (survival[i] + survival[i + 1])
    else:
        vector.log(survival, raised, length + 1)
        vector.exp(raised, power, raised, length + 1)
        for i in range(length):
            jump[i] = raised[i] - raised[i + 1]


cdef void add_tail(
    const Request* request, double last, double mass, double decay, double* out
) noexcept nogil:
    """Add `mass`, spread beyond the last time as an exponential of rate `decay`."""
    cdef double rate, mean = last + 1 / decay
    cdef int index
    out[0] += mass * mean
    for index in range(request.rate_count):
        rate = request.rates[index]
        out[1 + 2 * index] += mass * (decay * expm1(-rate * last) - rate) / (decay + rate)
        out[2 + 2 * index] += (
            mass * exp(-rate * last) * decay / (decay + rate) * (last + 1 / (decay + rate))
        )
    if request.second_moment:
        out[1 + 2 * request.rate_count] += mass * (mean * mean + 1 / (decay * decay))


cdef inline void add_jumps(
    const Request* request, const double* time, const double* survival, int64_t length,
    double inverse_scale, double power, double* out,
) noexcept nogil:
    cdef double jump[BLOCK]
    cdef Span jumps = Span(time, NULL, &jump[0], length, inverse_scale)
    power_jumps(survival, length, power, jump)
    out[0] += vector.dot(time, jump, length) * inverse_scale
    add_transforms(request, &jumps, out + 1)


cdef void curve_transforms(
    const Request* request, const SampleData* sample, double power, double* out
) noexcept nogil:
    """Answer `request` for the lifetime whose survival curve is S^power."""
    cdef double space[4 * BLOCK + 2]
    cdef RiskTable table
    cdef int64_t position = 0
    cdef int i, length
    cdef double at_risk, share = 1 / sample.units, survival = 1
    memset(out, 0, request_width(request) * sizeof(double))
    if sample.data.event == NULL and sample.data.count == NULL:
        # The jumps of tied times add up by themselves, so no table is needed.
        while position < sample.data.length:
            length = <int>min(<int64_t>BLOCK, sample.data.length - position)
            at_risk = sample.units - position
            for i in range(length + 1):
                space[i] = (at_risk - i) * share
            add_jumps(
                request, sample.data.time + position, space, length,
                sample.data.inverse_scale, power, out,
            )
            position += length
        return
    lay_out(&table, space, BLOCK)
    start_steps(sample, &table)
    while position < sample.data.length:
        position = next_steps(sample, position, &table, BLOCK)
        survival = multiply_out(&table, survival)
        add_jumps(request, table.time, table.survival, table.length, 1, power, out)
    add_tail(request, table.time[table.length - 1], pow(survival, power), power, out)


cdef class CurveTransforms(Kernel):
    """SampleTransforms for the lifetime whose survival curve is S^power.

    S is the Kaplan-Meier curve, continued at the unit rate past the last time.
    """

    cdef Request request
    cdef double power

    def __init__(self, rates, *, second_moment=False, power=1.0):
        self.request = make_request(rates, second_moment)
        self.power = power
        self.width = request_width(&self.request)
        self.needs_order = True

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        curve_transforms(&self.request, sample, self.power, out)
        return 0


def estimate_curve(at_risk, failed, spare, other_spare, double z):
    """The counts as integers, the curve, Greenwood's error, and the limits z of them away.

    The last three are 0 once the curve is. Fresh memory costs more than the arithmetic, so
    the counts become integers in place, and the two spare arrays take the limits.
    """
    cdef int64_t i, whole, length = len(at_risk)
    curve = np.empty((2, length))
    cdef double* risk = <double*>address(at_risk, "f8", length)
    cdef double* events = <double*>address(failed, "f8", length)
    cdef double* lower = <double*>address(spare, "f8", length)
    cdef double* upper = <double*>address(other_spare, "f8", length)
    cdef double* out = <double*>address(curve, "f8", 2 * length)
    cdef double error, variance = 0, survival = 1
    with nogil:
        for i in range(length):
            survival *= surviving(risk[i], events[i])
            if risk[i] > events[i]:
                variance += events[i] / (risk[i] * (risk[i] - events[i]))
            out[i] = survival
            out[length + i] = error = survival * sqrt(variance)
            lower[i] = max(survival - z * error, 0.0)
            upper[i] = min(survival + z * error, 1.0)
            whole = <int64_t>risk[i]
            memcpy(risk + i, &whole, sizeof(whole))
            whole = <int64_t>events[i]
            memcpy(events + i, &whole, sizeof(whole))
    return at_risk.view(np.int64), failed.view(np.int64), *curve, spare, other_spare
