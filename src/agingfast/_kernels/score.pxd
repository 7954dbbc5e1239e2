from .samples cimport SampleData

cdef enum:
    MAX_RATES = 3
    MAX_DEGREE = 28


# w(t) = slope t + the sum of (constant + linear t) exp(-rate t), up to an added constant.
ctypedef struct HazardWeight:
    int rate_count
    double rate[MAX_RATES]
    double constant[MAX_RATES]
    double linear[MAX_RATES]
    double slope
    bint origin_term  # one more term, whose rate and constant the data set, as NBUFR needs
    # Taylor coefficients from the first power up, filled in by expand_weight, of
    # w - w(0), its integral, and the integral of its square.
    double series[MAX_DEGREE][3]


cdef void add_term(
    HazardWeight* weight, double rate, double constant, double linear
) noexcept nogil
cdef HazardWeight make_weight(terms, double slope, bint origin_term) except *
cdef void expand_weight(HazardWeight* weight) noexcept nogil
cdef double score(const HazardWeight* weight, const SampleData* sample) noexcept nogil
