"""Distances between a sample and the exponential law."""

from libc.math cimport INFINITY, NAN, exp, log
from libc.stdint cimport int64_t

from .exposure cimport Shares, add_shares, empty_shares
from .risk_table cimport RiskTable, all_steps
from .samples cimport BLOCK, LONG_BLOCK, Kernel, SampleData, cut, spend
from .simd cimport Span, address, vector

cdef enum:
    KOLMOGOROV_SMIRNOV
    CRAMER_VON_MISES
    ANDERSON_DARLING

cdef dict _KINDS = {
    "kolmogorov_smirnov": KOLMOGOROV_SMIRNOV,
    "cramer_von_mises": CRAMER_VON_MISES,
    "anderson_darling": ANDERSON_DARLING,
}


cdef inline double with_tie(
    int kind, double found, double share, double before, double tied, double n
) noexcept nogil:
    """Either of the two bounded distances, after adding some units at one share."""
    cdef double gap = share - (before + tied / 2) / n
    if kind == KOLMOGOROV_SMIRNOV:
        return max(found, abs(gap) + tied / (2 * n))
    return found + tied * (gap * gap + tied * tied / (12 * n * n))


cdef double distance(int kind, const Span* ages, double n, double at_end) noexcept nogil:
    """From the unit exponential, for rising ages and `at_end` more that are infinite."""
    cdef double minus_share[BLOCK]
    cdef double log_share[BLOCK]
    cdef double found = 0, before = 0, tied, middle
    cdef Span part
    cdef int64_t i, start = 0
    if n == 0:
        return NAN
    if kind == ANDERSON_DARLING and (at_end or ages.time[0] <= 0):
        return INFINITY
    while start < ages.length:
        cut(ages, start, BLOCK, &part)
        start += BLOCK
        vector.expm1(part.time, -part.inverse_scale, minus_share, part.length)
        if kind == ANDERSON_DARLING:
            for i in range(part.length):
                log_share[i] = -minus_share[i]
            vector.log(log_share, log_share, part.length)
        for i in range(part.length):
            tied = 1 if part.count == NULL else part.count[i]
            if kind == ANDERSON_DARLING:
                middle = (2 * before + tied) / n
                found += tied * (
                    (2 - middle) * part.time[i] * part.inverse_scale - middle * log_share[i] - 1
                )
            else:
                found = with_tie(kind, found, -minus_share[i], before, tied, n)
            before += tied
    return with_tie(kind, found, 1, before, at_end, n) if at_end else found


def distance_of_ages(str kind, ages, counts, double terms):
    """Return the distance of this `kind` between some clock ages and the unit exponential.

    `ages` must rise, and `counts` holds the failures at each. Whatever the counts lack of `terms`
    is taken to fail at the end of the exposure.
    """
    cdef int64_t length = len(ages)
    cdef Span span = Span(
        <double*>address(ages, "f8", length), NULL, <double*>address(counts, "f8", length),
        length, 1,
    )
    return distance(_KINDS[kind], &span, terms, terms - counts.sum())


cdef class Distance(Kernel):
    """The distance of the scaled times, or else of the shares of the exposure; and their number."""

    cdef int kind
    cdef bint of_shares

    def __init__(self, str kind, bint of_shares):
        self.kind, self.of_shares, self.width = _KINDS[kind], of_shares, 2
        self.needs_order, self.needs_scratch = True, of_shares

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef RiskTable table
        cdef Shares shares
        cdef int64_t i, other
        if not self.of_shares:
            out[0], out[1] = distance(self.kind, &sample.data, sample.units, 0), sample.units
            return 0
        shares = empty_shares(all_steps(sample, &table, True), sample.data.length)
        add_shares(&table, &shares)
        for i in range(shares.length // 2):  # they come oldest first
            other = shares.length - 1 - i
            shares.clock_age[i], shares.clock_age[other] = (
                shares.clock_age[other], shares.clock_age[i]
            )
            shares.count[i], shares.count[other] = shares.count[other], shares.count[i]
        cdef Span ages = Span(shares.clock_age, NULL, shares.count, shares.length, 1)
        out[0], out[1] = distance(self.kind, &ages, shares.terms, shares.at_end), shares.terms
        return 0


cdef class LaplaceDistance(Kernel):
    """Baringhaus and Henze's n int (L(t) + (1 + t) L'(t))^2 exp(-a t) dt, in O(n).

    The integrand is analytic in log t, so the trapezoid rule there is right to about 1e-12.
    """

    cdef double a

    def __init__(self, double a):
        self.a, self.width = a, 1

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef double sums[2]
        cdef double step = 0.3, total = 0, gap
        cdef double oldest = sample.longest * sample.data.inverse_scale
        cdef double rate = 1e-4 / max(oldest, self.a)
        cdef Span part
        cdef int64_t start
        while rate * self.a < 40:
            sums[0] = sums[1] = start = 0
            while start < sample.data.length:
                cut(&sample.data, start, LONG_BLOCK, &part)
                vector.decay(&part, rate, sums)
                start += LONG_BLOCK
            gap = 1 + (sums[0] - (1 + rate) * sums[1]) / sample.units
            total += gap * gap * rate * exp(-self.a * rate)
            rate = exp(log(rate) + step)
            spend(sample, sample.data.length)
        out[0] = sample.units * step * total
        return 0


cdef class LaplaceDistancePairs(Kernel):
    """The same as the sum over pairs that its authors give."""

    cdef double a

    def __init__(self, double a):
        self.a, self.width = a, 1

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef const Span* data = &sample.data
        cdef double x, y, inverse, inner, total = 0
        cdef int64_t j, k
        for j in range(data.length):
            x, inner = data.time[j] * data.inverse_scale, 0
            for k in range(data.length):
                y = data.time[k] * data.inverse_scale
                inverse = 1 / (x + y + self.a)
                inner += (1 if data.count == NULL else data.count[k]) * inverse * (
                    (1 - x) * (1 - y) + inverse * (2 * x * y * (1 + inverse) - x - y)
                )
            total += inner * (1 if data.count == NULL else data.count[j])
            spend(sample, data.length)
        out[0] = total / sample.units
        return 0
