from .rows cimport Row


cdef int nbu2_censored(Row* row, double* out) except -1 nogil
