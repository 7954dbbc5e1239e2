# The values are those of the Cython API's `Alternative`.
cdef enum Side:
    UPPER = 0
    LOWER = 1
    BOTH = 2


cdef double normal_pvalue(double score, Side side) noexcept nogil
