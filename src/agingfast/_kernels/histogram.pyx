"""Bins of log age that merge, whatever ages each part holds.

Non-negative doubles sort as their bits do, so dropping `shift` low bits gives bins of equal
relative width, each within one octave. A bin is five doubles: its least and greatest age, its
count, and the mean and the sum of squared deviations of its ages. Those two are measured from
the least age in units of its last place, so that no age is too large or too small for them.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from .simd cimport address

import numpy as np

cdef enum:
    BIN_WIDTH = 5
    OCTAVE_SHIFT = 52


ctypedef struct Bin:
    uint64_t low
    uint64_t high
    double count
    double mean
    double squares

# A bin that is being filled. Offsets are from its first age, so that their squares do not cancel.
ctypedef struct OpenBin:
    uint64_t first
    uint64_t low
    uint64_t high
    double count
    double offsets
    double squares

# An open-addressed hash table of them. An empty place has a count of 0.
ctypedef struct Table:
    OpenBin* bins
    int64_t room  # for new bins
    int shift
    uint64_t low_bits
    uint64_t last_place


cdef inline uint64_t key_of(uint64_t bits, int shift) noexcept nogil:
    # Rounding up gives age 0 a bin to itself.
    return (bits + ((<uint64_t>1 << shift) - 1)) >> shift


cdef inline bint add_row(Table* table, uint64_t bits, double count) noexcept nogil:
    cdef uint64_t key = (bits + table.low_bits) >> table.shift
    # Neighbouring bins get neighbouring places, so that the busy ones stay in the cache.
    cdef uint64_t place = key + (key >> 36) + (key >> 24)
    cdef OpenBin* found = table.bins + (place & table.last_place)
    cdef double offset
    while found.count and (found.first + table.low_bits) >> table.shift != key:
        place += key * <uint64_t>0x9E3779B97F4A7C15ULL >> 40 | 1
        found = table.bins + (place & table.last_place)
    if found.count == 0:
        if table.room == 0:
            return False
        table.room -= 1
        found.first = found.low = found.high = bits
    offset = <double><int64_t>(bits - found.first)
    found.low, found.high = min(found.low, bits), max(found.high, bits)
    found.count += count
    found.offsets += count * offset
    found.squares += count * offset * offset
    return True


cdef class Binner:
    """Bins unflagged and flagged rows apart, in tables of `capacity` places, a power of two.

    Counts must be positive.
    """

    cdef object places
    cdef Table tables[2]
    cdef readonly int64_t capacity

    def __init__(self, int64_t capacity, shifts):
        cdef int flag
        self.capacity, self.places = capacity, np.zeros((2, capacity, 6))
        for flag in range(2):
            self.tables[flag] = Table(
                <OpenBin*>address(self.places, "f8", 0) + flag * capacity, 3 * capacity // 4,
                shifts[flag], (1 << shifts[flag]) - 1, capacity - 1,
            )

    def add(self, ages, flags, counts, int64_t start):
        """Bin the rows from `start` on, until a table is full; return where it stopped."""
        cdef int64_t row = start, length = len(ages)
        cdef const uint64_t* bits = <uint64_t*>address(ages, "f8", length)
        cdef const uint8_t* flag = <uint8_t*>address(flags, "?", length)
        cdef const double* count = <double*>address(counts, "f8", length)
        cdef Table* tables = &self.tables[0]
        with nogil:
            while row < length and add_row(
                tables + <int>(flag == NULL or flag[row] != 0),
                bits[row] << 1 >> 1,  # -0 is 0
                1 if count == NULL else count[row],
            ):
                row += 1
        return row

    def bins(self, int flag):
        """Those of one table, in no order."""
        cdef int64_t i, used = 3 * self.capacity // 4 - self.tables[flag].room
        cdef OpenBin* each = self.tables[flag].bins
        found = np.empty((used, BIN_WIDTH))
        cdef Bin* out = <Bin*>address(found, "f8", 0)
        cdef double mean
        for i in range(used):
            while each.count == 0:
                each += 1
            mean = each.offsets / each.count
            out[i] = Bin(
                each.low, each.high, each.count, mean + <double>(each.first - each.low),
                max(each.squares - mean * each.offsets, 0.0),
            )
            each += 1
        return found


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
