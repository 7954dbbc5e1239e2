"""Counts who is at risk, who fails and the exposure at each age. Rows must be sorted."""

from libc.stdint cimport int64_t, uint8_t

from .bounds cimport tie_limit
from .samples cimport SampleData, View
from .simd cimport address

import numpy as np


cdef double* lay_out(
    RiskTable* table, double* space, int64_t capacity, bint with_exposure=False
) noexcept nogil:
    """Place a table in `space`, and return what is left of it."""
    table.time, table.failed = space, space + capacity
    table.at_risk, table.survival = space + 2 * capacity, space + 3 * capacity + 1
    table.censored = table.exposure = NULL
    space += 4 * capacity + 2
    if not with_exposure:
        return space
    table.censored, table.exposure = space, space + capacity
    return space + 2 * capacity


cdef void start_steps(const SampleData* sample, RiskTable* table) noexcept nogil:
    table.length = 0
    table.at_risk[0] = sample.units


cdef inline int64_t fill_steps(
    const SampleData* sample, const double* count, bint with_exposure,
    int64_t position, RiskTable* table, int64_t capacity,
) noexcept nogil:
    cdef const double* time = sample.data.time
    cdef const uint8_t* event = sample.data.event
    cdef int64_t length = sample.data.length, step = 0
    cdef double inverse_scale = sample.data.inverse_scale
    cdef double at_risk = table.at_risk[table.length]
    cdef double previous = table.time[table.length - 1] if table.length else 0
    cdef double age, limit, failed, leaving, units
    table.at_risk[0] = at_risk
    while position < length and step < capacity:
        table.time[step] = age = time[position] * inverse_scale
        limit = tie_limit(time[position])
        failed = leaving = 0
        while True:
            units = 1 if count == NULL else count[position]
            leaving += units
            failed += units if event == NULL else units * (event[position] != 0)
            position += 1
            if position == length or time[position] > limit:
                break
        table.failed[step] = failed
        if with_exposure:
            table.censored[step] = leaving - failed
            table.exposure[step] = at_risk * (age - previous)
            previous = age
        at_risk -= leaving
        step += 1
        table.at_risk[step] = at_risk
    table.length = step
    return position


cdef int64_t next_steps(
    const SampleData* sample, int64_t position, RiskTable* table, int64_t capacity
) noexcept nogil:
    """Replace the table by the steps that follow it; return the next position in the sample."""
    cdef bint with_exposure = table.exposure != NULL
    if sample.data.count != NULL:
        return fill_steps(sample, sample.data.count, with_exposure, position, table, capacity)
    return fill_steps(sample, NULL, with_exposure, position, table, capacity)


cdef double* all_steps(
    const SampleData* sample, RiskTable* table, bint with_exposure=False
) noexcept nogil:
    """Build the whole table in the sample's scratch space, and return what is left of it."""
    cdef double* rest = lay_out(table, sample.scratch, sample.data.length, with_exposure)
    start_steps(sample, table)
    next_steps(sample, 0, table, sample.data.length)
    return rest


def tabulate_risk(View view):
    """Scaled age, units at risk, failures, censored units and exposure at each distinct time."""
    cdef int64_t capacity = view.sample.data.length
    cdef SampleData sample = view.sample
    cdef RiskTable table
    space = np.empty(6 * capacity + 2)
    sample.scratch = <double*>address(space, "f8", 0)
    with nogil:
        all_steps(&sample, &table, True)
    starts = (0, 2 * capacity, capacity, 4 * capacity + 2, 5 * capacity + 2)
    return [space[start:start + table.length] for start in starts]
