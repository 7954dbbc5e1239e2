"""The pass over the rows that Cox's regression needs: their fitted rates, summed by range of age.

The ranges of a stratum follow one another from age 0. An age at the end of a range is in it. But a
row that enters at the age of a failure is not at risk for it.
"""

from libc.stdint cimport int16_t, int64_t, uint8_t
from libc.string cimport memset

from .bin_layout cimport key_of
from .bounds cimport tie_limit
from .design cimport (
    BLOCK, Design, Number, exponentiate, fetch_ahead, mirrored, with_spare_place,
)
from .simd cimport address, prefetch, vector

import numpy as np


# A range of age, and the base rate in it. A row's hazard up to an age in the range is its own rate
# times: `hazard_before`, plus `slope` times its time in the range, plus `jump` times its own share.
#
# If `own_rule` is negative, failures come at the range's end, and a row has an own share of 1 if it
# leaves there. Otherwise only a failed row has one: `own_rule` times its time in the range.
ctypedef struct Range:
    double start
    double end
    double hazard_before
    double slope
    double jump
    double own_rule

# What is summed over the rows that leave in a range, less those that enter in it. It is followed by
# a `Pair` for the spare place of `Design`, and one for each term.
ctypedef struct Pair:
    double whole  # the rate, or that times a term
    double timed  # the same, times the time from the range's start

ctypedef struct Sums:
    double failures
    double failed_rates
    double squared_times  # the rate times the square of that time
    double unused
    Pair rate


cdef inline int64_t width_for(int64_t terms) noexcept nogil:
    return sizeof(Sums) // 8 + 2 + 2 * terms


# The part of the index that serves one stratum. Its slots are equal stretches of an age's bits.
ctypedef struct Index:
    int64_t first_key
    int64_t shift
    int64_t first_slot
    int64_t last_slot


cdef inline int64_t signed_key(double age) noexcept nogil:
    """A life table's key, so that slots end where its bins do. It is -1 for either zero."""
    return <int64_t>key_of(age + 0.0)


cdef class RangeFinder:
    """Finds the range of an age, mostly without a search.

    `ends` rise within each stratum. Each stratum's ranges start at its entry of `bounds`, and it
    has at least one.
    """

    cdef object arrays
    cdef const double* end
    cdef Index* index
    # The first range that reaches into each slot. One more follows the slots of each stratum.
    cdef int64_t* first_range

    def __init__(self, ends, bounds):
        cdef int64_t stratum, low, high, at, slot, used = 0, strata = len(bounds) - 1
        cdef const int64_t* bound = <int64_t*>address(bounds, "i8", 2)
        cdef Index* own
        indexes, slots = np.empty((strata, 4), np.int64), np.empty(5 * len(ends), np.int64)
        self.arrays = ends, bounds, indexes, slots
        self.end = <double*>address(ends, "f8", bound[strata])
        self.index = <Index*>address(indexes, "i8", 0)
        self.first_range = <int64_t*>address(slots, "i8", 0)
        for stratum in range(strata):
            own, at = self.index + stratum, bound[stratum]
            high = max(signed_key(self.end[bound[stratum + 1] - 1]), <int64_t>0)
            low = signed_key(self.end[at + (self.end[at] == 0 and at + 1 < bound[stratum + 1])])
            low, own.shift = max(low, <int64_t>0), 0
            while (high >> own.shift) - (low >> own.shift) >= 4 * (bound[stratum + 1] - at):
                own.shift += 1
            own.first_key, own.first_slot = low >> own.shift << own.shift, used
            own.last_slot = (high - own.first_key) >> own.shift
            for slot in range(own.last_slot + 1):
                while slot and signed_key(self.end[at]) < own.first_key + (slot << own.shift):
                    at += 1
                self.first_range[used + slot] = at
            used += own.last_slot + 2
            self.first_range[used - 1] = bound[stratum + 1] - 1

    def __reduce__(self):
        return RangeFinder, self.arrays[:2]

    cdef void find(
        self, const double* ages, double factor, const int64_t* stratum, int64_t length,
        int64_t* out,
    ) noexcept nogil:
        """For each age times `factor`: the first range that does not end before it, or the last."""
        cdef Index own = self.index[0]
        cdef const double* end = self.end
        cdef const int64_t* slot
        cdef int64_t i, low, high, middle
        cdef double age
        for i in range(length):
            if stratum != NULL:
                own = self.index[stratum[i]]
            age = ages[i] * factor
            low = min(max(signed_key(age) - own.first_key, <int64_t>0) >> own.shift, own.last_slot)
            slot = self.first_range + own.first_slot + low
            low = slot[0]
            if end[low] < age:
                high = slot[1]
                while low < high:
                    middle = (low + high) >> 1
                    low, high = (middle + 1, high) if end[middle] < age else (low, middle)
            out[i] = low

    def places(self, ages, stratum):
        """The range in which a row that leaves at each of these ages does so."""
        cdef int64_t n = len(ages)
        found = np.empty(n, np.int64)
        self.find(
            <double*>address(ages, "f8", n), 1 / tie_limit(1), <int64_t*>address(stratum, "i8", n),
            n, <int64_t*>address(found, "i8", n),
        )
        return found


# One block of rows. `entry`, `count` and `precision` may be NULL.
ctypedef struct Rows:
    const double* exit
    const double* entry
    const double* count
    const double* precision
    const uint8_t* failed

# What is worked out for each row of a block, about its exit and then about its entry.
ctypedef struct Placed:
    int64_t place[BLOCK]
    double time[BLOCK]  # from the start of its range
    double rate[BLOCK]  # times its count
    double hazard[BLOCK]  # of the base rate
    double failures[BLOCK]
    double own[BLOCK]  # its rate times its own share


cdef inline void place_exits(
    Design design, Rows rows, const Range* ranges, Placed* placed, double* table, int64_t width,
    bint is_plain,
) noexcept nogil:
    """Fill in `placed`, whose places and rates are known, and count the failures in `table`.

    Rows that are `is_plain` have no entries, counts, precisions or own shares.
    """
    cdef const Range* each
    cdef Sums* sums
    cdef const Number* numbers = design.numbers
    cdef int64_t i, count = design.number_count, start = design.start
    cdef double entry = 0, failed, share, time, units = 1
    cdef bint is_watched
    for i in range(design.length):
        fetch_ahead(numbers, count, start + i)
        prefetch(rows.exit + i + BLOCK)
        each = ranges + placed.place[i]
        if not is_plain and rows.entry != NULL:
            entry = rows.entry[i]
        time, is_watched = rows.exit[i] - each.start, tie_limit(entry) < rows.exit[i]
        placed.time[i], placed.hazard[i] = time, each.hazard_before + each.slope * time
        failed = (rows.failed[i] != 0) & is_watched
        if not is_plain:
            share = failed * each.own_rule * min(time, rows.exit[i] - entry)
            if each.own_rule < 0:
                failed = rows.failed[i] != 0
                share = (is_watched | (rows.failed[i] != 0) | (entry == 0)) & (
                    each.end <= tie_limit(rows.exit[i])
                )
            units = 1 if rows.count == NULL else rows.count[i]
            placed.rate[i] *= units
            placed.own[i] = share * placed.rate[i]
            placed.hazard[i] += share * each.jump
            if rows.precision != NULL:
                units *= rows.precision[i]
        placed.failures[i] = failed * units
        sums = <Sums*>(table + placed.place[i] * width)
        sums.failures += failed * units
        sums.failed_rates += failed * placed.rate[i]


cdef void add_to_ranges(
    Design design, const int64_t* place, const double* weight, const double* time, double* table,
    int64_t width,
) noexcept nogil:
    """Add a block's weights, and those times each term, to the rows' ranges."""
    cdef double[BLOCK] timed
    cdef double[2 * BLOCK] both
    cdef int64_t[BLOCK] offset
    cdef const double* x
    cdef const int16_t* level
    cdef double* column
    cdef Sums* sums
    cdef int64_t i, j, length = design.length
    vector.multiply(weight, time, timed, length)
    for i in range(length):
        offset[i], both[2 * i], both[2 * i + 1] = place[i] * width, weight[i], timed[i]
        sums = <Sums*>(table + offset[i])
        sums.squared_times += timed[i] * time[i]
        add_pair(&sums.rate.whole, both + 2 * i, 1)
    table += sizeof(Sums) // 8 + 2
    for j in range(design.number_count):
        column, x = table + 2 * design.numbers[j].term, design.x + j * BLOCK
        for i in range(length):
            add_pair(column + offset[i], both + 2 * i, x[i])
    for j in range(design.factor_count):
        level = design.levels[j] + design.start
        for i in range(length):
            add_pair(table + offset[i] + 2 * level[i], both + 2 * i, 1)


cdef inline void add_pair(double* sums, const double* pair, double factor) noexcept nogil:
    cdef double first = sums[0] + factor * pair[0], second = sums[1] + factor * pair[1]
    sums[0], sums[1] = first, second


def empty_range_sums(int64_t ranges, int64_t terms, bint with_own):
    """The four arrays that `add_range_sums` adds to. In each, the spare place precedes the terms.

    For each range: a `Sums` with its pairs; and, if some `own_rule` is not 0, the sum of the rates
    times their own shares, followed by that times each term. Then the terms summed over the
    failures; and the products of the terms, weighted by the rows' hazards.
    """
    return (
        np.zeros((ranges, width_for(terms))),
        np.zeros((ranges * with_own, 2 + terms)),
        np.zeros(1 + terms),
        np.zeros((1 + terms, 1 + terms)),
    )


def add_range_sums(rows, RangeFinder finder, ranges, intercepts, coefficients, sums):
    """Add `rows`, a `CodedRows` that is at risk from `entry` to `lower`, to `sums`.

    `ranges` has a `Range` in each row. A row's rate is the exponential of its linear predictor,
    with the intercept of its stratum. A failed row that was never watched counts as a failure only
    where failures come at a range's end.
    """
    cdef int64_t n = len(rows.lower), terms = len(coefficients), count = len(ranges)
    cdef int64_t width = width_for(terms)
    cdef Design design = Design(rows)
    padded = with_spare_place(coefficients)
    cdef const double* coefficient = <double*>address(padded, "f8", 1) + 1
    cdef const double* intercept = <double*>address(intercepts, "f8", 1)
    cdef const Range* of_age = <Range*>address(ranges, "f8", 6 * count)
    cdef const int64_t* strata = <int64_t*>address(rows.stratum, "i8", n)
    cdef const double* entries = <double*>address(rows.entry, "f8", n)
    cdef const double* exits = <double*>address(rows.lower, "f8", n)
    cdef const double* counts = <double*>address(rows.counts, "f8", n)
    cdef const double* precision = <double*>address(rows.precision, "f8", n)
    cdef const uint8_t* flags = <uint8_t*>address(rows.failed, "?", n)
    cdef double* table = <double*>address(sums[0], "f8", count * width)
    cdef bint with_own = len(sums[1]) > 0
    cdef double* own_table = <double*>address(sums[1], "f8", count * (2 + terms) * with_own)
    cdef double* observed = <double*>address(sums[2], "f8", 1 + terms) + 1
    cdef double* products = <double*>address(sums[3], "f8", (1 + terms) * (1 + terms)) + 2 + terms
    cdef int64_t[BLOCK] first
    cdef const int64_t* stratum = NULL
    cdef const Range* each
    cdef Placed placed
    cdef Rows block = Rows(NULL, NULL, NULL, NULL, NULL)
    cdef int64_t i, start = 0
    with nogil:
        while start < n:
            design.load(start, n)
            block.exit, block.failed = exits + start, flags + start
            block.entry = entries + start if entries != NULL else entries
            block.count = counts + start if counts != NULL else counts
            block.precision = precision + start if precision != NULL else precision
            stratum = strata + start if strata != NULL else strata
            for i in range(design.length):
                placed.rate[i] = intercept[0 if stratum == NULL else stratum[i]]
            design.add_predicted(coefficient, placed.rate)
            exponentiate(placed.rate, design.length)
            finder.find(block.exit, 1 / tie_limit(1), stratum, design.length, placed.place)
            # Each case is compiled apart, and so has no test for what it lacks.
            if with_own or entries != NULL or counts != NULL or precision != NULL:
                place_exits(design, block, of_age, &placed, table, width, False)
            else:
                place_exits(design, block, of_age, &placed, table, width, True)
            add_to_ranges(design, placed.place, placed.rate, placed.time, table, width)
            design.add_weighted(placed.failures, observed)
            if with_own:
                for i in range(design.length):
                    own_table[placed.place[i] * (2 + terms)] += placed.own[i]
                design.add_by_group(placed.own, placed.place, own_table + 2, 2 + terms)
            if entries != NULL:
                finder.find(block.entry, tie_limit(1), stratum, design.length, first)
                for i in range(design.length):
                    first[i] = min(first[i], placed.place[i])
                    each = of_age + first[i]
                    if each.own_rule >= 0 and 0 < block.entry[i] <= tie_limit(each.start):
                        first[i], each = first[i] - 1, each - 1  # with the censorings at its age
                    placed.time[i] = block.entry[i] - each.start
                    placed.hazard[i] -= each.hazard_before + each.slope * placed.time[i]
                    # A new unit would only add rounding error to the first range.
                    placed.own[i] = -placed.rate[i] * (block.entry[i] > 0)
                add_to_ranges(design, first, placed.own, placed.time, table, width)
            vector.multiply(placed.hazard, placed.rate, placed.hazard, design.length)
            design.add_products(placed.hazard, products, 1 + terms)
            start += BLOCK


def read_range_sums(sums, bounds, widths, is_watched, is_spread):
    """The sums in a `RangeSums`, from what `add_range_sums` has summed.

    Where failures are `is_spread` over a range, those at risk are its exposure over its width.
    """
    cdef int64_t count = len(widths), terms = len(sums[2]) - 1, width = width_for(terms)
    cdef const double* table = <double*>address(sums[0], "f8", count * width)
    cdef const double* own = <double*>address(sums[1] if len(sums[1]) else None, "f8", count)
    cdef const int64_t* bound = <int64_t*>address(bounds, "i8", 2)
    cdef const double* lengths = <double*>address(widths, "f8", count)
    cdef const uint8_t* watched = <uint8_t*>address(is_watched, "?", count)
    cdef const uint8_t* spread = <uint8_t*>address(is_spread, "?", count)
    expected, centres, risk, at_start = np.empty((4, count))
    means, risk_means = np.empty((2, count, terms))
    # The rates of the rows that stay through a range; then the spare place, and each term.
    through = np.empty(2 + terms)
    cdef double* staying = <double*>address(through, "f8", 0)
    cdef double* exposure = <double*>address(expected, "f8", 0)
    cdef double* centre = <double*>address(centres, "f8", 0)
    cdef double* at_risk = <double*>address(risk, "f8", 0)
    cdef double* starting = <double*>address(at_start, "f8", 0)
    cdef double* mean = <double*>address(means, "f8", 0)
    cdef double* risk_mean = <double*>address(risk_means, "f8", 0)
    cdef const Sums* found
    cdef const Pair* pairs
    cdef int64_t stratum, at, j, strata = len(bounds) - 1
    cdef double length, spent, present, per_exposure, per_risk, by_exposure
    with nogil:
        for stratum in range(strata):
            memset(staying, 0, (2 + terms) * sizeof(double))
            for at in range(bound[stratum + 1] - 1, bound[stratum] - 1, -1):
                found, length = <const Sums*>(table + at * width), lengths[at]
                pairs = &found.rate
                # Where nobody is at risk, rounding error is all that entries and exits leave.
                spent = max(staying[0] * length + pairs.timed, 0.0) * watched[at]
                by_exposure = (spent > 0) / length
                present = spent * by_exposure if spread[at] else staying[0]
                present = max(present + (0 if own == NULL else own[at * (2 + terms)]), 0.0)
                per_exposure = 1 / spent if spent > 1e-290 else 0
                per_risk = 1 / present if present > 1e-290 else 0
                exposure[at], at_risk[at] = spent, present
                centre[at] = (staying[0] * length + found.squared_times / length) * per_exposure / 2
                for j in range(2, 2 + terms):
                    spent = staying[j] * length + pairs[j].timed
                    present = spent * by_exposure if spread[at] else staying[j]
                    present += 0 if own == NULL else own[at * (2 + terms) + j]
                    mean[at * terms + j - 2] = spent * per_exposure
                    risk_mean[at * terms + j - 2] = present * per_risk
                    staying[j] += pairs[j].whole
                staying[0] += pairs.whole
                starting[at] = staying[0]
    failures, failed_rates = sums[0][:, :2].T.copy()
    return (
        failures, failed_rates, expected, np.clip(centres, 0, 1), means, at_start, risk,
        risk_means, sums[2][1:], mirrored(sums[3]),
    )
