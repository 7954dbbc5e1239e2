"""Counts ages in dense bins, in one pass that also checks them.

bin_layout.pxd says where the bins lie.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

from .bin_layout cimport (
    END_BINS, Cell, Layout, add_cell, age_of, first_key_of, key_of, move_cells, place_of,
)
from .bins cimport BIN_WIDTH, CENSORED_ON_ENTRY, ENTERED, KINDS, Bin
from .bounds cimport GRID_SLACK, tie_limit
from .simd cimport address, prefetch, vector

import numpy as np


cdef enum:
    BLOCK = 256
    # The cells that this many strata mostly use fit the second-level cache.
    CACHED_STRATA = 48
    # Ages beyond a stratum's range wait, so that its bins are laid out again only now and then.
    MOST_WAITING = 262144
    # Each octave has at least 16 bins. On a grid it has 8,192, and ages are counted in steps from
    # GRID_ORIGIN, so that each of the first 8,192 steps has a bin to itself.
    WIDEST_SHIFT = 48
    WIDEST_SHIFT_ON_A_GRID = 39
    GRID_ORIGIN = 8192

FIRST_AGE_ON_A_GRID = <double>GRID_ORIGIN


# The cells of one kind in one stratum. The keys from `first` on, `span` of them, lie in bins of
# the full width, which start at `inner`. The span is 0 until there are cells.
ctypedef struct Lane:
    uint64_t first
    uint64_t span
    uint64_t mask
    int64_t shift
    Cell* inner
    Cell* cells

# An age that lies outside its lane's span.
ctypedef struct Stray:
    double age
    int64_t lane
    double count

# One block of rows. `event`, `count`, `entry` and `code` may be NULL.
ctypedef struct Rows:
    const double* time
    const uint8_t* event
    const double* count
    const double* entry
    const uint64_t* code
    int length

# Where a block's ages go. Place i is for the exit of row i, and BLOCK + i for its entry.
ctypedef struct Targets:
    Cell* cell[2 * BLOCK]
    int64_t within[2 * BLOCK]
    int32_t stray_place[2 * BLOCK]
    const Lane* stray_lane[2 * BLOCK]
    # Strays and the entries of new units are added here, and never read.
    Cell unused[2]


cdef inline double sign_of(uint64_t key) noexcept nogil:
    key *= <uint64_t>0x9E3779B97F4A7C15ULL
    return age_of(key & <uint64_t>0x8000000000000000ULL | <uint64_t>0x3FF0000000000000ULL)


cdef inline void add_age(
    Cell* cell, int64_t within, double age, double count, bint with_sign
) noexcept nogil:
    cell.count += count
    cell.sum += count * within
    cell.squares += count * within * within
    if with_sign:
        cell.signs += count * sign_of(key_of(age))


cdef inline int locate(
    const Lane* lane, double age, int place, int strays, Targets* targets, bint at_once,
    bint with_sign,
) noexcept nogil:
    """Returns the new number of strays."""
    cdef uint64_t above = key_of(age) - lane.first
    if above >= lane.span:
        targets.cell[place], targets.within[place] = targets.unused + (place & 1), 0
        targets.stray_place[strays], targets.stray_lane[strays] = place, lane
        return strays + 1
    cdef Cell* cell = lane.inner + (above >> lane.shift)
    if at_once:
        add_age(cell, (above & lane.mask) + 1, age, 1, with_sign)
    else:
        targets.cell[place], targets.within[place] = cell, (above & lane.mask) + 1
        prefetch(cell)
    return strays


cdef inline int locate_rows(
    const Lane* lanes, const int64_t* first_lane, uint64_t codes, Rows rows, Targets* targets,
    bint at_once, bint has_entry,
) noexcept nogil:
    """Returns the number of strays, or -1 for a bad code or entry.

    The cells of many strata outgrow the cache, so they are fetched here and added to later. Single
    units of a few strata are added `at_once`.
    """
    cdef const Lane* own = lanes + first_lane[0]
    cdef Lane new = Lane(key_of(0), 1, 0, 0, &targets.unused[0], NULL)
    cdef const Lane* entry_lane[2]
    cdef int i, strays = 0
    cdef int64_t kind
    entry_lane[0] = &new
    for i in range(rows.length):
        if at_once:
            prefetch(rows.time + i + BLOCK)
        if rows.code != NULL:
            if rows.code[i] >= codes:
                return -1
            own = lanes + first_lane[rows.code[i]]
        kind = rows.event[i] != 0
        if has_entry and tie_limit(rows.entry[i]) < rows.time[i]:
            entry_lane[1] = own + <int>ENTERED
            strays = locate(
                entry_lane[key_of(rows.entry[i]) != key_of(0)], rows.entry[i], BLOCK + i, strays,
                targets, at_once, True,
            )
        elif has_entry:
            if not 0 <= rows.entry[i] <= tie_limit(rows.time[i]):
                return -1
            locate(&new, 0, BLOCK + i, 0, targets, at_once, True)
            kind += CENSORED_ON_ENTRY * (rows.entry[i] > 0)
        strays = locate(own + kind, rows.time[i], i, strays, targets, at_once, has_entry)
    return strays


cdef inline void add_located(
    Cell** cells, const int64_t* within, const double* ages, const Rows* rows, bint with_signs
) noexcept nogil:
    cdef double count
    cdef int i
    for i in range(rows.length):
        count = 1 if rows.count == NULL else rows.count[i]
        add_age(cells[i], within[i], ages[i], count, with_signs)


cdef bint put_on_the_grid(
    Rows* rows, double step, double* ages, double* entries
) noexcept nogil:
    """Point the rows at their ages in steps from GRID_ORIGIN, which are written to the two arrays.

    False for a bad time, or a failure that is off the grid.
    """
    cdef const double* time = rows.time
    cdef double steps, beyond_doubles = 9007199254740992
    cdef int i, length = rows.length
    cdef bint any_off_grid = vector.snap(time, 1 / step, GRID_SLACK, GRID_ORIGIN, ages, length)
    for i in range(length if any_off_grid else 0):
        if ages[i] < 0:
            steps = time[i] / step
            if not 0 <= steps < beyond_doubles or (rows.event[i] and 2 * steps < beyond_doubles):
                return False
            ages[i] = steps + GRID_ORIGIN
    rows.time = ages
    if rows.entry != NULL:
        for i in range(length):
            steps = ages[i] if rows.entry[i] >= time[i] else rows.entry[i] / step + GRID_ORIGIN
            entries[i] = min(steps, ages[i]) if rows.entry[i] else 0.0
        rows.entry = entries
    return True


cdef class Binner:
    """The bins of some strata, which are numbered from 1 as they are opened.

    `most_bins` is how many bins of the full width may span a stratum. `step` is that of the grid
    on which the times lie, or 0. Rows without entries get signs only `with_signs`.
    """

    cdef Layout* layouts
    cdef Lane* lanes
    cdef Stray* waiting
    cdef readonly int64_t strata
    cdef int64_t waiting_count, patience
    cdef public int64_t most_bins
    cdef double step
    cdef bint with_signs

    def __cinit__(self, int64_t most_bins, double step, bint with_signs):
        self.with_signs = with_signs
        self.most_bins, self.step, self.strata, self.patience = most_bins, step, -1, 256
        self.waiting = <Stray*>realloc(NULL, (MOST_WAITING + 2 * BLOCK) * sizeof(Stray))
        if self.waiting == NULL:
            raise MemoryError
        self.open(1)  # number 0 stands for all the strata that have no bins

    def __dealloc__(self):
        cdef int64_t lane
        for lane in range(KINDS * (self.strata + 1)):
            free(self.lanes[lane].cells)
        free(self.lanes)
        free(self.layouts)
        free(self.waiting)

    def open(self, int64_t more):
        """Add `more` empty strata, which take the next numbers."""
        cdef int64_t known = self.strata + 1, total = known + more
        cdef void* layouts = realloc(self.layouts, total * sizeof(Layout))
        self.layouts = <Layout*>layouts if layouts != NULL else self.layouts
        cdef void* lanes = realloc(self.lanes, KINDS * total * sizeof(Lane))
        self.lanes = <Lane*>lanes if lanes != NULL else self.lanes
        if layouts == NULL or lanes == NULL:
            raise MemoryError
        memset(self.lanes + KINDS * known, 0, KINDS * more * sizeof(Lane))
        for self.strata in range(known, total):
            self.layouts[self.strata] = Layout(<uint64_t>-1, 0, 0, 1)

    cdef int allocate(self, int64_t number) except -1 nogil:
        cdef Lane* lane = self.lanes + number
        cdef const Layout* layout = self.layouts + number // KINDS
        cdef int shift = layout.shift
        cdef int64_t inner = layout.length - 1 - 2 * (shift + 1) * END_BINS
        lane.cells, lane.span = <Cell*>calloc(layout.length, sizeof(Cell)), 0
        if lane.cells == NULL:
            raise MemoryError
        if inner > 0:
            lane.first, lane.span = ((layout.low >> shift) + END_BINS) << shift, inner << shift
            lane.shift, lane.mask = shift, (<uint64_t>1 << shift) - 1
            lane.inner = lane.cells + 1 + (shift + 1) * END_BINS
        return 0

    cdef int widen(self, int64_t stratum, uint64_t low, uint64_t high) except -1 nogil:
        """Lay a stratum out for this range and its own, and move what it has counted."""
        cdef Layout* layout = self.layouts + stratum
        cdef Layout old = layout[0]
        cdef int shift = old.shift, widest = WIDEST_SHIFT_ON_A_GRID if self.step else WIDEST_SHIFT
        cdef int64_t number
        cdef Cell* counted
        low, high = min(low, old.low), max(high, old.high)
        if low > high:
            return 0
        while shift < widest and (high >> shift) - (low >> shift) >= <uint64_t>self.most_bins:
            shift += 1
        if low == old.low and high == old.high and shift == old.shift:
            return 0
        layout[0] = Layout(
            low, high, shift, 2 + 2 * shift * END_BINS + <int64_t>((high >> shift) - (low >> shift))
        )
        for number in range(KINDS * stratum, KINDS * (stratum + 1)):
            counted = self.lanes[number].cells
            if counted == NULL:
                continue
            try:
                self.allocate(number)
                move_cells(&old, counted, layout, self.lanes[number].cells)
            finally:
                free(counted)
        return 0

    cdef inline Cell* cells_of(self, int64_t lane) except NULL nogil:
        if self.lanes[lane].cells == NULL:
            self.allocate(lane)
        return self.lanes[lane].cells

    cdef inline int add_stray(self, Stray stray) except -1 nogil:
        cdef uint64_t key = key_of(stray.age)
        cdef const Layout* layout = self.layouts + <uint64_t>stray.lane // KINDS
        cdef int64_t place = layout.length - 1
        cdef int shift = 0
        if key != layout.high:  # at which a study that ends on one day leaves many units
            place = place_of(layout, key, &shift)
        key -= key >> shift << shift
        add_age(self.cells_of(stray.lane) + place, key + 1, stray.age, stray.count, True)
        return 0

    cdef int admit_the_waiting(self) except -1 nogil:
        cdef int64_t i, stratum
        cdef const Stray* each
        cdef const Lane* lane
        cdef Cell* cell
        cdef uint64_t above
        # The least key of each stratum is kept as its complement, so that both start from 0.
        cdef uint64_t* ends = <uint64_t*>calloc(2 * (self.strata + 1), sizeof(uint64_t))
        if ends == NULL:
            raise MemoryError
        try:
            for i in range(self.waiting_count):
                each = self.waiting + i
                stratum = <uint64_t>each.lane // KINDS
                ends[2 * stratum] = max(ends[2 * stratum], ~key_of(each.age))
                ends[2 * stratum + 1] = max(ends[2 * stratum + 1], key_of(each.age))
            for stratum in range(1, self.strata + 1):
                self.widen(stratum, ~ends[2 * stratum], ends[2 * stratum + 1])
        finally:
            free(ends)
        for i in range(self.waiting_count):
            each = self.waiting + i
            lane = self.lanes + each.lane
            above = key_of(each.age) - lane.first
            if above < lane.span:  # as most are, if the rows come in order of age
                cell = lane.inner + (above >> lane.shift)
                add_age(cell, (above & lane.mask) + 1, each.age, each.count, True)
            else:
                self.add_stray(each[0])
        self.waiting_count = 0
        return 0

    cdef int add_block(
        self, Rows rows, const int64_t* first_lane, uint64_t codes, int64_t* unbinned
    ) except -2 nogil:
        """Returns how many rows have no bins, and lists them; or -1 for a bad value."""
        cdef Targets targets
        cdef const Layout* layout
        cdef Stray stray
        cdef int i, row, strays, found = 0
        cdef bint has_entry = rows.entry != NULL, with_signs = has_entry or self.with_signs
        cdef bint at_once = self.strata <= CACHED_STRATA and rows.count == NULL
        at_once &= with_signs == has_entry
        memset(targets.unused, 0, sizeof(targets.unused))
        # Each case is compiled apart, and so has no test for what it lacks.
        if at_once and has_entry:
            strays = locate_rows(self.lanes, first_lane, codes, rows, &targets, True, True)
        elif at_once:
            strays = locate_rows(self.lanes, first_lane, codes, rows, &targets, True, False)
        elif has_entry:
            strays = locate_rows(self.lanes, first_lane, codes, rows, &targets, False, True)
        else:
            strays = locate_rows(self.lanes, first_lane, codes, rows, &targets, False, False)
        if strays < 0:
            return -1
        if not at_once:
            add_located(targets.cell, targets.within, rows.time, &rows, with_signs)
            if has_entry:
                add_located(&targets.cell[BLOCK], &targets.within[BLOCK], rows.entry, &rows, True)
        for i in range(strays):
            row = targets.stray_place[i] & (BLOCK - 1)
            stray = Stray(
                rows.time[row] if targets.stray_place[i] < BLOCK else rows.entry[row],
                targets.stray_lane[i] - self.lanes,
                1 if rows.count == NULL else rows.count[row],
            )
            layout = self.layouts + <uint64_t>stray.lane // KINDS
            if layout.low <= key_of(stray.age) <= layout.high:
                self.add_stray(stray)
            elif stray.lane < KINDS:
                unbinned[found] = row
                found += targets.stray_place[i] < BLOCK
            elif 0 < stray.age < INFINITY:
                self.waiting[self.waiting_count] = stray
                self.waiting_count += 1
            elif stray.age != 0:
                return -1
            elif targets.stray_place[i] < BLOCK:
                self.cells_of(stray.lane).count += stray.count
        if self.waiting_count > min(<int64_t>MOST_WAITING, self.patience * self.strata):
            self.patience = min(2 * self.patience, <int64_t>MOST_WAITING)
            self.admit_the_waiting()
        return found

    def add_rows(self, time, event, counts, entry, codes, numbers):
        """Count the rows whose strata have bins, and return the places of the other rows.

        `numbers` holds each code's stratum, or 0. `codes` is None if every row has code 0.
        Counts must be positive. None is returned if a time, an entry or a code is bad, and the
        bins are then of no use.
        """
        cdef int64_t rows = len(time), start = 0, found = 0
        cdef const double* times = <double*>address(time, "f8", rows)
        cdef const uint8_t* flags = <uint8_t*>address(event, "?", rows)
        cdef const double* units = <double*>address(counts, "f8", rows)
        cdef const double* entries = <double*>address(entry, "f8", rows)
        cdef const uint64_t* code = <uint64_t*>address(codes, "i8", rows)
        first_lanes, others = numbers * <int>KINDS, np.empty(rows + 1, np.int64)
        cdef const int64_t* first_lane = <int64_t*>address(first_lanes, "i8", 1)
        cdef int64_t* other = <int64_t*>address(others, "i8", rows)
        cdef uint64_t code_count = len(numbers)
        cdef uint8_t[BLOCK] all_failed
        cdef double[BLOCK] in_steps, late_in_steps
        cdef Rows block
        cdef int i, unbinned = 0
        memset(all_failed, 1, BLOCK)
        with nogil:
            while start < rows and unbinned >= 0:
                block.time, block.length = times + start, <int>min(<int64_t>BLOCK, rows - start)
                block.event = flags + start if flags != NULL else <const uint8_t*>&all_failed[0]
                block.count = units + start if units != NULL else units
                block.entry = entries + start if entries != NULL else entries
                block.code = code + start if code != NULL else code
                if self.step and not put_on_the_grid(&block, self.step, in_steps, late_in_steps):
                    unbinned = -1
                    break
                unbinned = self.add_block(block, first_lane, code_count, other + found)
                for i in range(unbinned):
                    other[found + i] += start
                start, found = start + BLOCK, found + unbinned
        return others[:found] if unbinned >= 0 else None

    def add_bins(self, bins, numbers):
        """Add bins that `bins()` gave. `numbers` holds the number here of each of their strata."""
        cdef const Bin* each = <Bin*>address(bins, "f8", 0)
        cdef const int64_t* number = <int64_t*>address(numbers, "i8", 0)
        cdef int64_t i, stratum, lane, first = 0, stop = 0, length = len(bins)
        cdef uint64_t low, high
        cdef double width
        with nogil:
            while stop < length:
                first, stratum = stop, number[<int64_t>each[stop].stratum]
                low, high = <uint64_t>-1, 0
                while stop < length and each[stop].stratum == each[first].stratum:
                    if each[stop].end:
                        low = min(low, key_of(each[stop].start) + 1)
                        high = max(high, key_of(each[stop].end))
                    stop += 1
                self.widen(stratum, low, high)
                for i in range(first, stop):
                    lane, low = KINDS * stratum + <int64_t>each[i].kind, key_of(each[i].start) + 1
                    if each[i].end == 0:
                        self.cells_of(lane).count += each[i].count
                        continue
                    width = <double><int64_t>(key_of(each[i].end) + 1 - low)
                    add_cell(
                        self.layouts + stratum, self.cells_of(lane), low,
                        Cell(
                            each[i].count, each[i].sum * width, each[i].squares * width * width,
                            each[i].signs,
                        ),
                    )

    def bins(self, numbers, codes):
        """The occupied bins of all the strata, in the order of `numbers`, and under `codes`."""
        cdef int64_t place, index, length = 0, strata = len(numbers)
        cdef const int64_t* number = <int64_t*>address(numbers, "i8", strata)
        cdef const int64_t* code = <int64_t*>address(codes, "i8", strata)
        cdef const Cell* cells
        self.admit_the_waiting()
        for index in range(KINDS * (self.strata + 1)):
            cells = self.lanes[index].cells
            for place in range(0 if cells == NULL else self.layouts[index // KINDS].length):
                length += cells[place].count != 0
        found = np.empty((length, BIN_WIDTH))
        cdef Bin* last = <Bin*>address(found, "f8", 0)
        with nogil:
            for index in range(strata):
                for place in range(self.layouts[number[index]].length):
                    last = self.write_bins(number[index], place, code[index], last)
        return found

    cdef inline Bin* write_bins(
        self, int64_t stratum, int64_t place, double code, Bin* out
    ) noexcept nogil:
        cdef const Cell* cell
        cdef uint64_t key = 0
        cdef int kind, shift = -1
        cdef double scale = 0
        for kind in range(<int>KINDS):
            cell = self.lanes[KINDS * stratum + kind].cells
            if cell == NULL or cell[place].count == 0:
                continue
            if place and shift < 0:
                key = first_key_of(self.layouts + stratum, place, &shift)
                scale = age_of(<uint64_t>(1023 - shift) << 52)
            cell += place
            out[0] = Bin(
                code, kind, age_of(key), age_of(key + (<uint64_t>1 << shift)) if place else 0,
                cell.count, cell.sum * scale, cell.squares * scale * scale, cell.signs,
            )
            out += 1
        return out
