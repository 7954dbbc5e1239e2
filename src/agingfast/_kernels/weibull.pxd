from libc.stdint cimport int64_t, uint8_t


# What is known of the mean of a stratum's score for the shape.
cdef enum Design:
    ANY_DESIGN = 0  # it is estimated
    FREE_OF_SCALE = 1  # no censoring or type II censoring, and no late entry
    REPAIRED = 2  # failures cost no exposure
    REPAIRED_UNTIL_A_FAILURE = 3


# They are in order of stratum, and each stratum has a failure and some time in service.
ctypedef struct Rows:
    # The log of the age up to which each row was seen in service, and of its ratio to the age of
    # entry: infinite for a new unit, and 0 if never in service. `span` is NULL if all are infinite.
    const double* end
    const double* span
    # The log of the age by which it had failed, and of the ratio of the ends of that interval.
    # `failure_span` is NULL if all are 0, as for exact times.
    const double* failed_by
    const double* failure_span
    # The units in each row, and those of them that failed: all or none.
    const double* count
    const double* failed
    # The units that go on in other rows and fail there, and the sum of their `failed_by`; or NULL.
    const double* fail_later
    const double* fail_later_by
    const int64_t* bounds
    const uint8_t* design  # for each stratum
    int64_t strata
    # These are written: each row's mass in service, each stratum's log mu, and each stratum's
    # own unbiased score with its information.
    double* served
    double* log_rate
    double* own_shape


ctypedef struct LikelihoodAtShape:
    double log_likelihood
    double score
    double information
    double bias  # the score's mean
    double third  # and its third cumulant
    double exact_information  # if the failures' ages were known
    double rate_information  # about log mu; for exact ages, the failures


cdef LikelihoodAtShape likelihood_at(const Rows* rows, double k) noexcept nogil
cdef void link_rows(
    const Rows* rows, int64_t stratum, const double* entry, const double* time, double* room,
    const int64_t* by_entry, const int64_t* by_exit,
) noexcept nogil
