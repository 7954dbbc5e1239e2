"""The score test of a hazard weight: U / sqrt(V), with no sort and O(1) memory.

With Y the number at risk and D the failures, W = int w Y, U = sum d w(Z) - W and
V = int w^2 Y - W^2 / D. The integrals are sums of closed-form antiderivatives. Those
cancel when rate * Z is small for every unit, so Taylor series take over there.
"""

from libc.math cimport NAN, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .moments cimport origin_decay
from .rows cimport BLOCK, MAX_SUMS, Row, StreamingKernel, span_of
from .simd cimport Span, vector

# The layout of the sums: three polynomial sums, five for each rate, three for each pair.
cdef enum:
    AT_FAILURES = 0
    INTEGRAL = 1
    SQUARE_INTEGRAL = 2
    SINGLES = 3
    PAIRS = 18


cdef void expand_weight(Weight* weight) noexcept nogil:
    cdef double taylor[MAX_DEGREE + 1]
    cdef double previous, term, square
    cdef int a, k, i
    memset(taylor, 0, sizeof(taylor))
    taylor[1] = weight.slope
    for a in range(weight.rate_count):
        term = 1
        for k in range(1, MAX_DEGREE + 1):
            previous = term
            term *= -weight.rate[a] / k
            taylor[k] += weight.constant[a] * term + weight.linear[a] * previous
    for k in range(MAX_DEGREE):
        square = 0
        for i in range(1, k):
            square += taylor[i] * taylor[k - i]
        weight.series[k] = taylor[k + 1]
        weight.integral_series[k] = taylor[k] / (k + 1)
        weight.square_series[k] = square / (k + 1)


cdef inline int series_terms(const Weight* weight, const Row* row) noexcept nogil:
    """How many Taylor terms reach full precision, or 0 where the closed form is safe."""
    cdef double reach = 0, remainder = 1
    cdef int a, order = 0
    for a in range(weight.rate_count):
        reach = max(reach, weight.rate[a] * row.longest * row.data.inverse_scale)
    if weight.origin_term or reach > 1:
        return 0
    # The leading power can be the fifth, when w starts as t^2.
    while remainder > 1e-16 and order + 5 < MAX_DEGREE:
        order += 1
        remainder *= 2 * reach / (order + 2)
    return order + 5


cdef inline void rates_for(const Weight* weight, const Row* row, double* rates) noexcept nogil:
    cdef int a
    for a in range(weight.rate_count):
        rates[a] = weight.rate[a]
    if weight.origin_term:
        rates[weight.rate_count - 1] = origin_decay(row.failures, row.units)


cdef inline void add_polynomials(
    Span part, const double* at_failures, const double* integral, const double* square,
    int terms, double* sums,
) noexcept nogil:
    sums[AT_FAILURES] += vector.polynomial(&part, at_failures, terms)
    part.event = NULL
    sums[INTEGRAL] += vector.polynomial(&part, integral, terms)
    sums[SQUARE_INTEGRAL] += vector.polynomial(&part, square, terms)


cdef void add_sums(
    const Weight* weight, const Row* row, const Span* data, double* sums
) noexcept nogil:
    cdef double e[MAX_RATES][BLOCK]
    cdef double m[MAX_RATES][BLOCK]
    cdef double rates[MAX_RATES]
    cdef double line[3][3]
    cdef int a, b, pair, terms = series_terms(weight, row)
    cdef int64_t start = 0
    cdef Span part
    rates_for(weight, row, rates)
    memset(line, 0, sizeof(line))
    line[0][0], line[1][1] = weight.slope, weight.slope / 2
    line[2][2] = weight.slope * weight.slope / 3
    while start < data.length:
        part = span_of(data, start, BLOCK)
        start += BLOCK
        if terms:
            add_polynomials(
                part, weight.series, weight.integral_series, weight.square_series, terms, sums
            )
            continue
        pair = PAIRS
        for a in range(weight.rate_count):
            vector.decay_stored(&part, rates[a], e[a], m[a], sums + SINGLES + 5 * a)
            for b in range(a + 1):
                vector.decay_product(&part, e[a], m[a], e[b], m[b], sums + pair)
                pair += 3
        if weight.slope != 0:
            add_polynomials(part, line[0], line[1], line[2], 3, sums)


cdef inline void integrate(const double* sums, double rate, double* integrals) noexcept nogil:
    """int t^p exp(-rate t) Y dt for p = 0, 1, 2, by parts."""
    cdef double mean = 1 / rate
    integrals[0] = -sums[0] * mean
    integrals[1] = (integrals[0] - sums[1]) * mean
    integrals[2] = (2 * integrals[1] - sums[2]) * mean


cdef double score_from_sums(
    const Weight* weight, const Row* row, const double* sums
) noexcept nogil:
    cdef double rates[MAX_RATES]
    cdef double constant[MAX_RATES]
    cdef double moment[3]
    cdef const double* linear = &weight.linear[0]
    cdef const double* single
    cdef double at_failures = sums[AT_FAILURES], integral = sums[INTEGRAL]
    cdef double square = sums[SQUARE_INTEGRAL]
    cdef int a, b, pair = PAIRS
    rates_for(weight, row, rates)
    for a in range(0 if series_terms(weight, row) else weight.rate_count):
        single = sums + SINGLES + 5 * a
        integrate(single, rates[a], moment)
        constant[a] = weight.constant[a]
        if weight.origin_term and a == weight.rate_count - 1:
            constant[a] = -integral / moment[0]
        at_failures += constant[a] * (row.failures + single[3]) + linear[a] * single[4]
        integral += constant[a] * moment[0] + linear[a] * moment[1]
        square += 2 * weight.slope * (constant[a] * moment[1] + linear[a] * moment[2])
        for b in range(a + 1):
            integrate(sums + pair, rates[a] + rates[b], moment)
            pair += 3
            square += (1 if a == b else 2) * (
                constant[a] * constant[b] * moment[0]
                + (constant[a] * linear[b] + linear[a] * constant[b]) * moment[1]
                + linear[a] * linear[b] * moment[2]
            )
    cdef double variance = square - integral * integral / row.failures
    return (at_failures - integral) / sqrt(variance) if variance > 0 else NAN


cdef double score(const Weight* weight, const Row* row) noexcept nogil:
    cdef double sums[MAX_SUMS]
    memset(sums, 0, sizeof(sums))
    add_sums(weight, row, &row.data, sums)
    return score_from_sums(weight, row, sums)


cdef class Score(StreamingKernel):
    """The score z for w(t) = slope t + the sum of (constant + linear t) exp(-rate t).

    `terms` holds (rate, constant, linear). `origin_term` subtracts c exp(-k t), with k
    from the number of failures and c such that int w Y = 0.
    """

    cdef Weight weight

    def __init__(self, terms, double slope, bint origin_term):
        terms = [*terms, (1, 0, 0)] if origin_term else terms
        if len(terms) > MAX_RATES:
            raise ValueError(f"a hazard weight has at most {MAX_RATES} rates")
        for index, (rate, constant, linear) in enumerate(terms):
            self.weight.rate[index] = rate
            self.weight.constant[index] = constant
            self.weight.linear[index] = linear
        self.weight.rate_count = len(terms)
        self.weight.slope = slope
        self.weight.origin_term = origin_term
        expand_weight(&self.weight)
        self.width = 1
        self.sum_count = MAX_SUMS

    cdef void accumulate(self, const Row* row, const Span* part, double* sums) noexcept nogil:
        add_sums(&self.weight, row, part, sums)

    cdef void conclude(self, const Row* row, const double* sums, double* out) noexcept nogil:
        out[0] = score_from_sums(&self.weight, row, sums)
