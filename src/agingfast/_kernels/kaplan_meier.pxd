from libc.stdint cimport int64_t

from .moments cimport Request
from .rows cimport Row


# A life table: one step for each distinct time, scaled. `at_risk` and `survival` have one
# entry more: index i holds the value before step i, and so i + 1 the value after it.
ctypedef struct Steps:
    int64_t length
    double* time
    double* failed
    double* at_risk
    double* survival


cdef double* lay_out(Steps* steps, double* space, int64_t capacity) noexcept nogil
cdef void start_steps(const Row* row, Steps* steps) noexcept nogil
cdef int64_t next_steps(
    const Row* row, int64_t position, Steps* steps, int64_t capacity
) noexcept nogil
cdef double* all_steps(const Row* row, Steps* steps) noexcept nogil
cdef void step_masses(const Steps* steps, double* mass) noexcept nogil
cdef void curve_transforms(
    const Request* request, const Row* row, double power, double* out
) noexcept nogil
