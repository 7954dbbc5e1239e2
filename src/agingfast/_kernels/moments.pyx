"""Means of exponentials over a sample: the O(n) form of every pair sum."""

from libc.math cimport M_PI, NAN, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .samples cimport BLOCK, LONG_BLOCK, Kernel, LaneSamples, SampleData, StreamingKernel, cut
from .simd cimport LANES, Span, vector


cdef Request make_request(rates, bint second_moment) except *:
    cdef Request request
    if len(rates) > MAX_TRANSFORM_RATES:
        raise ValueError(f"a kernel takes at most {MAX_TRANSFORM_RATES} rates")
    request.rate_count = len(rates)
    request.second_moment = second_moment
    for index, rate in enumerate(rates):
        request.rates[index] = rate
    return request


cdef inline double sum_of_squares(const Span* part) noexcept nogil:
    cdef double square = part.inverse_scale * part.inverse_scale
    cdef double counted[LONG_BLOCK]
    cdef int64_t i
    if part.count == NULL:
        return vector.dot(part.time, part.time, part.length) * square
    for i in range(part.length):
        counted[i] = part.count[i] * part.time[i]
    return vector.dot(counted, part.time, part.length) * square


cdef void add_transforms(const Request* request, const Span* data, double* sums) noexcept nogil:
    """Add the sums behind everything that `request` asks for, but the mean."""
    cdef Span part
    cdef int64_t start = 0
    cdef int index
    while start < data.length:
        cut(data, start, LONG_BLOCK, &part)
        for index in range(request.rate_count):
            vector.decay(&part, request.rates[index], sums + 2 * index)
        if request.second_moment:
            sums[2 * request.rate_count] += sum_of_squares(&part)
        start += LONG_BLOCK


cdef inline void average(
    const Request* request, const SampleData* sample, const double* sums, double* out
) noexcept nogil:
    cdef double share = 1 / sample.units
    cdef int index
    out[0] = sample.total * sample.data.inverse_scale * share
    for index in range(1, request_width(request)):
        out[index] = sums[index - 1] * share


cdef void sample_transforms(
    const Request* request, const SampleData* sample, double* out
) noexcept nogil:
    cdef double sums[TRANSFORM_SUMS]
    memset(sums, 0, sizeof(sums))
    add_transforms(request, &sample.data, sums)
    average(request, sample, sums, out)


cdef void lane_transforms(const LaneSamples* samples, double rate, double* out) noexcept nogil:
    """E exp(-rate X) - 1 in each lane, and then E X exp(-rate X)."""
    cdef double rates[LANES]
    cdef double share = 1.0 / samples.length
    cdef int lane
    for lane in range(LANES):
        rates[lane] = rate * samples.inverse_scale[lane]
    vector.lane_decay(samples.time, samples.length, rates, out, out + LANES)
    for lane in range(LANES):
        out[lane] *= share
        out[LANES + lane] *= share * samples.inverse_scale[lane]


cdef class SampleTransforms(StreamingKernel):
    """The mean, (E exp(-rX) - 1, E X exp(-rX)) for each rate, and E X^2 if asked for."""

    cdef Request request

    def __init__(self, rates, *, second_moment=False):
        self.request = make_request(rates, second_moment)
        self.width = request_width(&self.request)
        self.sum_count, self.takes_lanes = self.width - 1, True

    cdef void compute_lanes(self, const LaneSamples* samples, double* out) noexcept nogil:
        cdef double share = 1.0 / samples.length, unit
        cdef int index, lane
        for index in range(self.request.rate_count):
            lane_transforms(samples, self.request.rates[index], out + LANES * (1 + 2 * index))
        for lane in range(LANES):
            unit = samples.inverse_scale[lane]
            out[lane] = samples.total[lane] * unit * share
            if self.request.second_moment:
                out[LANES * (self.width - 1) + lane] = samples.square[lane] * unit * unit * share

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        add_transforms(&self.request, part, sums)

    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil:
        average(&self.request, sample, sums, out)

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        sample_transforms(&self.request, sample, out)
        return 0


cdef double origin_decay(double failures, double units) noexcept nogil:
    """k, the rate of the one-sided exponential kernel that estimates the hazard at age 0."""
    return units / (sqrt(2 / M_PI) * pow(4 / (3 * failures), 0.2) * failures)


def kernel_rate(double failures, double units):
    """Return the rate of the exponential kernel that estimates the hazard at age 0.

    There must be at least one failure.
    """
    return origin_decay(failures, units)


cdef void add_origin_sums(const SampleData* sample, const Span* data, double* sums) noexcept nogil:
    cdef double rate = origin_decay(sample.failures, sample.units)
    cdef Span part
    cdef int64_t start = 0
    while start < data.length:
        cut(data, start, LONG_BLOCK, &part)
        if part.event == NULL:
            vector.decay(&part, rate, sums)
        else:
            vector.decay_moments(&part, rate, sums)
        start += LONG_BLOCK


cdef double rate_from_sums(const SampleData* sample, const double* sums) noexcept nogil:
    cdef double failures = sample.failures + (sums[0] if sample.data.event == NULL else sums[3])
    return -failures * origin_decay(sample.failures, sample.units) / sums[0]


cdef double origin_rate(const SampleData* sample) noexcept nogil:
    cdef double sums[MOMENT_SUMS]
    memset(sums, 0, sizeof(sums))
    add_origin_sums(sample, &sample.data, sums)
    return rate_from_sums(sample, sums)


cdef class OriginRate(StreamingKernel):
    """The failure rate at age 0: weighted failures over weighted exposure."""

    def __init__(self):
        self.width = 1
        self.sum_count, self.takes_lanes = MOMENT_SUMS, True

    cdef void compute_lanes(self, const LaneSamples* samples, double* out) noexcept nogil:
        cdef double means[2 * LANES]
        cdef double rate = origin_decay(samples.length, samples.length)
        cdef int lane
        lane_transforms(samples, rate, means)
        for lane in range(LANES):
            out[lane] = -(1 + means[lane]) * rate / means[lane]

    cdef void accumulate(
        self, const SampleData* sample, const Span* part, double* sums
    ) noexcept nogil:
        add_origin_sums(sample, part, sums)

    cdef void conclude(
        self, const SampleData* sample, const double* sums, double* out
    ) noexcept nogil:
        out[0] = rate_from_sums(sample, sums)


cdef void sum_squared_offsets(
    const SampleData* sample, double centre, double width, double rate, double* sums
) noexcept nogil:
    """With q = ((z - centre) / width)^2, the sums of expm1(-rate q) and q exp(-rate q)."""
    cdef double squares[BLOCK]
    cdef double factor = sample.data.inverse_scale / width, shift = centre / width, offset
    cdef Span part
    cdef int64_t i, start = 0
    sums[0] = sums[1] = 0
    while start < sample.data.length:
        cut(&sample.data, start, BLOCK, &part)
        for i in range(part.length):
            offset = part.time[i] * factor - shift
            squares[i] = offset * offset
        part.time, part.inverse_scale = &squares[0], 1
        vector.decay(&part, rate, sums)
        start += BLOCK


cdef double origin_bandwidth(const SampleData* sample) noexcept nogil:
    """The paper's normal-reference bandwidth; NaN if all the times are equal."""
    cdef double sums[2]
    cdef double mean = sample.total * sample.data.inverse_scale / sample.units
    sum_squared_offsets(sample, mean, mean, 0, sums)
    cdef double variation = sqrt(sums[1] / (sample.units - 1))
    return pow(4 / (3 * sample.units), 0.2) * variation * mean if variation > 1e-12 else NAN


cdef double origin_density(const SampleData* sample) noexcept nogil:
    cdef double sums[2]
    cdef double bandwidth = origin_bandwidth(sample)
    if bandwidth != bandwidth:
        return NAN
    sum_squared_offsets(sample, 0, bandwidth, 0.5, sums)
    return max(1 + sums[0] / sample.units, 0.0) / (sqrt(2 * M_PI) * bandwidth)


cdef class OriginDensity(Kernel):
    """The paper's kernel estimate f0 of the density at 0, and E exp(-f0 X) - 1."""

    def __init__(self):
        self.width = 2

    cdef int compute(self, SampleData* sample, double* out) except -1 nogil:
        cdef double transforms[3]
        cdef Request request = Request(1, [origin_density(sample), 0], False)
        sample_transforms(&request, sample, transforms)
        out[0] = request.rates[0]
        out[1] = transforms[1] if out[0] == out[0] else NAN
        return 0
