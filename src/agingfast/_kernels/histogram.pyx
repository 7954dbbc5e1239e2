"""Bins of log age that merge, whatever ages each part holds.

Non-negative doubles sort as their bits do, so dropping `shift` low bits gives bins of equal
relative width, each within one octave. A bin is five doubles: its least and greatest age, its
count, and the mean and the sum of squared deviations of its ages. Those two are measured from
the least age in units of its last place, so that no age is too large or too small for them.
"""

from libc.stdint cimport int64_t

from .simd cimport address


cdef int64_t distinct_keys(const Bin* bins, int64_t length, int shift) noexcept nogil:
    cdef int64_t i, keys = length > 0
    for i in range(1, length):
        keys += key_of(bins[i].low, shift) != key_of(bins[i - 1].low, shift)
    return keys


def merge_bins(bins, int shift, int64_t most):
    """Merge, in place, bins that are sorted by their least age; return how many are left.

    Returns also the shift, raised as far as it takes to leave `most` of them.
    """
    cdef int64_t i, last = 0, length = len(bins)
    cdef Bin* each = <Bin*>address(bins, "f8", BIN_WIDTH * length)
    cdef double gap, share
    cdef int middle, enough = OCTAVE_SHIFT if length > most else shift
    with nogil:
        while shift < enough:
            middle = (shift + enough) // 2
            if distinct_keys(each, length, middle) > most:
                shift = middle + 1
            else:
                enough = middle
        for i in range(1, length):
            if key_of(each[i].low, shift) != key_of(each[last].low, shift):
                last += 1
                each[last] = each[i]
                continue
            gap = <double>(each[i].low - each[last].low) + each[i].mean - each[last].mean
            share = each[i].count / (each[last].count + each[i].count)
            each[last].squares += each[i].squares + gap * gap * share * each[last].count
            each[last].mean += gap * share
            each[last].count += each[i].count
            each[last].high = max(each[last].high, each[i].high)
    return min(last + 1, length), shift
