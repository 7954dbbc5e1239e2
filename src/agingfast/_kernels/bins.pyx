"""Reads a life table's bins as the steps of a risk table.

A bin's counts, sums and squares give its exposure, and the centre of that exposure, exactly.
"""

from libc.math cimport NAN, log
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from .simd cimport address

import numpy as np

# Ages that spread over less than a ten-thousandth of their bin are one age and rounding error.
cdef double LEAST_VARIANCE = 1e-8
ONE_AGE_VARIANCE = LEAST_VARIANCE

# The rows of the steps. `risk_steps` describes them.
cdef enum:
    AGE, AT_RISK, FAILURES, LOST, EXPOSURE, LEAN, CENTRE, FAILURE_AGE, FAILURE_SPREAD, COLUMNS


def totals_of(bins, int64_t strata, double origin, double unit):
    """Return each stratum's units, failures, late entries, sum of times and exposure.

    The shape is (5, strata). An age is a bin's own, less `origin`, times `unit`.
    """
    found = np.zeros((5, strata))
    cdef double* out = <double*>address(found, "f8", 0)
    cdef const Bin* each = <Bin*>address(bins, "f8", 0)
    cdef double* own
    cdef double ages
    cdef int64_t i
    cdef int kind
    for i in range(len(bins)):
        own, kind = out + <int64_t>each[i].stratum, <int>each[i].kind
        ages = (
            each[i].count * ((each[i].start - origin) * unit)
            + each[i].sum * ((each[i].end - each[i].start) * unit)
        )
        own[0] += each[i].count * (kind != ENTERED)
        own[strata] += each[i].count * (kind == FAILED or kind == FAILED_ON_ENTRY)
        own[2 * strata] += each[i].count * (kind >= ENTERED)
        own[3 * strata] += ages * (kind != ENTERED)
        own[4 * strata] += ages * ((kind < ENTERED) - (kind == ENTERED))
    return found


cdef inline const Bin* gather(const Bin* each, const Bin* stop, Bin* kinds) noexcept nogil:
    """Copy one range's bins to their places by kind, and return the first bin of the next range.

    A failure on entry counts as an entry and a failure.
    """
    cdef double end = each.end
    cdef int kind
    memset(kinds, 0, KINDS * sizeof(Bin))
    while each < stop and each.end == end:
        kinds[<int>each.kind] = each[0]
        each += 1
    for kind in range(FAILED, ENTERED + 1 if kinds[<int>FAILED_ON_ENTRY].count else 0):
        kinds[kind].count += kinds[<int>FAILED_ON_ENTRY].count
        kinds[kind].sum += kinds[<int>FAILED_ON_ENTRY].sum
        kinds[kind].squares += kinds[<int>FAILED_ON_ENTRY].squares
    return each


cdef inline double at_equal_ages(double censored, double entered, double signs) noexcept nogil:
    """An unbiased estimate of how many of a bin's entries are at the age of a censoring.

    `signs` is the difference of their signs, in which equal ages cancel. Its square estimates how
    many are left (Alon, Matias and Szegedy, 1996), unless a heap of ties makes it far too large.
    """
    if censored == 0 or entered == 0 or signs * signs > 25 * (censored + entered):
        return min(censored, entered)
    return (censored + entered - signs * signs) / 2


cdef inline double own_exposure(double area, double entries) noexcept nogil:
    """How much further a failure lies along a bin's exposure than along its ages.

    All of its own unit's time in the bin precedes it. If that is the share o of the width, it adds
    o (1 - o) / (2 area). That averages a twelfth for a unit that was there from the start. Where
    units pass quickly, o is about area / entries.
    """
    return 1 / max(12 * area, 6 * area + 2 * entries)


cdef int64_t walk(
    const Bin* each, const Bin* stop, double unit, bint are_tied, double* out, int64_t stride,
    uint8_t* enters_late,
) noexcept nogil:
    """Write one stratum's steps, and return their number."""
    cdef Bin kinds[KINDS]
    cdef const Bin* censored = kinds + <int>CENSORED
    cdef const Bin* failed = kinds + <int>FAILED
    cdef const Bin* entered = kinds + <int>ENTERED
    cdef double* first = out
    cdef double at_risk = 0, previous = 0, start, width, count, mean, after, area
    cdef double joined, centre, variance, passing, watched
    cdef int64_t i
    cdef int kind
    for i in range(stop - each):
        kind = <int>each[i].kind
        at_risk += each[i].count * ((kind < ENTERED) - (kind == ENTERED))
    while each < stop:
        start, width = each.start * unit, (each.end - each.start) * unit
        each = gather(each, stop, kinds)
        count = censored.count + failed.count + entered.count
        if count == 0:
            continue
        mean = (censored.sum + failed.sum + entered.sum) / count
        variance = (censored.squares + failed.squares + entered.squares) / count - mean * mean
        after = at_risk + entered.count - censored.count - failed.count
        area = after + censored.sum + failed.sum - entered.sum
        watched = entered.count - kinds[<int>FAILED_ON_ENTRY].count
        joined = min(censored.count, watched)
        enters_late[0] |= entered.count > joined
        # Units that come and go within the bin were watched, however close their ages are.
        passing = censored.count + failed.count - kinds[<int>FAILED_ON_ENTRY].count - at_risk
        if (variance < LEAST_VARIANCE and passing <= 0) or not area > 0:
            start += mean * width
            write_exact(out, stride, previous, start, at_risk)
            out[AT_RISK * stride] += kinds[<int>FAILED_ON_ENTRY].count + max(passing, 0.0)
            previous = start
        else:
            if start > previous:
                write_exact(out, stride, previous, start, at_risk)
                out += 1
            if not are_tied:
                joined = at_equal_ages(censored.count, watched, censored.signs - entered.signs)
            centre = (after + censored.squares + failed.squares - entered.squares) / (2 * area)
            centre, previous = min(max(centre, 0.0), 1.0), start + width
            mean = failed.sum / failed.count if failed.count else centre
            variance = failed.squares / failed.count - mean * mean if failed.count else 0
            out[AGE * stride], out[EXPOSURE * stride] = previous, area * width
            out[AT_RISK * stride] = max(at_risk + entered.count - joined, failed.count + after / 2)
            out[LEAN * stride] = mean - centre + own_exposure(area, entered.count - joined)
            out[CENTRE * stride] = start + centre * width
            start += mean * width
            out[FAILURE_AGE * stride] = start - variance * width * (width / start) / 2
            out[FAILURE_SPREAD * stride] = 12 * max(variance, 0.0)
        out[FAILURES * stride], out[LOST * stride] = failed.count, censored.count - joined
        at_risk, out = after, out + 1
    return out - first


cdef inline void write_exact(
    double* out, int64_t stride, double previous, double age, double at_risk
) noexcept nogil:
    """A step in which nothing happens before its end."""
    out[AGE * stride] = out[FAILURE_AGE * stride] = age
    out[AT_RISK * stride], out[EXPOSURE * stride] = at_risk, max(at_risk * (age - previous), 0.0)
    out[FAILURES * stride] = out[LOST * stride] = out[FAILURE_SPREAD * stride] = 0
    out[LEAN * stride], out[CENTRE * stride] = NAN, (previous + age) / 2


def risk_steps(bins, bin_bounds, double unit, bint are_tied):
    """The steps of each stratum, the bounds between the strata, and `enters_late` for each.

    A stratum's bins start at its entry of `bin_bounds`. Ages are multiplied by `unit`. If the ages
    `are_tied` heavily, an entry in the same bin as a censoring is taken to be at the same age.

    The first five rows of the steps are a `RiskTable`'s, and the next is `RiskTables.lean`. Then
    come the centre of the exposure, the geometric mean of the failures' ages, and the variance of
    those as a share of what they would have if they filled the bin evenly.
    """
    cdef int64_t index, strata = len(bin_bounds) - 1
    cdef const Bin* each = <Bin*>address(bins, "f8", 0)
    cdef const int64_t* first = <int64_t*>address(bin_bounds, "i8", 1)
    # There is a step for each range of ages, and one for the gap before it.
    cdef int64_t capacity = 2 * strata
    for index in range(len(bins)):
        if index == 0 or each[index].end != each[index - 1].end:
            capacity += 2
    steps, late = np.empty((COLUMNS, capacity)), np.zeros(strata, bool)
    bounds = np.zeros(strata + 1, np.int64)
    cdef double* out = <double*>address(steps, "f8", 0)
    cdef uint8_t* entries = <uint8_t*>address(late, "?", 0)
    cdef int64_t* bound = <int64_t*>address(bounds, "i8", 0)
    with nogil:
        for index in range(strata):
            bound[index + 1] = bound[index] + walk(
                each + first[index], each + first[index + 1], unit, are_tied, out + bound[index],
                capacity, entries + index,
            )
    return list(steps[:, :bound[strata]]), bounds, late


def later_failures(at_risk, failures, lost, failure_age, bounds):
    """Return what lies ahead of the units at risk in each step, shape (2, steps).

    The first row is the share of them that are seen to fail. The second is the mean log age of
    those failures, times that share. A unit that is censored is taken to be like any other that is
    at risk beside it.
    """
    cdef int64_t stratum, i, length = len(at_risk)
    cdef const double* pool = <double*>address(at_risk, "f8", length)
    cdef const double* failed = <double*>address(failures, "f8", length)
    cdef const double* censored = <double*>address(lost, "f8", length)
    cdef const double* age = <double*>address(failure_age, "f8", length)
    cdef const int64_t* bound = <int64_t*>address(bounds, "i8", 1)
    found = np.empty((2, length))
    cdef double* out = <double*>address(found, "f8", 0)
    cdef double share, logs, left
    for stratum in range(len(bounds) - 1):
        share = logs = 0
        for i in range(bound[stratum + 1] - 1, bound[stratum] - 1, -1):
            if failed[i] or censored[i]:
                left = pool[i] - failed[i] - censored[i]
                share = (failed[i] + share * left) / max(pool[i], 1e-300)
                logs = (failed[i] * log(max(age[i], 1e-300)) + logs * left) / max(pool[i], 1e-300)
            out[i], out[length + i] = share, logs
    return found
