# The covariates of a block of rows, and the sums over them that every regression needs.
#
# A numeric covariate is read where it lies, and standardised on the way. A categorical one is an
# index into the sums, and never a block of dummy columns. Coefficients and sums are indexed by
# term. Each such array must have a spare place at index -1, which the first level of a
# categorical uses.

from libc.stdint cimport int16_t, int64_t

from .simd cimport prefetch

cdef enum:
    BLOCK = 256


ctypedef struct Number:
    const double* values
    int64_t stride
    int64_t term
    double centre
    double inverse_spread
    # Its share of the memory that the first eight rows of the next block take.
    const double* ahead


cdef class Design:
    cdef object arrays
    cdef Number* numbers
    cdef const int16_t** levels
    cdef int64_t number_count, factor_count
    # The block: its first row and length, and BLOCK standardised values for each number.
    cdef int64_t start, length
    cdef double* x

    cdef void load(self, int64_t start, int64_t rows) noexcept nogil
    cdef void add_predicted(self, const double* coefficients, double* out) noexcept nogil
    cdef void add_weighted(self, const double* weight, double* out) noexcept nogil
    cdef void add_by_group(
        self, const double* weight, const int64_t* group, double* out, int64_t stride
    ) noexcept nogil
    cdef void add_products(self, const double* weight, double* out, int64_t stride) noexcept nogil


cdef inline void fetch_ahead(const Number* numbers, int64_t count, int64_t row) noexcept nogil:
    """Called for each row of a slow loop, this has the next block in the cache when it ends."""
    cdef int64_t j
    if row & 7 == 0:
        for j in range(count):
            prefetch(numbers[j].ahead + row * numbers[j].stride)


cdef void exponentiate(double* values, int64_t length) noexcept nogil
cdef object with_spare_place(coefficients)
cdef object mirrored(halves)
