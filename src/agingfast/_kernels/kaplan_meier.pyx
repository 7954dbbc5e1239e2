"""The Kaplan-Meier products, and exact integrals over the curve. Rows must be sorted."""

from libc.math cimport exp, expm1, pow, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from .moments cimport Request, add_transforms, make_request, request_width
from .rows cimport BLOCK, Kernel, Row, View, tie_limit
from .simd cimport Span, address, vector

import numpy as np


cdef double* lay_out(Steps* steps, double* space, int64_t capacity) noexcept nogil:
    """Place a table in `space`, and return what is left of it."""
    steps.time, steps.failed = space, space + capacity
    steps.at_risk, steps.survival = space + 2 * capacity, space + 3 * capacity + 1
    return space + 4 * capacity + 2


cdef void start_steps(const Row* row, Steps* steps) noexcept nogil:
    steps.length = 0
    steps.at_risk[0], steps.survival[0] = row.units, 1


cdef inline int64_t fill_steps(
    const Row* row, const uint8_t* event, const double* count,
    int64_t position, Steps* steps, int64_t capacity,
) noexcept nogil:
    cdef const double* time = row.data.time
    cdef int64_t length = row.data.length, step = 0
    cdef double inverse_scale = row.data.inverse_scale
    cdef double at_risk = steps.at_risk[steps.length], survival = steps.survival[steps.length]
    cdef double limit, failed, leaving, units
    steps.at_risk[0], steps.survival[0] = at_risk, survival
    while position < length and step < capacity:
        steps.time[step] = time[position] * inverse_scale
        limit = tie_limit(time[position])
        failed = leaving = 0
        while True:
            units = 1 if count == NULL else count[position]
            leaving += units
            failed += units if event == NULL else units * (event[position] != 0)
            position += 1
            if position == length or time[position] > limit:
                break
        # Units censored at this time are still at risk: failures come first.
        survival *= (at_risk - failed) / at_risk
        at_risk -= leaving
        steps.failed[step] = failed
        step += 1
        steps.at_risk[step], steps.survival[step] = at_risk, survival
    steps.length = step
    return position


cdef int64_t next_steps(
    const Row* row, int64_t position, Steps* steps, int64_t capacity
) noexcept nogil:
    """Replace the table by the steps that follow it; return the next position in the row."""
    if row.data.count != NULL:
        return fill_steps(row, row.data.event, row.data.count, position, steps, capacity)
    return fill_steps(row, row.data.event, NULL, position, steps, capacity)


cdef double* all_steps(const Row* row, Steps* steps) noexcept nogil:
    """Build the whole table in the row's scratch space, and return what is left of it."""
    cdef double* rest = lay_out(steps, row.scratch, row.data.length)
    start_steps(row, steps)
    next_steps(row, 0, steps, row.data.length)
    return rest


cdef void step_masses(const Steps* steps, double* mass) noexcept nogil:
    """The papers' a_i = exp(-Z_i) dZ_i, which is 0 for all but the first unit of a tie."""
    cdef int64_t i
    vector.exp(steps.time, -1, mass, steps.length)
    mass[0] *= steps.time[0]
    for i in range(1, steps.length):
        mass[i] *= steps.time[i] - steps.time[i - 1]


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
    const Request* request, const Row* row, double power, double* out
) noexcept nogil:
    """Answer `request` for the lifetime whose survival curve is S^power."""
    cdef double space[4 * BLOCK + 2]
    cdef Steps steps
    cdef int64_t position = 0
    cdef int i, length
    cdef double at_risk, share = 1 / row.units
    memset(out, 0, request_width(request) * sizeof(double))
    lay_out(&steps, space, BLOCK)
    start_steps(row, &steps)
    if row.data.event == NULL and row.data.count == NULL:
        # The jumps of tied times add up by themselves, so no table is needed.
        while position < row.data.length:
            length = <int>min(<int64_t>BLOCK, row.data.length - position)
            at_risk = row.units - position
            for i in range(length + 1):
                steps.survival[i] = (at_risk - i) * share
            add_jumps(
                request, row.data.time + position, steps.survival, length,
                row.data.inverse_scale, power, out,
            )
            position += length
        return
    while position < row.data.length:
        position = next_steps(row, position, &steps, BLOCK)
        add_jumps(request, steps.time, steps.survival, steps.length, 1, power, out)
    cdef double left = pow(steps.survival[steps.length], power)
    add_tail(request, steps.time[steps.length - 1], left, power, out)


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

    cdef int compute(self, Row* row, double* out) except -1 nogil:
        curve_transforms(&self.request, row, self.power, out)
        return 0


def life_table(View view):
    """Scaled time, units at risk, failures and survival at each distinct time."""
    cdef int64_t capacity = view.row.data.length
    cdef Steps steps
    space = np.empty(4 * capacity + 2)
    lay_out(&steps, <double*>address(space, "f8", 0), capacity)
    with nogil:
        start_steps(&view.row, &steps)
        next_steps(&view.row, 0, &steps, capacity)
    time, failed, at_risk, survival = (
        space[start:start + steps.length] for start in (0, capacity, 2 * capacity, 3 * capacity + 2)
    )
    return time, at_risk, failed, survival


def greenwood(at_risk, failed, survival, double z):
    """Greenwood's standard error, and the limits z of them away; all 0 once the curve is.

    Fresh memory costs more than the arithmetic, so the counts become integers in place,
    and are returned first.
    """
    cdef int64_t i, whole, length = len(survival)
    bounds = np.empty((3, length))
    cdef double* risk = <double*>address(at_risk, "f8", length)
    cdef double* events = <double*>address(failed, "f8", length)
    cdef const double* curve = <double*>address(survival, "f8", length)
    cdef double* out = <double*>address(bounds, "f8", 3 * length)
    cdef double error, variance = 0
    with nogil:
        for i in range(length):
            if risk[i] > events[i]:
                variance += events[i] / (risk[i] * (risk[i] - events[i]))
            out[i] = error = curve[i] * sqrt(variance)
            out[length + i] = max(curve[i] - z * error, 0.0)
            out[2 * length + i] = min(curve[i] + z * error, 1.0)
            whole = <int64_t>risk[i]
            memcpy(risk + i, &whole, sizeof(whole))
            whole = <int64_t>events[i]
            memcpy(events + i, &whole, sizeof(whole))
    return at_risk.view(np.int64), failed.view(np.int64), *bounds
