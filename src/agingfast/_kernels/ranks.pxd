# Counts the sorted values at or below a query, ties included, in O(1) on average.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .bounds cimport tie_limit

cdef enum:
    BUCKETS_PER_VALUE = 16


# Queries are in units of one bucket, so that a sum of two values is its own index.
ctypedef struct Ranks:
    double* values  # in that unit
    double* least_tie  # the least query that each value counts for, and then infinity
    int32_t* below  # for each bucket, the values that count for all its queries
    double buckets_per_unit


cdef inline int64_t rank_space(int64_t length) noexcept nogil:
    return (2 + BUCKETS_PER_VALUE // 2) * length + 2


cdef inline Ranks index_ranks(const double* values, int64_t length, double* space) noexcept nogil:
    """Index `values` in `rank_space` doubles, for queries up to a tie with the greatest."""
    cdef int64_t bucket, i, buckets = BUCKETS_PER_VALUE * length
    cdef Ranks ranks = Ranks(space, space + length, <int32_t*>(space + 2 * length + 1), 0)
    ranks.buckets_per_unit = (buckets - 1) / values[length - 1]
    for bucket in range(buckets + 1):
        ranks.below[bucket] = 0
    for i in range(length):
        ranks.values[i] = values[i] * ranks.buckets_per_unit
        ranks.least_tie[i] = ranks.values[i] / tie_limit(1)
        ranks.below[<int64_t>ranks.least_tie[i] + 1] += 1
    ranks.least_tie[length] = INFINITY
    for bucket in range(buckets):
        ranks.below[bucket + 1] += ranks.below[bucket]
    return ranks


cdef inline int64_t rank_of(const Ranks* ranks, double query, int64_t* floor) noexcept nogil:
    """How many values are at most `query`.

    `floor` is a known lower bound, kept across rising queries so that a crowded
    bucket is scanned only once.
    """
    cdef int64_t rank = ranks.below[<int64_t>query]
    # One step without a branch settles nearly every query.
    rank += ranks.least_tie[rank] <= query
    if ranks.least_tie[rank] <= query:
        rank = max(rank, floor[0])
        while ranks.least_tie[rank] <= query:
            rank += 1
        floor[0] = rank
    return rank
