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


cdef bint is_testable(const SampleData* sample) noexcept nogil:
    # A NaN makes the total NaN.
    cdef bint valid = sample.least >= 0 and LEAST_TOTAL < sample.total < GREATEST_TOTAL
    return valid and sample.failures >= 2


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


def sort_with_flags(time, event):
    """Sorted copies of non-negative times and their flags, without an argsort.

    Such doubles sort as integers, and the unused sign bit leaves room for the flag.
    """
    cdef int64_t i, length = len(time)
    keys, sorted_event = np.empty(length, np.uint64), np.empty(length, np.bool_)
    cdef uint64_t* key = <uint64_t*>address(keys, "u8", length)
    cdef const uint64_t* bits = <uint64_t*>address(time, "f8", length)
    cdef const uint8_t* failed = <uint8_t*>address(event, "?", length)
    cdef uint8_t* sorted_failed = <uint8_t*>address(sorted_event, "?", length)
    with nogil:
        for i in range(length):
            key[i] = bits[i] << 1 | (failed[i] == 0)
    keys.sort()
    with nogil:
        for i in range(length):
            sorted_failed[i] = ~key[i] & 1
            key[i] >>= 1
    return keys.view(np.float64), sorted_event


def stratum_totals(time, event, counts, entry, strata, int64_t count):
    """The units, failures and exposure of each of so many strata, shape (count, 3)."""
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
    """A sample's arrays, shared with the kernels without a copy.

    Times in float32 serve only the kernels that stream over them, and widen them as they go.
    """

    def __init__(self, time, event, counts, bint ordered=False):
        cdef int64_t length = len(time)
        self.arrays = (time, event, counts)
        if time.itemsize == sizeof(float):
            self.narrow_time = <float*>address(time, "f4", length)
        else:
            self.sample.data.time = <double*>address(time, "f8", length)
        self.sample.data.event = <uint8_t*>address(event, "?", length)
        self.sample.data.count = <double*>address(counts, "f8", length)
        self.sample.data.length = length
        self.sample.ordered = ordered
        self.sample.interruptible = True

    def totals(self, int64_t start, int64_t most):
        """(time on test, units, failures, least time or 0, longest time) of some rows."""
        cdef Span part
        cdef double sums[3]
        cdef double extremes[2]
        cdef double wide[LONG_BLOCK]
        cdef int64_t stop = min(start + most, self.sample.data.length)
        sums[0] = sums[1] = sums[2] = extremes[0] = extremes[1] = 0
        with nogil:
            while start < stop:
                start += next_block(self, start, stop, wide, &part)
                vector.totals(&part, sums, extremes)
        return sums[0], sums[1], sums[2], extremes[0], extremes[1]

    def scaled(self, double total, double units, double failures, double longest, double scale):
        """A view that knows the whole sample's totals, and divides its times by `scale`."""
        cdef View view = View.__new__(View)
        view.arrays, view.sample, view.narrow_time = self.arrays, self.sample, self.narrow_time
        view.sample.total, view.sample.units, view.sample.failures = total, units, failures
        view.sample.longest, view.sample.data.inverse_scale = longest, 1 / scale
        return view


cdef int64_t next_block(
    View view, int64_t start, int64_t stop, double* wide, Span* part
) noexcept nogil:
    """Set `part` to a block of rows, with float32 times widened into `wide`; return its length."""
    cdef const Span* data = &view.sample.data
    part[0] = Span(wide, NULL, NULL, min(stop - start, <int64_t>LONG_BLOCK), data.inverse_scale)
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
    """Turns one sample into `width` numbers. It keeps no state, so threads can share it."""

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        raise NotImplementedError

    cdef void compute_lanes(self, const LaneSamples* samples, double* out) noexcept nogil:
        """Only if it `takes_lanes`: each output in turn, for all the lanes."""

    def evaluate(self, View view):
        cdef double out[MAX_WIDTH]
        cdef SampleData sample = view.sample
        if view.narrow_time != NULL:
            raise ValueError("this kernel needs times of f8")
        if self.needs_order and not sample.ordered:
            raise ValueError("this kernel needs sorted times")
        scratch = np.empty(scratch_space(sample.data.length)) if self.needs_scratch else None
        sample.scratch = <double*>address(scratch, "f8", 0)
        with nogil:
            self.compute(&sample, out)
        return [out[i] for i in range(self.width)]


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

    def partial_sums(self, View view, int64_t start, int64_t most):
        cdef double sums[MAX_SUMS]
        cdef double wide[LONG_BLOCK]
        cdef Span part
        cdef int64_t stop = min(start + most, view.sample.data.length)
        memset(sums, 0, sizeof(sums))
        with nogil:
            while start < stop:
                start += next_block(view, start, stop, wide, &part)
                self.accumulate(&view.sample, &part, sums)
        return [sums[i] for i in range(self.sum_count)]

    def from_sums(self, View view, totals):
        cdef double sums[MAX_SUMS]
        cdef double out[MAX_WIDTH]
        memcpy(sums, address(totals, "f8", self.sum_count), self.sum_count * sizeof(double))
        self.conclude(&view.sample, sums, out)
        return [out[i] for i in range(self.width)]
