"""Samples under the null hypothesis, from interleaved SFC64 streams."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t

from .ranks cimport Ranks, index_ranks, rank_of, rank_space
from .replicates cimport Source
from .samples cimport BLOCK, SampleData, take_totals
from .simd cimport LANES, Stream, address, vector

import numpy as np

SEED_WORDS = 3 * LANES


cdef class Sampler(Source):
    """Seeds each lane from three words as numpy.random.SFC64 seeds itself."""

    cdef Stream stream
    cdef object arrays
    cdef double* time
    cdef double* count
    cdef uint8_t* event

    cdef int prepare(self, seed, int64_t capacity) except -1:
        cdef const uint64_t* words = <uint64_t*>address(seed, "u8", 3 * LANES)
        cdef double discarded[12 * LANES]
        cdef int lane
        for lane in range(LANES):
            self.stream.a[lane], self.stream.b[lane] = words[3 * lane], words[3 * lane + 1]
            self.stream.c[lane], self.stream.counter[lane] = words[3 * lane + 2], 1
        vector.uniforms(&self.stream, discarded, 12 * LANES)
        self.capacity, self.redraws = capacity, True
        self.arrays = np.empty(capacity + LANES), np.empty(capacity), np.empty(capacity, np.bool_)
        self.time = <double*>address(self.arrays[0], "f8", 0)
        self.count = <double*>address(self.arrays[1], "f8", 0)
        self.event = <uint8_t*>address(self.arrays[2], "?", 0)
        return 0

    cdef inline void expose(
        self, SampleData* sample, int64_t length, bint censored, bint counted, bint ordered
    ) noexcept nogil:
        sample.data.time, sample.data.length, sample.ordered = self.time, length, ordered
        sample.data.event = self.event if censored else <uint8_t*>NULL
        sample.data.count = self.count if counted else <double*>NULL
        take_totals(sample)

    def draw(self, int64_t length, bint exponential):
        """The next uniforms or exponentials, lanes interleaved, for tests of the stream."""
        draws = np.empty(length + LANES)
        if exponential:
            vector.exponentials(&self.stream, <double*>address(draws, "f8", 0), length)
        else:
            vector.uniforms(&self.stream, <double*>address(draws, "f8", 0), length)
        return draws[:length]


cdef class Complete(Sampler):
    """n unit exponentials. Short samples are drawn a lane each, whichever way they are read."""

    cdef object lane_room
    cdef double* lanes
    cdef int next_lane

    def __init__(self, seed, int64_t n):
        self.prepare(seed, n)
        self.has_lanes = n <= BLOCK
        self.lane_room = np.empty(LANES * n) if self.has_lanes else None
        self.lanes = <double*>address(self.lane_room, "f8", 0)

    cdef const double* next_lanes(self) noexcept nogil:
        vector.exponentials(&self.stream, self.lanes, LANES * self.capacity)
        return self.lanes

    cdef void next_sample(self, SampleData* sample) noexcept nogil:
        cdef int64_t i
        if self.has_lanes:
            if self.next_lane == 0:
                self.next_lanes()
            for i in range(self.capacity):
                self.time[i] = self.lanes[LANES * i + self.next_lane]
            self.next_lane = (self.next_lane + 1) % LANES
        else:
            vector.exponentials(&self.stream, self.time, self.capacity)
        self.expose(sample, self.capacity, False, False, False)


cdef class FirstFailures(Sampler):
    """The first `failures` of n unit exponentials, in order; the rest are censored there.

    The gaps between order statistics are exponential, so no sort is needed.
    """

    cdef object mean_gaps
    cdef const double* mean_gap
    cdef int64_t failures

    def __init__(self, seed, int64_t n, int64_t failures):
        self.prepare(seed, failures + (failures < n))
        self.failures = failures
        self.mean_gaps = 1 / (n - np.arange(failures, dtype=np.float64))
        self.mean_gap = <double*>address(self.mean_gaps, "f8", failures)
        if failures < n:
            self.arrays[1][:], self.arrays[2][:] = 1, True
            self.count[failures], self.event[failures] = n - failures, False

    cdef void next_sample(self, SampleData* sample) noexcept nogil:
        cdef bint censored = self.capacity > self.failures
        cdef double* time = self.time
        cdef double now = 0
        cdef int64_t i
        vector.exponentials(&self.stream, time, self.failures)
        for i in range(self.failures):
            now += time[i] * self.mean_gap[i]
            time[i] = now
        time[self.failures] = now
        self.expose(sample, self.capacity, censored, censored, True)


cdef class Progressive(Sampler):
    """Unit exponentials in order, with `removed` survivors taken away at each failure."""

    cdef object inputs
    cdef const double* mean_gap
    cdef const double* removed
    cdef double* gap
    cdef int64_t failures

    def __init__(self, seed, removed):
        self.failures = len(removed)
        self.prepare(seed, self.failures + np.count_nonzero(removed))
        counts = np.column_stack([np.ones(self.failures), removed]).ravel()
        self.arrays[1][:] = counts[counts > 0]
        self.arrays[2][:] = np.tile([True, False], self.failures)[counts > 0]
        mean_gaps = np.ascontiguousarray(1 / np.cumsum(removed[::-1] + 1)[::-1])
        self.inputs = (mean_gaps, removed, np.empty(self.failures + LANES))
        self.mean_gap = <double*>address(mean_gaps, "f8", self.failures)
        self.removed = <double*>address(removed, "f8", self.failures)
        self.gap = <double*>address(self.inputs[2], "f8", self.failures)

    cdef void next_sample(self, SampleData* sample) noexcept nogil:
        cdef double now = 0
        cdef int64_t i, position = 0
        vector.exponentials(&self.stream, self.gap, self.failures)
        for i in range(self.failures):
            now += self.gap[i] * self.mean_gap[i]
            self.time[position] = self.time[position + 1] = now
            position += 1 + (self.removed[i] > 0)
        self.expose(sample, self.capacity, True, True, True)


def withdrawal_times(lifetimes, removed):
    """When a progressive scheme removes each unit, or infinity; one sample a row.

    The units are exchangeable, so taking the first survivors takes them at random.
    """
    cdef int64_t n = lifetimes.shape[1], samples = len(lifetimes), failures = len(removed)
    order, limits = np.argsort(lifetimes).astype(np.int64), np.full(lifetimes.shape, np.nan)
    cdef const double* life = <double*>address(lifetimes, "f8", samples * n)
    cdef const int64_t* by_age = <int64_t*>address(order, "i8", samples * n)
    cdef const int64_t* taken = <int64_t*>address(removed, "i8", failures)
    cdef double* limit = <double*>address(limits, "f8", samples * n)
    cdef int64_t _sample, _unit, failure, youngest, first
    if failures + removed.sum() != n:
        raise ValueError("the scheme was made for another number of units")
    with nogil:
        for _sample in range(samples):
            youngest = first = 0
            for failure in range(failures):
                while limit[by_age[youngest]] >= 0:  # NaN marks a unit that is still running
                    youngest += 1
                limit[by_age[youngest]] = INFINITY
                for _unit in range(taken[failure]):
                    while limit[first] >= 0:
                        first += 1
                    limit[first] = life[by_age[youngest]]
            life, by_age, limit = life + n, by_age + n, limit + n
    return limits


cdef class Censored(Sampler):
    """Unit exponential lifetimes under the censoring that a sample shows.

    Parameters
    ----------
    curve_time, curve_level
        The reverse Kaplan-Meier curve: its rising times, and its level after each.
    failed_level
        Its level just before each failure; that unit draws a censoring time from there on.
    kept_time
        The censoring times that single units keep.
    group_time, group_size
        The same for large groups, whose failures are drawn one by one without the rest.
    capacity
        Room for the rows of a replicate; one that needs more is drawn again.
    """

    cdef object inputs
    cdef Ranks levels
    cdef const double* limit_by_rank
    cdef const double* failed_level
    cdef const double* group_time
    cdef const double* group_size
    cdef double* limit
    cdef int64_t drawn
    cdef int64_t singles
    cdef int64_t groups
    cdef double pool[BLOCK]
    cdef int pooled

    def __init__(
        self, seed, curve_time, curve_level, failed_level, kept_time, group_time, group_size,
        int64_t capacity,
    ):
        self.drawn, self.groups = len(failed_level), len(group_time)
        self.singles = self.drawn + len(kept_time)
        self.prepare(seed, max(capacity, self.singles + self.groups))
        self.arrays[1][:] = 1
        # Rising levels, closed by 1: a draw below them all is never censored.
        levels = np.concatenate([curve_level[::-1], [1.0]])
        limits = np.concatenate([[INFINITY], curve_time[::-1], [INFINITY]])
        limit = np.concatenate([np.empty(self.drawn), kept_time])
        buckets = np.empty(rank_space(len(levels)))
        self.levels = index_ranks(
            <double*>address(levels, "f8", 0), len(levels), <double*>address(buckets, "f8", 0)
        )
        failed_level = failed_level * self.levels.buckets_per_unit
        self.inputs = (limits, limit, buckets, failed_level, group_time, group_size)
        self.limit_by_rank = <double*>address(limits, "f8", 0)
        self.limit = <double*>address(limit, "f8", 0)
        self.failed_level = <double*>address(failed_level, "f8", self.drawn)
        self.group_time = <double*>address(group_time, "f8", self.groups)
        self.group_size = <double*>address(group_size, "f8", self.groups)

    cdef inline double exponential(self) noexcept nogil:
        if self.pooled == 0:
            vector.exponentials(&self.stream, self.pool, BLOCK)
            self.pooled = BLOCK
        self.pooled -= 1
        return self.pool[self.pooled]

    cdef void draw_singles(self) noexcept nogil:
        cdef double* time = self.time
        cdef double* limit = self.limit
        cdef uint8_t* event = self.event
        cdef Ranks levels = self.levels
        cdef const double* limit_by_rank = self.limit_by_rank
        cdef const double* failed_level = self.failed_level
        cdef int64_t i, floor, drawn = self.drawn, singles = self.singles
        cdef double life, end
        vector.uniforms(&self.stream, time, drawn)
        for i in range(drawn):
            floor = 0
            limit[i] = limit_by_rank[rank_of(&levels, time[i] * failed_level[i], &floor)]
        vector.exponentials(&self.stream, time, singles)
        for i in range(singles):
            life, end = time[i], limit[i]
            time[i], event[i] = min(life, end), life <= end

    cdef int64_t draw_groups(self) noexcept nogil:
        """Append the groups' rows; return the length of the sample, or 0 if out of room."""
        cdef int64_t group, length = self.singles
        cdef double now, running
        cdef bint failed
        for group in range(self.groups):
            now, running, failed = 0, self.group_size[group], True
            while running > 0 and failed:
                if length == self.capacity:
                    return 0
                now += self.exponential() / running
                failed = now <= self.group_time[group]
                self.time[length] = now if failed else self.group_time[group]
                self.count[length] = 1 if failed else running
                self.event[length] = failed
                running -= 1
                length += 1
        return length

    cdef void next_sample(self, SampleData* sample) noexcept nogil:
        self.draw_singles()
        self.expose(sample, self.draw_groups(), True, self.groups > 0, False)
