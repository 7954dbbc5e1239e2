"""The six papers' hazard weights and measures, for the facade and the Cython API alike.

A measure is a formula on the outputs of kernels. Those start with what the transform
kernels write: the mean, then (drop, tilted mean) at each rate, where drop is E exp(-rX) - 1.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from .bounds cimport NEGLIGIBLE_RATE
from .score cimport HazardWeight, add_term
from .simd cimport address

import numpy as np

cdef enum:
    MAX_INPUTS = 8

cdef dict _TESTS = {
    "nbu2": NBU2, "nbul": NBUL, "nbufr": NBUFR, "nbafr": NBAFR, "rnbul": RNBUL, "nbrul": NBRUL
}
cdef dict _SUMS = {
    "plugin": PLUGIN_SUM, "published": PUBLISHED_SUM, "published censored": PUBLISHED_CENSORED_SUM
}


cdef inline double nbrul_sign(Parameters parameters) noexcept nogil:
    """The paper's inequality reverses for s > beta."""
    return 1 if parameters.beta > parameters.s else -1


cdef HazardWeight paper_weight(PaperTest test, Parameters parameters) noexcept nogil:
    cdef double size, s = parameters.s, j = parameters.j, b = parameters.beta
    cdef HazardWeight weight
    memset(&weight, 0, sizeof(HazardWeight))
    if test == NBU2:
        add_term(&weight, 1, -0.25, 0.5)
    elif test == NBUL:
        size = 1 / (j * (1 + s))
        add_term(&weight, s, size / (j + 1), 0)
        add_term(&weight, s + j * (1 + s), -size, 0)
    elif test == RNBUL:
        add_term(&weight, s, 1 / (s * s), 0)
        weight.slope = 1 / (s * (1 + s))
    elif test == NBRUL:
        size = nbrul_sign(parameters) * b * s / (1 + s)
        add_term(&weight, s, size * b * (s * s - b * s - b - 1) / (1 + b), 0)
        add_term(&weight, b, size * s, 0)
    else:
        add_term(&weight, 1, 1 if test == NBUFR else 0.5, 0)
        weight.origin_term = True
    return weight


cdef inline double discounted_area(double rate, const double* sums) noexcept nogil:
    """The integral of exp(-rate t) S(t)."""
    return -sums[1] / rate if rate > NEGLIGIBLE_RATE else sums[2]


cdef inline double nbul_measure(Sum kind, double j, double s, const double* sums) noexcept nogil:
    """`sums` holds the transforms of S^(j + 1) at s (j + 1), then those of S at s."""
    if kind != PLUGIN_SUM:
        return (sums[2] - sums[5] / (j + 1)) / j
    return (discounted_area(s * (j + 1), sums) - discounted_area(s, sums + 3) / (j + 1)) / j


cdef inline double nbrul_measure(
    Sum kind, Parameters parameters, const double* sums
) noexcept nogil:
    """The censored published sum divides by the mean time, which follows the transforms."""
    cdef double s = parameters.s, b = parameters.beta, s_drop = sums[1], b_drop = sums[3]
    cdef double cross = s * (s - b) * (s_drop * b_drop + b * sums[0] * (1 + s_drop))
    cdef double bracket = cross - b * b * s_drop + s * s * b_drop
    if kind == PLUGIN_SUM:
        return nbrul_sign(parameters) * bracket / sums[0]
    return bracket / sums[5 if kind == PUBLISHED_CENSORED_SUM else 0]


cdef double measure(
    PaperTest test, Sum kind, Parameters parameters, double units, const double* sums
) noexcept nogil:
    cdef double value, mean = sums[0], drop = sums[1], s = parameters.s
    if test == NBU2:
        value = sums[2] + drop * (1 + drop)
        # The paper sums over all n^2 pairs, yet divides by n (n - 1).
        return value if kind == PLUGIN_SUM else value * units / (units - 1)
    if test == NBUL:
        return nbul_measure(kind, parameters.j, s, sums)
    # For these two sums[3] is the rate or the density at 0, and sums[4] the drop at that.
    if test == NBUFR:
        return 1 + drop + sums[3] * drop
    if test == NBAFR:
        return 1 / (1 + sums[3]) + drop if kind == PLUGIN_SUM else 1 + sums[4] + drop
    if test == RNBUL:  # sums[3] is the second moment
        return (1 + (sums[3] / 2 + mean / s) * drop / (mean * mean)) / (s * s)
    return nbrul_measure(kind, parameters, sums)


def weight_parts(str test, double s=0, double j=0, double beta=0):
    """A paper's hazard weight: its (rate, constant, linear) terms, slope and origin term."""
    cdef HazardWeight weight = paper_weight(_TESTS[test], Parameters(s, j, beta))
    terms = [
        (weight.rate[a], weight.constant[a], weight.linear[a]) for a in range(weight.rate_count)
    ]
    return terms, weight.slope, weight.origin_term


cdef class Measure:
    """A paper's measure on n units. It takes kernel outputs: floats, or arrays of one length."""

    cdef PaperTest test
    cdef Sum kind
    cdef Parameters parameters
    cdef double units

    def __init__(self, str test, str kind, double n, double s=0, double j=0, double beta=0):
        self.test, self.kind = _TESTS[test], _SUMS[kind]
        self.parameters, self.units = Parameters(s, j, beta), n

    def __call__(self, *outputs):
        cdef double sums[MAX_INPUTS]
        cdef const double* column[MAX_INPUTS]
        cdef int index, width = min(len(outputs), <int>MAX_INPUTS)
        cdef int64_t replicate, count
        if isinstance(outputs[0], float):
            for index in range(width):
                sums[index] = outputs[index]
            return measure(self.test, self.kind, self.parameters, self.units, sums)
        count = len(outputs[0])
        for index in range(width):
            column[index] = <double*>address(outputs[index], "f8", count)
        values = np.empty(count)
        cdef double* out = <double*>address(values, "f8", count)
        with nogil:
            for replicate in range(count):
                for index in range(width):
                    sums[index] = column[index][replicate]
                out[replicate] = measure(self.test, self.kind, self.parameters, self.units, sums)
        return values
