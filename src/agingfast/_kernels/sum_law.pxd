from libc.stdint cimport int64_t

from .samples cimport SampleData
from .simd cimport Span

cdef enum:
    SERIES_TERMS = 32


# One term's law, standardised, as its gaps below its greatest value and above its least.
ctypedef struct TermLaw:
    Span gaps[2]
    double top[2]
    double skewness
    # The Taylor series of its moment generating function, less 1, and of that function's first
    # two derivatives. They give every digit for tilts up to `series_reach`.
    double series[SERIES_TERMS][3]
    double series_reach


# Within its table, if it has one, a sum's score is read from that. Beyond, the saddlepoint serves.
ctypedef struct Law:
    TermLaw term
    const double* values
    const double* scores
    int64_t length
    double least_jump
    bint is_heavy_tailed


cdef class SumLaw:
    cdef Law law
    cdef object arrays


cdef double deviate_of(double tail) noexcept nogil
cdef TermLaw term_law(
    const double* values, const double* chances, int64_t length, double* room
) noexcept nogil
cdef double normal_score(const Law* law, double terms, double value) noexcept nogil
cdef double score_of_shares(
    int64_t terms, double value, double* room, SampleData* work_done
) except? -1 nogil
