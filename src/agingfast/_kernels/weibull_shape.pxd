from .samples cimport SampleData
from .weibull cimport LikelihoodAtShape, Rows

cdef enum:
    # With more failures in each stratum, its design no longer matters to the interval.
    MOST_FAILURES_FOR_A_DESIGN = 2000


ctypedef struct Fit:
    Rows rows
    bint has_late_entry
    bint is_inspected
    # One inspection of each unit often says so little that the peak lies below 0 by chance.
    bint is_inspected_once
    SampleData work_done
    # The rest starts as zeros, and is filled in.
    double latest_shape
    LikelihoodAtShape latest
    double shape
    double standard_error
    double log_likelihood
    # Where the unbiased score is 0, and what makes the signed root about it standard normal.
    double centre
    LikelihoodAtShape at_centre
    double shift
    double beyond
    double target


cdef enum Peak:
    FOUND = 0
    BELOW_0 = 1
    NOT_FINITE = 2


cdef int find_shape(Fit* fit) except -1 nogil
cdef int find_interval(Fit* fit, double level, double* limits_and_pvalue) except -1 nogil
