from libc.stdint cimport int64_t, uint8_t

from .simd cimport Span

cdef enum:
    BLOCK = 512  # values worked on at once; a few such arrays fit the first-level cache
    LONG_BLOCK = 2048  # the same for sums that store nothing
    MAX_SUMS = 51
    POLL_EVERY = 5000000


# One sample, as every kernel sees it.
ctypedef struct Row:
    Span data
    double total
    double units
    double failures
    double least
    double longest
    bint ordered
    double* scratch
    bint interruptible
    int64_t work


cdef void take_totals(Row* row) noexcept nogil
cdef bint is_testable(const Row* row) noexcept nogil
cdef bint impose_scale(Row* row, double scale) noexcept nogil
cdef int64_t sort_space(int64_t length) noexcept nogil
cdef int64_t scratch_space(int64_t length) noexcept nogil
cdef void put_in_order(Row* row, double* space) noexcept nogil
cdef int poll_interrupt() except -1 nogil


cdef inline double tie_limit(double time) noexcept nogil:
    """The greatest time that counts as equal to this one."""
    return time * (1 + 1e-12)


cdef inline int spend(Row* row, int64_t steps) except -1 nogil:
    """Count work done, and look for Ctrl-C every few milliseconds."""
    row.work += steps
    if row.work > POLL_EVERY and row.interruptible:
        row.work = 0
        poll_interrupt()
    return 0


cdef inline void cut(const Span* data, int64_t start, int64_t most, Span* part) noexcept nogil:
    """Set `part` to at most `most` rows of `data`, from `start` on."""
    part.time = data.time + start
    part.event = data.event + start if data.event != NULL else <const uint8_t*>NULL
    part.count = data.count + start if data.count != NULL else <const double*>NULL
    part.length = min(most, data.length - start)
    part.inverse_scale = data.inverse_scale


cdef class View:
    cdef Row row
    cdef object arrays


cdef class Kernel:
    cdef readonly int width
    cdef readonly bint needs_order
    cdef readonly bint needs_scratch
    cdef int compute(self, Row* row, double* out) except -1 nogil


cdef class StreamingKernel(Kernel):
    cdef int sum_count
    cdef void accumulate(self, const Row* row, const Span* part, double* sums) noexcept nogil
    cdef void conclude(self, const Row* row, const double* sums, double* out) noexcept nogil
