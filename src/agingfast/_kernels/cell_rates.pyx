"""The constant failure rate that fits the cells of rounded times, in each stratum."""

from libc.math cimport expm1, fabs
from libc.stdint cimport int64_t

from .simd cimport address

import numpy as np

cdef enum:
    MOST_ITERATIONS = 2000


def fit_rates(at_risk, censored, width, missed, bounds, failures, first_rates):
    """Return each stratum's rate per step, at which it expects as many failures as it had.

    Parameters
    ----------
    at_risk, censored, width, missed
        For each cell: the units that enter it, those that are censored in it, its width in steps,
        and the part of it that a censored unit does not see.
    bounds
        The cell at which each stratum starts.
    failures, first_rates
        For each stratum: its failures, and a positive first guess. A guess of NaN stays NaN.
    """
    cdef int64_t stratum, i, strata = len(failures), cells = len(at_risk)
    cdef const double* units = <double*>address(at_risk, "f8", cells)
    cdef const double* leaving = <double*>address(censored, "f8", cells)
    cdef const double* widths = <double*>address(width, "f8", cells)
    cdef const double* unseen = <double*>address(missed, "f8", cells)
    cdef const int64_t* starts = <int64_t*>address(bounds, "i8", strata + 1)
    cdef const double* seen = <double*>address(failures, "f8", strata)
    rates = np.array(first_rates, np.float64)
    cdef double* out = <double*>address(rates, "f8", strata)
    cdef double rate, expected, slope, chance = 0, spared, last_width
    cdef int _iteration
    with nogil:
        for stratum in range(strata):
            rate = out[stratum]
            for _iteration in range(MOST_ITERATIONS):
                expected = slope = last_width = 0
                for i in range(starts[stratum], starts[stratum + 1]):
                    if widths[i] != last_width:
                        chance, last_width = -expm1(-rate * widths[i]), widths[i]
                    spared = -expm1(-rate * unseen[i]) if leaving[i] else 0
                    expected += chance * units[i] - spared * leaving[i]
                    slope += widths[i] * (1 - chance) * units[i]
                    slope -= unseen[i] * (1 - spared) * leaving[i]
                if not fabs(seen[stratum] / expected - 1) > 1e-13:
                    break
                # Newton's step, kept within sight of the plain proportional one.
                slope = max(slope, 0.1 * expected / rate)
                rate = max(rate + (seen[stratum] - expected) / slope, rate / 2)
            out[stratum] = rate
    return rates
