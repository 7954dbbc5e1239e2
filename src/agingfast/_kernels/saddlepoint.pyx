"""Barndorff-Nielsen's approximation to the tail of a sum of independent terms."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs, log, log1p, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .moments cimport MOMENT_SUMS
from .simd cimport Span, address, vector


# The law of a term's gap below its greatest value, with its chances tilted by exp(-tilt gap).
ctypedef struct Tilted:
    double log_mass
    double mean
    double variance


cdef Tilted tilted(const Span* gaps, double tilt, double top, double* room) noexcept nogil:
    cdef double sums[MOMENT_SUMS]
    cdef double mass, log_mass, mean
    memset(sums, 0, sizeof(sums))
    vector.decay_moments(gaps, tilt, sums)
    if tilt * top < 2:
        mass, log_mass = 1 + sums[0], log1p(sums[0])
    else:  # the mass may be far too small to show beside 1
        vector.exp(gaps.time, -tilt, room, gaps.length)
        mass = vector.dot(room, gaps.count, gaps.length)
        log_mass = log(mass)
    mean = sums[1] / mass
    return Tilted(log_mass, mean, max(sums[2] / mass - mean * mean, 1e-300))


cdef class Saddlepoint:
    """For terms that take these values, of mean 0 and variance 1, with these chances."""

    cdef object arrays
    cdef Span gaps[2]  # below the greatest value, and above the least
    cdef double top[2]
    cdef double skewness

    def __init__(self, values, chances):
        cdef int side
        cdef int64_t length = len(values)
        self.top[0], self.top[1] = values.max(), -values.min()
        self.arrays = (self.top[0] - values, self.top[1] + values, chances)
        self.skewness = chances @ (values * values * values)
        for side in range(2):
            self.gaps[side] = Span(
                <double*>address(self.arrays[side], "f8", length), NULL,
                <double*>address(chances, "f8", length), length, 1,
            )

    def scores(self, double terms, double value):
        """For the size of a standardised sum: its normal score, and Chernoff's deviance."""
        cdef int _iteration, side = value < 0
        cdef double size = fabs(value), root = sqrt(terms), top = self.top[side]
        cdef double skewness = -self.skewness if side else self.skewness
        cdef double target = min(size / root, top * (1 - 1e-9))
        if size < 0.01 or target * max(self.top[0], self.top[1]) < 1e-3:
            # The formula is near 0 / 0, and its first two terms are as good.
            return size + skewness * (1 - size * size) / (6 * root), 0.0
        cdef double tilt = target / (1 + min(max(skewness * target / 2, -0.5), 1.0))
        cdef double low = 0, high = INFINITY, excess, newton, deviance
        cdef Tilted law
        cdef double* room = <double*>PyMem_Malloc(self.gaps[side].length * sizeof(double))
        if room == NULL:
            raise MemoryError
        for _iteration in range(200):
            law = tilted(&self.gaps[side], tilt, top, room)
            excess = top - law.mean - target
            if fabs(excess) * root < 1e-7 * sqrt(law.variance) or _iteration == 199:
                break
            low, high = (low, tilt) if excess > 0 else (tilt, high)
            newton = tilt - excess / law.variance
            tilt = newton if low < newton < min(high, 4 * tilt) else min((low + high) / 2, 4 * tilt)
        PyMem_Free(room)
        deviance = sqrt(2 * terms * (tilt * (target - top) - law.log_mass))
        return deviance + log(tilt * sqrt(law.variance) * root / deviance) / deviance, deviance
