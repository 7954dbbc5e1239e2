"""Counts who is at risk, who fails and the exposure at each age. Rows must be sorted."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .bounds cimport tie_limit
from .samples cimport LONG_BLOCK, SampleData, View, next_block, time_at
from .simd cimport Span, address

import numpy as np

cdef object _BOOL = np.dtype(bool), _INT64 = np.dtype(np.int64), _UINT64 = np.dtype(np.uint64)


cdef double* lay_out(
    RiskTable* table, double* space, int64_t capacity, bint with_exposure=False
) noexcept nogil:
    """Place a table in `space`, and return what is left of it."""
    table.time, table.failed = space, space + capacity
    table.at_risk, table.survival = space + 2 * capacity, space + 3 * capacity + 1
    table.censored = table.exposure = table.continued = NULL
    table.lean, table.is_repaired = NULL, False
    space += 4 * capacity + 2
    if not with_exposure:
        return space
    table.censored, table.exposure = space, space + capacity
    return space + 2 * capacity


cdef void start_steps(const SampleData* sample, RiskTable* table) noexcept nogil:
    table.length, table.late = 0, 0
    table.at_risk[0] = sample.units if sample.entry == NULL else 0


cdef double counted_entry(double time, bint failed, double entry) noexcept nogil:
    """The age of entry as the table takes it, or NaN for a unit that was never at risk.

    A unit is at risk after its entry age. One that fails at that age is moved just before it.
    """
    if entry == 0 or tie_limit(entry) < time:
        return entry
    if not failed:
        return NAN
    entry = time / tie_limit(tie_limit(1))
    return entry if tie_limit(entry) < time else 0  # a subnormal age has none just before it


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
    cdef double age, limit, leaving, units, exposure, joined, following, failed = 0
    cdef bint any_repaired = False, all_repaired = True
    while position < length and step < capacity:
        age = time[position]
        limit, exposure, following = tie_limit(age), at_risk * (age - previous), 0
        while entry != NULL and entered < length and (
            entry[entered] == 0 or tie_limit(entry[entered]) < age
        ):
            units = 1 if count == NULL else sample.entry_count[entered]
            at_risk += units
            if tie_limit(tie_limit(tie_limit(entry[entered]))) < age:
                exposure += units * (age - entry[entered])
            if with_exposure and step and entry[entered] <= tie_limit(previous):
                joined = min(units, out.censored[step - 1])
                out.censored[step - 1] -= joined
                units -= joined
                following += units
                if out.continued != NULL:
                    out.continued[step - 1] += joined
            out.late += units * (entry[entered] != 0)
            entered += 1
        if entry != NULL:
            any_repaired |= failed > 0
            all_repaired &= (failed == 0) | (following == failed)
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
    out.at_risk[step], table.length, table.late = at_risk, step, out.late
    table.is_repaired = any_repaired and all_repaired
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
    """Whether there is no censoring, or type II or progressive censoring; or failures are repaired.

    Where many failures are tied, a censoring time meets one by chance, and shows no design.
    """
    cdef double failures = 0, censored = 0, ages = 0
    cdef int64_t step
    if table.is_repaired:
        return True
    if table.lean != NULL:  # bins show only type II censoring, which ends at a single failure
        for step in range(table.length - 1):
            if table.censored[step] > 0:
                return False
        return table.censored[table.length - 1] == 0 or table.failed[table.length - 1] == 1
    for step in range(table.length):
        if table.failed[step] == 0 and table.censored[step] > 0:
            return False
        failures += table.failed[step]
        censored += table.censored[step]
        ages += table.failed[step] > 0
    return censored == 0 or ages >= 0.85 * failures


def is_censored_only_at_failures(failed, censored):
    """Whether units are censored only as one fails, given one stratum's counts at each step."""
    cdef RiskTable table
    table.length, table.lean, table.is_repaired = len(failed), NULL, False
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


cdef class KeyedRows:
    """Each stratum's rows in its own stretch, as keys that sort in order of age.

    A key is an age's bits, moved up to make room for a 1 if it is censored. A stratum's stretch has
    the start and the width that are given for it, and what its rows do not fill has keys that sort
    last. Without `strata`, those two are None too. Units that were never at risk are left out.

    The caller sorts each stretch of `keys` and of `entry_keys` in place, with `counts` and
    `entry_counts` following them, and then calls `tabulate` once.
    """

    cdef readonly object keys, entry_keys, counts, entry_counts
    cdef object stretches
    cdef uint64_t* key
    cdef uint64_t* entry_key
    cdef double* units
    cdef const int64_t* start
    cdef int64_t* stop
    cdef int64_t strata
    cdef int64_t only_stretch[2]

    def __init__(self, time, event, counts, entry, strata, starts, widths):
        cdef int64_t i, at, rows = len(time), room = 0
        cdef const int64_t* width = &rows
        self.strata, self.start, self.stop = 1, self.only_stretch, self.only_stretch + 1
        if strata is not None:
            self.strata, self.stretches = len(starts), (starts, starts.copy())
            self.start = <int64_t*>address(starts, "i8", self.strata)
            self.stop = <int64_t*>address(self.stretches[1], "i8", self.strata)
            width = <int64_t*>address(widths, "i8", self.strata)
        for i in range(self.strata):
            room += width[i]
        self.keys = np.empty(room, _UINT64)
        self.entry_keys = None if entry is None else np.empty(room, _UINT64)
        self.counts = None if counts is None else np.empty(room)
        self.key = <uint64_t*>address(self.keys, "u8", room)
        self.entry_key = <uint64_t*>address(self.entry_keys, "u8", room)
        self.units = <double*>address(self.counts, "f8", room)
        cdef const double* age = <double*>address(time, "f8", rows)
        cdef const uint8_t* failed = <uint8_t*>address(event, "?", rows)
        cdef const double* units = <double*>address(counts, "f8", rows)
        cdef const double* entered = <double*>address(entry, "f8", rows)
        cdef const int64_t* stratum = <int64_t*>address(strata, "i8", rows)
        with nogil:
            self.place_rows(age, failed, units, entered, stratum, rows)
            for i in range(self.strata):
                for at in range(self.stop[i], self.start[i] + width[i]):
                    self.key[at] = <uint64_t>-1
                    if entered != NULL:
                        self.entry_key[at] = <uint64_t>-1
        if counts is not None and entry is not None:
            self.entry_counts = self.counts.copy()

    cdef void place_rows(
        self, const double* age, const uint8_t* failed, const double* units, const double* entered,
        const int64_t* stratum, int64_t rows,
    ) noexcept nogil:
        cdef uint64_t* key = self.key
        cdef int64_t* stop = self.stop
        cdef int64_t i, current = 0, at = stop[0]
        cdef double first = 0
        cdef bint is_failure
        for i in range(rows):
            is_failure = failed == NULL or failed[i]
            if entered != NULL:
                first = counted_entry(age[i], is_failure, entered[i])
                if first != first:
                    continue
            if stratum != NULL:
                current = stratum[i]
                at = stop[current]
            key[at] = bits_of(age[i]) << 1 | (not is_failure)
            if entered != NULL:
                self.entry_key[at] = bits_of(first) << 1
            if units != NULL:
                self.units[at] = units[i]
            at += 1
            stop[current] = at

    def tabulate(self, double scale):
        """Return the fields of `RiskTables`, up to `is_repaired`, with ages divided by `scale`.

        A stratum with no row gets no table. The keys are overwritten.
        """
        cdef int64_t index, first, rows, capacity = 0, longest = 0, tables = 0, done = 0, length = 0
        for index in range(self.strata):
            rows = self.stop[index] - self.start[index]
            capacity, longest, tables = capacity + rows, max(longest, rows), tables + (rows > 0)
        space, late = np.empty(6 * capacity + 2), np.empty(tables, _BOOL)
        bounds, watched = np.empty(tables + 1, _INT64), np.empty(tables, _INT64)
        continued = None if self.entry_key == NULL else np.zeros(capacity)
        repaired = None if self.entry_key == NULL else np.empty(tables, _BOOL)
        flags = bytearray(longest)
        cdef const double* entry_units = <double*>address(self.entry_counts, "f8", 0)
        cdef double* out = <double*>address(space, "f8", 0)
        cdef double* going_on = <double*>address(continued, "f8", 0)
        cdef uint8_t* entering = <uint8_t*>address(late, "?", 0)
        cdef uint8_t* is_repaired = <uint8_t*>address(repaired, "?", 0)
        cdef int64_t* code = <int64_t*>address(watched, "i8", 0)
        cdef int64_t* steps = <int64_t*>address(bounds, "i8", 1)
        cdef uint8_t* failed = flags
        cdef SampleData part
        cdef RiskTable table
        steps[0] = 0
        with nogil:
            for index in range(self.strata):
                if self.stop[index] == self.start[index]:
                    continue
                self.restore_rows(index, failed, entry_units, &part)
                part.data.inverse_scale = 1 / scale
                lay_out(&table, out + length, capacity, True)
                table.continued = going_on + length if going_on != NULL else going_on
                start_steps(&part, &table)
                next_steps(&part, 0, &table, part.data.length)
                length += table.length
                steps[done + 1], code[done], entering[done] = length, index, table.late > 0
                if is_repaired != NULL:
                    is_repaired[done] = table.is_repaired
                done += 1
        places = (0, 2 * capacity, capacity, 4 * capacity + 2, 5 * capacity + 2)
        columns = [space[first:first + length] for first in places]
        continued = None if continued is None else continued[:length]
        return columns, bounds, watched, late, continued, repaired

    cdef void restore_rows(
        self, int64_t index, uint8_t* failed, const double* entry_units, SampleData* part
    ) noexcept nogil:
        """Turn one stratum's keys back into ages, and point `part` at them."""
        cdef int64_t i, first = self.start[index], rows = self.stop[index] - first
        cdef uint64_t* key = self.key + first
        memset(part, 0, sizeof(SampleData))
        part.data, part.units = Span(<double*>key, failed, NULL, rows, 1), rows
        for i in range(rows):
            failed[i] = ~key[i] & 1
        for i in range(rows):
            store_age(key + i)
        if self.entry_key != NULL:
            part.entry = <double*>self.entry_key + first
            for i in range(rows):
                store_age(self.entry_key + first + i)
        if self.units != NULL:
            part.data.count, part.units = self.units + first, 0
            part.entry_count = entry_units + first if entry_units != NULL else entry_units
            for i in range(rows):
                part.units += self.units[first + i]


cdef inline uint64_t bits_of(double age) noexcept nogil:
    cdef uint64_t bits = 0
    memcpy(&bits, &age, 8)
    return bits


cdef inline void store_age(uint64_t* key) noexcept nogil:
    """Turn a key back into its age, in place."""
    cdef uint64_t bits = key[0] >> 1
    memcpy(<void*>key, &bits, 8)


def sums_onwards(values, bounds):
    """Return, for each entry along the first axis, its sum with the later ones of its stratum."""
    sums = np.array(values, np.float64, order="C")
    cdef int64_t stratum, i, strata = len(bounds) - 1, width = sums.size // max(len(sums), 1)
    cdef const int64_t* starts = <int64_t*>address(bounds, "i8", 1)
    cdef double* out = <double*>address(sums, "f8", starts[strata] * width)
    with nogil:
        for stratum in range(strata):
            for i in range((starts[stratum + 1] - 1) * width - 1, starts[stratum] * width - 1, -1):
                out[i] += out[i + width]
    return sums
