"""The statistics for other Cython modules; cython_api.pxd declares and documents them.

The kernels are the facade's own. The short formulas on top repeat those in _classes,
which need Python; the tests hold the two to the same values.
"""

from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from ._kernels.censored_sums cimport nbafr_censored, nbufr_censored, shifted_transforms
from ._kernels.kaplan_meier cimport Steps, all_steps, curve_transforms
from ._kernels.moments cimport Request, origin_density, origin_rate, sample_transforms
from ._kernels.rows cimport Row, is_testable, put_in_order, scratch_space, sort_space, take_totals
from ._kernels.score cimport Weight, expand_weight, score
from ._kernels.triple_sum cimport nbu2_censored


# What the transform kernels write, for up to two rates.
ctypedef struct Transforms:
    double mean
    double drop
    double tilted_mean
    double rest[2]  # the second rate's drop and tilted mean, or else the second moment


cdef int64_t workspace_size(int64_t n) noexcept nogil:
    return sort_space(n) + scratch_space(n)


cdef inline bint in_range(double parameter) noexcept nogil:
    return 1e-3 <= parameter <= 1e3


cdef Status open_row(
    Row* row, const double* time, const uint8_t* event, int64_t n, Form form, const void* result
) noexcept nogil:
    cdef uint8_t seen = 0
    cdef int64_t i
    if time == NULL or result == NULL or n < 0 or not PLUGIN <= <int>form <= PUBLISHED:
        return BAD_PARAMETER
    for i in range(n if event != NULL else 0):
        seen |= event[i]
    if seen > 1:
        return BAD_EVENT
    memset(row, 0, sizeof(Row))
    row.data.time, row.data.event, row.data.length = time, event, n
    take_totals(row)
    if not is_testable(row):
        return TOO_FEW_FAILURES if row.failures < 2 else BAD_TIME
    if row.failures == row.units:
        row.data.event = NULL
    return NO_SUCH_FORM if form == PLUGIN and row.data.event != NULL else OK


cdef Status sort_row(Row* row, double* workspace) noexcept nogil:
    if workspace == NULL:
        return NO_WORKSPACE
    row.scratch = workspace + sort_space(row.data.length)
    put_in_order(row, workspace)
    return OK


cdef Status prepare(
    Row* row, const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, const double* statistic,
) noexcept nogil:
    cdef Status status = open_row(row, time, event, n, form, statistic)
    if status == OK and form == PUBLISHED and row.data.event != NULL:
        return sort_row(row, workspace)
    return status


cdef inline Status deliver(double value, double* statistic) noexcept nogil:
    if not isfinite(value):
        return UNDEFINED
    statistic[0] = value
    return OK


cdef inline Weight weight_of(double rate, double constant) noexcept nogil:
    cdef Weight weight
    memset(&weight, 0, sizeof(Weight))
    add_term(&weight, rate, constant)
    return weight


cdef inline void add_term(Weight* weight, double rate, double constant) noexcept nogil:
    if rate > 1e-30:
        weight.rate[weight.rate_count], weight.constant[weight.rate_count] = rate, constant
        weight.rate_count += 1


cdef Status deliver_score(Weight* weight, const Row* row, double* statistic) noexcept nogil:
    expand_weight(weight)
    return deliver(score(weight, row), statistic)


cdef Transforms transforms(
    const Row* row, double rate, double other_rate=0, bint second_moment=False
) noexcept nogil:
    """Of the sample if it is complete, and else as the papers sum its Kaplan-Meier curve."""
    cdef Request request = Request(1 + (other_rate > 0), [rate, other_rate], second_moment)
    cdef Transforms found
    if row.data.event == NULL:
        sample_transforms(&request, row, <double*>&found)
    else:
        shifted_transforms(&request, row, <double*>&found)
    return found


cdef Status nbu2(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil:
    cdef Row row
    cdef Weight weight
    cdef double value
    cdef Status status = prepare(&row, time, event, n, form, workspace, statistic)
    if status != OK:
        return status
    if form == SCORE:
        weight = weight_of(1, -0.25)
        weight.linear[0] = 0.5
        return deliver_score(&weight, &row, statistic)
    if row.data.event != NULL:
        nbu2_censored(&row, &value)
        return deliver(value, statistic)
    cdef Transforms at = transforms(&row, 1)
    value = at.tilted_mean + at.drop * (1 + at.drop)
    return deliver(value if form == PLUGIN else value * n / (n - 1), statistic)


cdef Status nbul(
    const double* time, const uint8_t* event, int64_t n, Form form, double j, double s,
    double* workspace, double* statistic,
) noexcept nogil:
    cdef Row row
    cdef Weight weight
    if not (in_range(j) and 0 <= s <= 1e3):
        return BAD_PARAMETER
    cdef Status status = open_row(&row, time, event, n, form, statistic)
    if status == OK and form == SCORE:
        weight = weight_of(s, 1 / (j + 1))
        add_term(&weight, s + j * (1 + s), -1)
        return deliver_score(&weight, &row, statistic)
    if status == OK:
        status = sort_row(&row, workspace) if row.data.event == NULL else NO_SUCH_FORM
    if status != OK:
        return status
    cdef Request request = Request(1, [s * (j + 1), 0], False)
    cdef Transforms raised, plain = transforms(&row, s)
    curve_transforms(&request, &row, j + 1, <double*>&raised)
    if form == PUBLISHED or s <= 1e-30:
        return deliver((raised.tilted_mean - plain.tilted_mean / (j + 1)) / j, statistic)
    return deliver((plain.drop - raised.drop) / (s * j * (j + 1)), statistic)


cdef Status origin_score(const Row* row, double* statistic) noexcept nogil:
    cdef Weight weight = weight_of(1, 1)
    add_term(&weight, 1, 0)
    weight.origin_term = True
    return deliver_score(&weight, row, statistic)


cdef Status nbufr(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil:
    cdef Row row
    cdef double value
    cdef Status status = prepare(&row, time, event, n, form, workspace, statistic)
    if status != OK:
        return status
    if form == SCORE:
        return origin_score(&row, statistic)
    if row.data.event != NULL:
        nbufr_censored(&row, 0, False, &value)
        return deliver(value, statistic)
    cdef double initial_rate = origin_rate(&row) if form == PLUGIN else origin_density(&row)
    return deliver(1 + transforms(&row, 1).drop * (1 + initial_rate), statistic)


cdef Status nbafr(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil:
    cdef Row row
    cdef Status status = prepare(&row, time, event, n, form, workspace, statistic)
    if status != OK:
        return status
    if form == SCORE:
        return origin_score(&row, statistic)
    if row.data.event != NULL:
        return deliver(nbafr_censored(&row), statistic)
    cdef double drop = transforms(&row, 1).drop
    if form == PLUGIN:
        return deliver(1 / (1 + origin_rate(&row)) + drop, statistic)
    cdef double density = origin_density(&row)
    if not isfinite(density):
        return UNDEFINED
    return deliver(1 + drop + transforms(&row, density).drop, statistic)


cdef Status rnbul(
    const double* time, const uint8_t* event, int64_t n, Form form, double s,
    double* workspace, double* statistic,
) noexcept nogil:
    cdef Row row
    cdef Weight weight
    if not in_range(s):
        return BAD_PARAMETER
    cdef Status status = prepare(&row, time, event, n, form, workspace, statistic)
    if status != OK:
        return status
    if form == SCORE:
        weight = weight_of(s, 1 / (s * s))
        weight.slope = 1 / (s * (1 + s))
        return deliver_score(&weight, &row, statistic)
    cdef Transforms at = transforms(&row, s, 0, True)
    cdef double factor = (at.rest[0] / 2 + at.mean / s) / (at.mean * at.mean)
    return deliver((1 + factor * at.drop) / (s * s), statistic)


cdef Status nbrul(
    const double* time, const uint8_t* event, int64_t n, Form form, double s, double beta,
    double* workspace, double* statistic,
) noexcept nogil:
    cdef Row row
    cdef Weight weight
    if not (in_range(s) and in_range(beta)) or abs(s - beta) < 0.005 * max(s, beta):
        return BAD_PARAMETER
    cdef Status status = prepare(&row, time, event, n, form, workspace, statistic)
    if status != OK:
        return status
    cdef double sign = 1 if beta > s or form == PUBLISHED else -1
    if form == SCORE:
        weight = weight_of(s, sign * beta * (s * s - beta * s - beta - 1) / (1 + beta))
        add_term(&weight, beta, sign * s)
        return deliver_score(&weight, &row, statistic)
    cdef Transforms at = transforms(&row, s, beta)
    cdef double bracket = s * (s - beta) * (at.drop * at.rest[0] + beta * at.mean * (1 + at.drop))
    bracket += s * s * at.rest[0] - beta * beta * at.drop
    return deliver(sign * bracket * row.units / row.failures, statistic)


cdef Status kaplan_meier(
    const double* time, const uint8_t* event, int64_t n, double* workspace,
    double* distinct_time, double* survival, int64_t* length,
) noexcept nogil:
    cdef Row row
    cdef Steps steps
    if distinct_time == NULL or survival == NULL:
        return BAD_PARAMETER
    cdef Status status = open_row(&row, time, event, n, SCORE, length)
    if status == OK:
        status = sort_row(&row, workspace)
    if status != OK:
        return status
    row.data.inverse_scale = 1
    all_steps(&row, &steps)
    memcpy(distinct_time, steps.time, steps.length * sizeof(double))
    memcpy(survival, steps.survival + 1, steps.length * sizeof(double))
    length[0] = steps.length
    return OK
