"""The Weibull profile likelihood of the shape k, with each stratum's scale maximised out.

In x = log age the cumulative hazard is mu times the integral of exp(k x), so each range of
ages is a truncated exponential in x. Logs are given less the stratum's oldest age in service.
"""

from libc.math cimport exp, expm1, fabs, log
from libc.stdint cimport int64_t
from libc.stdlib cimport qsort

from .bounds cimport tie_limit
from .samples cimport by_time
from .simd cimport vector


# exp(k x) over a range that ends at x = 0: its integral, and the mean and variance of x under it.
ctypedef struct Range:
    double mass
    double mean
    double variance

# A stratum's time in service: the sums of mass times 1, x, x^2 and x^3.
ctypedef struct Moments:
    double mass
    double first
    double second
    double third


cdef inline Range range_of(double k, double width) noexcept nogil:
    cdef double z = k * width, square = z * z, inverse = 1 / k, grown, edge
    if z > 40:
        return Range(inverse, -inverse, inverse * inverse)
    grown = expm1(z)
    if z < 0.1:  # the closed forms cancel
        return Range(
            grown / (grown + 1) * inverse,
            -width * (0.5 - z * (1.0 / 12 - square * (1.0 / 720 - square / 30240))),
            width * width * (1.0 / 12 - square * (1.0 / 240 - square / 6048)),
        )
    edge = width / grown
    return Range(
        grown / (grown + 1) * inverse,
        edge - inverse,
        inverse * inverse - edge * edge * (grown + 1),
    )


cdef Moments in_service(const Rows* rows, int64_t first, int64_t stop, double k) noexcept nogil:
    """Fills in `served` too."""
    cdef double sums[4]
    cdef const double* span = rows.span if rows.span == NULL else rows.span + first
    vector.service_moments(
        rows.end + first, span, rows.count + first, k, rows.served + first, sums, stop - first
    )
    return Moments(sums[0], sums[1], sums[2], sums[3])


cdef inline double log_mass_of_interval(
    const Rows* rows, int64_t i, double k, const Range* part
) noexcept nogil:
    return k * rows.failed_by[i] + log(part.mass)


cdef double fit_log_rate(
    const Rows* rows, int64_t first, int64_t stop, double k, double failures, double mass
) noexcept nogil:
    """Newton's method from above, where each step falls short of the root."""
    cdef double log_rate = log(failures / mass), seen, slope, hazard, share, step
    cdef Range part
    cdef int64_t i
    cdef int _iteration
    for _iteration in range(0 if rows.failure_span == NULL else 2000):
        seen = slope = 0
        for i in range(first, stop):
            if rows.failed[i] == 0:
                continue
            hazard, share = 0, 1
            if rows.failure_span[i] > 0:
                part = range_of(k, rows.failure_span[i])
                hazard = interval_hazard(log_rate + log_mass_of_interval(rows, i, k, &part))
                share = hazard / expm1(hazard)
            seen += rows.count[i] * share
            slope += rows.count[i] * share * (1 - hazard - share)
        step = (seen - exp(log_rate) * mass) / (exp(log_rate) * mass - slope)
        log_rate += min(max(step, -1.0), 1.0)
        if not fabs(step) > 1e-11:
            break
    return log_rate


cdef void add_stratum(
    const Rows* rows, int64_t index, double k, LikelihoodAtShape* total
) noexcept nogil:
    cdef int64_t i, first = rows.bounds[index], stop = rows.bounds[index + 1]
    cdef Moments sums = in_service(rows, first, stop, k)
    # First as if every failure were at an exact age.
    cdef double failures = 0, ages = 0, all_spent = 0, spent_by_age = 0
    for i in range(first, stop):
        failures += rows.failed[i]
        ages += rows.failed[i] * rows.failed_by[i]
        all_spent += rows.failed[i] * rows.served[i]
        spent_by_age += rows.failed[i] * rows.served[i] * rows.failed_by[i]
    for i in range(first, first if rows.fail_later == NULL else stop):
        all_spent += rows.fail_later[i] * rows.served[i]
        spent_by_age += rows.fail_later_by[i] * rows.served[i]
    cdef double log_rate = fit_log_rate(rows, first, stop, k, failures, sums.mass)
    cdef double rate = exp(log_rate), count, x, hazard, share, bend
    cdef double value = failures * log_rate + k * ages - rate * sums.mass
    cdef double score = ages - rate * sums.first
    all_spent, spent_by_age = rate * all_spent, rate * spent_by_age
    # Minus the second derivatives, in log mu and k.
    cdef double by_rate = rate * sums.mass, by_both = rate * sums.first
    cdef double by_shape = rate * sums.second
    cdef Range part
    for i in range(first, first if rows.failure_span == NULL else stop):
        count = rows.failed[i]
        if count == 0 or rows.failure_span[i] == 0:
            continue
        part = range_of(k, rows.failure_span[i])
        hazard = interval_hazard(log_rate + log_mass_of_interval(rows, i, k, &part))
        x, share = rows.failed_by[i] + part.mean, hazard / expm1(hazard)
        bend = count * share * (hazard + share - 1)
        value += count * (log(-expm1(-hazard)) - log_rate - k * rows.failed_by[i])
        score += count * (share * x - rows.failed_by[i])
        by_rate, by_both = by_rate + bend, by_both + bend * x
        by_shape += bend * x * x - count * share * part.variance
        all_spent += count * (1 - share)
        spent_by_age += count * (rate * rows.served[i] * part.mean + (1 - share) * x)
    cdef double centre = by_both / by_rate, mean = sums.first / sums.mass
    rows.log_rate[index] = log_rate
    total.log_likelihood += value
    total.score += score
    total.information += by_shape - by_both * centre
    # A failure takes out of the exposure the old ages that its unit would have reached.
    cdef double bias = (spent_by_age - centre * all_spent) / failures
    if rows.design[index] == Design.FREE_OF_SCALE:
        bias = 1 / k
    elif rows.design[index] != Design.ANY_DESIGN:  # a last failure is always at the oldest age
        bias = -centre * (rows.design[index] == Design.REPAIRED_UNTIL_A_FAILURE)
    total.bias += bias
    total.rate_information += by_rate
    rows.own_shape[2 * index] = score - bias
    rows.own_shape[2 * index + 1] = by_shape - by_both * centre
    total.exact_information += rate * (sums.second - mean * sums.first)
    total.third += rate * (sums.third - mean * (3 * sums.second - 2 * mean * sums.first))


cdef inline double interval_hazard(double logarithm) noexcept nogil:
    # The bounds keep hazard / expm1(hazard) finite; beyond them it is 1 or 0 to all digits.
    return exp(min(max(logarithm, -700.0), 6.5))


cdef LikelihoodAtShape likelihood_at(const Rows* rows, double k) noexcept nogil:
    cdef LikelihoodAtShape total = LikelihoodAtShape(0, 0, 0, 0, 0, 0, 0)
    cdef int64_t index
    for index in range(rows.strata):
        add_stratum(rows, index, k, &total)
    return total


ctypedef struct RowAtAge:
    double age
    int64_t row


cdef void link_rows(
    const Rows* rows, int64_t stratum, const double* entry, const double* time, double* room,
    const int64_t* by_entry, const int64_t* by_exit,
) noexcept nogil:
    """Fill in `fail_later` and `fail_later_by`. `room` holds four doubles for each of the rows.

    The units that are censored at an age share equally in the fate of those that enter at it. So
    nothing is assumed about which rows are one unit. `by_entry` and `by_exit` put each stratum's
    rows in those orders; if they are NULL, the rows are sorted here, more slowly.
    """
    cdef int64_t i, row, first = rows.bounds[stratum], stop = rows.bounds[stratum + 1]
    cdef double* later = <double*>rows.fail_later
    cdef double* later_by = <double*>rows.fail_later_by
    cdef RowAtAge* entries = <RowAtAge*>room
    cdef RowAtAge* exits = entries + (stop - first)
    cdef int64_t entry_count = 0, exit_count = 0, met
    cdef bint was_at_risk
    cdef double age, entering, leaving, failing, failing_by
    for i in range(first, stop):
        later[i] = later_by[i] = 0
        row = i if by_entry == NULL else by_entry[i]
        entries[entry_count] = RowAtAge(entry[row], row)
        was_at_risk = tie_limit(entry[row]) < time[row] or rows.failed[row] > 0
        entry_count += was_at_risk and entry[row] > 0
        row = i if by_exit == NULL else by_exit[i]
        exits[exit_count] = RowAtAge(time[row], row)
        exit_count += (tie_limit(entry[row]) < time[row]) & (rows.failed[row] == 0)
    if by_entry == NULL:
        qsort(entries, entry_count, sizeof(RowAtAge), by_time)
        qsort(exits, exit_count, sizeof(RowAtAge), by_time)
    while entry_count:
        age = entries[entry_count - 1].age
        entering = leaving = failing = failing_by = 0
        while entry_count and tie_limit(entries[entry_count - 1].age) >= age:
            entry_count -= 1
            row = entries[entry_count].row
            entering += rows.count[row]
            failing += rows.failed[row] + later[row]
            failing_by += rows.failed[row] * rows.failed_by[row] + later_by[row]
        while exit_count and exits[exit_count - 1].age > tie_limit(age):
            exit_count -= 1
        met = exit_count
        while exit_count and tie_limit(exits[exit_count - 1].age) >= age:
            exit_count -= 1
            leaving += rows.count[exits[exit_count].row]
        for i in range(exit_count, met):
            row = exits[i].row
            later[row] = rows.count[row] * failing / max(entering, leaving)
            later_by[row] = rows.count[row] * failing_by / max(entering, leaving)
