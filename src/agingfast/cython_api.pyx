"""The statistics for other Cython modules; cython_api.pxd declares and documents them.

The kernels, formulas and bounds are the facade's own.
"""

from libc.math cimport INFINITY, exp, isfinite, isnan, log
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from ._kernels cimport formulas
from ._kernels.bounds cimport GREATEST_PARAMETER, LEAST_PARAMETER, LEAST_RATE_GAP, tie_limit
from ._kernels.censored_sums cimport nbafr_censored, nbufr_censored, shifted_transforms
from ._kernels.exposure cimport (
    ExposureStatistic, Outcome, Shares, Standardised, add_shares, empty_shares, standardise,
    test_alone,
)
from ._kernels.formulas cimport PaperTest, Parameters, measure, paper_weight
from ._kernels.kaplan_meier cimport curve_transforms, whole_curve
from ._kernels.moments cimport Request, origin_density, origin_rate, sample_transforms
from ._kernels.risk_table cimport RiskTable, all_steps, censors_only_at_failures, counted_entry
from ._kernels.samples cimport (
    SampleData, by_time, is_testable, put_in_order, scratch_space, sort_space, take_totals,
)
from ._kernels.score cimport HazardWeight, expand_weight, score
from ._kernels.simd cimport Span, address, vector
from ._kernels.sum_law cimport Law, SumLaw, normal_score, score_of_shares, term_law
from ._kernels.tails cimport Side, normal_pvalue
from ._kernels.triple_sum cimport nbu2_censored
from ._kernels.weibull cimport Design, link_rows
from ._kernels.weibull_shape cimport (
    FOUND, MOST_FAILURES_FOR_A_DESIGN, Fit, find_interval, find_shape,
)

from ._inference import laws as null_laws
from ._util.limits import EXACT_AUTO_SIZE
from ._statistics.catalogue import find_test

cdef enum:
    MOST_LAWS = 64
    LAW_SPACE = 4096

globals().update({
    "API_VERSION": API_VERSION,
    "OK": OK, "BAD_TIME": BAD_TIME, "BAD_EVENT": BAD_EVENT, "TOO_FEW_FAILURES": TOO_FEW_FAILURES,
    "BAD_PARAMETER": BAD_PARAMETER, "NO_SUCH_FORM": NO_SUCH_FORM, "NO_WORKSPACE": NO_WORKSPACE,
    "UNDEFINED": UNDEFINED, "BAD_ENTRY": BAD_ENTRY,
    "PLUGIN": PLUGIN, "SCORE": SCORE, "PUBLISHED": PUBLISHED,
    "NBU2": NBU2, "NBUL": NBUL, "NBUFR": NBUFR, "NBAFR": NBAFR, "RNBUL": RNBUL, "NBRUL": NBRUL,
    "GREATER": GREATER, "LESS": LESS, "TWO_SIDED": TWO_SIDED,
})


cdef int api_version() noexcept nogil:
    return API_VERSION


cdef inline int64_t entry_space(int64_t n) noexcept nogil:
    return 3 * n


cdef int64_t workspace_size(int64_t n) noexcept nogil:
    return entry_space(n) + sort_space(n) + scratch_space(n) + LAW_SPACE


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
        if entry[i] and entries[kept] == 0:  # subnormal, and ages are not rescaled here
            return BAD_ENTRY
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


cdef Status find_shares(
    const double* time, const uint8_t* event, const double* entry, int64_t n, double* workspace,
    const void* result, RiskTable* table, Shares* shares,
) noexcept nogil:
    cdef SampleData sample
    cdef Status status = open_sample(&sample, time, event, n, SCORE, result)
    if status == OK:
        status = sort_with_entry(&sample, entry, workspace)
    if status != OK:
        return status
    shares[0] = empty_shares(all_steps(&sample, table, True), sample.data.length)
    add_shares(table, shares)
    return OK if shares.terms else UNDEFINED


cdef Status exposure_test(
    Test test, const double* time, const uint8_t* event, const double* entry, int64_t n,
    double j, double s, double beta, double* workspace, double* statistic, double* zscore,
) noexcept nogil:
    cdef RiskTable table
    cdef Shares shares
    cdef Parameters given = Parameters(s, j, beta)
    if zscore == NULL or not NBU2 <= <int>test <= NBRUL or not are_valid(<PaperTest>test, given):
        return BAD_PARAMETER
    cdef Status status = find_shares(time, event, entry, n, workspace, statistic, &table, &shares)
    if status != OK:
        return status
    cdef HazardWeight weight = paper_weight(<PaperTest>test, given)
    cdef Standardised standardised = standardise(&weight, shares.terms)
    cdef Outcome found = test_alone(&standardised, &table, &shares)
    statistic[0], zscore[0] = found.statistic, found.statistic - found.mean
    return OK


cdef class PreparedTest:
    """A test with its parameters fixed and its null laws worked out, for `run_test`.

    It takes the name or function of any aging test, or one from `define_test` that has a weight.
    """

    cdef ExposureStatistic kernel
    cdef object kept
    # For each number of terms that is convolved, and then for all larger numbers.
    cdef const Law* laws[MOST_LAWS]
    cdef int64_t law_count
    cdef int64_t most_shares_summed
    cdef Span ages

    def __init__(self, test, **parameters):
        if self.kept is not None:
            raise TypeError("a PreparedTest cannot be changed")
        definition = find_test(test, parameters)
        if not definition.has_weight or null_laws.is_heavy_tailed(definition.hazard_weight()):
            raise ValueError(
                f"test must have a hazard weight with light tails, and {definition.name} has "
                "none; call it from Python, with axis"
            )
        definition.check_form("exposure", True)
        weight, self.law_count = definition.hazard_weight(), null_laws.CONVOLVED_TERMS + 1
        laws = [null_laws.law_of_sum(weight, terms + 1) for terms in range(self.law_count)]
        ages, chances = null_laws.exponential_ages(null_laws.COARSE_STEP)
        assert self.law_count <= MOST_LAWS and 4 * len(ages) <= LAW_SPACE
        for place, law in enumerate(laws):
            self.laws[place] = &(<SumLaw?>law).law
        self.most_shares_summed = EXACT_AUTO_SIZE if weight.is_linear_in_the_share() else 0
        self.ages = Span(
            <double*>address(ages, "f8", 0), NULL, <double*>address(chances, "f8", 0), len(ages), 1
        )
        self.kernel, self.kept = weight.exposure_kernel(), (laws, ages, chances)

    @property
    def address(self):
        return <size_t><void*>self

    cdef Law law_with_origin_term(self, const HazardWeight* weight, double* room) noexcept nogil:
        """That term depends on the failures, so beyond the convolutions no law can be kept."""
        cdef int64_t i, length = self.ages.length
        cdef int a
        cdef Law law
        memset(&law, 0, sizeof(Law))
        for i in range(length):
            room[i] = weight.slope * self.ages.time[i]
        for a in range(weight.rate_count):
            vector.exp(self.ages.time, -weight.rate[a], room + length, length)
            for i in range(length):
                room[i] += room[length + i] * (
                    weight.constant[a] + weight.linear[a] * self.ages.time[i]
                )
        law.term = term_law(room, self.ages.count, length, room + length)
        return law

    cdef TestResult decide(
        self, RiskTable* table, const Shares* shares, Alternative alternative, double* room
    ) noexcept nogil:
        """`room` may be that of the table and the shares."""
        cdef int64_t terms = <int64_t>shares.terms
        cdef Standardised weight = self.kernel.for_terms(terms)
        cdef Outcome found = test_alone(&weight, table, shares)
        cdef Law law = self.laws[min(terms, self.law_count) - 1][0]
        cdef double deviate, value = found.statistic
        cdef SampleData clock
        clock.interruptible, clock.work = False, 0
        if terms <= self.most_shares_summed and found.is_exact:
            deviate = score_of_shares(terms, value, room, &clock)
        else:
            if self.kernel.weight.origin_term and terms > self.law_count:
                law = self.law_with_origin_term(&weight.weight, room)
            deviate = normal_score(&law, terms, value) - found.mean
        return TestResult(value, value - found.mean, normal_pvalue(deviate, <Side>alternative))


cdef Status run_test(
    const void* test, const double* time, const uint8_t* event, const double* entry, int64_t n,
    Alternative alternative, double* workspace, TestResult* result,
) noexcept nogil:
    cdef RiskTable table
    cdef Shares shares
    if test == NULL or (<PreparedTest>test).ages.length == 0:
        return BAD_PARAMETER
    if not GREATER <= <int>alternative <= TWO_SIDED:
        return BAD_PARAMETER
    cdef Status status = find_shares(time, event, entry, n, workspace, result, &table, &shares)
    if status == OK:
        result[0] = (<PreparedTest>test).decide(&table, &shares, alternative, workspace)
    return status


cdef double lay_out_for_weibull(
    const SampleData* sample, const double* entry, double* room, Fit* fit
) noexcept nogil:
    """As `_models.weibull` does. Returns the oldest age in service, or 0 if there is no fit."""
    cdef int64_t i, n = sample.data.length
    cdef const double* time = sample.data.time
    cdef double oldest = 0, first_failure = INFINITY
    cdef double* end = room
    cdef double* span = room + n
    cdef double* failed_by = room + 2 * n
    cdef double* count = room + 3 * n
    cdef double* failed = room + 4 * n
    cdef bint serves
    for i in range(n):
        count[i], failed[i] = 1, sample.data.event == NULL or sample.data.event[i]
        oldest = max(oldest, time[i] * (time[i] > (0 if entry == NULL else entry[i])))
        first_failure = min(first_failure, time[i] if failed[i] else INFINITY)
        fit.has_late_entry |= entry != NULL and entry[i] > 0
    if first_failure == 0 or oldest <= tie_limit(first_failure):
        return 0
    for i in range(n):
        serves = time[i] > (0 if entry == NULL else entry[i])
        failed_by[i] = log(time[i] / oldest) if time[i] else 0
        end[i] = failed_by[i] if serves else 0
        span[i] = 0 if not serves else log(time[i] / entry[i]) if fit.has_late_entry else INFINITY
    fit.rows.end, fit.rows.span, fit.rows.failed_by = end, span, failed_by
    fit.rows.count, fit.rows.failed, fit.rows.served = count, failed, room + 5 * n
    return oldest


cdef Status fit_weibull(
    const double* time, const uint8_t* event, const double* entry, int64_t n,
    double confidence_level, double* workspace, WeibullResult* result,
) noexcept nogil:
    cdef SampleData sample, in_order
    cdef RiskTable table
    cdef Fit fit
    cdef int64_t[2] bounds = [0, n]
    cdef double own_shape[2]
    cdef double found[3]
    cdef double log_rate
    if not 0 < confidence_level < 1:
        return BAD_PARAMETER
    cdef Status status = open_sample(&sample, time, event, n, SCORE, result)
    in_order = sample
    if status == OK:
        status = sort_with_entry(&in_order, entry, workspace)
    if status != OK:
        return status
    all_steps(&in_order, &table, True)
    cdef bint enters_late = table.late > 0
    cdef uint8_t design = Design.ANY_DESIGN
    if table.is_repaired:
        design = Design.REPAIRED
        if table.censored[table.length - 1] == 0:
            design = Design.REPAIRED_UNTIL_A_FAILURE
    elif sample.failures < n and sample.failures <= MOST_FAILURES_FOR_A_DESIGN:
        if not enters_late and censors_only_at_failures(&table):
            design = Design.FREE_OF_SCALE
    memset(&fit, 0, sizeof(Fit))
    cdef double oldest = lay_out_for_weibull(&sample, entry, workspace, &fit)
    fit.rows.bounds, fit.rows.design, fit.rows.strata = bounds, &design, 1
    if oldest and fit.has_late_entry:
        fit.rows.fail_later, fit.rows.fail_later_by = workspace + 6 * n, workspace + 7 * n
        link_rows(&fit.rows, 0, entry, time, workspace + 8 * n, NULL, NULL)
    fit.has_late_entry = enters_late
    fit.rows.log_rate, fit.rows.own_shape = &log_rate, own_shape
    if oldest == 0 or find_shape(&fit) != FOUND:
        return UNDEFINED
    cdef double scale = oldest * exp((log(fit.shape) - log_rate) / fit.shape)
    if not 0 < scale < INFINITY or find_interval(&fit, confidence_level, found) != FOUND:
        return UNDEFINED
    result[0] = WeibullResult(fit.shape, found[0], found[1], scale, found[2])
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
