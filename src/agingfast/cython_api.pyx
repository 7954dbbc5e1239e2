"""The statistics for other Cython modules; cython_api.pxd declares and documents them.

The kernels, formulas and bounds are the facade's own.
"""

from libc.math cimport isfinite, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from ._kernels cimport formulas
from ._kernels.bounds cimport GREATEST_PARAMETER, LEAST_PARAMETER, LEAST_RATE_GAP, tie_limit
from ._kernels.censored_sums cimport nbafr_censored, nbufr_censored, shifted_transforms
from ._kernels.exposure cimport (
    Shares, Standardised, add_shares, censoring_bias, empty_shares, exposure_statistic,
    standardise,
)
from ._kernels.formulas cimport PaperTest, Parameters, measure, paper_weight
from ._kernels.kaplan_meier cimport curve_transforms, whole_curve
from ._kernels.moments cimport Request, origin_density, origin_rate, sample_transforms
from ._kernels.risk_table cimport RiskTable, all_steps, censors_only_at_failures, counted_entry
from ._kernels.samples cimport (
    SampleData, by_time, is_testable, put_in_order, scratch_space, sort_space, take_totals,
)
from ._kernels.score cimport HazardWeight, expand_weight, score
from ._kernels.triple_sum cimport nbu2_censored


cdef inline int64_t entry_space(int64_t n) noexcept nogil:
    return 3 * n


cdef int64_t workspace_size(int64_t n) noexcept nogil:
    return entry_space(n) + sort_space(n) + scratch_space(n)


cdef inline bint in_range(double parameter) noexcept nogil:
    return LEAST_PARAMETER <= parameter <= GREATEST_PARAMETER


cdef bint are_valid(PaperTest test, Parameters given) noexcept nogil:
    if test == formulas.NBUL:
        return in_range(given.j) and 0 <= given.s <= GREATEST_PARAMETER
    if test == formulas.NBRUL:
        return in_range(given.s) and in_range(given.beta) and (
            abs(given.s - given.beta) >= LEAST_RATE_GAP * max(given.s, given.beta)
        )
    return test != formulas.RNBUL or in_range(given.s)


cdef Status open_sample(
    SampleData* sample, const double* time, const uint8_t* event, int64_t n, Form form,
    const void* result,
) noexcept nogil:
    cdef uint8_t seen = 0
    cdef int64_t i
    if time == NULL or result == NULL or n < 0 or not PLUGIN <= <int>form <= PUBLISHED:
        return BAD_PARAMETER
    for i in range(n if event != NULL else 0):
        seen |= event[i]
    if seen > 1:
        return BAD_EVENT
    memset(sample, 0, sizeof(SampleData))
    sample.data.time, sample.data.event, sample.data.length = time, event, n
    take_totals(sample)
    if not is_testable(sample):
        return TOO_FEW_FAILURES if sample.failures < 2 else BAD_TIME
    if sample.failures == sample.units:
        sample.data.event = NULL
    return NO_SUCH_FORM if form == PLUGIN and sample.data.event != NULL else OK


cdef Status sort_sample(SampleData* sample, double* workspace) noexcept nogil:
    if workspace == NULL:
        return NO_WORKSPACE
    sample.scratch = workspace + sort_space(sample.data.length)
    put_in_order(sample, workspace)
    return OK


cdef Status sort_with_entry(
    SampleData* sample, const double* entry, double* workspace
) noexcept nogil:
    """Keep the units that were ever at risk, and sort their times and their entries."""
    cdef int64_t i, kept = 0, n = sample.data.length
    cdef const double* time = sample.data.time
    cdef const uint8_t* event = sample.data.event
    if entry == NULL or workspace == NULL:
        return sort_sample(sample, workspace)
    cdef double* entries = workspace + n
    cdef uint8_t* flags = <uint8_t*>(workspace + 2 * n)
    for i in range(n):
        if not 0 <= entry[i] <= tie_limit(time[i]):
            return BAD_ENTRY
        workspace[kept], flags[kept] = time[i], event == NULL or event[i]
        entries[kept] = counted_entry(time[i], flags[kept], entry[i])
        kept += not isnan(entries[kept])
    qsort(entries, kept, sizeof(double), by_time)
    sample.data.time, sample.data.event, sample.data.length = workspace, flags, kept
    sample.entry = entries
    return sort_sample(sample, workspace + entry_space(n))


cdef inline Status deliver(double value, double* statistic) noexcept nogil:
    if not isfinite(value):
        return UNDEFINED
    statistic[0] = value
    return OK


cdef Request request_for(PaperTest test, Parameters given) noexcept nogil:
    if test == formulas.NBRUL:
        return Request(2, [given.s, given.beta], False)
    cdef bint at_s = test == formulas.NBUL or test == formulas.RNBUL
    return Request(1, [given.s if at_s else 1, 0], test == formulas.RNBUL)


cdef double complete_sum(
    PaperTest test, Parameters given, Form form, const SampleData* sample
) noexcept nogil:
    cdef double sums[6]
    cdef double at_density[3]
    cdef Request request = request_for(test, given)
    sample_transforms(&request, sample, &sums[3 if test == formulas.NBUL else 0])
    if test == formulas.NBUL:
        request.rates[0] *= given.j + 1
        curve_transforms(&request, sample, given.j + 1, sums)
    elif test == formulas.NBUFR or test == formulas.NBAFR:
        sums[3] = origin_rate(sample) if form == PLUGIN else origin_density(sample)
        if not isfinite(sums[3]):
            return sums[3]
        if test == formulas.NBAFR and form == PUBLISHED:
            request.rates[0] = sums[3]
            sample_transforms(&request, sample, at_density)
            sums[4] = at_density[1]
    cdef formulas.Sum kind = formulas.PLUGIN_SUM if form == PLUGIN else formulas.PUBLISHED_SUM
    return measure(test, kind, given, sample.units, sums)


cdef double censored_sum(PaperTest test, Parameters given, SampleData* sample) noexcept nogil:
    cdef double sums[6]
    cdef Request request = request_for(test, given)
    if test == formulas.NBU2:
        nbu2_censored(sample, sums)
    elif test == formulas.NBUFR:
        nbufr_censored(sample, 0, False, sums)
    elif test == formulas.NBAFR:
        return nbafr_censored(sample)
    else:
        shifted_transforms(&request, sample, sums)
        sums[5] = sample.failures / sample.units  # the mean of the scaled times
        return measure(test, formulas.PUBLISHED_CENSORED_SUM, given, sample.units, sums)
    return sums[0]


cdef Status compute(
    PaperTest test, Parameters given, const double* time, const uint8_t* event, int64_t n,
    Form form, double* workspace, double* statistic,
) noexcept nogil:
    cdef SampleData sample
    cdef HazardWeight weight
    if not are_valid(test, given):
        return BAD_PARAMETER
    cdef Status status = open_sample(&sample, time, event, n, form, statistic)
    if status != OK:
        return status
    if form == SCORE:
        weight = paper_weight(test, given)
        expand_weight(&weight)
        return deliver(score(&weight, &sample), statistic)
    cdef bint censored = sample.data.event != NULL
    if censored and test == formulas.NBUL:
        return NO_SUCH_FORM
    if (censored or test == formulas.NBUL) and sort_sample(&sample, workspace) != OK:
        return NO_WORKSPACE
    if censored:
        return deliver(censored_sum(test, given, &sample), statistic)
    return deliver(complete_sum(test, given, form, &sample), statistic)


cdef Status nbu2(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil:
    return compute(formulas.NBU2, Parameters(0, 0, 0), time, event, n, form, workspace, statistic)


cdef Status nbul(
    const double* time, const uint8_t* event, int64_t n, Form form, double j, double s,
    double* workspace, double* statistic,
) noexcept nogil:
    return compute(formulas.NBUL, Parameters(s, j, 0), time, event, n, form, workspace, statistic)


cdef Status nbufr(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil:
    return compute(formulas.NBUFR, Parameters(0, 0, 0), time, event, n, form, workspace, statistic)


cdef Status nbafr(
    const double* time, const uint8_t* event, int64_t n, Form form,
    double* workspace, double* statistic,
) noexcept nogil:
    return compute(formulas.NBAFR, Parameters(0, 0, 0), time, event, n, form, workspace, statistic)


cdef Status rnbul(
    const double* time, const uint8_t* event, int64_t n, Form form, double s,
    double* workspace, double* statistic,
) noexcept nogil:
    return compute(formulas.RNBUL, Parameters(s, 0, 0), time, event, n, form, workspace, statistic)


cdef Status nbrul(
    const double* time, const uint8_t* event, int64_t n, Form form, double s, double beta,
    double* workspace, double* statistic,
) noexcept nogil:
    return compute(
        formulas.NBRUL, Parameters(s, 0, beta), time, event, n, form, workspace, statistic
    )


cdef Status exposure_test(
    Test test, const double* time, const uint8_t* event, const double* entry, int64_t n,
    double j, double s, double beta, double* workspace, double* statistic, double* zscore,
) noexcept nogil:
    cdef SampleData sample
    cdef RiskTable table
    cdef Parameters given = Parameters(s, j, beta)
    cdef double bias = 0, unseen = 0
    if zscore == NULL or not NBU2 <= <int>test <= NBRUL or not are_valid(<PaperTest>test, given):
        return BAD_PARAMETER
    cdef Status status = open_sample(&sample, time, event, n, SCORE, statistic)
    if status == OK:
        status = sort_with_entry(&sample, entry, workspace)
    if status != OK:
        return status
    cdef Shares shares = empty_shares(all_steps(&sample, &table, True), sample.data.length)
    add_shares(&table, &shares)
    if shares.terms == 0:
        return UNDEFINED
    cdef HazardWeight weight = paper_weight(<PaperTest>test, given)
    cdef Standardised standardised = standardise(&weight, shares.terms)
    if not censors_only_at_failures(&table):
        bias = censoring_bias(&standardised, &table, &table, &unseen)
    statistic[0] = exposure_statistic(&standardised, &shares)
    zscore[0] = statistic[0] - bias / sqrt(shares.terms)
    return OK


cdef Status kaplan_meier(
    const double* time, const uint8_t* event, int64_t n, double* workspace,
    double* distinct_time, double* survival, int64_t* length,
) noexcept nogil:
    return kaplan_meier_with_entry(time, event, NULL, n, workspace, distinct_time, survival, length)


cdef Status kaplan_meier_with_entry(
    const double* time, const uint8_t* event, const double* entry, int64_t n, double* workspace,
    double* distinct_time, double* survival, int64_t* length,
) noexcept nogil:
    cdef SampleData sample
    cdef RiskTable table
    if distinct_time == NULL or survival == NULL:
        return BAD_PARAMETER
    cdef Status status = open_sample(&sample, time, event, n, SCORE, length)
    if status == OK:
        status = sort_with_entry(&sample, entry, workspace)
    if status != OK:
        return status
    sample.data.inverse_scale = 1
    whole_curve(&sample, &table)
    memcpy(distinct_time, table.time, table.length * sizeof(double))
    memcpy(survival, table.survival + 1, table.length * sizeof(double))
    length[0] = table.length
    return OK
