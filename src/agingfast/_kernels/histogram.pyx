"""Bins of log age that merge, whatever ages each part holds.

Non-negative doubles sort as their bits do, so dropping `shift` low bits gives bins of equal
relative width, each within one octave. A bin is five doubles: its least and greatest age, its
count, and the mean and the sum of squared deviations of its ages. Those two are measured from
the least age in units of its last place, so that no age is too large or too small for them.
"""

from libc.stdint cimport UINT64_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from .simd cimport Hash, address, place_of, vector

import numpy as np

cdef enum:
    BIN_WIDTH = 5
    OCTAVE_SHIFT = 52
    BATCH = 256
    SCRAMBLER = 0x61C88647  # 2^32 over the square of the golden ratio


ctypedef struct Bin:
    uint64_t low
    uint64_t high
    double count
    double mean
    double squares

# A bin that is being filled. It has seen the bits from `low` up to, but not at, `low + span`.
ctypedef struct OpenBin:
    uint64_t low
    uint64_t span
    double count
    double offsets
    double squares


cdef inline uint64_t key_of(uint64_t bits, int shift) noexcept nogil:
    # Rounding up gives age 0 a bin to itself.
    return (bits + ((<uint64_t>1 << shift) - 1)) >> shift


cdef class Binner:
    """Bins unflagged and flagged rows apart, in hash tables of `capacity` places, a power of two.

    Counts must be positive. It also notes up to `most_noted` rows that are flagged and old.
    """

    cdef object places
    cdef object notes
    cdef OpenBin* open_bins  # an empty place has a span of 0
    cdef Hash hash
    cdef int64_t room[2]  # for new bins
    cdef double* note
    cdef uint64_t least_noted
    cdef int64_t most_noted
    cdef readonly int64_t noted
    cdef readonly int64_t capacity

    def __init__(self, int64_t capacity, shifts, int64_t most_noted=0):
        cdef int flag
        self.capacity, self.places = capacity, np.zeros((2, capacity, BIN_WIDTH))
        self.open_bins = <OpenBin*>address(self.places, "f8", 0)
        self.most_noted, self.notes = most_noted, np.empty((most_noted, 2))
        self.note, self.least_noted = <double*>address(self.notes, "f8", 0), UINT64_MAX
        self.hash.capacity = capacity
        for flag in range(2):
            self.room[flag], self.hash.drop[flag] = 3 * capacity // 4, shifts[flag]
            # Exact ages are scattered. Wider bins keep their order, so that none collide.
            self.hash.multiplier[flag] = 1 if shifts[flag] else SCRAMBLER
            self.hash.shift[flag] = 0 if shifts[flag] else 33 - int(capacity).bit_length()

    def take_notes(self):
        """The ages and counts of the rows noted since the last call."""
        found, self.noted = self.notes[:self.noted].T.copy(), 0
        return found

    def note_from(self, double age):
        """Set the least age that is noted."""
        memcpy(&self.least_noted, &age, sizeof(age))

    def add(self, ages, flags, counts, int64_t start):
        """Bin the rows from `start` on, until there is no room; return where it stopped."""
        cdef int64_t length = len(ages)
        cdef const uint64_t* bits = <uint64_t*>address(ages, "f8", length)
        cdef const uint8_t* flag = <uint8_t*>address(flags, "?", length)
        cdef const double* count = <double*>address(counts, "f8", length)
        cdef int64_t stop = start
        with nogil:
            while start == stop < length:
                stop = min(start + BATCH, length)
                start += add_batch(
                    self, bits + start, flag + start if flag else flag,
                    count + start if count else count, stop - start,
                )
        return start

    def bins(self, int flag):
        """Those of one table, in no order."""
        cdef int64_t i, used = 3 * self.capacity // 4 - self.room[flag]
        cdef OpenBin* each = self.open_bins + flag * self.capacity
        found = np.empty((used, BIN_WIDTH))
        cdef Bin* out = <Bin*>address(found, "f8", 0)
        cdef double mean
        for i in range(used):
            while each.span == 0:
                each += 1
            mean = each.offsets / each.count
            out[i] = Bin(
                each.low, each.low + each.span - 1, each.count, mean,
                max(each.squares - mean * each.offsets, 0.0),
            )
            each += 1
        return found


cdef OpenBin* admit(Binner binner, int flag, uint64_t bits, double count) noexcept nogil:
    """The bin for a row, made or widened to hold it; NULL if there is no room."""
    cdef int shift = binner.hash.drop[flag]
    cdef uint64_t key = key_of(bits, shift), place = place_of(binner.hash, bits, flag)
    cdef OpenBin* found = binner.open_bins + place
    cdef bint old = flag and bits >= binner.least_noted
    cdef double moved
    while found.span and key_of(found.low, shift) != key:
        place = (place + ((key ^ key >> 32) * SCRAMBLER >> 20 | 1)) & (binner.capacity - 1)
        found = binner.open_bins + flag * binner.capacity + place
    if (old and binner.noted == binner.most_noted) or (found.span == 0 and binner.room[flag] == 0):
        return NULL
    if found.span == 0:
        binner.room[flag] -= 1
        found.low = bits
    elif bits < found.low:
        moved = <double><int64_t>(found.low - bits)
        found.squares += moved * (2 * found.offsets + moved * found.count)
        found.offsets += moved * found.count
        found.low, found.span = bits, found.span + (found.low - bits)
    found.span = max(found.span, bits - found.low + 1)
    if old:
        memcpy(binner.note + 2 * binner.noted, &bits, sizeof(bits))
        binner.note[2 * binner.noted + 1] = count
        binner.noted += 1
    return found


cdef inline void count_in(OpenBin* found, uint64_t gap, double count) noexcept nogil:
    cdef double offset = <double><int64_t>gap
    found.count += count
    found.offsets += count * offset
    found.squares += count * offset * offset


cdef inline int64_t add_easy_rows(
    Binner binner, const uint32_t* places, const uint64_t* ages, const double* counts,
    int64_t start, int64_t stop,
) noexcept nogil:
    """Nearly every age lies between two that the bin in its place has seen."""
    cdef OpenBin* bins = binner.open_bins
    cdef OpenBin* found
    cdef uint64_t least_noted = binner.least_noted
    cdef int64_t row
    for row in range(start, stop):
        found = bins + places[row]
        if ages[row] - found.low >= found.span or ages[row] >= least_noted:
            return row
        count_in(found, ages[row] - found.low, 1 if counts == NULL else counts[row])
    return stop


cdef int64_t add_batch(
    Binner binner, const uint64_t* ages, const uint8_t* flag, const double* counts, int64_t length
) noexcept nogil:
    """Return how many rows there was room for."""
    cdef uint32_t places[BATCH]
    cdef OpenBin* found
    cdef uint64_t bits
    cdef double count
    cdef int64_t row = 0
    vector.places(&binner.hash, ages, flag, places, length)
    while True:
        if counts == NULL:  # the literal takes a branch out of the loop
            row = add_easy_rows(binner, places, ages, NULL, row, length)
        else:
            row = add_easy_rows(binner, places, ages, counts, row, length)
        if row == length:
            return row
        bits, count = ages[row] << 1 >> 1, 1 if counts == NULL else counts[row]  # -0 is 0
        found = admit(binner, flag == NULL or flag[row] != 0, bits, count)
        if found == NULL:
            return row
        count_in(found, bits - found.low, count)
        row += 1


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
