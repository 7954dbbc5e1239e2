from libc.stdint cimport int64_t

from .samples cimport SampleData


cdef double chance_of_exceeding(
    const double* p, int64_t rows, const double* q_backwards, int64_t columns, double* room,
    SampleData* work_done,
) except -1 nogil
