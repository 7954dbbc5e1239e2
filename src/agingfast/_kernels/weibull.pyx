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

ctypedef struct LikelihoodAtShape:
    double log_likelihood
    double score
    double information
    double bias  # the score's mean
    double third  # and its third cumulant
    double exact_information  # if the failures' ages were known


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
        age of entry: infinite for a new unit, and 0 if it was never seen in service. `span`
        is None if all are infinite.
    failed_by, failure_span
        The log of the age by which it had failed, and the log of the ratio of the ends of that
        interval. `failure_span` is None if all are 0, as for exact times.
    count, failed
        The units in each row, and those of them that failed: all or none.
    invariant
        For each stratum, whether its design is free of any scale.
    """

    cdef object arrays
    cdef const double* end
    cdef const double* span
    cdef const double* failed_by
    cdef const double* failure_span
    cdef const double* count
    cdef const double* failed
    cdef const int64_t* bounds
    cdef const uint8_t* invariant
    cdef double* served  # each row's mass in service
    cdef double* log_rate
    cdef int64_t strata
    cdef double* own_shape
    cdef readonly object log_rates
    cdef readonly object by_stratum

    def __init__(self, end, span, failed_by, failure_span, count, failed, bounds, invariant):
        cdef int64_t rows = len(end)
        self.strata = len(bounds) - 1
        self.arrays = (
            np.empty(rows), end, span, failed_by, failure_span, count, failed, bounds, invariant
        )
        self.log_rates = np.empty(self.strata)
        self.by_stratum = np.empty((self.strata, 2))
        self.own_shape = <double*>address(self.by_stratum, "f8", 0)
        self.end = <double*>address(end, "f8", rows)
        self.span = <double*>address(span, "f8", rows)
        self.failed_by = <double*>address(failed_by, "f8", rows)
        self.failure_span = <double*>address(failure_span, "f8", rows)
        self.count = <double*>address(count, "f8", rows)
        self.failed = <double*>address(failed, "f8", rows)
        self.bounds = <int64_t*>address(bounds, "i8", 2)
        self.invariant = <uint8_t*>address(invariant, "?", self.strata)
        self.served = <double*>address(self.arrays[0], "f8", rows)
        self.log_rate = <double*>address(self.log_rates, "f8", self.strata)

    def at(self, double k):
        """The fields of `LikelihoodAtShape`.

        It leaves each stratum's log mu in `log_rates`, and in `by_stratum` its own unbiased score
        and its information.
        """
        cdef LikelihoodAtShape total = LikelihoodAtShape(0, 0, 0, 0, 0, 0)
        cdef int64_t index
        with nogil:
            for index in range(self.strata):
                self.add_stratum(index, k, &total)
        return (
            total.log_likelihood, total.score, total.information, total.bias, total.third,
            total.exact_information,
        )

    cdef Moments in_service(self, int64_t first, int64_t stop, double k) noexcept nogil:
        cdef Moments sums = Moments(0, 0, 0, 0)
        cdef Range part, whole = range_of(k, INFINITY)
        cdef double mass, mean
        cdef int64_t i
        vector.exp(self.end + first, k, self.served + first, stop - first)
        if self.span == NULL:
            return self.served_from_new(first, stop, &whole)
        for i in range(first, stop):
            part = whole if self.span[i] == INFINITY else range_of(k, self.span[i])
            self.served[i] *= part.mass
            mass, mean = self.count[i] * self.served[i], self.end[i] + part.mean
            sums.mass += mass
            sums.first += mass * mean
            sums.second += mass * (mean * mean + part.variance)
            sums.third += mass * (mean * (mean * mean + 3 * part.variance) + part.third)
        return sums

    cdef Moments served_from_new(
        self, int64_t first, int64_t stop, const Range* whole
    ) noexcept nogil:
        """Every range has the same cumulants, so those are added once."""
        cdef Moments sums = Moments(0, 0, 0, 0)
        cdef double mass, x, unit = whole.mass, mean = whole.mean
        cdef int64_t i
        for i in range(first, stop):
            self.served[i] *= unit
            mass, x = self.count[i] * self.served[i], self.end[i] + mean
            sums.mass += mass
            sums.first += mass * x
            sums.second += mass * x * x
            sums.third += mass * x * x * x
        sums.second += sums.mass * whole.variance
        sums.third += 3 * whole.variance * sums.first + sums.mass * whole.third
        return sums

    cdef inline double log_mass_of_interval(
        self, int64_t i, double k, const Range* part
    ) noexcept nogil:
        return k * self.failed_by[i] + log(part.mass)

    cdef double fit_log_rate(
        self, int64_t first, int64_t stop, double k, double failures, double mass
    ) noexcept nogil:
        """Newton's method from above, where each step falls short of the root."""
        cdef double log_rate = log(failures / mass), seen, slope, hazard, share, step
        cdef Range part
        cdef int64_t i
        cdef int _iteration
        for _iteration in range(0 if self.failure_span == NULL else 2000):
            seen = slope = 0
            for i in range(first, stop):
                if self.failed[i] == 0:
                    continue
                hazard, share = 0, 1
                if self.failure_span[i] > 0:
                    part = range_of(k, self.failure_span[i])
                    hazard = interval_hazard(log_rate + self.log_mass_of_interval(i, k, &part))
                    share = hazard / expm1(hazard)
                seen += self.count[i] * share
                slope += self.count[i] * share * (1 - hazard - share)
            step = (seen - exp(log_rate) * mass) / (exp(log_rate) * mass - slope)
            log_rate += min(max(step, -1.0), 1.0)
            if not fabs(step) > 1e-11:
                break
        return log_rate

    cdef void add_stratum(self, int64_t index, double k, LikelihoodAtShape* total) noexcept nogil:
        cdef int64_t i, first = self.bounds[index], stop = self.bounds[index + 1]
        cdef Moments sums = self.in_service(first, stop, k)
        # First as if every failure were at an exact age.
        cdef double failures = 0, ages = 0, all_spent = 0, spent_by_age = 0
        for i in range(first, stop):
            failures += self.failed[i]
            ages += self.failed[i] * self.failed_by[i]
            all_spent += self.failed[i] * self.served[i]
            spent_by_age += self.failed[i] * self.served[i] * self.failed_by[i]
        cdef double log_rate = self.fit_log_rate(first, stop, k, failures, sums.mass)
        cdef double rate = exp(log_rate), count, x, hazard, share, bend
        cdef double value = failures * log_rate + k * ages - rate * sums.mass
        cdef double score = ages - rate * sums.first
        all_spent, spent_by_age = rate * all_spent, rate * spent_by_age
        # Minus the second derivatives, in log mu and k.
        cdef double by_rate = rate * sums.mass, by_both = rate * sums.first
        cdef double by_shape = rate * sums.second
        cdef Range part
        for i in range(first, first if self.failure_span == NULL else stop):
            count = self.failed[i]
            if count == 0 or self.failure_span[i] == 0:
                continue
            part = range_of(k, self.failure_span[i])
            hazard = interval_hazard(log_rate + self.log_mass_of_interval(i, k, &part))
            x, share = self.failed_by[i] + part.mean, hazard / expm1(hazard)
            bend = count * share * (hazard + share - 1)
            value += count * (log(-expm1(-hazard)) - log_rate - k * self.failed_by[i])
            score += count * (share * x - self.failed_by[i])
            by_rate, by_both = by_rate + bend, by_both + bend * x
            by_shape += bend * x * x - count * share * part.variance
            all_spent += count * (1 - share)
            spent_by_age += count * (rate * self.served[i] * part.mean + (1 - share) * x)
        cdef double centre = by_both / by_rate, mean = sums.first / sums.mass
        self.log_rate[index] = log_rate
        total.log_likelihood += value
        total.score += score
        total.information += by_shape - by_both * centre
        # A failure takes out of the exposure the old ages that its unit would have reached.
        cdef double bias = (spent_by_age - centre * all_spent) / failures
        bias = 1 / k if self.invariant[index] else bias
        total.bias += bias
        self.own_shape[2 * index] = score - bias
        self.own_shape[2 * index + 1] = by_shape - by_both * centre
        total.exact_information += rate * (sums.second - mean * sums.first)
        total.third += rate * (sums.third - mean * (3 * sums.second - 2 * mean * sums.first))


cdef inline double interval_hazard(double logarithm) noexcept nogil:
    # The bounds keep hazard / expm1(hazard) finite; beyond them it is 1 or 0 to all digits.
    return exp(min(max(logarithm, -700.0), 6.5))
