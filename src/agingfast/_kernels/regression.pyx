"""The pass over the rows that the Weibull regression needs, and the exponential one."""

from libc.math cimport INFINITY, exp, expm1, log
from libc.stdint cimport int64_t, uint8_t

from .design cimport BLOCK, Design, exponentiate, fetch_ahead, mirrored, with_spare_place
from .simd cimport address, prefetch, vector

import numpy as np

# Ages are in the stored unit, and each stratum's are divided by the exponential of its `log_unit`.
ctypedef struct Model:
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


def likelihood_sums(rows, intercepts, log_units, coefficients, shape):
    """Sum the log-likelihood of the Weibull regression and its derivatives over some rows.

    Parameters
    ----------
    rows : CodedRows
        Its arrays must be contiguous, and its strata numbered below ``len(intercepts)``.
    intercepts, log_units : float64 arrays
        For each stratum: its intercept, and the logarithm of the unit that its ages are divided by.
    coefficients : float64 array
        One for each of the p terms.
    shape : float or None
        None gives the exponential regression.

    Returns
    -------
    value, gradient, information
        There are p + 1 parameters: the coefficients, and then the shape.
    by_stratum : array of shape (strata, p + 5)
        The intercept's gradient and information, the stratum's part of the shape's gradient and
        information, and then the information between the intercept and each parameter.
    """
    cdef int64_t n = len(rows.lower), p = len(coefficients), strata = len(intercepts)
    cdef Model model = Model(1 if shape is None else shape, shape is None)
    cdef Design design = Design(rows)
    padded = with_spare_place(coefficients)
    cdef const double* coefficient = <double*>address(padded, "f8", 1) + 1
    cdef const double* intercept = <double*>address(intercepts, "f8", strata)
    cdef const double* log_unit_of = <double*>address(log_units, "f8", strata)
    cdef const int64_t* stratum = <int64_t*>address(rows.stratum, "i8", n)
    cdef const double* entry = <double*>address(rows.entry, "f8", n)
    cdef const double* lower = <double*>address(rows.lower, "f8", n)
    cdef const double* upper = <double*>address(rows.upper, "f8", n)
    cdef const double* seen = <double*>address(rows.seen, "f8", n)
    cdef const double* fading = <double*>address(rows.fading, "f8", n)
    cdef const double* counts = <double*>address(rows.counts, "f8", n)
    cdef const uint8_t* failed = <uint8_t*>address(rows.failed, "?", n)
    gradient, information = np.zeros(p + 2), np.zeros((p + 2, p + 2))
    by_stratum = np.zeros((strata, p + 6))
    cdef double* slopes = <double*>address(gradient, "f8", 0) + 1
    cdef double* bends = <double*>address(information, "f8", 0) + p + 3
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
    cdef int64_t i, row, length, start = 0
    for i in range(BLOCK):
        entered.log_age[i] = entered.value[i] = 0
    with nogil:
        while start < n:
            design.load(start, n)
            length, in_block = design.length, 0
            for i in range(length):
                row = 0 if stratum == NULL else stratum[start + i]
                predicted[i], log_unit[i] = intercept[row], log_unit_of[row]
            design.add_predicted(coefficient, predicted)
            for i in range(length):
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
                fetch_ahead(design.numbers, design.number_count, row)
                prefetch(lower + row + BLOCK)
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
                own = sums + (0 if stratum == NULL else stratum[row] * (p + 6))
                own[0] += residual[i]
                own[1] += weight[i]
                own[2] += count * terms.shape
                own[3] += count * terms.shape_shape
                own[5 + p] += with_shape[i]
            value += in_block
            design.add_products(weight, bends, p + 2)
            design.add_weighted(residual, slopes)
            design.add_weighted(with_shape, bends + p * (p + 2))
            design.add_by_group(
                weight, stratum + start if stratum != NULL else stratum, sums + 5, p + 6
            )
            start += length
    gradient[p + 1], information[p + 1, p + 1] = by_stratum[:, 2:4].sum(axis=0)
    return value, gradient[1:], mirrored(information), np.delete(by_stratum, 4, axis=1)
