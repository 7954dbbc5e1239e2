from .samples cimport SampleData


cdef int nbu2_censored(SampleData* sample, double* out) except -1 nogil
