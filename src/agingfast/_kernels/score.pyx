"""The score test of a hazard weight: U / sqrt(V), with no sort and O(1) memory.

With Y the number at risk and D the failures, W = int w Y, U = sum d w(Z) - W and
V = int w^2 Y - W^2 / D. The integrals are sums of closed-form antiderivatives. Those
cancel when rate * Z is small for every unit, so Taylor series take over there.
"""

from libc.math cimport NAN, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .bounds cimport NEGLIGIBLE_RATE
from .moments cimport MOMENT_SUMS, origin_decay
from .samples cimport LONG_BLOCK, MAX_SUMS, SampleData, StreamingKernel, cut
from .simd cimport Span, vector

# The layout of the sums: three polynomial sums, then what decay_moments gives at each
# rate, and at the sum of each two different rates.
cdef enum:
    AT_FAILURES = 0
    INTEGRAL = 1
    SQUARE_INTEGRAL = 2
    SINGLES = 3
    CROSSES = 27
    FAILED = 3  # within one rate's sums: where those over failures start
    TWICE = 5  # and those at twice the rate


cdef inline int single_at(int a) noexcept nogil:
    return SINGLES + MOMENT_SUMS * a


cdef inline int product_at(int a, int b) noexcept nogil:
    """Where the sums at rate a + rate b start, for b <= a."""
    return single_at(a) + TWICE if a == b else CROSSES + MOMENT_SUMS * (a + b - 1)


cdef void add_term(
    HazardWeight* weight, double rate, double constant, double linear
) noexcept nogil:
    cdef int a = weight.rate_count
    if rate > NEGLIGIBLE_RATE:
        weight.rate[a], weight.constant[a], weight.linear[a] = rate, constant, linear
        weight.rate_count += 1


cdef HazardWeight make_weight(terms, double slope, bint origin_term) except *:
    cdef HazardWeight weight
    if len(terms) + origin_term > MAX_RATES:
        raise ValueError(f"a hazard weight has at most {MAX_RATES} rates")
    memset(&weight, 0, sizeof(HazardWeight))
    for rate, constant, linear in terms:
        add_term(&weight, rate, constant, linear)
    weight.slope, weight.origin_term = slope, origin_term
    return weight


cdef void expand_weight(HazardWeight* weight) noexcept nogil:
    """Ready a weight for `score`: make room for its origin term, and fill in its series."""
    cdef double taylor[MAX_DEGREE + 1]
    cdef double previous, term, square
    cdef int a, k, i
    if weight.origin_term:
        add_term(weight, 1, 0, 0)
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
        weight.series[k][AT_FAILURES] = taylor[k + 1]
        weight.series[k][INTEGRAL] = taylor[k] / (k + 1)
        weight.series[k][SQUARE_INTEGRAL] = square / (k + 1)


cdef inline int series_terms(const HazardWeight* weight, const SampleData* sample) noexcept nogil:
    """How many Taylor terms reach full precision, or 0 where the closed form is safe."""
    cdef double reach = 0, remainder = 1
    cdef int a, order = 0
    for a in range(weight.rate_count):
        reach = max(reach, weight.rate[a] * sample.longest * sample.data.inverse_scale)
    if weight.origin_term or reach > 1:
        return 0
    # The leading power can be the fifth, when w starts as t^2.
    while remainder > 1e-16 and order + 5 < MAX_DEGREE:
        order += 1
        remainder *= 2 * reach / (order + 2)
    return order + 5


cdef inline void rates_for(
    const HazardWeight* weight, const SampleData* sample, double* rates
) noexcept nogil:
    cdef int a
    for a in range(weight.rate_count):
        rates[a] = weight.rate[a]
    if weight.origin_term:
        rates[weight.rate_count - 1] = origin_decay(sample.failures, sample.units)


cdef inline bint is_plain(const HazardWeight* weight) noexcept nogil:
    """Whether it is a sum of exponentials and nothing else."""
    cdef int a
    for a in range(weight.rate_count):
        if weight.linear[a]:
            return False
    return weight.slope == 0


cdef inline void add_plain_sums(
    const Span* part, const double* rates, int rate_count, double* sums
) noexcept nogil:
    """Several plain exponentials need few of the sums, and get them in one loop."""
    cdef double found[MAX_RATES][5]
    cdef int a, b
    memset(found, 0, sizeof(found))
    vector.plain_decays(part, rates, rate_count, &found[0][0])
    for a in range(rate_count):
        sums[single_at(a)] += found[a][0]
        sums[single_at(a) + FAILED] += found[a][1]
        for b in range(a + 1):
            sums[product_at(a, b)] += found[a][2 + b]


cdef void add_sums(
    const HazardWeight* weight, const SampleData* sample, const Span* data, double* sums
) noexcept nogil:
    cdef double rates[MAX_RATES]
    cdef double line[3][3]
    cdef int a, b, terms = series_terms(weight, sample)
    cdef int64_t start = 0
    cdef Span part
    rates_for(weight, sample, rates)
    memset(line, 0, sizeof(line))
    line[0][AT_FAILURES], line[1][INTEGRAL] = weight.slope, weight.slope / 2
    line[2][SQUARE_INTEGRAL] = weight.slope * weight.slope / 3
    while start < data.length:
        cut(data, start, LONG_BLOCK, &part)
        start += LONG_BLOCK
        if terms:
            vector.polynomials(&part, &weight.series[0][0], terms, sums)
        elif weight.rate_count > 1 and is_plain(weight):
            add_plain_sums(&part, rates, weight.rate_count, sums)
        else:
            for a in range(weight.rate_count):
                vector.decay_moments(&part, rates[a], sums + single_at(a))
                for b in range(a):
                    vector.decay_moments(&part, rates[a] + rates[b], sums + product_at(a, b))
            if weight.slope:
                vector.polynomials(&part, &line[0][0], 3, sums)


cdef inline void integrate(const double* sums, double rate, double* integrals) noexcept nogil:
    """int t^p exp(-rate t) Y dt for p = 0, 1, 2, by parts."""
    cdef double mean = 1 / rate
    integrals[0] = -sums[0] * mean
    integrals[1] = (integrals[0] - sums[1]) * mean
    integrals[2] = (2 * integrals[1] - sums[2]) * mean


cdef double weight_range(
    const HazardWeight* weight, const SampleData* sample, const double* rates,
    const double* constant,
) noexcept nogil:
    """A bound on how far w varies over the sample's ages."""
    cdef double longest = sample.longest * sample.data.inverse_scale, bound = 0
    cdef int a, k, terms = series_terms(weight, sample)
    for k in range(terms - 1, -1, -1):
        bound = (bound + fabs(weight.series[k][AT_FAILURES])) * longest
    if terms:
        return bound
    for a in range(weight.rate_count):
        bound += fabs(constant[a]) * min(1.0, rates[a] * longest)
        bound += fabs(weight.linear[a]) * min(longest, 0.37 / rates[a])
    return bound + fabs(weight.slope) * longest


cdef double score_from_sums(
    const HazardWeight* weight, const SampleData* sample, const double* sums, double* skew_bound
) noexcept nogil:
    cdef double rates[MAX_RATES]
    cdef double constant[MAX_RATES]
    cdef double moment[3]
    cdef const double* linear = &weight.linear[0]
    cdef const double* single
    cdef double at_failures = sums[AT_FAILURES], integral = sums[INTEGRAL]
    cdef double square = sums[SQUARE_INTEGRAL]
    cdef int a, b
    rates_for(weight, sample, rates)
    for a in range(0 if series_terms(weight, sample) else weight.rate_count):
        single = sums + single_at(a)
        integrate(single, rates[a], moment)
        constant[a] = weight.constant[a]
        if weight.origin_term and a == weight.rate_count - 1:
            constant[a] = -integral / moment[0]
        at_failures += constant[a] * (sample.failures + single[FAILED])
        at_failures += linear[a] * single[FAILED + 1]
        integral += constant[a] * moment[0] + linear[a] * moment[1]
        square += 2 * weight.slope * (constant[a] * moment[1] + linear[a] * moment[2])
        for b in range(a + 1):
            integrate(sums + product_at(a, b), rates[a] + rates[b], moment)
            square += (1 if a == b else 2) * (
                constant[a] * constant[b] * moment[0]
                + (constant[a] * linear[b] + linear[a] * constant[b]) * moment[1]
                + linear[a] * linear[b] * moment[2]
            )
    cdef double variance = square - integral * integral / sample.failures
    if skew_bound != NULL:
        skew_bound[0] = weight_range(weight, sample, rates, constant) / sqrt(variance)
    return (at_failures - integral) / sqrt(variance) if variance > 0 else NAN


cdef double score(const HazardWeight* weight, const SampleData* sample) noexcept nogil:
    cdef double sums[MAX_SUMS]
    memset(sums, 0, sizeof(sums))
    add_sums(weight, sample, &sample.data, sums)
    return score_from_sums(weight, sample, sums, NULL)


cdef class Score(StreamingKernel):
    """The score z for w(t) = slope t + the sum of (constant + linear t) exp(-rate t).

    `terms` holds (rate, constant, linear). `origin_term` subtracts c exp(-k t), with k
    from the number of failures and c such that int w Y = 0. `bounded` adds a second
    output, a bound on the skewness of z.
    """

    cdef HazardWeight weight

    def __init__(self, terms, double slope, bint origin_term, bint bounded=False):
        self.weight = make_weight(terms, slope, origin_term)
        expand_weight(&self.weight)
        self.width = 1 + bounded
        self.sum_count = MAX_SUMS

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        add_sums(&self.weight, sample, part, sums)

    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil:
        out[0] = score_from_sums(&self.weight, sample, sums, out + 1 if self.width > 1 else NULL)
