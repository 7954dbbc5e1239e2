# Counts the sorted values at or below a query in O(1) on average, from a bucket table.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

cdef enum:
    BUCKETS_PER_VALUE = 8  # so the table takes 4 doubles a value, and one more


ctypedef struct Ranks:
    const double* values  # closed by an infinity
    int32_t* below  # for each bucket, the values in the buckets before it
    double buckets_per_unit


cdef inline Ranks index_ranks(double* values, int64_t length, double* space) noexcept nogil:
    """Index `values`, which has room for one more entry, for queries up to the greatest."""
    cdef int64_t bucket, i, buckets = BUCKETS_PER_VALUE * length
    cdef Ranks ranks = Ranks(values, <int32_t*>space, 0)
    if values[length - 1] > 1e-290:
        ranks.buckets_per_unit = (buckets - 1) / values[length - 1]
    values[length] = INFINITY
    for bucket in range(buckets + 1):
        ranks.below[bucket] = 0
    for i in range(length):
        ranks.below[<int64_t>(values[i] * ranks.buckets_per_unit) + 1] += 1
    for bucket in range(buckets):
        ranks.below[bucket + 1] += ranks.below[bucket]
    return ranks


cdef inline int64_t rank_of(const Ranks* ranks, double query, int64_t* floor) noexcept nogil:
    """How many values are <= query.

    `floor` is a known lower bound, kept across rising queries so that a crowded
    bucket is scanned only once.
    """
    cdef int64_t rank = ranks.below[<int64_t>(query * ranks.buckets_per_unit)]
    # Two steps without a branch settle nearly every query.
    rank += ranks.values[rank] <= query
    rank += ranks.values[rank] <= query
    if ranks.values[rank] <= query:
        rank = max(rank, floor[0])
        while ranks.values[rank] <= query:
            rank += 1
        floor[0] = rank
    return rank
