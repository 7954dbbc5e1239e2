"""Counts who is at risk, who fails and the exposure at each age. Rows must be sorted."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t

from .bounds cimport tie_limit
from .samples cimport LONG_BLOCK, SampleData, View, cut, next_block, time_at
from .simd cimport Span, address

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
    table.at_risk[0] = sample.units if sample.entry == NULL else 0


cdef double counted_entry(double time, bint failed, double entry) noexcept nogil:
    """The age of entry as the table takes it, or NaN for a unit that was never at risk.

    A unit is at risk after its entry age. One that fails at that age is moved just before it.
    """
    if entry == 0 or tie_limit(entry) < time:
        return entry
    return time / tie_limit(tie_limit(1)) if failed else NAN


cdef inline int64_t fill_steps(
    const SampleData* sample, const double* count, const double* entry, bint with_exposure,
    int64_t position, RiskTable* table, int64_t capacity,
) noexcept nogil:
    cdef RiskTable out = table[0]
    cdef const double* time = sample.data.time
    cdef const uint8_t* event = sample.data.event
    cdef int64_t length = sample.data.length, step = 0, entered = 0
    cdef double inverse_scale = sample.data.inverse_scale
    cdef double at_risk = out.at_risk[out.length], previous = 0
    cdef double age, limit, failed, leaving, units, exposure
    while position < length and step < capacity:
        age = time[position]
        limit, exposure = tie_limit(age), at_risk * (age - previous)
        while entry != NULL and entered < length and (
            entry[entered] == 0 or tie_limit(entry[entered]) < age
        ):
            units = 1 if count == NULL else sample.entry_count[entered]
            at_risk += units
            if tie_limit(tie_limit(tie_limit(entry[entered]))) < age:
                exposure += units * (age - entry[entered])
            entered += 1
        failed = leaving = 0
        while True:
            units = 1 if count == NULL else count[position]
            leaving += units
            failed += units if event == NULL else units * (event[position] != 0)
            position += 1
            if position == length or time[position] > limit:
                break
        out.time[step], out.at_risk[step], out.failed[step] = age * inverse_scale, at_risk, failed
        if with_exposure:
            out.censored[step], out.exposure[step] = leaving - failed, exposure * inverse_scale
        at_risk, previous = at_risk - leaving, age
        step += 1
    out.at_risk[step], table.length = at_risk, step
    return position


cdef int64_t next_steps(
    const SampleData* sample, int64_t position, RiskTable* table, int64_t capacity
) noexcept nogil:
    """Replace the table by the steps that follow it; return the next position in the sample.

    With late entry or exposure, the table must have room for the whole sample.
    """
    cdef const double* count = sample.data.count
    cdef bint with_exposure = table.exposure != NULL
    if count != NULL or sample.entry != NULL:
        return fill_steps(sample, count, sample.entry, with_exposure, position, table, capacity)
    if with_exposure:
        return fill_steps(sample, NULL, NULL, True, position, table, capacity)
    return fill_steps(sample, NULL, NULL, False, position, table, capacity)


cdef double* all_steps(
    const SampleData* sample, RiskTable* table, bint with_exposure=False
) noexcept nogil:
    """Build the whole table in the sample's scratch space, and return what is left of it."""
    cdef double* rest = lay_out(table, sample.scratch, sample.data.length, with_exposure)
    start_steps(sample, table)
    next_steps(sample, 0, table, sample.data.length)
    return rest


cdef bint censors_only_at_failures(const RiskTable* table) noexcept nogil:
    """Whether there is no censoring, or else type II or progressive type II censoring.

    Where many failures are tied, a censoring time meets one by chance, and shows no design.
    """
    cdef double failures = 0, censored = 0, ages = 0
    cdef int64_t step
    for step in range(table.length):
        if table.failed[step] == 0 and table.censored[step] > 0:
            return False
        failures += table.failed[step]
        censored += table.censored[step]
        ages += table.failed[step] > 0
    return censored == 0 or ages >= 0.85 * failures


def is_censored_only_at_failures(failed, censored):
    cdef RiskTable table
    table.length = len(failed)
    table.failed = <double*>address(failed, "f8", table.length)
    table.censored = <double*>address(censored, "f8", table.length)
    return censors_only_at_failures(&table)


def first_removal_fits(View view):
    """Whether the first censored row has a failure's time, which rules out most samples."""
    cdef const uint8_t* event = view.sample.data.event
    cdef int64_t i = 0, start = 0, length = view.sample.data.length
    while i < length and (event == NULL or event[i]):
        i += 1
    if i == length:
        return False
    cdef double first = time_at(&view.sample.data, view.narrow_time, i)
    cdef double low = first / tie_limit(1), high = tie_limit(first)
    cdef double wide[LONG_BLOCK]
    cdef bint found = False
    cdef Span part
    with nogil:
        while start < length:
            start += next_block(view, start, length, wide, &part)
            for i in range(part.length):
                found |= (part.time[i] >= low) & (part.time[i] <= high) & (part.event[i] != 0)
    return found


def counted_entries(View view, entry):
    """`counted_entry` for each row."""
    cdef int64_t i, length = view.sample.data.length
    cdef const double* time = view.sample.data.time
    cdef const uint8_t* event = view.sample.data.event
    cdef const double* given = <double*>address(entry, "f8", length)
    counted = np.empty(length)
    cdef double* out = <double*>address(counted, "f8", length)
    with nogil:
        for i in range(length):
            out[i] = counted_entry(time[i], event == NULL or event[i], given[i])
    return counted


def tabulate_risk(View view, entry, entry_counts, row_bounds):
    """Scaled age, units at risk, failures, censored units and exposure; and the strata's bounds.

    Each stratum's rows start at its entry of `row_bounds`, and are sorted. So are its entries.
    """
    cdef SampleData part = view.sample
    cdef int64_t i, index, first, capacity = part.data.length, strata = len(row_bounds) - 1
    cdef RiskTable table
    space, bounds = np.empty(6 * capacity + 2), np.zeros(strata + 1, np.int64)
    cdef double* room = <double*>address(space, "f8", 0)
    cdef const double* entries = <double*>address(entry, "f8", capacity)
    cdef const double* counts = <double*>address(entry_counts, "f8", capacity)
    cdef const int64_t* rows = <int64_t*>address(row_bounds, "i8", 2)
    cdef int64_t* steps = <int64_t*>address(bounds, "i8", 2)
    with nogil:
        for index in range(strata):
            first = rows[index]
            cut(&view.sample.data, first, rows[index + 1] - first, &part.data)
            part.entry = entries + first if entries != NULL else entries
            part.entry_count = counts + first if counts != NULL else counts
            part.units = part.data.length if part.data.count == NULL else 0
            for i in range(0 if part.data.count == NULL else part.data.length):
                part.units += part.data.count[i]
            lay_out(&table, room + steps[index], capacity, True)
            start_steps(&part, &table)
            next_steps(&part, 0, &table, part.data.length)
            steps[index + 1] = steps[index] + table.length
    starts = (0, 2 * capacity, capacity, 4 * capacity + 2, 5 * capacity + 2)
    return [space[start:start + steps[strata]] for start in starts], bounds


def sums_onwards(values, bounds):
    """Along the first axis: the sum of each entry and the later ones of its stratum."""
    sums = np.array(values, np.float64, order="C")
    cdef int64_t stratum, i, strata = len(bounds) - 1, width = sums.size // max(len(sums), 1)
    cdef const int64_t* starts = <int64_t*>address(bounds, "i8", 1)
    cdef double* out = <double*>address(sums, "f8", starts[strata] * width)
    with nogil:
        for stratum in range(strata):
            for i in range((starts[stratum + 1] - 1) * width - 1, starts[stratum] * width - 1, -1):
                out[i] += out[i + width]
    return sums
