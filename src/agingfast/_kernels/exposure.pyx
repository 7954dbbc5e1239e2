"""The exposure form: a hazard weight summed over the failures' shares of the exposure.

docs/methods.md explains the statistic and the correction for censoring.
"""

from libc.math cimport INFINITY, NAN, ceil, log, pow, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from .moments cimport origin_decay
from .risk_table cimport RiskTable, all_steps, censors_only_at_failures
from .samples cimport LONG_BLOCK, Kernel, SampleData, cut
from .score cimport MAX_RATES, HazardWeight, add_term, make_weight
from .simd cimport Span, address, vector
from .weight_table cimport EXACT_RANKS, Tabulated, WeightTable, curve_at, sum_of_weights

import numpy as np

cdef enum:
    # Beyond this many failures, censoring moves z by 0.02 at most; benchmarks/constants.py measures
    # it. The biases of strata add up, so the limit for each is this times the number of strata.
    MOST_CORRECTED_FAILURES = 100000
    MOST_STEPS_IN_A_TIE = 64
    # `spread_over_bin` cuts a stratum's bins into at most this many more pieces.
    MOST_ADDED_PIECES = 256

# Smaller shares are summed from the start, since 1 less what follows them has too few digits.
cdef double TINY_SHARE = 1e-7


cdef Shares empty_shares(double* space, int64_t capacity) noexcept nogil:
    return Shares(0, space, space + capacity, 0, 0)


cdef inline bint is_a_bin(const RiskTable* table, int64_t step) noexcept nogil:
    return table.lean != NULL and table.lean[step] == table.lean[step]


cdef int64_t spread_over_bin(
    const RiskTable* table, int64_t step, double after, double total, double* left, double* count
) noexcept nogil:
    """Write points, with the exposure `left` after each, that stand for a bin's failures.

    The failures get a density over the bin's exposure that is a line, and has their lean. Summing
    a weight over that is the same as taking the weight to be a line in the bin. The points are
    Gauss's, on pieces that are narrow beside their distance from either end of the exposure.
    Returns their number. `after` is the exposure that follows the bin.
    """
    cdef double exposure = table.exposure[step], passed = 0, piece, place, reached
    cdef double slope = 12 * table.lean[step], half_gap = 0.5 / sqrt(3)
    cdef int64_t length = 0
    cdef int side
    while passed < exposure:
        reached = after + passed
        piece = max(min(reached / 4, (total - reached) / 5), TINY_SHARE * total)
        piece = min(piece, exposure - passed)
        for side in range(-1, 2, 2):
            place = passed + piece * (0.5 + side * half_gap)
            left[length] = after + place
            count[length] = (
                table.failed[step] * piece / (2 * exposure) * (1 + slope * (0.5 - place / exposure))
            )
            length += 1
        passed = exposure if piece == exposure - passed else passed + piece
    return length


cdef void restore_tiny_shares(const RiskTable* table, double total, double* stop) noexcept nogil:
    """Write the youngest clock ages again, backwards from `stop`. They equal their shares."""
    cdef double passed = 0, exposure
    cdef int64_t step
    cdef int side
    for step in range(table.length):
        exposure = table.exposure[step]
        if passed + exposure >= TINY_SHARE * total:
            return
        if table.failed[step] and is_a_bin(table, step):
            for side in range(-1, 2, 2):
                stop -= 1
                stop[0] = (passed + exposure * (0.5 + side * 0.5 / sqrt(3))) / total
        elif table.failed[step]:
            stop -= 1
            stop[0] = (passed + exposure) / total * (1 + (passed + exposure) / total / 2)
        passed += exposure


cdef void add_shares(const RiskTable* table, Shares* shares) noexcept nogil:
    """Append the failures of one stratum."""
    cdef double* left = shares.clock_age + shares.length
    cdef double* count = shares.count + shares.length
    cdef const double* failed = table.failed
    cdef const double* exposure = table.exposure
    cdef double remaining = 0, at_end = 0, failures = 0, total = 0
    cdef int64_t i, step = table.length - 1, length = 0
    # Summing from the end keeps 1 - u accurate where it is small.
    while step >= 0 and remaining == 0 and not is_a_bin(table, step):
        at_end += failed[step]
        remaining += exposure[step]
        step -= 1
    if remaining == 0 and step < 0:
        return
    if table.lean != NULL:
        for i in range(table.length):
            total += exposure[i]
    while step >= 0:
        if is_a_bin(table, step) and failed[step]:
            length += spread_over_bin(table, step, remaining, total, left + length, count + length)
        else:
            left[length], count[length] = remaining, failed[step]
            length += failed[step] > 0
        failures += failed[step]
        remaining += exposure[step]
        step -= 1
    for i in range(length):
        left[i] /= remaining
    vector.log(left, left, length)
    for i in range(length):
        left[i] = -left[i]
    restore_tiny_shares(table, remaining, left + length)
    # The failure that ends all exposure tells nothing: its share is always 1.
    at_end = max(at_end - 1, 0.0)
    shares.length += length
    shares.at_end += at_end
    shares.terms += failures + at_end


cdef inline double covariance(
    double a, double constant_a, double linear_a, double b, double constant_b, double linear_b
) noexcept nogil:
    """Of two terms (constant + linear X) exp(-rate X), in a form that is safe at slow rates."""
    cdef double p = 1 + a, q = 1 + b, both = 1 + a + b
    return (
        constant_a * constant_b * a * b / (both * p * q)
        + linear_a * constant_b * b * (a * a - 1 - b) / (both * both * p * p * q)
        + constant_a * linear_b * a * (b * b - 1 - a) / (both * both * q * q * p)
        + linear_a * linear_b * (2 / (both * both * both) - 1 / (p * p * q * q))
    )


cdef Standardised standardise(const HazardWeight* weight, double terms) noexcept nogil:
    cdef HazardWeight w = weight[0]
    cdef double rate, level = 0, mean = w.slope, variance = w.slope * w.slope
    cdef int a, b
    if w.origin_term:
        for a in range(w.rate_count):
            level += w.constant[a] / (1 + w.rate[a])
        rate = origin_decay(terms, terms)
        add_term(&w, rate, -level * (1 + rate), 0)
    for a in range(w.rate_count):
        rate = w.rate[a]
        mean += (w.linear[a] / (1 + rate) - w.constant[a] * rate) / (1 + rate)
        variance += 2 * covariance(rate, w.constant[a], w.linear[a], 0, 0, w.slope)
        for b in range(w.rate_count):
            variance += covariance(
                rate, w.constant[a], w.linear[a], w.rate[b], w.constant[b], w.linear[b]
            )
    cdef Standardised found
    found.weight, found.mean, found.sd, found.table = w, mean, sqrt(variance), NULL
    return found


cdef inline double age_at_the_end(const Shares* shares) noexcept nogil:
    """An unbounded weight takes the mean age in the last at_end / terms of the exposure."""
    return 1 + log(shares.terms / shares.at_end)


cdef double tabulated_sum(const Tabulated* table, const Shares* shares) noexcept nogil:
    cdef double total = sum_of_weights(
        table, shares.clock_age, shares.count, shares.length, shares.terms
    )
    if shares.at_end:
        total += shares.at_end * curve_at(
            table, age_at_the_end(shares) if table.unbounded_at_infinity else INFINITY, 0
        )
    return total


cdef double closed_form_sum(const HazardWeight* w, const Shares* shares) noexcept nogil:
    cdef Span part, ages = Span(shares.clock_age, NULL, shares.count, shares.length, 1)
    cdef double sums[2]
    cdef double total = 0
    cdef int64_t start = 0
    cdef int a
    while start < shares.length:
        cut(&ages, start, LONG_BLOCK, &part)
        start += LONG_BLOCK
        if w.slope:
            total += w.slope * vector.dot(part.time, part.count, part.length)
        for a in range(w.rate_count):
            sums[0] = sums[1] = 0
            vector.decay(&part, w.rate[a], sums)
            total += w.constant[a] * sums[0] + w.linear[a] * sums[1]
    if shares.at_end:
        total += shares.at_end * w.slope * age_at_the_end(shares)
        for a in range(w.rate_count):
            total -= shares.at_end * w.constant[a]
    return total


cdef double exposure_statistic(const Standardised* weight, const Shares* shares) noexcept nogil:
    cdef double total
    if shares.terms == 0:
        return NAN
    if weight.table == NULL:
        total = closed_form_sum(&weight.weight, shares)
    else:
        total = tabulated_sum(weight.table, shares)
    return (total - shares.terms * weight.mean) / (weight.sd * sqrt(shares.terms))


# A step with failures, and how many of the units left after it are later seen to fail.
ctypedef struct Failing:
    int64_t step
    double fail_later


cdef int64_t list_failing(
    const RiskTable* counted, const RiskTable* table, Failing* found
) noexcept nogil:
    """Write them from the oldest down, and return their number. `table` is by rate."""
    cdef double share = 0, left, per_unit
    cdef int64_t step, length = 0
    for step in range(table.length - 1, -1, -1):
        left = table.at_risk[step] - table.failed[step] - table.censored[step]
        per_unit = 1 / max(table.at_risk[step], 1e-300)
        found[length] = Failing(step, share * left)
        length += counted.failed[step] > 0
        share = table.failed[step] * per_unit + share * (left * per_unit)
    return length


# E exp(-rate X) at a rank among D exponentials, and minus its logarithm's derivative in the rate.
ctypedef struct RankMoments:
    double decay[MAX_RATES]
    double age[MAX_RATES]
    double whole[MAX_RATES]  # 1 / (D + 1 + rate)
    double added  # 1 / (D + 1)
    double cumulants[3]  # of X itself, for a tabulated weight; the third is halved


cdef inline double rank_effect(
    const HazardWeight* w, RankMoments* moments, double rank, double ranks, double failures
) noexcept nogil:
    """Move on by `ranks`, and return how far E w at `rank` falls with one more failure."""
    cdef double rate, inverse, whole, effect = w.slope * moments.added
    cdef double from_top = failures + 1 - rank
    cdef int a
    for a in range(w.rate_count):
        rate = w.rate[a]
        inverse, whole = 1 / (from_top + rate), moments.whole[a]
        moments.decay[a] *= from_top * inverse if ranks == 1 else pow(from_top * inverse, ranks)
        moments.age[a] += ranks * inverse
        effect += moments.decay[a] * whole * (
            w.linear[a] * ((failures + 1) * whole - rate * moments.age[a]) - w.constant[a] * rate
        )
    return effect * rank / from_top


cdef inline double two_point_mean(
    const Tabulated* table, double mean, double variance, double half_third
) noexcept nogil:
    """E w by the two ages that match these cumulants."""
    cdef double lean = half_third / variance, reach = sqrt(lean * lean + variance)
    return (
        (reach + lean) * curve_at(table, mean + lean - reach, 0)
        + (reach - lean) * curve_at(table, mean + lean + reach, 0)
    ) / (2 * reach)


cdef inline double tabulated_rank_effect(
    const Tabulated* table, RankMoments* moments, double rank, double ranks, double failures
) noexcept nogil:
    """The same for a tabulated weight."""
    cdef double* found = moments.cumulants
    cdef double own = 1 / (failures + 1 - rank), added = moments.added
    if failures <= EXACT_RANKS:
        return table.rank_effects[EXACT_RANKS * (<int>failures - 1) + <int>rank - 1]
    found[0] += ranks * own
    found[1] += ranks * own * own
    found[2] += ranks * own * own * own
    return two_point_mean(table, found[0], found[1], found[2]) - two_point_mean(
        table,
        found[0] - own + added,
        found[1] - own * own + added * added,
        found[2] - own * own * own + added * added * added,
    )


cdef double censoring_bias(
    const Standardised* weight, const RiskTable* table, const RiskTable* by_rate, double* room,
    double strata, double* of_lone_failures,
) noexcept nogil:
    """The null mean of one stratum's sum, to first order, in units of the weight's sd.

    A failure cuts the exposure short by what the unit would have gone on to see, which the
    units at risk beside it show. `of_lone_failures` gains the effect of failures that had none
    beside them, and less of it in a large stratum, where it leaves less bias.
    `by_rate` is the table with each unit counted by its rate. `room` holds two doubles a step.
    `strata` is the number of strata that are tested together.
    """
    cdef RankMoments moments
    cdef Failing* failing = <Failing*>room
    cdef double failures = 0, units = 0, failed_rates = 0, rates = 0, before = 0, bias = 0
    cdef double tied, ranks, place, left, effect, later, ends, rate, gone, to_come, ending
    cdef double own, units_gone
    cdef int64_t step, _piece, pieces, index
    cdef int a
    for step in range(table.length):
        failures += table.failed[step]
        units += table.failed[step] + table.censored[step]
        failed_rates += by_rate.failed[step]
        rates += by_rate.failed[step] + by_rate.censored[step]
    if not 0 < failures <= MOST_CORRECTED_FAILURES * strata:
        return 0
    # A bin's censored units are estimated, and their sum can fall below 0.
    units, ends = max(units, failures), table.censored[table.length - 1] == 0
    ending = 1 - ends * max(rates, failed_rates) / max(failed_rates, 1e-280)
    for a in range(weight.weight.rate_count):
        moments.decay[a], moments.age[a] = 1, 0
        moments.whole[a] = 1 / (failures + 1 + weight.weight.rate[a])
    memset(moments.cumulants, 0, sizeof(moments.cumulants))
    moments.added = 1 / (failures + 1)
    for index in range(list_failing(table, by_rate, failing) - 1, -1, -1):
        step = failing[index].step
        tied, rate, pieces, ranks, gone = table.failed[step], by_rate.failed[step], 1, 1, 0
        units_gone = table.censored[step] / 2 * is_a_bin(table, step)
        if is_a_bin(table, step):  # about half of its censored units leave before a failure
            ranks, rate, gone = tied, rate / tied, by_rate.censored[step] / 2
        elif tied != 1:
            # A tie is taken in pieces that are small beside every count that the effect depends on.
            left = min(before, failures - before - tied, table.at_risk[step] - tied)
            pieces = <int64_t>min(ceil(tied / max(left / 256, 1.0)), <double>MOST_STEPS_IN_A_TIE)
            ranks, rate = tied / pieces, rate / tied
        place = (ranks + 1) / 2
        for _piece in range(pieces):
            if weight.table == NULL:
                effect = rank_effect(&weight.weight, &moments, before + place, ranks, failures)
            else:
                effect = tabulated_rank_effect(
                    weight.table, &moments, before + place, ranks, failures
                )
            effect *= ranks
            left = max(by_rate.at_risk[step] - gone - place * rate, 0.0)
            later = (tied - place) * rate + failing[index].fail_later
            to_come = units - before - place + 1
            # What would be at risk if each unit had the rate of the one that fails.
            own = rate * (max(table.at_risk[step] - units_gone - place, 0.0) + 1)
            bias += effect * (
                (later - left * ends) * to_come + ending * own
            ) / (max(left + rate, 1e-280) * to_come)
            if table.at_risk[step] == place and step < table.length - 1:
                of_lone_failures[0] += effect / weight.sd * min(1.0, 1.5 / sqrt(failures))
            place += ranks
        before += tied
    return bias / weight.sd


cdef Outcome test_alone(
    const Standardised* weight, const RiskTable* table, const Shares* shares
) noexcept nogil:
    """Test one stratum, given its shares, of which there must be some. It overwrites them."""
    cdef Outcome found = Outcome(exposure_statistic(weight, shares), 0, False)
    cdef double of_lone_failures = 0
    found.is_exact = censors_only_at_failures(table)
    if not found.is_exact:
        found.mean = censoring_bias(weight, table, table, shares.clock_age, 1, &of_lone_failures)
        found.mean /= sqrt(shares.terms)
    return found


cdef class ExposureStatistic(Kernel):
    """The exposure form of the weight that `score.Score` takes, or else of the one in `table`."""

    def __init__(self, terms=(), double slope=0, bint origin_term=False, WeightTable table=None):
        self.weight, self.table = make_weight(terms, slope, origin_term), table
        self.width = 1
        self.needs_order = self.needs_scratch = True

    cdef Standardised for_terms(self, double terms) noexcept nogil:
        if self.table is None:
            return standardise(&self.weight, max(terms, 1.0))
        cdef const Tabulated* table = &self.table.table
        cdef Standardised found
        found.weight, found.mean, found.sd, found.table = self.weight, table.mean, table.sd, table
        return found

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef RiskTable table
        cdef Shares shares = empty_shares(all_steps(sample, &table, True), sample.data.length)
        add_shares(&table, &shares)
        cdef Standardised weight = self.for_terms(shares.terms)
        out[0] = exposure_statistic(&weight, &shares)
        return 0


cdef class Strata:
    """The risk tables of some strata, end to end. Each starts at its step in `bounds`.

    The first four arguments are the columns of `_data.risk_table.RiskTable`. `lean` is read in the
    strata that are binned.
    """

    cdef object arrays
    cdef RiskTable table
    cdef const int64_t* bounds
    cdef const uint8_t* is_binned
    cdef const uint8_t* is_repaired
    cdef int64_t strata

    def __init__(self, at_risk, failed, censored, exposure, bounds, lean, is_binned, is_repaired):
        self.table.length = len(failed)
        self.arrays = (at_risk, failed, censored, exposure, bounds, lean, is_binned, is_repaired)
        self.table.at_risk = <double*>address(at_risk, "f8", self.table.length)
        self.table.failed = <double*>address(failed, "f8", self.table.length)
        self.table.censored = <double*>address(censored, "f8", self.table.length)
        self.table.exposure = <double*>address(exposure, "f8", self.table.length)
        self.table.lean = <double*>address(lean, "f8", self.table.length)
        self.bounds, self.strata = <int64_t*>address(bounds, "i8", 1), len(bounds) - 1
        self.is_binned = <uint8_t*>address(is_binned, "?", self.strata)
        self.is_repaired = <uint8_t*>address(is_repaired, "?", self.strata)

    cdef RiskTable stratum(self, int64_t index) noexcept nogil:
        cdef int64_t start = self.bounds[index]
        cdef RiskTable part = self.table
        part.length = self.bounds[index + 1] - start
        part.failed, part.at_risk = part.failed + start, part.at_risk + start
        part.censored, part.exposure = part.censored + start, part.exposure + start
        part.is_repaired = self.is_repaired != NULL and self.is_repaired[index]
        if part.lean != NULL:
            part.lean = part.lean + start if self.is_binned[index] else <const double*>NULL
        return part

    cdef int64_t most_shares(self, int64_t index) noexcept nogil:
        cdef int64_t steps = self.bounds[index + 1] - self.bounds[index]
        if self.table.lean != NULL and self.is_binned[index]:
            return 2 * (steps + MOST_ADDED_PIECES)
        return steps

    def are_exact(self):
        """For each stratum: whether its shares are exactly uniform under a constant rate."""
        cdef RiskTable part
        cdef int64_t index
        found = np.empty(self.strata, bool)
        cdef uint8_t* is_exact = <uint8_t*>address(found, "?", 0)
        for index in range(self.strata):
            part = self.stratum(index)
            is_exact[index] = censors_only_at_failures(&part)
        return found

    def test_each(self, ExposureStatistic kernel not None):
        """Test each stratum as a sample of its own.

        Returns four rows: the terms, the statistics, their null means, and 1 where the shares are
        exactly uniform. A stratum with no term has 0 in all four.
        """
        cdef int64_t index, capacity = 0, strata = self.strata
        for index in range(strata):
            capacity = max(capacity, self.most_shares(index))
        found, scratch = np.zeros((4, strata)), np.empty(2 * capacity)
        cdef double* out = <double*>address(found, "f8", 0)
        cdef double* room = <double*>address(scratch, "f8", 0)
        cdef RiskTable part
        cdef Shares shares
        cdef Outcome outcome
        cdef Standardised weight = kernel.for_terms(1)
        with nogil:
            for index in range(strata):
                part, shares = self.stratum(index), empty_shares(room, capacity)
                add_shares(&part, &shares)
                if shares.terms == 0:
                    continue
                if kernel.weight.origin_term:
                    weight = kernel.for_terms(shares.terms)
                outcome = test_alone(&weight, &part, &shares)
                out[index], out[strata + index] = shares.terms, outcome.statistic
                out[2 * strata + index], out[3 * strata + index] = outcome.mean, outcome.is_exact
        return found


cdef class Clock:
    """The failures of all the strata on their own exposure clocks, pooled for one test.

    `terms` is the number of shares, and `inexact_strata` the number of strata in which they are
    not exactly uniform under a constant rate.
    """

    cdef Strata strata
    cdef object space
    cdef Shares shares
    cdef readonly int64_t terms, inexact_strata

    def __init__(self, Strata strata not None):
        cdef int64_t index, capacity = 0
        cdef RiskTable part
        for index in range(strata.strata):
            capacity += strata.most_shares(index)
        self.strata, self.space = strata, np.empty(2 * capacity)
        self.shares = empty_shares(<double*>address(self.space, "f8", 0), capacity)
        with nogil:
            for index in range(strata.strata):
                part = strata.stratum(index)
                add_shares(&part, &self.shares)
                self.inexact_strata += not censors_only_at_failures(&part)
        self.terms = <int64_t>self.shares.terms

    def clock_ages(self):
        """The clock ages, in no order, and the failures at each. No stratum may be binned."""
        return tuple(self.space.reshape(2, -1)[:, :self.shares.length])

    def statistic(self, ExposureStatistic kernel not None):
        """Return the standardised sum of the kernel's weight, before the correction for censoring.
        """
        cdef Standardised weight = kernel.for_terms(self.shares.terms)
        cdef double value
        with nogil:
            value = exposure_statistic(&weight, &self.shares)
        return value

    def biases(self, ExposureStatistic kernel not None, double terms, Strata by_rate):
        """Return each stratum's `censoring_bias`, their sum, and the effect of lone failures.

        The bias is 0 in a stratum whose shares are exactly uniform.
        `by_rate` counts each unit by its rate. None means that the rates are equal.
        """
        cdef Standardised weight = kernel.for_terms(terms)
        cdef Strata strata = self.strata, rates = strata if by_rate is None else by_rate
        cdef int64_t index, longest = 0
        cdef double total = 0, of_lone_failures = 0
        cdef RiskTable part, weighted
        for index in range(strata.strata):
            longest = max(longest, strata.most_shares(index))
        found, scratch = np.zeros(strata.strata), np.empty(2 * longest)
        cdef double* out = <double*>address(found, "f8", 0)
        cdef double* room = <double*>address(scratch, "f8", 0)
        with nogil:
            for index in range(strata.strata):
                part, weighted = strata.stratum(index), rates.stratum(index)
                if not censors_only_at_failures(&part):
                    out[index] = censoring_bias(
                        &weight, &part, &weighted, room, strata.strata, &of_lone_failures
                    )
                    total += out[index]
        return found, total, of_lone_failures
