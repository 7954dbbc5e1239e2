"""The replicate loop: every kernel on every sample that a source yields."""

from cpython.ref cimport PyObject
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t

from .samples cimport (
    Kernel, LaneSamples, SampleData, impose_scale, is_testable, put_in_order, scratch_space,
    sort_space, spend, take_totals,
)
from .simd cimport LANES, address, vector

import numpy as np

cdef enum:
    MAX_KERNELS = 64
    MAX_OUTPUTS = 8
    MAX_REDRAWS = 100000


cdef class Source:
    """Yields samples of at most `capacity` rows. One thread uses it at a time."""

    cdef void next_sample(self, SampleData* sample) noexcept nogil:
        """Point `sample` at the next one's rows, and fill in its totals."""

    cdef const double* next_lanes(self) noexcept nogil:
        """Only if it `has_lanes`: the next LANES samples, interleaved."""
        return NULL


cdef class ArrayRows(Source):
    """The rows of a 2-D array of times, of one of flags, and of one of sorted entry ages.

    If `scales` is given, each row's time on test per failure is written there as it is read.
    """

    cdef object arrays
    cdef const double* time
    cdef const uint8_t* event
    cdef const double* entry
    cdef double* scale
    cdef int64_t row
    cdef int64_t rows
    cdef bint ordered

    def __init__(self, time, event, bint ordered, entry=None, scales=None):
        self.arrays, self.ordered = (time, event, entry, scales), ordered
        self.rows, self.capacity = time.shape
        self.time = <double*>address(time, "f8", time.size)
        self.event = <uint8_t*>address(event, "?", time.size)
        self.entry = <double*>address(entry, "f8", time.size)
        self.scale = <double*>address(scales, "f8", self.rows)

    cdef void next_sample(self, SampleData* sample) noexcept nogil:
        if self.row == self.rows:
            self.row = 0
        cdef int64_t position = self.row * self.capacity
        sample.data.time = self.time + position
        sample.data.event = NULL
        if self.event != NULL:
            sample.data.event = self.event + position
        if self.entry != NULL:
            sample.entry = self.entry + position
        sample.data.count, sample.data.length, sample.ordered = NULL, self.capacity, self.ordered
        take_totals(sample)
        if self.scale != NULL:
            self.scale[self.row] = sample.total / sample.failures
        self.row += 1


cdef inline bint next_testable(Source source, SampleData* sample) except -1 nogil:
    cdef int _attempt
    for _attempt in range(MAX_REDRAWS):
        source.next_sample(sample)
        spend(sample, 4 * sample.data.length + 100)
        if is_testable(sample):
            return True
        if not source.redraws:
            return False
    raise ValueError("under the null hypothesis this censoring almost never leaves two failures")


cdef void tabulate_lanes(
    Source source, PyObject** kernel, int kernel_count, int64_t count, double scale, double* out
) noexcept nogil:
    """With one replicate to a lane, no vector is partly empty and none is summed across."""
    cdef double values[MAX_OUTPUTS * LANES]
    cdef LaneSamples samples
    cdef int index, output, lane
    cdef int64_t column, first = 0
    samples.length = source.capacity
    while first < count:
        samples.time, column = source.next_lanes(), first
        vector.lane_totals(samples.time, samples.length, samples.total, samples.square)
        for lane in range(LANES):
            samples.inverse_scale[lane] = 1 / (scale or samples.total[lane] / samples.length)
        for index in range(kernel_count):
            (<Kernel>kernel[index]).compute_lanes(&samples, values)
            for output in range((<Kernel>kernel[index]).width):
                for lane in range(<int>min(<int64_t>LANES, count - first)):
                    out[column + lane] = values[LANES * output + lane]
                column += count
        first += LANES


def scaled_rows(Source source, int64_t count):
    """Return `count` complete samples, one a row, each divided by its mean.

    A sample that cannot be tested is NaN.
    """
    cdef int64_t i, row, n = source.capacity
    rows = np.empty((count, n))
    cdef double* out = <double*>address(rows, "f8", 0)
    cdef double factor
    cdef SampleData sample
    sample.interruptible, sample.work = True, 0
    with nogil:
        for row in range(count):
            factor = NAN
            if next_testable(source, &sample):
                factor = sample.data.inverse_scale
            for i in range(n):
                out[row * n + i] = sample.data.time[i] * factor
    return rows


def tabulate(Source source, kernels, int64_t count, double scale):
    """Run the kernels on `count` samples, each divided by `scale`, or by its own if 0.

    Returns an array of shape (outputs, count), NaN for samples that cannot be tested.
    """
    cdef PyObject* kernel[MAX_KERNELS]
    cdef double values[MAX_OUTPUTS]
    cdef int index, output, width = 0, kernel_count = len(kernels)
    cdef int64_t replicate, column
    cdef bint testable, needs_order = any([each.needs_order for each in kernels])
    cdef SampleData sample
    if kernel_count > MAX_KERNELS:
        raise ValueError(f"at most {MAX_KERNELS} kernels can share replicates")
    for index in range(kernel_count):
        kernel[index] = <PyObject*><Kernel?>kernels[index]
        width += kernels[index].width
    table = np.empty((width, count))
    needs_scratch = any([each.needs_scratch for each in kernels])
    scratch = np.empty(scratch_space(source.capacity)) if needs_scratch else None
    sorting = np.empty(sort_space(source.capacity)) if needs_order else None
    cdef double* out = <double*>address(table, "f8", 0)
    cdef double* sorted_copy = <double*>address(sorting, "f8", 0)
    sample.scratch, sample.interruptible, sample.work = <double*>address(scratch, "f8", 0), True, 0
    sample.entry = sample.entry_count = NULL
    if source.has_lanes and all([(<Kernel>each).takes_lanes for each in kernels]):
        with nogil:
            tabulate_lanes(source, kernel, kernel_count, count, scale, out)
        return table
    with nogil:
        for replicate in range(count):
            testable = next_testable(source, &sample) and impose_scale(&sample, scale)
            if testable and needs_order:
                spend(&sample, 0 if sample.ordered else 50 * sample.data.length)
                put_in_order(&sample, sorted_copy)
            column = replicate
            for index in range(kernel_count):
                if testable:
                    (<Kernel>kernel[index]).compute(&sample, values)
                for output in range((<Kernel>kernel[index]).width):
                    out[column] = values[output] if testable else NAN
                    column += count
    return table
