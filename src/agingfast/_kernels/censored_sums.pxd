from .moments cimport Request
from .rows cimport Row


cdef int nbufr_censored(Row* row, double neighbours, bint direct, double* out) except -1 nogil
cdef double nbafr_censored(const Row* row) noexcept nogil
cdef void shifted_transforms(const Request* request, const Row* row, double* out) noexcept nogil
