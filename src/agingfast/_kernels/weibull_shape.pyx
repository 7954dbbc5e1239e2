"""The Weibull shape by maximum likelihood, with an interval that holds in small samples.

docs/methods.md explains the adjustments.
"""

from libc.math cimport INFINITY, NAN, erfc, exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint8_t

from .samples cimport spend
from .simd cimport address
from .sum_law cimport deviate_of
from .weibull cimport Design, LikelihoodAtShape, Rows, likelihood_at, link_rows

import numpy as np

# A shape below the first is taken for 0. The second is beyond what doubles can show.
cdef double LEAST = 1e-4, GREATEST = 1e14
LEAST_SHAPE, MANY_FAILURES = LEAST, MOST_FAILURES_FOR_A_DESIGN
FREE_OF_SCALE, REPAIRED = <int>Design.FREE_OF_SCALE, <int>Design.REPAIRED
REPAIRED_UNTIL_A_FAILURE = <int>Design.REPAIRED_UNTIL_A_FAILURE
PEAK_BELOW_0, NO_FINITE_PEAK = <int>BELOW_0, <int>NOT_FINITE

# Writes a falling function's value, and roughly minus its slope.
ctypedef int (*Falling)(void* about, double k, double* found) except -1 nogil


cdef double root_of(Falling function, void* about, double k, double tolerance) except -1 nogil:
    """Where it is 0, or else the bound on shapes that it lies beyond.

    Steps are Newton's, within a bracket.
    """
    cdef double found[2]
    cdef double step, fallback, low = 0, high = INFINITY
    cdef int _iteration
    for _iteration in range(300):
        function(about, k, found)
        if k == (GREATEST if found[0] > 0 else LEAST):
            break
        low, high = (k, high) if found[0] > 0 else (low, k)
        step = found[0] / found[1] if found[1] > 0 else NAN
        if fabs(step) < tolerance * k or high - low < tolerance * k:
            break
        fallback = min(4 * low, sqrt(low * high)) if low else high / 4
        k = k + step if max(low, k / 4) < k + step < min(high, 4 * k) else fallback
        k = min(max(k, LEAST), GREATEST)
    return k


cdef int call_python(void* function, double k, double* found) except -1 nogil:
    with gil:
        found[0], found[1] = (<object>function)(k)
    return 0


def root_of_falling(function, double k, double tolerance):
    """Find the shape at which a falling function is 0, starting from the shape `k`.

    `function(k)` returns its value and roughly minus its slope. `tolerance` is relative. If the
    root lies beyond the least or the greatest shape, that bound is returned.
    """
    return root_of(call_python, <void*>function, k, tolerance)


cdef int move_to(Fit* fit, double k) except -1 nogil:
    if k != fit.latest_shape:
        fit.latest_shape, fit.latest = k, likelihood_at(&fit.rows, k)
        spend(&fit.work_done, 10 * (fit.rows.bounds[fit.rows.strata] - fit.rows.bounds[0]))
    return 0


cdef int plain_score(void* about, double k, double* found) except -1 nogil:
    cdef Fit* fit = <Fit*>about
    move_to(fit, k)
    found[0], found[1] = fit.latest.score, fit.latest.information
    return 0


cdef int unbiased_score(void* about, double k, double* found) except -1 nogil:
    plain_score(about, k, found)
    found[0] -= (<Fit*>about).latest.bias
    return 0


cdef int find_shape(Fit* fit) except -1 nogil:
    """Returns a `Peak`, and leaves the rows' outputs at the shape."""
    fit.shape = root_of(plain_score, fit, 1, 1e-10)
    move_to(fit, fit.shape)
    if fit.shape == LEAST and not fit.is_inspected_once:
        return BELOW_0
    if fit.shape == GREATEST or not fit.latest.information > 0:
        return NOT_FINITE
    fit.standard_error = 1 / sqrt(fit.latest.information)
    fit.log_likelihood = fit.latest.log_likelihood
    return FOUND


cdef int find_centre(Fit* fit) except -1 nogil:
    cdef double tolerance = 1e-4 * min(1.0, fit.standard_error / fit.shape)
    cdef double centre = root_of(unbiased_score, fit, fit.shape, tolerance)
    move_to(fit, centre)
    cdef LikelihoodAtShape peak = fit.latest
    cdef double information = max(peak.information, 1e-300)
    # The shift below is that of exact ages. Inspections keep only a share of their information
    # and of their skewness, and a single one keeps almost none.
    cdef double exact = max(peak.exact_information if fit.is_inspected else 0.0, information)
    cdef double sd = sqrt(exact), skewness = peak.third / (exact * sd)
    # New units make this a location model in the log of the shape, whose r* is known.
    cdef double shift = skewness / 6 if fit.has_late_entry else -(skewness + 3 / (centre * sd)) / 3
    fit.shift = min(max(shift * information / exact, -0.5), 0.5)
    if centre == LEAST and fit.is_inspected_once:  # a parabola carries it on to its peak
        fit.beyond = (peak.score - peak.bias) * (peak.score - peak.bias) / (2 * information)
    fit.centre, fit.at_centre = centre, peak
    return 0


cdef double mean_between(double first, double last) noexcept nogil:
    """Of a function between two points, exactly if it is constant or proportional to 1 / k."""
    if first * last <= 0 or fabs(first - last) < 1e-6 * fabs(first):
        return (first + last) / 2
    return first * last * log(first / last) / (first - last)


cdef int deviate_less_target(void* about, double k, double* found) except -1 nogil:
    """The deviate is a function of the true shape that is standard normal to second order."""
    cdef Fit* fit = <Fit*>about
    move_to(fit, k)
    cdef double fall = fit.beyond + fit.at_centre.log_likelihood - fit.latest.log_likelihood
    fall += (k - fit.centre) * mean_between(fit.at_centre.bias, fit.latest.bias)
    found[0] = sqrt(max(2 * fall, 0.0)) * (1 if k < fit.centre else -1) + fit.shift - fit.target
    found[1] = sqrt(max(fit.latest.information, 1e-300))
    return 0


cdef int find_interval(Fit* fit, double level, double* limits_and_pvalue) except -1 nogil:
    """After `find_shape`; returns a `Peak`. The p-value is two-sided, against a shape of 1."""
    cdef double found[2]
    cdef double start, relative = fit.standard_error / fit.shape
    cdef int side
    if fit.centre == 0:
        find_centre(fit)
    for side in range(2):
        fit.target = (1 - 2 * side) * deviate_of((1 - level) / 2)
        start = fit.shape * exp(min(max(-fit.target * relative, -2.0), 2.0))
        limits_and_pvalue[side] = root_of(
            deviate_less_target, fit, start, 1e-4 * min(1.0, relative)
        )
    if fit.shape == limits_and_pvalue[1] == LEAST:
        return BELOW_0
    if limits_and_pvalue[0] == LEAST:
        limits_and_pvalue[0] = 0
    fit.target = 0
    deviate_less_target(fit, 1, found)
    limits_and_pvalue[2] = erfc(fabs(found[0]) / sqrt(2))
    return FOUND


def later_failures_of_rows(entry, time, count, failed, failed_by, bounds, by_entry, by_exit):
    """Return `fail_later` and `fail_later_by` of `weibull.Rows`, shape (2, rows).

    They are needed where one row may continue another. `by_entry` and `by_exit` are the orders that
    sort each stratum's rows by those ages.
    """
    cdef int64_t stratum, length = len(time), strata = len(bounds) - 1
    found, space = np.empty((2, length)), np.empty(4 * length)
    cdef Rows rows
    cdef const double* entries = <double*>address(entry, "f8", length)
    cdef const double* times = <double*>address(time, "f8", length)
    cdef double* room = <double*>address(space, "f8", 0)
    cdef const int64_t* entry_order = <int64_t*>address(by_entry, "i8", length)
    cdef const int64_t* exit_order = <int64_t*>address(by_exit, "i8", length)
    rows.count = <double*>address(count, "f8", length)
    rows.failed = <double*>address(failed, "f8", length)
    rows.failed_by = <double*>address(failed_by, "f8", length)
    rows.bounds = <int64_t*>address(bounds, "i8", 2)
    rows.fail_later = <double*>address(found, "f8", 0)
    rows.fail_later_by = rows.fail_later + length
    with nogil:
        for stratum in range(strata):
            link_rows(&rows, stratum, entries, times, room, entry_order, exit_order)
    return found


cdef class ShapeFit:
    """The Weibull likelihood of some strata, and the fits to it.

    The arguments are the arrays that `Rows` in weibull.pxd describes. The object keeps its latest
    fit, so one thread uses it at a time.
    """

    cdef Fit fit
    cdef object arrays, log_rates, by_stratum

    def __init__(
        self, end, span, failed_by, failure_span, count, failed, fail_later, fail_later_by, bounds,
        design, bint is_inspected, bint is_inspected_once,
    ):
        cdef int64_t length = len(end), strata = len(bounds) - 1
        served, log_rates, by_stratum = np.empty(length), np.empty(strata), np.empty((strata, 2))
        self.arrays = (end, span, failed_by, failure_span, count, failed, bounds, design)
        self.arrays += (fail_later, fail_later_by, served, log_rates, by_stratum)
        self.fit.rows = Rows(
            <double*>address(end, "f8", length), <double*>address(span, "f8", length),
            <double*>address(failed_by, "f8", length), <double*>address(failure_span, "f8", length),
            <double*>address(count, "f8", length), <double*>address(failed, "f8", length),
            <double*>address(fail_later, "f8", length),
            <double*>address(fail_later_by, "f8", length),
            <int64_t*>address(bounds, "i8", 2), <uint8_t*>address(design, "u1", strata), strata,
            <double*>address(served, "f8", 0), <double*>address(log_rates, "f8", 0),
            <double*>address(by_stratum, "f8", 0),
        )
        self.fit.is_inspected, self.fit.is_inspected_once = is_inspected, is_inspected_once
        self.fit.work_done.interruptible = True
        self.log_rates, self.by_stratum = log_rates, by_stratum

    def find_peak(self, bint has_late_entry):
        """Fit one shape to all the strata.

        Returns 0 if the likelihood has a peak; the shape, its standard error and the
        log-likelihood there; and the rows' `log_rate` and `own_shape` there.
        """
        cdef int peak
        self.fit.has_late_entry = has_late_entry
        with nogil:
            peak = find_shape(&self.fit)
        estimates = self.fit.shape, self.fit.standard_error, self.fit.log_likelihood
        return peak, estimates, self.log_rates.copy(), self.by_stratum.copy()

    def interval(self, double level):
        """After `find_peak`: the limits and the p-value; None if even the upper limit is 0."""
        cdef double found[3]
        cdef int peak
        with nogil:
            peak = find_interval(&self.fit, level, found)
        return None if peak else (found[0], found[1], found[2])

    def at_shape(self, double k):
        """For one stratum: the log-likelihood, the information on log mu, and log mu."""
        with nogil:
            move_to(&self.fit, k)
        cdef LikelihoodAtShape found = self.fit.latest
        return found.log_likelihood, found.rate_information, self.fit.rows.log_rate[0]

    def fit_each(self, has_late_entry, double level):
        """Fit each stratum as a sample of its own. `has_late_entry` has a flag for each.

        Returns a row for each: the shape, its two limits, the p-value, and the log rate. The shape
        is NaN if there is no fit.
        """
        cdef int64_t index, strata = self.fit.rows.strata
        cdef const uint8_t* is_late = <uint8_t*>address(has_late_entry, "?", strata)
        found = np.full((strata, 5), NAN)
        cdef double* out = <double*>address(found, "f8", 0)
        cdef Fit own
        with nogil:
            for index in range(strata):
                own = self.fit
                own.rows.bounds, own.rows.strata = own.rows.bounds + index, 1
                own.rows.design, own.has_late_entry = own.rows.design + index, is_late[index]
                if find_shape(&own) == FOUND:
                    out[4] = own.rows.log_rate[0]
                    if find_interval(&own, level, out + 1) == FOUND:
                        out[0] = own.shape
                self.fit.work_done, out = own.work_done, out + 5
        return found
