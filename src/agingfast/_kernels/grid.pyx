"""Detects times that were rounded to a grid, from a few dozen failures."""

from libc.math cimport remainder
from libc.stdint cimport int64_t

from .samples cimport View

cdef enum:
    PROBES = 64


def common_step(View view, double finest):
    """The step of a grid that the probed failures lie on, or 0 if it is below `finest`.

    Continuous data end the search at their first two failures.
    """
    cdef int64_t probe, position = 0, length = view.sample.data.length
    cdef double step = 0, time, divisor, rest, fitted = 0
    cdef double noise = 1e-3 * finest
    for probe in range(PROBES):
        position = max(position, probe * (length // PROBES))
        while position < length and view.sample.data.event and not view.sample.data.event[position]:
            position += 1
        if position >= length:
            break
        time = view.sample.data.time[position]
        position += 1
        divisor, rest = time, step
        while rest > noise:
            divisor, rest = rest, abs(remainder(divisor, rest))
        if time == 0:
            continue
        if divisor < finest:
            return 0.0
        # Euclid's algorithm multiplies rounding errors, so refit the step to a whole time.
        fitted = time - remainder(time, divisor)
        step = time / (fitted / divisor) if fitted > 0 else divisor
    return step


def has_ties(View view):
    """Whether any two of the probed times are equal."""
    cdef int64_t first, second, length = view.sample.data.length
    cdef int64_t stride = length // PROBES + 1
    cdef const double* time = view.sample.data.time
    cdef bint tied = False
    for first in range((length - 1) // stride + 1):
        for second in range(first):
            tied |= time[first * stride] == time[second * stride]
    return tied
