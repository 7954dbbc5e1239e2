from libc.stdint cimport int64_t

from .rows cimport Row


cdef class Source:
    cdef readonly int64_t capacity
    cdef bint redraws
    cdef void next_row(self, Row* row) noexcept nogil
