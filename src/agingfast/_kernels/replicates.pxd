from libc.stdint cimport int64_t

from .samples cimport SampleData


cdef class Source:
    cdef readonly int64_t capacity
    cdef bint redraws
    cdef bint has_lanes
    cdef void next_sample(self, SampleData* sample) noexcept nogil
    cdef const double* next_lanes(self) noexcept nogil
