"""The covariates of a block of rows. design.pxd describes how they are held."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int64_t

from .simd cimport address, prefetch, vector

import numpy as np

# No rate or hazard goes beyond the exponential of this, so that their sums stay finite.
cdef double GREATEST_LOG = 300


cdef Number number_in(values, int64_t rows) except *:
    """For an aligned column of doubles, which need not be contiguous."""
    cdef Py_buffer buffer
    if values.dtype != np.float64 or values.shape != (rows,) or not values.flags.aligned:
        raise ValueError(f"a kernel needs a column of {rows} doubles")
    PyObject_GetBuffer(values, &buffer, PyBUF_STRIDES)
    cdef Number number = Number(<double*>buffer.buf, buffer.strides[0] // 8, 0, 0, 1, NULL)
    PyBuffer_Release(&buffer)
    number.ahead = number.values + BLOCK * number.stride
    return number


cdef void share_cache_lines(Number* numbers, int64_t count) noexcept:
    """The columns of an array that is stored row by row each fetch one line of its rows."""
    cdef int64_t j
    for j in range(1, count):
        if numbers[j].values == numbers[j - 1].values + 1:
            numbers[j].ahead = numbers[j - 1].ahead + 8


cdef class Design:
    """The covariates of `rows`, a `CodedRows`, read one block of rows at a time."""

    def __cinit__(self, rows):
        cdef int64_t j, length = len(rows.lower)
        self.number_count, self.factor_count = len(rows.numbers), len(rows.levels)
        room = np.empty((BLOCK + sizeof(Number) // 8) * self.number_count + self.factor_count + 1)
        self.arrays = rows, room
        self.x = <double*>address(room, "f8", 0)
        self.numbers = <Number*>(self.x + BLOCK * self.number_count)
        self.levels = <const int16_t**>(self.numbers + self.number_count)
        for j, (values, term, centre, spread) in enumerate(rows.numbers):
            self.numbers[j] = number_in(values, length)
            self.numbers[j].term, self.numbers[j].centre = term, centre
            self.numbers[j].inverse_spread = 1 / spread
        share_cache_lines(self.numbers, self.number_count)
        for j, codes in enumerate(rows.levels):
            self.levels[j] = <int16_t*>address(codes, "i2", length)

    cdef void load(self, int64_t start, int64_t rows) noexcept nogil:
        """Move to the block that starts at the given row."""
        cdef Number number
        cdef int64_t j
        self.start, self.length = start, min(rows - start, <int64_t>BLOCK)
        for j in range(self.number_count):
            number = self.numbers[j]
            vector.standardise(
                number.values + start * number.stride, number.stride, number.centre,
                number.inverse_spread, self.x + j * BLOCK, self.length,
            )

    cdef void add_predicted(self, const double* coefficients, double* out) noexcept nogil:
        """Add each row's linear predictor to `out`."""
        cdef const int16_t* level
        cdef int64_t i, j
        for j in range(self.number_count):
            vector.add_multiple(
                coefficients[self.numbers[j].term], self.x + j * BLOCK, out, self.length
            )
        for j in range(self.factor_count):
            level = self.levels[j] + self.start
            for i in range(self.length):
                out[i] += coefficients[level[i]]

    cdef void add_weighted(self, const double* weight, double* out) noexcept nogil:
        """Add the rows' weights times each term to `out`."""
        cdef const int16_t* level
        cdef int64_t i, j
        for j in range(self.number_count):
            out[self.numbers[j].term] += vector.dot(weight, self.x + j * BLOCK, self.length)
        for j in range(self.factor_count):
            level = self.levels[j] + self.start
            for i in range(self.length):
                out[level[i]] += weight[i]

    cdef void add_by_group(
        self, const double* weight, const int64_t* group, double* out, int64_t stride
    ) noexcept nogil:
        """The same, into the row of `out` that each row's `group` names. NULL is all in row 0."""
        cdef const int16_t* level
        cdef const double* column
        cdef double* sums
        cdef int64_t i, j
        if group == NULL:
            self.add_weighted(weight, out)
            return
        for j in range(self.number_count):
            column, sums = self.x + j * BLOCK, out + self.numbers[j].term
            for i in range(self.length):
                sums[group[i] * stride] += weight[i] * column[i]
        for j in range(self.factor_count):
            level = self.levels[j] + self.start
            for i in range(self.length):
                out[group[i] * stride + level[i]] += weight[i]

    cdef void add_products(self, const double* weight, double* out, int64_t stride) noexcept nogil:
        """Add the weighted products of each pair of terms, on one side of the diagonal or the
        other. `out` needs a spare row too.
        """
        cdef double weighted[BLOCK]
        cdef double found[4]
        cdef const int16_t* level
        cdef const int16_t* other
        cdef double* sums
        cdef int64_t i, j, k, taken
        for j in range(self.number_count):
            sums, k = out + self.numbers[j].term * stride, 0
            vector.multiply(weight, self.x + j * BLOCK, weighted, self.length)
            while k <= j:
                taken = min(j + 1 - k, <int64_t>4)
                vector.dots(weighted, self.x + k * BLOCK, BLOCK, <int>taken, self.length, found)
                for i in range(taken):
                    sums[self.numbers[k + i].term] += found[i]
                k += taken
            for k in range(self.factor_count):
                level = self.levels[k] + self.start
                for i in range(self.length):
                    sums[level[i]] += weighted[i]
        for j in range(self.factor_count):
            level = self.levels[j] + self.start
            for k in range(j + 1):
                other = self.levels[k] + self.start
                for i in range(self.length):
                    out[level[i] * stride + other[i]] += weight[i]


cdef void exponentiate(double* values, int64_t length) noexcept nogil:
    """In place, for logs of rates."""
    vector.capped_exp(values, GREATEST_LOG, length)


cdef object with_spare_place(coefficients):
    return np.concatenate([[0.0], coefficients])


cdef object mirrored(halves):
    """The symmetric matrix that `add_products` has summed, without its spare row and column."""
    halves = halves[1:, 1:]
    return halves + halves.T - np.diag(halves.diagonal())


def relative_rates(rows, intercepts, coefficients):
    """The exponential of each row's linear predictor, with the intercept of its stratum."""
    cdef int64_t i, start = 0, n = len(rows.lower)
    cdef Design design = Design(rows)
    padded, rates = with_spare_place(coefficients), np.empty(n)
    cdef const double* coefficient = <double*>address(padded, "f8", 1) + 1
    cdef const double* intercept = <double*>address(intercepts, "f8", 1)
    cdef const int64_t* stratum = <int64_t*>address(rows.stratum, "i8", n)
    cdef double* out = <double*>address(rates, "f8", n)
    with nogil:
        while start < n:
            design.load(start, n)
            for i in range(start, start + design.length):
                out[i] = intercept[0 if stratum == NULL else stratum[i]]
            design.add_predicted(coefficient, out + start)
            exponentiate(out + start, design.length)
            start += BLOCK
    return rates


def summarise_numbers(columns, counts):
    """Each column's sum over the units, its least value and its greatest: shape (columns, 3).

    The sum is not finite if a value is not. The columns are read a block at a time, so that those
    of one array share their trips to memory.
    """
    cdef int64_t j, row, start = 0, length, count = len(columns), n = len(columns[0])
    found = np.tile([0, INFINITY, -INFINITY], (count, 1))
    room = np.empty(sizeof(Number) // 8 * count)
    cdef double* out = <double*>address(found, "f8", 0)
    cdef const double* units = <double*>address(counts, "f8", n)
    cdef Number* numbers = <Number*>address(room, "f8", 0)
    cdef double block[BLOCK]
    for j in range(count):
        numbers[j] = number_in(columns[j], n)
    share_cache_lines(numbers, count)
    with nogil:
        while start < n:
            length = min(n - start, <int64_t>BLOCK)
            for j in range(count):
                for row in range(start, start + length, 8):
                    prefetch(numbers[j].ahead + row * numbers[j].stride)
                vector.standardise(
                    numbers[j].values + start * numbers[j].stride, numbers[j].stride, 0, 1, block,
                    length,
                )
                vector.summarise(
                    block, units + start if units != NULL else units, length, out + 3 * j
                )
            start += BLOCK
    return found
