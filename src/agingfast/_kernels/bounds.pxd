# The numeric bounds of the whole package. bounds.pyx gives them to Python.

cdef double LEAST_TOTAL, GREATEST_TOTAL
cdef double FARTHEST_SCALE
cdef double LEAST_PARAMETER, GREATEST_PARAMETER
cdef double LEAST_RATE_GAP
cdef double NEGLIGIBLE_RATE
cdef double GRID_SLACK


cdef inline double tie_limit(double time) noexcept nogil:
    """The greatest time that counts as equal to this one."""
    return time * (1 + 1e-12)
