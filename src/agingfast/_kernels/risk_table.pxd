from libc.stdint cimport int64_t

from .samples cimport SampleData


# One step for each distinct time, scaled. `at_risk` and `survival` have one entry more:
# index i holds the value before step i, and so, without late entry, i + 1 the value after it.
ctypedef struct RiskTable:
    int64_t length
    double* time
    double* failed
    double* at_risk
    double* survival  # room for the Kaplan-Meier products, which kaplan_meier.pyx fills
    double* censored  # this and `exposure` are filled unless they are NULL
    double* exposure  # the time at risk since the step before
    # An entry at the age of a censoring cancels it, as when one unit goes on in another row.
    double* continued  # the units that do so at each step; filled unless it is NULL
    double late  # the units that enter late and cancel none
    # Whether as many units enter at the age of each failure as fail there, as when a repaired unit
    # goes on. A failure then costs no exposure. One that ends the table need not be followed.
    bint is_repaired
    # NULL unless steps are bins. Then it is how far a bin's failures lie beyond the centre of its
    # exposure, in widths of the bin, and NaN for a step whose units all leave at its end.
    const double* lean


cdef double* lay_out(
    RiskTable* table, double* space, int64_t capacity, bint with_exposure=*
) noexcept nogil
cdef void start_steps(const SampleData* sample, RiskTable* table) noexcept nogil
cdef int64_t next_steps(
    const SampleData* sample, int64_t position, RiskTable* table, int64_t capacity
) noexcept nogil
cdef double* all_steps(
    const SampleData* sample, RiskTable* table, bint with_exposure=*
) noexcept nogil
cdef double counted_entry(double time, bint failed, double entry) noexcept nogil
cdef bint censors_only_at_failures(const RiskTable* table) noexcept nogil
