from libc.stdint cimport int64_t
from libc.string cimport memcpy

cdef enum:
    # Each piece holds a polynomial for w, for the integrals from age 0 of w, w^2 and w^3, and for
    # that of w exp(-t) from the age on.
    CURVES = 5
    COEFFICIENTS = 6
    PIECE_SIZE = 33  # its end, its centre, 2 / its width, and the coefficients
    # The ages from 2^-100 to 2^54 are covered. An age's first 16 bits name its bucket.
    FIRST_BUCKET = (1023 - 100) * 16
    BUCKETS = 154 * 16
    EXACT_RANKS = 32


# Any hazard weight, as polynomials on pieces of the age axis. Outside them it is constant.
ctypedef struct Tabulated:
    const double* pieces
    const int64_t* first_piece  # in each bucket
    double youngest
    double oldest
    double mean
    double sd
    bint unbounded_at_0
    bint unbounded_at_infinity
    # For D up to EXACT_RANKS: how far E w at each rank among D exponentials falls with one more.
    const double* rank_effects


cdef class WeightTable:
    cdef Tabulated table
    cdef object arrays


cdef inline const double* piece_at(
    const Tabulated* table, double age, double* place
) noexcept nogil:
    """The coefficients of the piece, and the age's place in it from -1 to 1."""
    cdef int64_t bits = 0
    age = age if age > table.youngest else table.youngest
    age = age if age < table.oldest else table.oldest
    memcpy(&bits, &age, sizeof(bits))
    cdef const double* piece = (
        table.pieces + PIECE_SIZE * table.first_piece[(bits >> 48) - FIRST_BUCKET]
    )
    while age >= piece[0]:
        piece += PIECE_SIZE
    place[0] = (age - piece[1]) * piece[2]
    return piece + 3


cdef inline double polynomial(const double* c, double place) noexcept nogil:
    """In pairs, which is a shorter chain of operations than Horner's."""
    cdef double square = place * place
    return (
        (c[0] * place + c[CURVES]) * square + (c[2 * CURVES] * place + c[3 * CURVES])
    ) * square + (c[4 * CURVES] * place + c[5 * CURVES])


cdef inline double curve_at(const Tabulated* table, double age, int curve) noexcept nogil:
    cdef double place
    cdef const double* coefficients = piece_at(table, age, &place)
    return polynomial(coefficients + curve, place)


cdef double weight_at_0(const Tabulated* table, double share) noexcept nogil
cdef double sum_of_weights(
    const Tabulated* table, const double* age, const double* count, int64_t length, double units
) noexcept nogil
