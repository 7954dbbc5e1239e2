from libc.stdint cimport int64_t

from .samples cimport SampleData


cdef class Source:
    cdef readonly int64_t capacity
    cdef bint redraws
    cdef void next_sample(self, SampleData* sample) noexcept nogil
