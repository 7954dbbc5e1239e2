"""A sample as the kernels see it, and the base classes that all kernels share."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from .bounds cimport FARTHEST_SCALE, GREATEST_TOTAL, LEAST_TOTAL
from .simd cimport Span, address, vector

import numpy as np

from . import interrupt

cdef enum:
    MAX_WIDTH = 8
    CROWDED_BUCKET = 24
    BRIEF_WORK = 128  # rows that take less time than handing over the GIL does

cdef object _FLOAT64 = np.dtype(np.float64)


ctypedef struct Record:
    double time
    double signed_count  # negative for censored units


cdef void take_totals(SampleData* sample) noexcept nogil:
    """Fill in the totals, and scale by time on test per failure."""
    cdef double sums[3]
    cdef double extremes[2]
    cdef Span part
    cdef int64_t start = 0
    sums[0] = sums[1] = sums[2] = extremes[0] = extremes[1] = 0
    while start < sample.data.length:
        cut(&sample.data, start, LONG_BLOCK, &part)
        vector.totals(&part, sums, extremes)
        start += LONG_BLOCK
    sample.total, sample.units, sample.failures = sums[0], sums[1], sums[2]
    sample.least, sample.longest = extremes[0], extremes[1]
    sample.data.inverse_scale = sample.failures / sample.total


cdef inline bint is_in_range(const SampleData* sample) noexcept nogil:
    # A NaN makes the total NaN.
    return sample.least >= 0 and LEAST_TOTAL < sample.total < GREATEST_TOTAL


cdef bint is_testable(const SampleData* sample) noexcept nogil:
    return is_in_range(sample) and sample.failures >= 2


cdef bint impose_scale(SampleData* sample, double scale) noexcept nogil:
    """Divide by a known scale, unless it is 0; False if it is absurdly far from the times."""
    if scale == 0:
        return True
    cdef double ratio = scale * sample.data.inverse_scale
    sample.data.inverse_scale = 1 / scale
    return 1 / FARTHEST_SCALE < ratio < FARTHEST_SCALE


cdef int64_t sort_space(int64_t length) noexcept nogil:
    return 5 * length


cdef int64_t scratch_space(int64_t length) noexcept nogil:
    """The doubles of `SampleData.scratch` that the hungriest kernel needs."""
    return 16 * (length + 2)


cdef int by_time(const void* first, const void* second) noexcept nogil:
    """Orders times, and records, which start with theirs."""
    cdef double a = (<const double*>first)[0], b = (<const double*>second)[0]
    return (a > b) - (a < b)


cdef inline int64_t bucket_of(double time, double mean, int64_t buckets) noexcept nogil:
    """It never falls as time rises, and spreads lifetimes nearly evenly."""
    return <int64_t>((buckets - 1) * (1 - mean / (time + mean)))


cdef void sort_records(const SampleData* sample, Record* records, int64_t* room) noexcept nogil:
    """By buckets, which is several times faster than qsort. `room` holds three for each row."""
    cdef const Span* data = &sample.data
    cdef int64_t i, place, start = 0, buckets = 2 * data.length
    cdef int64_t* bucket = room + buckets
    cdef double mean = sample.total / sample.units
    cdef Record record
    memset(room, 0, buckets * sizeof(int64_t))
    for i in range(data.length):
        bucket[i] = bucket_of(data.time[i], mean, buckets)
        room[bucket[i]] += 1
    for i in range(buckets):
        room[i], start = start, start + room[i]
    for i in range(data.length):
        record = Record(data.time[i], 1 if data.count == NULL else data.count[i])
        record.signed_count *= 1 - 2 * (data.event != NULL and data.event[i] == 0)
        records[room[bucket[i]]] = record
        room[bucket[i]] += 1
    start = 0
    for i in range(buckets):
        if room[i] - start > CROWDED_BUCKET:
            qsort(records + start, room[i] - start, sizeof(Record), by_time)
        start = room[i]
    for i in range(1, data.length):
        record, place = records[i], i
        while place and records[place - 1].time > record.time:
            records[place] = records[place - 1]
            place -= 1
        records[place] = record


cdef void put_in_order(SampleData* sample, double* space) noexcept nogil:
    """Point the sample at a sorted copy, made in `sort_space` doubles."""
    cdef int64_t i, length = sample.data.length
    cdef Record* records = <Record*>space
    cdef double* time = space + 2 * length
    cdef double* count = space + 3 * length
    cdef uint8_t* event = <uint8_t*>(space + 4 * length)
    if sample.ordered:
        return
    sort_records(sample, records, <int64_t*>time)
    for i in range(length):
        time[i] = records[i].time
        event[i] = records[i].signed_count > 0
        count[i] = abs(records[i].signed_count)
    sample.data.time = time
    if sample.data.event != NULL:
        sample.data.event = event
    if sample.data.count != NULL:
        sample.data.count = count
    sample.ordered = True


cdef int poll_interrupt() except -1 nogil:
    with gil:
        PyErr_CheckSignals()
        interrupt.check()
    return 0


cdef object sort_with_flags(time, event):
    """Sort times that are not negative in place, and return their flags in the new order.

    Such doubles sort as integers, and the unused sign bit leaves room for the flag. That spares
    an argsort.
    """
    cdef int64_t i, length = len(time)
    keys, sorted_event = time.view(np.uint64), np.empty(length, np.bool_)
    cdef uint64_t* key = <uint64_t*>address(keys, "u8", length)
    cdef const uint8_t* failed = <uint8_t*>address(event, "?", length)
    cdef uint8_t* sorted_failed = <uint8_t*>address(sorted_event, "?", length)
    with nogil:
        for i in range(length):
            key[i] = key[i] << 1 | (failed[i] == 0)
    keys.sort()
    with nogil:
        for i in range(length):
            sorted_failed[i] = ~key[i] & 1
            key[i] >>= 1
    return sorted_event


def stratum_totals(time, event, counts, entry, strata, int64_t count):
    """Return the units, failures and exposure of each of `count` strata, shape (count, 3).

    `strata` holds each row's stratum. `event`, `counts` and `entry` may be None.
    """
    cdef int64_t i, length = len(time)
    cdef const double* age = <double*>address(time, "f8", length)
    cdef const uint8_t* failed = <uint8_t*>address(event, "?", length)
    cdef const double* row_units = <double*>address(counts, "f8", length)
    cdef const double* entered = <double*>address(entry, "f8", length)
    cdef const int64_t* stratum = <int64_t*>address(strata, "i8", length)
    totals = np.zeros((count, 3))
    cdef double* total = <double*>address(totals, "f8", 0)
    cdef double* own
    cdef double units
    with nogil:
        for i in range(length):
            own, units = total + 3 * stratum[i], 1 if row_units == NULL else row_units[i]
            own[0] += units
            own[1] += units if failed == NULL else units * failed[i]
            own[2] += units * (age[i] if entered == NULL else max(age[i] - entered[i], 0.0))
    return totals


cdef class View:
    """One sample's arrays, shared with the kernels without a copy.

    `time` is float64 or float32, `event` is boolean and `counts` is float64. The last two may be
    None. Call `check` before running a kernel, since the kernels need the totals that it finds.
    Wherever a `scale` is taken, the times are divided by it; 0 means the time on test per failure.
    """

    def __init__(self, time, event, counts):
        cdef int64_t length = len(time)
        self.time, self.event, self.counts = time, event, counts
        if time.itemsize == sizeof(float):
            self.narrow_time = <float*>address(time, "f4", length)
        else:
            self.sample.data.time = <double*>address(time, "f8", length)
        self.sample.data.event = <uint8_t*>address(event, "?", length)
        self.sample.data.count = <double*>address(counts, "f8", length)
        self.sample.data.length = length
        self.sample.interruptible = True

    def totals(self, int64_t start, int64_t most):
        """(time on test, units, failures, least time or 0, longest time) of some rows."""
        cdef double found[5]
        sum_rows(self, start, most, found)
        return found[0], found[1], found[2], found[3], found[4]

    def check(self, totals=None):
        """Return (time on test, units, failures, longest time, whether the kernels can take it).

        They cannot if a time is negative or not finite, or if the total is extreme. `totals` are
        those of all the rows, if the caller has found them piece by piece.
        """
        cdef double found[5]
        cdef SampleData* sample = &self.sample
        if totals is None:
            sum_rows(self, 0, sample.data.length, found)
        else:
            found = totals
        sample.total, sample.units, sample.failures = found[0], found[1], found[2]
        sample.least, sample.longest = found[3], found[4]
        if sample.failures == sample.units:
            self.event, sample.data.event = None, NULL
        return found[0], int(found[1]), int(found[2]), found[4], is_in_range(sample)

    cdef SampleData scaled(self, double scale) noexcept:
        cdef SampleData sample = self.sample
        sample.data.inverse_scale = 1 / scale if scale else sample.failures / sample.total
        return sample

    cpdef View in_order(self):
        """The same rows in order of time, as float64. They are sorted only once."""
        cdef View copy = self.ordered_copy
        if copy is not None:
            return copy
        time, event, counts = self.time.astype(_FLOAT64), self.event, self.counts
        if counts is not None:
            order = time.argsort()
            time, counts = time[order], counts[order]
            event = None if event is None else event[order]
        elif event is not None:
            event = sort_with_flags(time, event)
        else:
            time.sort()
        copy = View(time, event, counts)
        # Summed in this order, the totals do not depend on the order of the caller's rows.
        take_totals(&copy.sample)
        copy.sample.ordered, self.ordered_copy = True, copy
        return copy

    def run(self, Kernel kernel not None, double scale):
        """The kernel's outputs, as a list."""
        cdef double out[MAX_WIDTH]
        cdef View view = self.in_order() if kernel.needs_order else self
        cdef SampleData sample = view.scaled(scale)
        if view.narrow_time != NULL:
            wide = view.time.astype(_FLOAT64)
            sample.data.time = <double*>address(wide, "f8", 0)
        scratch = np.empty(scratch_space(sample.data.length)) if kernel.needs_scratch else None
        sample.scratch = <double*>address(scratch, "f8", 0)
        if sample.data.length <= BRIEF_WORK:
            kernel.compute(&sample, out)
        else:
            with nogil:
                kernel.compute(&sample, out)
        return [out[i] for i in range(kernel.width)]


cdef void sum_rows(View view, int64_t start, int64_t most, double* found) noexcept:
    """Write the five numbers of `View.totals`."""
    cdef int64_t stop = min(start + most, view.sample.data.length)
    memset(found, 0, 5 * sizeof(double))
    if stop - start <= BRIEF_WORK:
        add_totals(view, start, stop, found)
    else:
        with nogil:
            add_totals(view, start, stop, found)


cdef void add_totals(View view, int64_t start, int64_t stop, double* found) noexcept nogil:
    cdef Span part
    cdef double wide[LONG_BLOCK]
    while start < stop:
        start += next_block(view, start, stop, wide, &part)
        vector.totals(&part, found, found + 3)


cdef int64_t next_block(
    View view, int64_t start, int64_t stop, double* wide, Span* part
) noexcept nogil:
    """Set `part` to a block of rows, with float32 times widened into `wide`; return its length."""
    cdef const Span* data = &view.sample.data
    part[0] = Span(wide, NULL, NULL, min(stop - start, <int64_t>LONG_BLOCK), 1)
    if data.event != NULL:
        part.event = data.event + start
    if data.count != NULL:
        part.count = data.count + start
    if view.narrow_time == NULL:
        part.time = data.time + start
    else:
        vector.widen(view.narrow_time + start, wide, part.length)
    return part.length


cdef class Kernel:
    """Turns one sample into `width` numbers. It keeps no state, so threads can share it.

    `compute` receives a sample that has passed `View.check`, and writes its outputs to `out`. If
    `needs_order` is set, the rows come sorted by time. If `needs_scratch` is set, `sample.scratch`
    has room for `scratch_space(length)` doubles.
    """

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        raise NotImplementedError

    cdef void compute_lanes(self, const LaneSamples* samples, double* out) noexcept nogil:
        """Only if it `takes_lanes`: each output in turn, for all the lanes."""


cdef class StreamingKernel(Kernel):
    """A kernel made of sums over rows, so that a long sample can be split among threads."""

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        pass

    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil:
        pass

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef double sums[MAX_SUMS]
        memset(sums, 0, self.sum_count * sizeof(double))
        self.accumulate(sample, &sample.data, sums)
        self.conclude(sample, sums, out)
        return 0

    def partial_sums(self, View view, double scale, int64_t start, int64_t most):
        """Return the kernel's sums over at most `most` rows from `start` on, as a list."""
        cdef double sums[MAX_SUMS]
        cdef double wide[LONG_BLOCK]
        cdef Span part
        cdef SampleData sample = view.scaled(scale)
        cdef int64_t stop = min(start + most, sample.data.length)
        memset(sums, 0, sizeof(sums))
        with nogil:
            while start < stop:
                start += next_block(view, start, stop, wide, &part)
                part.inverse_scale = sample.data.inverse_scale
                self.accumulate(&sample, &part, sums)
        return [sums[i] for i in range(self.sum_count)]

    def from_sums(self, View view, double scale, totals):
        """Return the kernel's outputs, given the `totals` of `partial_sums` over all the rows."""
        cdef double sums[MAX_SUMS]
        cdef double out[MAX_WIDTH]
        cdef SampleData sample = view.scaled(scale)
        memcpy(sums, address(totals, "f8", self.sum_count), self.sum_count * sizeof(double))
        self.conclude(&sample, sums, out)
        return [out[i] for i in range(self.width)]
