"""Counts rows into the bins of histogram.pyx: a hash table for each stratum and kind of age.

A table starts with exact ages, and grows with the bins in use. Once they are too many it widens
them, so the final bins do not depend on the order of the rows.
"""

cimport cython
from libc.stdint cimport UINT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from .bounds cimport tie_limit
from .histogram cimport BIN_WIDTH, OCTAVE_SHIFT, Bin, key_of
from .simd cimport address

import numpy as np

# The tables of a stratum. Adding a row's flag to either CENSORED gives the kind of its exit.
cdef enum:
    CENSORED
    FAILED
    OLDEST_FAILED
    ENTERED
    CENSORED_ON_ENTRY
    FAILED_ON_ENTRY
    KINDS

cdef extern from *:
    """
    #define AF_GOLDEN 0x9E3779B97F4A7C15ULL
    #define AF_SIGN 0x8000000000000000ULL
    """
    const uint64_t GOLDEN "AF_GOLDEN"
    # Ages here have their sign bit set. That tells 0 from an empty place, and makes -0 into 0.
    const uint64_t SIGN "AF_SIGN"

cdef enum:
    BATCH = 256


# A bin that is being filled. `high` is 0 in an empty place. Offsets count from the bin's floor.
ctypedef struct OpenBin:
    uint64_t low
    uint64_t high
    double count
    double offsets
    double squares

ctypedef struct Table:
    OpenBin* bins
    uint64_t multiplier
    uint64_t mask  # of the bits that differ within a bin
    uint64_t least_oldest  # failures from this age on are also counted in OLDEST_FAILED
    int shift
    int place_shift
    int64_t used
    int64_t most

ctypedef struct Rows:
    const uint64_t* time
    const uint8_t* event
    const double* count
    const uint64_t* entry
    const int64_t* stratum

# An age whose bin has been found.
ctypedef struct Found:
    OpenBin* bin
    uint64_t bits
    double offset
    double count

ctypedef union Age:
    uint64_t bits
    double value


# What a table points to before its first row. Nothing is ever counted in it.
cdef OpenBin NO_BINS[2]
memset(NO_BINS, 0, sizeof(NO_BINS))


cdef inline int64_t capacity_of(const Table* table) noexcept nogil:
    return <int64_t>1 << (64 - table.place_shift)


cdef inline OpenBin* first_place(const Table* table, uint64_t bits) noexcept nogil:
    cdef uint64_t key = key_of(bits, table.shift)
    return table.bins + ((key ^ key >> 32) * table.multiplier >> table.place_shift)


cdef inline bint is_in(const OpenBin* found, uint64_t bits, uint64_t mask) noexcept nogil:
    return (found.high - 1) ^ (bits - 1) <= mask


cdef inline double offset_of(uint64_t bits, uint64_t mask) noexcept nogil:
    return <double><int64_t>((bits - 1) & mask)


cdef inline void count_in(
    OpenBin* found, uint64_t bits, double offset, double count
) noexcept nogil:
    found.low, found.high = min(found.low, bits), max(found.high, bits)
    found.count += count
    found.offsets += count * offset
    found.squares += count * offset * offset


cdef inline OpenBin* bin_for(Table* table, uint64_t bits) noexcept nogil:
    """It is opened if it is new, so there must be room."""
    cdef uint64_t key = key_of(bits, table.shift), place = first_place(table, bits) - table.bins
    while table.bins[place].high and not is_in(table.bins + place, bits, table.mask):
        place = (place + ((key ^ key >> 32) * GOLDEN >> 24 | 1)) & (capacity_of(table) - 1)
    if table.bins[place].high == 0:
        table.bins[place].low = table.bins[place].high = bits
        table.used += 1
    return table.bins + place


cdef inline void merge_in(Table* table, const OpenBin* other, uint64_t mask) noexcept nogil:
    cdef OpenBin* found = bin_for(table, other.low)
    cdef double moved = offset_of(other.low, table.mask) - offset_of(other.low, mask)
    found.low, found.high = min(found.low, other.low), max(found.high, other.high)
    found.count += other.count
    found.offsets += other.offsets + moved * other.count
    found.squares += other.squares + moved * (2 * other.offsets + moved * other.count)


cdef int refill(
    Table* table, Table source, int place_shift, int shift, uint64_t least
) except -1 nogil:
    """Give `table` new places, and put in them the bins of `source` from the age `least` on."""
    cdef OpenBin* old = table.bins
    cdef OpenBin* places = <OpenBin*>calloc(<size_t>1 << (64 - place_shift), sizeof(OpenBin))
    cdef const OpenBin* each
    cdef double busy = 0
    cdef int64_t i
    cdef int is_busy
    if places == NULL:
        raise MemoryError
    table.bins, table.shift, table.place_shift, table.used = places, shift, place_shift, 0
    table.mask = (<uint64_t>1 << shift) - 1
    # Exact ages are scattered. Wider bins keep their order, so that hardly any collide.
    table.multiplier = <uint64_t>1 << place_shift if shift else GOLDEN
    for i in range(capacity_of(&source)):
        busy += source.bins[i].count / max(source.used, 1)
    # The busy bins go first, and so get the places that are tried first.
    for is_busy in range(1, -1, -1):
        for i in range(capacity_of(&source)):
            each = source.bins + i
            if each.high and each.low >= least and (each.count > busy) == is_busy:
                merge_in(table, each, source.mask)
    if old != NO_BINS:
        free(old)
    return 0


cdef int shift_that_fits(const Table* table) except -1 nogil:
    """The least one that leaves no more than `most` bins."""
    cdef int low = table.shift + 1, high = OCTAVE_SHIFT, middle
    cdef int64_t i, keys, capacity = capacity_of(table)
    cdef uint64_t key, place
    cdef uint64_t* seen = <uint64_t*>malloc(capacity * sizeof(uint64_t))
    if seen == NULL:
        raise MemoryError
    while low < high:
        middle, keys = (low + high) // 2 if table.shift == 0 else low, 0
        memset(seen, 0, capacity * sizeof(uint64_t))
        for i in range(capacity):
            if table.bins[i].high and keys <= table.most:
                key = key_of(table.bins[i].low, middle)
                place = (key ^ key >> 32) * GOLDEN >> table.place_shift
                while seen[place] and seen[place] != key:
                    place = (place + 1) & (capacity - 1)
                keys += seen[place] == 0
                seen[place] = key
        if keys > table.most:
            low = middle + 1
        else:
            high = middle
    free(seen)
    return high


cdef uint64_t age_reached_by(const Table* table, int64_t wanted) noexcept nogil:
    """An age that at least so many of the bins reach, and not many more."""
    cdef uint64_t low = UINT64_MAX, high = 0, middle
    cdef int64_t i, reached
    for i in range(capacity_of(table)):
        low = min(low, table.bins[i].low if table.bins[i].high else low)
        high = max(high, table.bins[i].low)
    while low < high:
        middle, reached = high - (high - low) // 2, 0
        for i in range(capacity_of(table)):
            reached += table.bins[i].low >= middle
        if reached < wanted:
            high = middle - 1
        elif reached > wanted + wanted // 8:
            low = middle
        else:
            return middle
    return low


cdef int keep_oldest(Table* tables, Table source) except -1 nogil:
    cdef Table* oldest = tables + OLDEST_FAILED
    cdef int place_shift = 63
    while (<int64_t>1 << (64 - place_shift)) < 4 * oldest.most:
        place_shift -= 1
    cdef bint enough = source.used > oldest.most
    tables[FAILED].least_oldest = age_reached_by(&source, oldest.most) if enough else 0
    return refill(oldest, source, place_shift, 0, tables[FAILED].least_oldest)


cdef int count_age(Table* tables, int kind, uint64_t bits, double count) except -1 nogil:
    cdef Table* table = tables + kind
    cdef int64_t capacity = capacity_of(table)
    # A sparse table spares most rows a search.
    if table.bins == NO_BINS or (8 * table.used > capacity and capacity < 2 * table.most):
        refill(table, table[0], table.place_shift - 2 + (capacity >= table.most), table.shift, 0)
    count_in(bin_for(table, bits), bits, offset_of(bits, table.mask), count)
    if bits >= table.least_oldest:
        bin_for(tables + OLDEST_FAILED, bits).count += count
        if tables[OLDEST_FAILED].used > 2 * tables[OLDEST_FAILED].most:
            keep_oldest(tables, tables[OLDEST_FAILED])
    if 2 * table.used > 3 * table.most and table.shift < OCTAVE_SHIFT:
        if kind == FAILED and table.shift == 0:
            keep_oldest(tables, table[0])
        refill(table, table[0], table.place_shift, shift_that_fits(table), 0)
    elif 4 * table.used > 3 * capacity_of(table):  # there are more octaves than bins
        refill(table, table[0], table.place_shift - 1, table.shift, 0)
    return 0


cdef inline bint leaves_on_entry(uint64_t time, uint64_t entry) noexcept nogil:
    cdef Age exit_age, entry_age
    exit_age.bits, entry_age.bits = time ^ SIGN, entry ^ SIGN
    return (tie_limit(entry_age.value) >= exit_age.value) & (entry != SIGN)


cdef inline bint look_up(
    const Table* table, uint64_t bits, double count, Found* out
) noexcept nogil:
    """Whether the age's bin is in the first place tried, as nearly all are."""
    cdef OpenBin* place = first_place(table, bits)
    out[0] = Found(place, bits, offset_of(bits, table.mask), count)
    return is_in(place, bits, table.mask)


cdef inline int add_easy_rows(
    Table** strata, Rows rows, int64_t start, int64_t stop, int64_t* hard_rows
) noexcept nogil:
    """Of one batch. Returns how many other rows it has put in `hard_rows`.

    Finding all the bins before any is changed lets the processor fetch many at once.
    """
    cdef Found found[2 * BATCH]
    cdef Found* each = found
    cdef Table* tables = strata[0]
    cdef Table* table
    cdef uint64_t bits, entry
    cdef double count = 1
    cdef int64_t row
    cdef int hard = 0
    cdef bint easy, is_late = False
    for row in range(start, stop):
        if rows.stratum != NULL:
            tables = strata[rows.stratum[row]]
        if rows.count != NULL:
            count = rows.count[row]
        table, bits = tables + (rows.event == NULL or rows.event[row] != 0), rows.time[row] | SIGN
        easy = look_up(table, bits, count, each) and bits < table.least_oldest
        if easy and rows.entry != NULL:
            entry = rows.entry[row] | SIGN
            # Whether a unit is new cannot be predicted, so this takes no branch on it.
            is_late = entry != SIGN
            easy = look_up(tables + ENTERED, entry, count, each + 1) | (not is_late)
            easy &= not leaves_on_entry(bits, entry)
        if easy:
            each += 1 + is_late
        else:
            hard_rows[hard] = row
            hard += 1
    for row in range(each - found):
        count_in(found[row].bin, found[row].bits, found[row].offset, found[row].count)
    return hard


cdef int add_batch(
    Table** strata, Rows rows, int64_t start, int64_t stop, int64_t* hard
) noexcept nogil:
    """The literals let the compiler take the branches out of the loop."""
    cdef const uint64_t* time = rows.time
    cdef const uint8_t* event = rows.event
    if rows.count != NULL:
        return add_easy_rows(strata, rows, start, stop, hard)
    if rows.entry != NULL:
        return add_easy_rows(
            strata, Rows(time, event, NULL, rows.entry, rows.stratum), start, stop, hard
        )
    if rows.stratum != NULL:
        return add_easy_rows(strata, Rows(time, event, NULL, NULL, rows.stratum), start, stop, hard)
    return add_easy_rows(strata, Rows(time, event, NULL, NULL, NULL), start, stop, hard)


@cython.no_gc_clear
cdef class Binner:
    """Bins all but the first `most_listed` failed rows, and censored rows, of each stratum.

    `most_bins` has a limit for each kind of age. Counts must be positive.
    """

    cdef Table unopened[KINDS]
    cdef object arrays
    cdef Table** tables  # of each stratum; those that have bins own theirs
    cdef int64_t* rows_seen  # censored and failed, of each stratum
    cdef int64_t strata
    cdef int64_t most_listed
    cdef readonly bint has_wide_failure_bins

    def __init__(self, most_bins, int64_t most_listed):
        for kind in range(KINDS):
            self.unopened[kind] = Table(&NO_BINS[0], 0, 0, UINT64_MAX, 0, 63, 0, most_bins[kind])
        self.most_listed = most_listed
        self.arrays = np.zeros(0, np.uint64), np.zeros((0, 2), np.int64)
        self.reserve(1)

    def __dealloc__(self):
        cdef int64_t stratum
        for stratum in range(self.strata):
            release(self, stratum)

    def reserve(self, int64_t strata):
        """Make room for strata with codes below this."""
        if strata <= self.strata:
            return
        cdef int64_t stratum, room = max(strata, 2 * self.strata)
        pointers, seen = np.zeros(room, np.uint64), np.zeros((room, 2), np.int64)
        pointers[:self.strata], seen[:self.strata] = self.arrays
        self.arrays = pointers, seen
        self.tables = <Table**>address(pointers, "u8", room)
        self.rows_seen = <int64_t*>address(seen, "i8", 2 * room)
        for stratum in range(self.strata, room):
            self.tables[stratum] = self.unopened
        self.strata = room

    def stop_listing(self, int64_t stratum, bint failed):
        self.arrays[1][stratum, int(failed)] = self.most_listed + 1

    def is_binned(self):
        """Whether each stratum's censored and failed rows are, shape (at least strata, 2)."""
        return self.arrays[1] > self.most_listed

    def add(self, time, event, counts, entry, strata):
        """Count these rows; return the positions of those that are to be listed instead."""
        cdef int64_t start = 0, stop, listed = 0, length = len(time)
        cdef int64_t hard_rows[BATCH]
        cdef int i, hard
        cdef Rows rows = Rows(
            <uint64_t*>address(time, "f8", length), <uint8_t*>address(event, "?", length),
            <double*>address(counts, "f8", length), <uint64_t*>address(entry, "f8", length),
            <int64_t*>address(strata, "i8", length),
        )
        positions = np.empty(min(length, 2 * self.strata * self.most_listed), np.int64)
        cdef int64_t* position = <int64_t*>address(positions, "i8", 0)
        with nogil:
            while start < length:
                stop = min(start + BATCH, length)
                hard = add_batch(self.tables, rows, start, stop, hard_rows)
                for i in range(hard):
                    if not add_row(self, &rows, hard_rows[i]):
                        position[listed] = hard_rows[i]
                        listed += 1
                start = stop
        return positions[:listed]

    def take_bins(self, int64_t stratum):
        """For each kind of age, its bins in no order and their shift. They are then forgotten."""
        found = [
            (closed_bins(self.tables[stratum] + kind), self.tables[stratum][kind].shift)
            for kind in range(KINDS)
        ]
        release(self, stratum)
        return found


cdef int add_row(Binner binner, const Rows* rows, int64_t row) except -1 nogil:
    """Return whether it was binned."""
    cdef int64_t stratum = 0 if rows.stratum == NULL else rows.stratum[row]
    cdef int kind, failed = rows.event == NULL or rows.event[row] != 0
    cdef double count = 1 if rows.count == NULL else rows.count[row]
    cdef uint64_t bits = rows.time[row] | SIGN
    cdef uint64_t entry = SIGN if rows.entry == NULL else rows.entry[row] | SIGN
    cdef Table* tables = binner.tables[stratum]
    binner.rows_seen[2 * stratum + failed] += 1
    if binner.rows_seen[2 * stratum + failed] <= binner.most_listed:
        return False
    if tables == binner.unopened:
        tables = <Table*>malloc(KINDS * sizeof(Table))
        if tables == NULL:
            raise MemoryError
        for kind in range(KINDS):
            tables[kind] = binner.unopened[kind]
        binner.tables[stratum] = tables
    if leaves_on_entry(bits, entry):
        count_age(tables, CENSORED_ON_ENTRY + failed, bits, count)
        return True
    count_age(tables, CENSORED + failed, bits, count)
    if entry != SIGN:
        count_age(tables, ENTERED, entry, count)
    binner.has_wide_failure_bins |= tables[FAILED].shift > 0
    return True


cdef object closed_bins(const Table* table):
    found = np.empty((table.used, BIN_WIDTH))
    cdef Bin* out = <Bin*>address(found, "f8", 0)
    cdef const OpenBin* each
    cdef double mean, squares, span
    cdef int64_t i
    for i in range(capacity_of(table)):
        each = table.bins + i
        if each.high:
            mean, span = each.offsets / each.count, <double>(each.high - each.low)
            squares = max(each.squares - mean * each.offsets, 0.0)
            # Rounding error must not put the mean or the variance beyond what the range allows.
            mean = min(max(mean - offset_of(each.low, table.mask), 0.0), span)
            squares = min(squares, each.count * mean * (span - mean))
            out[0] = Bin(each.low ^ SIGN, each.high ^ SIGN, each.count, mean, squares)
            out += 1
    return found


cdef void release(Binner binner, int64_t stratum) noexcept:
    cdef Table* tables = binner.tables[stratum]
    cdef int kind
    if tables != binner.unopened:
        for kind in range(KINDS):
            if tables[kind].bins != NO_BINS:
                free(tables[kind].bins)
        free(tables)
        binner.tables[stratum] = binner.unopened
