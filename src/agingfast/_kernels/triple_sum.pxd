from .risk_table cimport RiskTable
from .samples cimport SampleData


cdef double nbu2_factorised(const RiskTable* table, const double* a, double* area) noexcept nogil
cdef int nbu2_censored(SampleData* sample, double* out) except -1 nogil
cdef int nbu_count(SampleData* sample, double* out) except -1 nogil
