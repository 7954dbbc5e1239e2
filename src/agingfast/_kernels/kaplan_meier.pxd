from .moments cimport Request
from .risk_table cimport RiskTable
from .samples cimport SampleData


cdef double* whole_curve(const SampleData* sample, RiskTable* table) noexcept nogil
cdef void step_masses(const RiskTable* table, double* mass) noexcept nogil
cdef void curve_transforms(
    const Request* request, const SampleData* sample, double power, double* out
) noexcept nogil
