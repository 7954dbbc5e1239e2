from libc.stdint cimport int64_t

from .risk_table cimport RiskTable
from .samples cimport Kernel
from .score cimport HazardWeight
from .weight_table cimport Tabulated, WeightTable


# The failures on the exposure clock. With u the share of the exposure that precedes one,
# its clock age is -ln(1 - u), which is a unit exponential under a constant rate.
ctypedef struct Shares:
    int64_t length
    double* clock_age
    double* count
    double at_end  # failures tied with the one that ends the exposure; their age is infinite
    double terms  # all that are summed, those included


# A hazard weight with its origin term fixed, and its moments under the unit exponential.
ctypedef struct Standardised:
    HazardWeight weight
    double mean  # of w - w(0)
    double sd
    const Tabulated* table  # stands in for `weight`, unless it is NULL


# The exposure form on one stratum: its statistic, its null mean, and whether its law is exact.
ctypedef struct Outcome:
    double statistic
    double mean
    bint is_exact


cdef Shares empty_shares(double* space, int64_t capacity) noexcept nogil
cdef void add_shares(const RiskTable* table, Shares* shares) noexcept nogil
cdef Standardised standardise(const HazardWeight* weight, double terms) noexcept nogil
cdef Outcome test_alone(
    const Standardised* weight, const RiskTable* table, const Shares* shares
) noexcept nogil


cdef class ExposureStatistic(Kernel):
    cdef HazardWeight weight
    cdef WeightTable table
    cdef Standardised for_terms(self, double terms) noexcept nogil
