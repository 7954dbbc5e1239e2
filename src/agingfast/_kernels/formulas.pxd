from .score cimport HazardWeight


cdef enum PaperTest:
    NBU2 = 0
    NBUL = 1
    NBUFR = 2
    NBAFR = 3
    RNBUL = 4
    NBRUL = 5


# Which of a test's measures: on the sample's curve, or as its paper sums it.
cdef enum Sum:
    PLUGIN_SUM = 0
    PUBLISHED_SUM = 1
    PUBLISHED_CENSORED_SUM = 2


ctypedef struct Parameters:
    double s
    double j
    double beta


cdef HazardWeight paper_weight(PaperTest test, Parameters parameters) noexcept nogil
cdef double measure(
    PaperTest test, Sum kind, Parameters parameters, double units, const double* sums
) noexcept nogil
