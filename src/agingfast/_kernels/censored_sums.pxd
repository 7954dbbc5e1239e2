from .moments cimport Request
from .samples cimport SampleData


cdef int nbufr_censored(
    SampleData* sample, double neighbours, bint direct, double* out
) except -1 nogil
cdef double nbafr_censored(const SampleData* sample) noexcept nogil
cdef void shifted_transforms(
    const Request* request, const SampleData* sample, double* out
) noexcept nogil
