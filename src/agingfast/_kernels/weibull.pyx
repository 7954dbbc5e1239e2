"""The Weibull profile likelihood of the shape k, with each stratum's scale maximised out.

In x = log age the cumulative hazard is mu times the integral of exp(k x), so each range of
ages is a truncated exponential in x. Logs are given less the stratum's oldest age in service.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, log
from libc.stdint cimport int64_t, uint8_t

from .simd cimport address, vector

import numpy as np


# exp(k x) over a range that ends at x = 0: its integral, and the cumulants of x under it.
ctypedef struct Range:
    double mass
    double mean
    double variance
    double third

# A stratum's time in service: the sums of mass times 1, x, x^2 and x^3.
ctypedef struct Moments:
    double mass
    double first
    double second
    double third

ctypedef struct Profile:
    double log_likelihood
    double score
    double information
    double bias  # the score's mean
    double third  # and its third cumulant


cdef inline Range range_of(double k, double width) noexcept nogil:
    cdef double z = k * width, square = z * z, inverse = 1 / k, grown, edge
    if z > 40:
        return Range(inverse, -inverse, inverse * inverse, -2 * inverse * inverse * inverse)
    grown = expm1(z)
    if z < 0.1:  # the closed forms cancel
        return Range(
            grown / (grown + 1) * inverse,
            -width * (0.5 - z * (1.0 / 12 - square * (1.0 / 720 - square / 30240))),
            width * width * (1.0 / 12 - square * (1.0 / 240 - square / 6048)),
            -width * width * width * z * (1.0 / 120 - square / 1512),
        )
    edge = width / grown
    return Range(
        grown / (grown + 1) * inverse,
        edge - inverse,
        inverse * inverse - edge * edge * (grown + 1),
        edge * edge * edge * (grown + 1) * (grown + 2) - 2 * inverse * inverse * inverse,
    )


cdef class WeibullLikelihood:
    """Rows are in order of stratum, and each stratum has a failure and some time in service.

    Parameters
    ----------
    end, span
        The log of the age up to which each row was seen in service, and of its ratio to the
        age of entry: infinite for a new unit, and 0 if it was never seen in service.
    failed_by, doubt
        The log of the age by which it had failed, or NaN; and the log of the ratio of the
        ends of that interval, which is 0 for an exact time.
    invariant
        For each stratum, whether its design is free of any scale.
    """

    cdef object arrays
    cdef const double* end
    cdef const double* span
    cdef const double* failed_by
    cdef const double* doubt
    cdef const double* count
    cdef const int64_t* bounds
    cdef const uint8_t* invariant
    cdef double* served  # each row's mass in service
    cdef double* log_rate
    cdef int64_t strata
    cdef bint intervals
    cdef readonly object log_rates

    def __init__(self, end, span, failed_by, doubt, count, bounds, invariant):
        cdef int64_t rows = len(end)
        self.strata, self.intervals = len(bounds) - 1, doubt.any()
        self.arrays = (end, span, failed_by, doubt, count, bounds, invariant, np.empty(rows))
        self.log_rates = np.empty(self.strata)
        self.end = <double*>address(end, "f8", rows)
        self.span = <double*>address(span, "f8", rows)
        self.failed_by = <double*>address(failed_by, "f8", rows)
        self.doubt = <double*>address(doubt, "f8", rows)
        self.count = <double*>address(count, "f8", rows)
        self.bounds = <int64_t*>address(bounds, "i8", 2)
        self.invariant = <uint8_t*>address(invariant, "?", self.strata)
        self.served = <double*>address(self.arrays[7], "f8", rows)
        self.log_rate = <double*>address(self.log_rates, "f8", self.strata)

    def at(self, double k):
        """The fields of `Profile`. It leaves each stratum's log mu in `log_rates`."""
        cdef Profile total = Profile(0, 0, 0, 0, 0)
        cdef int64_t index
        with nogil:
            for index in range(self.strata):
                self.add_stratum(index, k, &total)
        return total.log_likelihood, total.score, total.information, total.bias, total.third

    cdef Moments in_service(self, int64_t first, int64_t stop, double k) noexcept nogil:
        cdef Moments sums = Moments(0, 0, 0, 0)
        cdef Range part, whole = range_of(k, INFINITY)
        cdef double mass, mean
        cdef int64_t i
        vector.exp(self.end + first, k, self.served + first, stop - first)
        for i in range(first, stop):
            part = whole if self.span[i] == INFINITY else range_of(k, self.span[i])
            self.served[i] *= part.mass
            mass, mean = self.count[i] * self.served[i], self.end[i] + part.mean
            sums.mass += mass
            sums.first += mass * mean
            sums.second += mass * (mean * mean + part.variance)
            sums.third += mass * (mean * (mean * mean + 3 * part.variance) + part.third)
        return sums

    cdef inline double log_mass_of_interval(
        self, int64_t i, double k, const Range* part
    ) noexcept nogil:
        return k * self.failed_by[i] + log(part.mass)

    cdef double fit_log_rate(
        self, int64_t first, int64_t stop, double k, double mass
    ) noexcept nogil:
        """Newton's method from above, where each step falls short of the root."""
        cdef double failures = 0, log_rate, seen, slope, hazard, share, step
        cdef Range part
        cdef int64_t i
        cdef int _iteration
        for i in range(first, stop):
            failures += self.count[i] * (self.failed_by[i] == self.failed_by[i])
        log_rate = log(failures / mass)
        for _iteration in range(2000 if self.intervals else 0):
            seen = slope = 0
            for i in range(first, stop):
                if self.failed_by[i] != self.failed_by[i]:
                    continue
                hazard, share = 0, 1
                if self.doubt[i] > 0:
                    part = range_of(k, self.doubt[i])
                    hazard = interval_hazard(log_rate + self.log_mass_of_interval(i, k, &part))
                    share = hazard / expm1(hazard)
                seen += self.count[i] * share
                slope += self.count[i] * share * (1 - hazard - share)
            step = (seen - exp(log_rate) * mass) / (exp(log_rate) * mass - slope)
            log_rate += min(max(step, -1.0), 1.0)
            if not fabs(step) > 1e-11:
                break
        return log_rate

    cdef void add_stratum(self, int64_t index, double k, Profile* total) noexcept nogil:
        cdef int64_t i, first = self.bounds[index], stop = self.bounds[index + 1]
        cdef Moments sums = self.in_service(first, stop, k)
        cdef double log_rate = self.fit_log_rate(first, stop, k, sums.mass), rate = exp(log_rate)
        cdef double count, x, hazard, share, bend, spent, value = -rate * sums.mass
        cdef double score = -rate * sums.first, failures = 0, all_spent = 0, spent_by_age = 0
        # Minus the second derivatives, in log mu and k.
        cdef double by_rate = rate * sums.mass, by_both = rate * sums.first
        cdef double by_shape = rate * sums.second
        cdef Range part
        for i in range(first, stop):
            x, count = self.failed_by[i], self.count[i]
            if x != x:
                continue
            share = 1
            if self.doubt[i] > 0:
                part = range_of(k, self.doubt[i])
                hazard = interval_hazard(log_rate + self.log_mass_of_interval(i, k, &part))
                x, share = x + part.mean, hazard / expm1(hazard)
                bend = count * share * (hazard + share - 1)
                value += count * log(-expm1(-hazard))
                by_rate, by_both = by_rate + bend, by_both + bend * x
                by_shape += bend * x * x - count * share * part.variance
            else:
                value += count * (log_rate + k * x)
            score += count * share * x
            spent = count * (rate * self.served[i] + 1 - share)
            failures, all_spent = failures + count, all_spent + spent
            spent_by_age += spent * x
        cdef double centre = by_both / by_rate, mean = sums.first / sums.mass
        self.log_rate[index] = log_rate
        total.log_likelihood += value
        total.score += score
        total.information += by_shape - by_both * centre
        # A failure takes out of the exposure the old ages that its unit would have reached.
        cdef double bias = (spent_by_age - centre * all_spent) / failures
        total.bias += 1 / k if self.invariant[index] else bias
        total.third += rate * (sums.third - mean * (3 * sums.second - 2 * mean * sums.first))


cdef inline double interval_hazard(double logarithm) noexcept nogil:
    # The bounds keep hazard / expm1(hazard) finite; beyond them it is 1 or 0 to all digits.
    return exp(min(max(logarithm, -700.0), 6.5))
