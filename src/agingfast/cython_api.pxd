# agingfast's statistics for other Cython modules:
#
#     from agingfast cimport cython_api
#
# Numba and other callers of C find the same functions by name, and the constants as attributes of
# the module. No constant ever changes its value, and no function its signature.
#
# No function takes the GIL, keeps state or changes its input. Each returns a Status, and
# writes its result only if that is OK. docs/backend.md has an example.
#
# time        n lifetimes, in any order
# event       n flags, 1 = failed and 0 = censored, or NULL if all failed
# entry       n ages at which the units were first seen, or NULL if all were new
# workspace   workspace_size(n) doubles that the caller owns, one for each thread. Calls
#             that sort need it: the Kaplan-Meier curves, exposure_test, run_test,
#             fit_weibull, PUBLISHED on censored data, and nbul in any form but SCORE. It may
#             be NULL for the rest.

from libc.stdint cimport int64_t, uint8_t


# It rises whenever something is added. A module that was compiled against this file works with
# every release whose api_version() is at least this.
cdef enum:
    API_VERSION = 2


cdef enum Status:
    OK = 0
    BAD_TIME = 1  # negative, NaN or infinite; or a total outside 1e-100 to 1e100
    BAD_EVENT = 2
    TOO_FEW_FAILURES = 3
    BAD_PARAMETER = 4  # out of range, an unknown form, or a required pointer that is NULL
    NO_SUCH_FORM = 5  # PLUGIN on censored data, or nbul's PUBLISHED on censored data
    NO_WORKSPACE = 6
    UNDEFINED = 7  # the data are valid, but have no such statistic or fit
    BAD_ENTRY = 8  # negative, NaN or after its time; or equal to a subnormal time of failure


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


cdef enum Alternative:
    GREATER = 0
    LESS = 1
    TWO_SIDED = 2


# Both results hold only doubles, so an array of that many can stand for them.
ctypedef struct TestResult:
    double statistic
    double zscore
    double pvalue


ctypedef struct WeibullResult:
    double shape
    double lower
    double upper
    double scale
    double pvalue


cdef int api_version() noexcept nogil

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

# Any aging test, as form="exposure" gives it. `test` is the `address` of a PreparedTest, which
# is made once in Python and must be kept alive. Threads may share it.
cdef Status run_test(
    const void* test, const double* time, const uint8_t* event, const double* entry, int64_t n,
    Alternative alternative, double* workspace, TestResult* result,
) noexcept nogil

# As weibull_shape gives it. A failure at age 0 is UNDEFINED.
cdef Status fit_weibull(
    const double* time, const uint8_t* event, const double* entry, int64_t n,
    double confidence_level, double* workspace, WeibullResult* result,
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
