from .rows cimport Row

cdef enum:
    MAX_RATES = 3
    MAX_DEGREE = 28


# w(t) = slope t + the sum of (constant + linear t) exp(-rate t), up to an added constant.
ctypedef struct Weight:
    int rate_count
    double rate[MAX_RATES]
    double constant[MAX_RATES]
    double linear[MAX_RATES]
    double slope
    bint origin_term  # the data set the last rate and constant, as NBUFR needs
    # Taylor coefficients from the first power up, filled in by expand_weight, of
    # w - w(0), its integral, and the integral of its square.
    double series[MAX_DEGREE][3]


cdef void expand_weight(Weight* weight) noexcept nogil
cdef double score(const Weight* weight, const Row* row) noexcept nogil
