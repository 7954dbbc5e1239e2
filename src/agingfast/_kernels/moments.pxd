from .samples cimport SampleData
from .simd cimport Span

cdef enum:
    MAX_TRANSFORM_RATES = 2
    TRANSFORM_SUMS = 5
    MOMENT_SUMS = 8  # what decay_moments adds to


# Asks for: the mean; for each rate r, E exp(-rX) - 1 and E X exp(-rX); then E X^2 if wanted.
ctypedef struct Request:
    int rate_count
    double rates[MAX_TRANSFORM_RATES]
    bint second_moment


cdef Request make_request(rates, bint second_moment) except *
cdef void add_transforms(const Request* request, const Span* data, double* sums) noexcept nogil
cdef void sample_transforms(
    const Request* request, const SampleData* sample, double* out
) noexcept nogil
cdef double origin_decay(double failures, double units) noexcept nogil
cdef double origin_rate(const SampleData* sample) noexcept nogil
cdef double origin_bandwidth(const SampleData* sample) noexcept nogil
cdef double origin_density(const SampleData* sample) noexcept nogil


cdef inline int request_width(const Request* request) noexcept nogil:
    return 1 + 2 * request.rate_count + request.second_moment
