# agingfast's statistics for other Cython modules:
#
#     from agingfast cimport cython_api
#
# No function takes the GIL, keeps state or changes its input. Each returns a Status, and
# writes its result only if that is OK. docs/backend.md has an example.
#
# time        n lifetimes, in any order
# event       n flags, 1 = failed and 0 = censored, or NULL if all failed
# entry       n ages at which the units were first seen, or NULL if all were new
# workspace   workspace_size(n) doubles that the caller owns, one for each thread. Calls
#             that sort need it: the Kaplan-Meier curves, exposure_test, PUBLISHED on
#             censored data, and nbul in any form but SCORE. It may be NULL for the rest.

from libc.stdint cimport int64_t, uint8_t


cdef enum Status:
    OK = 0
    BAD_TIME = 1  # negative, NaN or infinite; or a total outside 1e-100 to 1e100
    BAD_EVENT = 2
    TOO_FEW_FAILURES = 3
    BAD_PARAMETER = 4  # out of range, an unknown form, or a required pointer that is NULL
    NO_SUCH_FORM = 5  # PLUGIN on censored data, or nbul's PUBLISHED on censored data
    NO_WORKSPACE = 6
    UNDEFINED = 7  # the published sum needs failure times that are not all equal
    BAD_ENTRY = 8  # negative, NaN or after its time


cdef enum Form:
    PLUGIN = 0
    SCORE = 1
    PUBLISHED = 2


cdef enum Test:
    NBU2 = 0
    NBUL = 1
    NBUFR = 2
    NBAFR = 3
    RNBUL = 4
    NBRUL = 5


cdef int64_t workspace_size(int64_t n) noexcept nogil

cdef Status nbu2(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil
cdef Status nbul(
    const double* time, const uint8_t* event, int64_t n, Form form, double j, double s,
    double* workspace, double* statistic,
) noexcept nogil
cdef Status nbufr(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil
cdef Status nbafr(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil
cdef Status rnbul(
    const double* time, const uint8_t* event, int64_t n, Form form, double s,
    double* workspace, double* statistic,
) noexcept nogil
cdef Status nbrul(
    const double* time, const uint8_t* event, int64_t n, Form form, double s, double beta,
    double* workspace, double* statistic,
) noexcept nogil

# The exposure form, which is valid with late entry. `zscore` is the statistic less its null
# mean under this censoring. Parameters that the test does not have are ignored. UNDEFINED
# means that no unit was at risk for any time.
cdef Status exposure_test(
    Test test, const double* time, const uint8_t* event, const double* entry, int64_t n,
    double j, double s, double beta, double* workspace, double* statistic, double* zscore,
) noexcept nogil

# Writes the distinct times, the survival just after each, and how many there are.
# Both arrays need room for n values.
cdef Status kaplan_meier(
    const double* time, const uint8_t* event, int64_t n, double* workspace,
    double* distinct_time, double* survival, int64_t* length,
) noexcept nogil
cdef Status kaplan_meier_with_entry(
    const double* time, const uint8_t* event, const double* entry, int64_t n, double* workspace,
    double* distinct_time, double* survival, int64_t* length,
) noexcept nogil
