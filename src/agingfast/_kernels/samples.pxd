from libc.stdint cimport int64_t, uint8_t

from .simd cimport LANES, Span

cdef enum:
    BLOCK = 512  # values worked on at once; a few such arrays fit the first-level cache
    LONG_BLOCK = 2048  # the same for sums that store nothing
    MAX_SUMS = 51
    POLL_EVERY = 5000000


# One sample, as every kernel sees it.
ctypedef struct SampleData:
    Span data
    # The ages of entry, one a row but sorted apart from the rows; NULL if all are 0.
    const double* entry
    const double* entry_count
    double total
    double units
    double failures
    double least
    double longest
    bint ordered
    double* scratch
    bint interruptible
    int64_t work


# LANES complete samples of one size, interleaved, so that each lane of a vector works on its own.
ctypedef struct LaneSamples:
    const double* time
    int64_t length
    double total[LANES]
    double square[LANES]
    double inverse_scale[LANES]


cdef void take_totals(SampleData* sample) noexcept nogil
cdef bint is_testable(const SampleData* sample) noexcept nogil
cdef bint impose_scale(SampleData* sample, double scale) noexcept nogil
cdef int64_t sort_space(int64_t length) noexcept nogil
cdef int64_t scratch_space(int64_t length) noexcept nogil
cdef int by_time(const void* first, const void* second) noexcept nogil
cdef void put_in_order(SampleData* sample, double* space) noexcept nogil
cdef int poll_interrupt() except -1 nogil


cdef inline int spend(SampleData* sample, int64_t steps) except -1 nogil:
    """Count work done, and look for Ctrl-C every few milliseconds."""
    sample.work += steps
    if sample.work > POLL_EVERY and sample.interruptible:
        sample.work = 0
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
    cdef SampleData sample
    cdef const float* narrow_time
    cdef readonly object time, event, counts
    cdef View ordered_copy
    cdef SampleData scaled(self, double scale) noexcept
    cpdef View in_order(self)


cdef inline double time_at(const Span* data, const float* narrow_time, int64_t row) noexcept nogil:
    return data.time[row] if narrow_time == NULL else narrow_time[row]


cdef int64_t next_block(
    View view, int64_t start, int64_t stop, double* wide, Span* part
) noexcept nogil


cdef class Kernel:
    cdef readonly int width
    cdef readonly bint needs_order
    cdef readonly bint needs_scratch
    cdef bint takes_lanes
    cdef int compute(self, SampleData* sample, double* out) except -1 nogil
    cdef void compute_lanes(self, const LaneSamples* samples, double* out) noexcept nogil


cdef class StreamingKernel(Kernel):
    cdef int sum_count
    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil
    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil
