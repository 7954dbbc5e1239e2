"""The passes over the rows that covariates need. `x` has a row for each covariate."""

from libc.math cimport INFINITY, exp, expm1, fabs, log
from libc.stdint cimport int64_t, uint8_t

from .simd cimport address, vector

import numpy as np

cdef enum:
    BLOCK = 256

# No rate or hazard goes beyond the exponential of this, so that their sums stay finite.
cdef double GREATEST_LOG = 300


# Ages are in the stored unit, and each stratum's are divided by the exponential of `log_unit`.
ctypedef struct Model:
    const double* x
    int64_t rows
    int64_t covariates
    const int64_t* stratum
    const double* intercept
    const double* log_unit
    const double* coefficient
    double shape
    bint is_exponential

# For a block of rows: the log of their ages, and their cumulative hazards there.
ctypedef struct Hazards:
    double log_age[BLOCK]
    double value[BLOCK]

# One row's log-likelihood; its derivatives in the log of the rate and in the shape; and minus
# its second derivatives.
ctypedef struct Terms:
    double value
    double rate
    double shape
    double rate_rate
    double rate_shape
    double shape_shape


cdef void exponentiate(double* values, int64_t length) noexcept nogil:
    cdef double small[BLOCK]
    cdef int64_t i
    small[0] = 0
    for i in range(length):
        small[i] = min(fabs(values[i]), 700.0 if values[i] < 0 else GREATEST_LOG)
    vector.exp(small, -1, small, length)
    for i in range(length):
        values[i] = small[i] if values[i] < 0 else 1 / small[i]


cdef void predict(const Model* model, int64_t start, int64_t length, double* out) noexcept nogil:
    cdef const double* column
    cdef double coefficient
    cdef int64_t i, j
    for i in range(length):
        out[i] = model.intercept[0 if model.stratum == NULL else model.stratum[start + i]]
    for j in range(model.covariates):
        column, coefficient = model.x + j * model.rows + start, model.coefficient[j]
        for i in range(length):
            out[i] += coefficient * column[i]


cdef void hazards_at(
    const Model* model, const double* ages, const double* log_unit, const double* predicted,
    const double* rate, int64_t length, Hazards* out,
) noexcept nogil:
    """They are 0 at an age of 0, and are not wanted at an infinite one."""
    cdef int64_t i
    if model.is_exponential:
        for i in range(length):
            out.log_age[i], out.value[i] = 0, rate[i] * ages[i]
        return
    for i in range(length):
        out.value[i] = ages[i] if 0 < ages[i] < INFINITY else 1
    vector.log(out.value, out.log_age, length)
    for i in range(length):
        out.log_age[i] -= log_unit[i]
        out.value[i] = predicted[i] + model.shape * out.log_age[i]
    exponentiate(out.value, length)
    for i in range(length):
        out.value[i] *= ages[i] > 0


cdef inline void add_between(
    Terms* terms, const Hazards* first, const Hazards* last, int64_t i, double slope, double bend
) noexcept nogil:
    """Add the derivatives of a function of the hazard between two ages, given its own two."""
    cdef double early = first.value[i], late = last.value[i]
    cdef double young = first.log_age[i], old = last.log_age[i]
    cdef double hazard = late - early, moved = late * old - early * young
    terms.rate += slope * hazard
    terms.shape += slope * moved
    terms.rate_rate -= (slope + bend * hazard) * hazard
    terms.rate_shape -= (slope + bend * hazard) * moved
    terms.shape_shape -= slope * (late * old * old - early * young * young) + bend * moved * moved


cdef void add_products(
    const double* x, int64_t rows, int64_t covariates, const double* weight, int64_t length,
    double* out, int64_t stride,
) noexcept nogil:
    """The weighted products of a block's covariates, in the lower triangle of `out`."""
    cdef double weighted[BLOCK]
    cdef int64_t i, j, k
    for j in range(covariates):
        for i in range(length):
            weighted[i] = weight[i] * x[j * rows + i]
        for k in range(j + 1):
            out[j * stride + k] += vector.dot(weighted, x + k * rows, length)


cdef object mirrored(lower):
    return lower + np.tril(lower, -1).T


def likelihood_sums(rows, intercepts, log_units, coefficients, shape):
    """Of the Weibull regression, or of the exponential one if `shape` is None.

    `rows` is a `CodedRows`. The shape is the last parameter. Returns the log-likelihood, its
    gradient and its information; and for each stratum its intercept's gradient and information,
    its part of the shape's two, and the intercept's information with each parameter.
    """
    cdef int64_t n = len(rows.lower), p = len(coefficients), strata = len(intercepts)
    cdef Model model = Model(
        <double*>address(rows.x, "f8", n * p), n, p, <int64_t*>address(rows.stratum, "i8", n),
        <double*>address(intercepts, "f8", strata), <double*>address(log_units, "f8", strata),
        <double*>address(coefficients, "f8", p), 1 if shape is None else shape, shape is None,
    )
    cdef const double* entry = <double*>address(rows.entry, "f8", n)
    cdef const double* lower = <double*>address(rows.lower, "f8", n)
    cdef const double* upper = <double*>address(rows.upper, "f8", n)
    cdef const double* seen = <double*>address(rows.seen, "f8", n)
    cdef const double* fading = <double*>address(rows.fading, "f8", n)
    cdef const double* counts = <double*>address(rows.counts, "f8", n)
    cdef const uint8_t* failed = <uint8_t*>address(rows.failed, "?", n)
    gradient, information = np.zeros(p + 1), np.zeros((p + 1, p + 1))
    by_stratum = np.zeros((strata, p + 5))
    cdef double* slopes = <double*>address(gradient, "f8", 0)
    cdef double* bends = <double*>address(information, "f8", 0)
    cdef double* sums = <double*>address(by_stratum, "f8", 0)
    cdef double predicted[BLOCK]
    cdef double log_unit[BLOCK]
    cdef double rate[BLOCK]
    cdef double residual[BLOCK]
    cdef double weight[BLOCK]
    cdef double with_shape[BLOCK]
    cdef Hazards entered, left, failed_by
    cdef Terms terms
    cdef double value = 0, in_block, count, exact, hazard, slope, log_shape = log(model.shape)
    cdef double inverse = 1 / model.shape
    cdef double* own
    cdef const double* column
    cdef int64_t i, j, row, length, start = 0
    for i in range(BLOCK):
        entered.log_age[i] = entered.value[i] = 0
    with nogil:
        while start < n:
            length, in_block = min(n - start, <int64_t>BLOCK), 0
            predict(&model, start, length, predicted)
            for i in range(length):
                row = 0 if model.stratum == NULL else model.stratum[start + i]
                log_unit[i] = model.log_unit[row]
                rate[i] = predicted[i] - log_unit[i]
            if model.is_exponential:
                exponentiate(rate, length)
            hazards_at(&model, lower + start, log_unit, predicted, rate, length, &left)
            if entry != NULL:
                hazards_at(&model, entry + start, log_unit, predicted, rate, length, &entered)
            if upper != NULL:
                hazards_at(&model, upper + start, log_unit, predicted, rate, length, &failed_by)
            for i in range(length):
                row = start + i
                exact = (failed[row] != 0) & (upper == NULL or upper[row] == lower[row])
                terms = Terms(
                    exact * (
                        predicted[i] + log_shape + (model.shape - 1) * left.log_age[i] - log_unit[i]
                    ) - (left.value[i] - entered.value[i]),
                    exact, exact * (inverse + left.log_age[i]), 0, 0, exact * inverse * inverse,
                )
                add_between(&terms, &entered, &left, i, -1, 0)
                if upper != NULL and lower[row] < upper[row] < INFINITY:
                    hazard = max(failed_by.value[i] - left.value[i], 1e-140)
                    if failed[row]:
                        slope = 1 / expm1(min(hazard, 700.0))
                        terms.value += log(-expm1(-hazard))
                        add_between(&terms, &left, &failed_by, i, slope, -slope * (1 + slope))
                    else:
                        slope = -seen[row] * exp(-fading[row] * hazard)
                        terms.value += seen[row] * expm1(-fading[row] * hazard) / fading[row]
                        add_between(&terms, &left, &failed_by, i, slope, -fading[row] * slope)
                count = 1 if counts == NULL else counts[row]
                in_block += count * terms.value
                residual[i], weight[i] = count * terms.rate, count * terms.rate_rate
                with_shape[i] = count * terms.rate_shape
                own = sums + (0 if model.stratum == NULL else model.stratum[row] * (p + 5))
                own[0] += residual[i]
                own[1] += weight[i]
                own[2] += count * terms.shape
                own[3] += count * terms.shape_shape
                own[4 + p] += with_shape[i]
            value += in_block
            add_products(model.x + start, n, p, weight, length, bends, p + 1)
            for j in range(p):
                column = model.x + j * n + start
                slopes[j] += vector.dot(residual, column, length)
                bends[p * (p + 1) + j] += vector.dot(with_shape, column, length)
                if model.stratum == NULL:
                    sums[4 + j] += vector.dot(weight, column, length)
                    continue
                for i in range(length):
                    sums[model.stratum[start + i] * (p + 5) + 4 + j] += weight[i] * column[i]
            start += length
    gradient[p], information[p, p] = by_stratum[:, 2:4].sum(axis=0)
    return value, gradient, mirrored(information), by_stratum


def relative_rates(x, stratum, intercepts, coefficients):
    """The exponential of each row's linear predictor."""
    cdef int64_t start = 0, length, p = len(coefficients), n = x.shape[1]
    cdef Model model = Model(
        <double*>address(x, "f8", n * p), n, p, <int64_t*>address(stratum, "i8", n),
        <double*>address(intercepts, "f8", 1), NULL, <double*>address(coefficients, "f8", p), 1, 1,
    )
    rates = np.empty(n)
    cdef double* out = <double*>address(rates, "f8", n)
    with nogil:
        while start < n:
            length = min(n - start, <int64_t>BLOCK)
            predict(&model, start, length, out + start)
            exponentiate(out + start, length)
            start += length
    return rates


def weighted_products(x, weights):
    """The sum over the rows of the weight times each pair of covariates."""
    cdef int64_t start = 0, p = len(x), n = len(weights)
    cdef const double* values = <double*>address(x, "f8", n * p)
    cdef const double* weight = <double*>address(weights, "f8", n)
    products = np.zeros((p, p))
    cdef double* out = <double*>address(products, "f8", 0)
    with nogil:
        while start < n:
            add_products(
                values + start, n, p, weight + start, min(n - start, <int64_t>BLOCK), out, p
            )
            start += BLOCK
    return mirrored(products)


def locate(ends, bounds, stratum, ages, double factor):
    """For each age times `factor`, the first range of its stratum that does not end before it.

    That is else the stratum's last range. Each stratum's ranges start at its entry of `bounds`.
    """
    cdef int64_t i, start = 0, half, length, longest, n = len(ages)
    cdef const double* end = <double*>address(ends, "f8", 1)
    cdef const int64_t* starts = <int64_t*>address(bounds, "i8", 2)
    cdef const int64_t* code = <int64_t*>address(stratum, "i8", n)
    cdef const double* age = <double*>address(ages, "f8", n)
    found = np.empty(n, np.int64)
    cdef int64_t* place = <int64_t*>address(found, "i8", n)
    cdef int64_t left[BLOCK]
    with nogil:
        # A block's searches advance together, so that none waits for its own last step.
        while start < n:
            length, longest = min(n - start, <int64_t>BLOCK), 0
            for i in range(length):
                half = 0 if code == NULL else code[start + i]
                place[i], left[i] = starts[half], starts[half + 1] - starts[half]
                longest = max(longest, left[i])
            while longest > 1:
                for i in range(length):
                    half = left[i] >> 1
                    place[i] += half * (end[place[i] + half - (half > 0)] < age[i] * factor)
                    left[i] -= half
                longest -= longest >> 1
            start, place, age = start + length, place + length, age + length
    return found


def add_to_ranges(sums, places, parts, weights, x, double sign):
    """Add each row's weight, and that times each covariate, to its range: whole, and by its part.

    `sums` has the shape (ranges, 1 + covariates, 2).
    """
    cdef int64_t i, j, n = len(weights), p = len(x)
    cdef double* out = <double*>address(sums, "f8", 0)
    cdef const int64_t* place = <int64_t*>address(places, "i8", n)
    cdef const double* part = <double*>address(parts, "f8", n)
    cdef const double* weight = <double*>address(weights, "f8", n)
    cdef const double* values = <double*>address(x, "f8", n * p)
    cdef double* own
    cdef double whole, partial
    with nogil:
        for i in range(n):
            own, whole = out + 2 * (p + 1) * place[i], sign * weight[i]
            partial = whole * part[i]
            own[0] += whole
            own[1] += partial
            for j in range(p):
                own[2 * j + 2] += whole * values[j * n + i]
                own[2 * j + 3] += partial * values[j * n + i]
