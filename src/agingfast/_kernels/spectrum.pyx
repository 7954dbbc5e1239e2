"""Finds the periods at which failure ages line up, as peaks of their spectrum."""

from libc.stdint cimport int64_t

from .samples cimport View
from .simd cimport Span, address

import numpy as np

cdef enum:
    PADDING = 4  # the spectrum has this many frequencies for each cycle over the span of the ages
    MOST_PERIODS = 4


def failures_by_age(View view not None):
    """The different ages at which units failed, in rising order, and how many failed at each."""
    cdef Span rows = view.in_order().sample.data
    ages, counts = np.empty(rows.length), np.empty(rows.length)
    cdef double* age = <double*>address(ages, "f8", 0)
    cdef double* count = <double*>address(counts, "f8", 0)
    cdef int64_t i, found = 0
    for i in range(rows.length):
        if rows.event != NULL and not rows.event[i]:
            continue
        if found == 0 or age[found - 1] != rows.time[i]:
            age[found], count[found] = rows.time[i], 0
            found += 1
        count[found - 1] += 1 if rows.count == NULL else rows.count[i]
    return ages[:found], counts[:found]


def ages_within(counts, double share):
    """How many of the youngest ages it takes to hold this share of the failures."""
    cdef int64_t i, length = len(counts)
    cdef const double* count = <double*>address(counts, "f8", length)
    cdef double total = 0, seen = 0
    for i in range(length):
        total += count[i]
    for i in range(length):
        seen += count[i]
        if seen >= share * total:
            return i + 1
    return length


def strongest_periods(ages, counts, double finest, double least_cycles, double least_share):
    """Up to four periods, with the most harmful first. There must be two or more rising ages.

    A period is at least `finest`, repeats `least_cycles` times over the ages, and draws about
    `least_share` of the failures or more.
    """
    cdef int64_t i, length = len(ages)
    cdef const double* age = <double*>address(ages, "f8", 2)
    cdef const double* count = <double*>address(counts, "f8", length)
    cdef double span = age[length - 1] - age[0], total = 0
    for i in range(length):
        total += count[i]
    cdef int64_t bins = 256 if total < 100 else 2048
    cdef double per_age = (bins - 1) / span, longest = PADDING * span * bins / (bins - 1)
    if not per_age < 1e308:  # the ages differ only by subnormal numbers
        return []
    histogram = np.zeros(PADDING * bins)
    cdef double* power = <double*>address(histogram, "f8", 0)
    for i in range(length):
        power[<int64_t>((age[i] - age[0]) * per_age + 0.5)] += count[i] / total
    transform = np.fft.rfft(histogram)
    cdef const double* parts = <double*>address(transform, "c16", bins + 1)
    for i in range(bins + 1):
        power[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]
    cdef double least_power = max(least_share * least_share, 8 / total)
    cdef int64_t stop = <int64_t>min(<double>bins, longest / finest)
    peaks = [
        (i * i / power[i], longest / i)
        for i in range(<int64_t>(PADDING * least_cycles), stop)
        if power[i] > least_power and is_a_peak(power, i)
    ]
    return [period for _, period in sorted(peaks)[:MOST_PERIODS]]


cdef bint is_a_peak(const double* power, int64_t at) noexcept nogil:
    """A smooth density's spectrum falls, and that of one spike is flat. Only a period's revives."""
    cdef int64_t i, low = at * 35 // 100, high = at * 65 // 100
    cdef double trough = 0
    if not power[at - 1] <= power[at] > power[at + 1]:
        return False
    for i in range(low + 1, high + 1):
        trough += power[i]
    return power[at] > 3 * trough / (high - low)
