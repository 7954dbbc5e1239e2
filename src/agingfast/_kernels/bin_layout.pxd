# Where a stratum's bins lie.
#
# A positive double's bits rise with it, so dropping the lowest `shift` of them numbers bins of
# equal relative width. The shift follows the range of a stratum's ages. Towards either end of that
# range the bins halve again and again, because some hazard weights are unbounded there.
#
# The bins depend only on the youngest and the oldest age, and a wider range only merges them. So
# parts of a sample give the same bins in whatever order they are added.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    # A bin is halved while an end is fewer bins away than this. `place_of` needs it to be 3.
    END_BINS = 3


# As in a `Bin`, but the sums are in units of the last place.
ctypedef struct Cell:
    double count
    double sum
    double squares
    double signs

# A stratum's cells: one for age 0, and then in order of age. `low` and `high` are keys.
ctypedef struct Layout:
    uint64_t low
    uint64_t high
    int shift
    int64_t length


cdef inline uint64_t key_of(double age) noexcept nogil:
    """One less than its bits, so that a bin holds its end and not its start."""
    cdef uint64_t bits = 0
    memcpy(&bits, &age, 8)
    return bits - 1


cdef inline double age_of(uint64_t bits) noexcept nogil:
    cdef double age = 0
    memcpy(&age, &bits, 8)
    return age


cdef inline int bit_length(uint64_t number) noexcept nogil:
    """For one below 2^63. Rounding may make it one too great."""
    return <int>((key_of(<double><int64_t>(number | 1)) + 1) >> 52) - 1022


cdef inline int64_t place_of(const Layout* layout, uint64_t key, int* found_shift) noexcept nogil:
    """The cell of a key in the layout's range, and the shift of that cell's bin."""
    cdef uint64_t low = layout.low, high = layout.high
    cdef bint is_young = key - low < high - key
    cdef uint64_t lower = low if is_young else key, upper = key if is_young else high
    # At this shift the end is 2, 3 or 4 bins away, unless a bound applies.
    cdef int shift = min(max(bit_length(upper - lower) - 2, 0), layout.shift)
    shift -= (shift > 0) & ((upper >> shift) - (lower >> shift) < END_BINS)
    cdef int64_t from_end = shift * END_BINS + <int64_t>((upper >> shift) - (lower >> shift))
    found_shift[0] = shift
    return 1 + from_end if is_young else layout.length - 1 - from_end


cdef inline uint64_t first_key_of(const Layout* layout, int64_t place, int* shift) noexcept nogil:
    """The reverse of `place_of`."""
    cdef bint is_young = 2 * place < layout.length
    cdef int64_t from_end = place - 1 if is_young else layout.length - 1 - place
    shift[0] = min(max(<int>(from_end // END_BINS) - 1, 0), layout.shift)
    cdef uint64_t bins = from_end - shift[0] * END_BINS
    if is_young:
        return ((layout.low >> shift[0]) + bins) << shift[0]
    return ((layout.high >> shift[0]) - bins) << shift[0]


cdef inline void add_cell(
    const Layout* layout, Cell* cells, uint64_t first_key, Cell added
) noexcept nogil:
    """For a cell whose bin starts at this key, and is no wider than the layout's bin there."""
    cdef int shift
    cdef Cell* cell = cells + place_of(layout, first_key, &shift)
    cdef double moved = <double><int64_t>(first_key - (first_key >> shift << shift))
    cell.count += added.count
    cell.sum += added.sum + moved * added.count
    cell.squares += added.squares + moved * (2 * added.sum + moved * added.count)
    cell.signs += added.signs


cdef inline void move_cells(
    const Layout* old, const Cell* counted, const Layout* new, Cell* cells
) noexcept nogil:
    """Into the empty cells of a wider layout."""
    cdef int64_t place, first = 1 + (old.shift + 1) * END_BINS, stop = old.length + 1 - first
    cdef int shift
    cells[0] = counted[0]
    if old.shift == new.shift and first < stop:  # the bins of the full width stay as they are
        place = place_of(new, first_key_of(old, first, &shift), &shift)
        memcpy(cells + place, counted + first, (stop - first) * sizeof(Cell))
    else:
        stop = first
    for place in range(1, old.length):
        if not first <= place < stop and counted[place].count:
            add_cell(new, cells, first_key_of(old, place, &shift), counted[place])
